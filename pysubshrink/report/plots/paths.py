"""Pictures of coefficients as k or λ changes."""

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.fitting.path import PathResult
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.units import Units
from pysubshrink.problem import ManyCoefficients
from pysubshrink.report.plots import canvas

NAMED = 2 * len(canvas.COLOURS)


def along_k(path: PathResult, i_lam: int, ax: Axes | None, k: int | None) -> Axes:
    """The coefficients at one λ of a path, with a rule at `k` if there is one."""
    ks = np.unique(path.places)
    ax = _lines(path.training, ks, path.coefficients(np.full_like(ks, i_lam), ks), k, ax)
    canvas.k_axis(ax)
    at = "" if path.training.penalty == "none" else f" at λ={path.lams[i_lam]:.3g}"
    ax.set_title(f"Coefficients{at}")
    return ax


def along_lam(path: PathResult, k: int, ax: Axes | None, lam: float | None) -> Axes:
    """The coefficients at one k of a path, with a rule at `lam` if there is one."""
    i_lams = np.arange(len(path.lams))
    models = path.coefficients(i_lams, np.full_like(i_lams, k))
    ax = _lines(path.training, path.lams, models, lam, ax)
    ax.set_xscale(**canvas.lam_scale(path.lams))
    ax.set(xlabel="λ", title=f"Coefficients at k={k}")
    return ax


def _lines(
    training: Training,
    x: np.ndarray,
    models: ManyCoefficients,
    chosen: float | None,
    ax: Axes | None,
) -> Axes:
    """A line for each column or group that some model selects. The largest are named."""
    ax = canvas.axes(ax)
    names, values, measure = _series(training, models)
    sizes = np.abs(values)
    at_choice = sizes[np.argmin(np.abs(x - chosen))] if chosen is not None else sizes.mean(axis=0)
    order = np.lexsort((-sizes.mean(axis=0), -at_choice))
    named, rest = order[:NAMED], order[NAMED:]
    ax.axhline(0, color="black", lw=0.6)
    others = ax.plot(x, values[:, rest], color=canvas.GREY, lw=0.7) if len(rest) else []
    named = named[np.argsort(-values[-1, named], kind="stable")]  # as the lines end, top down
    lines = []
    for i, column in enumerate(named):
        dashed, colour = divmod(i, len(canvas.COLOURS))
        style = ("." if len(x) <= 30 else "") + ("--" if dashed else "-")
        lines += ax.plot(x, values[:, column], style, color=canvas.COLOURS[colour])
    names = canvas.labels([names[line] for line in named])
    if others:
        lines, names = [*lines, others[0]], [*names, f"{len(others):,} more"]
    if chosen is not None:
        lines, names = [*lines, ax.axvline(chosen, color="black", ls=":")], [*names, "this fit"]
    if lines:
        canvas.legend(ax, lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    words = training.family.words
    unit = f"({words.linear})" if words.ratio else ""
    ax.set_ylabel(("\n" if len(measure + unit) > 50 else " ").join([measure, unit]).strip())
    return ax


def _series(training: Training, models: ManyCoefficients) -> tuple[list[str], np.ndarray, str]:
    """The name of each line, its heights as [model, line], and what those measure."""
    columns, values = models.as_matrix()
    family, spreads = training.family, np.nan_to_num(training.problem.spreads(columns))
    values = np.atleast_3d(values) * spreads[:, None]  # as [model, column, output]
    if "ssr" in family.abilities and family.has_matrix:
        data = training.data
        spread = np.sqrt(data.row_weights @ data.about_mean(data.y) ** 2 / data.nobs)
        values /= np.where(spread > 0, spread, np.inf)
    if training.design.groups is not None:
        units = Units.of(training)
        groups, places = np.unique(units.of_column[columns], return_inverse=True)
        if len(groups) < len(columns):
            parts = (places == place for place in range(len(groups)))
            sizes = [_spread(training, columns[part], values[:, part]) for part in parts]
            unit = " / sd of the response" * ("ssr" in family.abilities)
            names = [units.names[group] for group in groups]
            return names, np.transpose(sizes), f"sd of the group's effect{unit}"
    names = [training.design.names[column] for column in columns]
    if family.has_matrix:
        return names, np.linalg.norm(values, axis=2), "size of the standardised coefficients"
    return names, values[..., 0], "standardised coefficient"


def _spread(training: Training, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The sd of what these columns add up to, for each model's standardised `values`.

    Unlike a norm of the coefficients, it does not depend on a reference level or a spline's basis.
    """
    data = training.problem.data  # on Dask, a few rows with the same moments
    roots = np.sqrt(data.row_weights)
    block = roots[:, None] * data.columns(columns)
    if data.intercept or not training.family.has_intercept:
        ones = roots if data.intercept_column is None else roots * data.intercept_column
        block -= np.outer(ones, ones @ block / (ones @ ones))
    lengths = np.linalg.norm(block, axis=0)
    triangle = np.linalg.qr(block / np.where(lengths > 0, lengths, 1), mode="r")
    return np.asarray(np.linalg.norm(triangle @ values, axis=(1, 2)))
