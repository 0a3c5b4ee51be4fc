"""The picture of residuals against fitted values."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Training
from pysubshrink.report.plots import canvas

NAMED = 3
ROWS_PER_BIN = 20


def of_fit(training: Training, record: Record, ax: Axes | None) -> Axes:
    """Deviance residuals against the linear predictor: for least squares, the plain ones."""
    family, data = record.family, training.data.imputation(0)
    fitted = training.fitted(record, "linear")
    if "ssr" in family.abilities:
        return _of_responses(fitted, training.residuals(record), data.weights, record, ax)
    resid = training.deviance_residuals(record)
    if family.has_matrix:  # there is no one linear predictor, so rows are set out by their class
        fitted = pd.Series(data.y + canvas.jitter(np.arange(len(resid))))
    # Even under a true model, deviance residuals have no mean of 0 for a local one to be held to.
    ax = _scatter(fitted, resid, data.weights, False, ax)
    ax.set(xlabel=f"fitted {family.words.linear}", ylabel="deviance residual")
    if family.has_matrix:
        canvas.named_ticks(ax, family.columns)
        ax.set_xlabel("observed class")
    return ax


def _of_responses(
    fitted: Any, resid: Any, weights: np.ndarray | None, record: Record, ax: Axes | None
) -> Axes:
    """A panel for each response. The first is returned."""
    names = canvas.labels([str(name) for name in record.family.columns or [record.response]])
    if len(names) > 1 and ax is not None:
        raise ValueError("The residuals of each response get a panel of their own. Leave ax out.")
    grid = [canvas.axes(ax)] if len(names) == 1 else canvas.panels(len(names))
    fitted, resid = pd.DataFrame(fitted), pd.DataFrame(resid)
    for i, (name, place) in enumerate(zip(names, grid, strict=True)):
        _scatter(fitted.iloc[:, i], resid.iloc[:, i], weights, True, place)
        place.set_xlabel(f"fitted {name}", parse_math=False)
        place.set_ylabel("residual")
    return grid[0]


def _scatter(
    fitted: pd.Series, resid: pd.Series, weights: np.ndarray | None, smooth: bool, ax: Axes | None
) -> Axes:
    """Rows of weight 0 are left out. The largest residuals carry their rows' labels."""
    ax = canvas.axes(ax)
    weights = np.ones(len(resid)) if weights is None else weights
    counted = weights > 0
    x, y, weights = fitted.to_numpy()[counted], resid.to_numpy()[counted], weights[counted]
    ax.axhline(0, color="black", lw=0.6)
    opacity = float(np.clip(15 / np.sqrt(len(x)), 0.1, 0.8))
    areas = np.clip(16 * weights / weights.mean(), 2, 200)
    ax.scatter(x, y, areas, color=canvas.BLUE, alpha=opacity, lw=0, rasterized=len(x) > 5000)
    if smooth and (count := min(len(x) // ROWS_PER_BIN, 12)) >= 3 and np.ptp(x) > 0:
        bins = np.array_split(np.argsort(x), count)
        means = [np.average([x[rows], y[rows]], axis=1, weights=weights[rows]) for rows in bins]
        ax.plot(*np.transpose(means), color=canvas.RED, label="local mean")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=9)
    largest = np.argsort(-np.abs(y))[:NAMED]
    names = canvas.labels([str(label) for label in resid.index[counted][largest]])
    for i, (row, name) in enumerate(zip(largest, names, strict=True)):
        near = [np.abs(v[largest[:i]] - v[row]) <= 0.03 * np.ptp(v) for v in (x, y)]
        covered = int(np.sum(near[0] & near[1]))  # each such label moves this one a line inwards
        on_right = x[row] > (x.min() + x.max()) / 2
        ax.annotate(
            name,
            (x[row], y[row]),
            (-5 if on_right else 5, -9 * covered * np.sign(y[row])),
            textcoords="offset points",
            ha="right" if on_right else "left",
            va="center",
            fontsize=8,
            parse_math=False,
        )
    return ax
