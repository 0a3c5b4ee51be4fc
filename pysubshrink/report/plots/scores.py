"""Pictures of tuning: the score of every cell, and the best score of each k."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from pysubshrink.fitting.records.record import Record, TuningRecord
from pysubshrink.report.plots import canvas

MOST_NAMED = 12  # errors that are off the scale
GREEN = canvas.COLOURS[2]
SCORES = {
    "cv": "cross-validated {}",
    "validation": "validation {}",
    "bic": "BIC",
    "ebic": "extended BIC",
    "theory": "penalised criterion",
}


def name(tuning: TuningRecord, record: Record) -> str:
    family = record.family
    error = f"mean {family.words.error}"
    if "ssr" in family.abilities:
        error = "MSE, summed" if family.has_matrix else "mean squared error"
    return SCORES[tuning.source].format(error)


def surface(table: pd.DataFrame, record: Record, score: str, ax: Axes | None) -> Axes:
    """`table` is a `Fit.tuning`. Cells that were not tried stay blank."""
    cells = table.pivot(index="lam", columns="k", values="error")
    if len(cells) == 1:
        raise ValueError("This fit tried one λ, so it has no surface. Use kind='error'.")
    ax = canvas.axes(ax)
    lams, ks = cells.index.to_numpy(), cells.columns.to_numpy()
    # The root spends most of the colours on the low scores, among which the choice is made.
    mesh = ax.pcolormesh(
        np.r_[ks - 0.5, ks[-1] + 0.5],
        _edges(lams),
        np.ma.masked_invalid(cells.to_numpy()),
        norm=PowerNorm(0.5),
        cmap="viridis_r",
        rasterized=True,
    )
    ax.set_yscale(**canvas.lam_scale(lams))
    ax.figure.colorbar(mesh, ax=ax, label=score)
    ax.set_ylabel("λ")
    canvas.k_axis(ax)
    _mark(ax, record.k, record.lam, record)
    return ax


def error_curve(table: pd.DataFrame, record: Record, score: str, ax: Axes | None) -> Axes:
    """The score of each k at its best λ, or of each λ if k was given, ± one standard error."""
    ax = canvas.axes(ax)
    along = "lam" if table["k"].nunique() == 1 and len(table) > 1 else "k"
    scored = table[np.isfinite(table["error"])]
    best = scored.loc[scored.groupby(along)["error"].idxmin()]
    x, error, se = (best[name].to_numpy() for name in (along, "error", "se"))
    label = "at each k's best λ" if len(best) < len(scored) else None
    ax.plot(x, error, color=canvas.BLUE, marker="o" if len(x) <= 40 else "", ms=4, label=label)
    if np.isfinite(se).any():
        band = error - se, error + se
        ax.fill_between(x, *band, color=canvas.BLUE, alpha=0.2, lw=0, label="± 1 standard error")
    if along == "k":
        canvas.k_axis(ax)
    else:
        ax.set_xscale(**canvas.lam_scale(x))
        ax.set_xlabel("λ")
    ax.set_ylabel(score)
    chosen = np.argmin(np.abs(x - (record.k if along == "k" else record.lam)))
    least = int(np.argmax(error <= error.min() + 1e-10 * abs(error.min())))
    ring: dict[str, Any] = {"ms": 12, "mfc": "none", "mew": 1.3, "zorder": 3}
    place = f"k={x[least]}" if along == "k" else f"λ={x[least]:.3g}"
    ax.plot(x[least], error[least], "o", color="black", label=f"minimum: {place}", **ring)
    if np.isfinite(limit := error[least] + se[least]):
        ax.axhline(limit, color=GREEN, ls="--", lw=1, label="minimum + 1 standard error")
        if along == "k":
            first = np.argmax(error <= limit)
            label = f"one-standard-error rule: k={x[first]}"
            ax.plot(x[first], error[first], "s", color=GREEN, label=label, **ring)
    _zoom(ax, x, error, np.nan_to_num(se), int(chosen), along)
    _mark(ax, record.k if along == "k" else record.lam, error[chosen], record)
    return ax


def _zoom(
    ax: Axes, x: np.ndarray, error: np.ndarray, se: np.ndarray, chosen: int, along: str
) -> None:
    """Leave far larger errors above the frame, with an arrow for each, and values in the key."""
    least, excess = np.argmin(error), np.sort(error - error.min())
    bulk = excess[min(max(3 * (len(x) - 1) // 4, 2), len(x) - 1)]
    reach = max(4 * se[least], 2.5 * bulk, error[chosen] + se[chosen] - error[least])
    if reach == 0 or excess[-1] <= 1.5 * reach:
        return
    top, above = error[least] + 1.05 * reach, error > error[least] + 1.05 * reach
    bottom = (error - se)[~above].min()
    ax.set_ylim(bottom - 0.05 * (top - bottom), top)
    named = np.flatnonzero(above)[:MOST_NAMED] if along == "k" else [np.argmax(error)]
    values = [f"{error[i]:.4g} at {'k' if along == 'k' else 'λ'}={x[i]:.3g}" for i in named]
    pairs = [", ".join(values[i : i + 2]) for i in range(1, len(values), 2)]
    label = ",\n".join([f"off the scale: {values[0]}", *pairs])
    ax.plot(x[above], np.full(above.sum(), top), "^", color=canvas.BLUE, label=label, clip_on=False)


def _mark(ax: Axes, x: float, y: float, record: Record) -> None:
    label = f"chosen: k={record.k}" + (f", λ={record.lam:.3g}" if record.penalty != "none" else "")
    ax.plot(x, y, "*", ms=13, color=canvas.RED, mec="white", label=label, clip_on=False, zorder=4)
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=8, markerscale=0.8
    )


def _edges(lams: np.ndarray) -> np.ndarray:
    """The borders of the cells of rising `lams`: midway on a log scale, or on a plain one at 0."""
    inner = np.where(lams[:-1] > 0, np.sqrt(lams[:-1] * lams[1:]), lams[1:] / 2)
    return np.r_[lams[0] ** 2 / inner[0], inner, lams[-1] ** 2 / inner[-1]]
