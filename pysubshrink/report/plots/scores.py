"""Pictures of tuning: the score of every cell, and the best score of each k."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm

from pysubshrink.fitting.record import Record, TuningRecord
from pysubshrink.report.plots import canvas

SCORES = {
    "cv": "cross-validated {}",
    "validation": "validation {}",
    "bic": "BIC",
    "ebic": "extended BIC",
    "theory": "penalised criterion",
}


def name(tuning: TuningRecord, record: Record) -> str:
    error = f"mean {record.family.words.error}" if record.likelihood else "mean squared error"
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
    best = table.loc[table.groupby(along)["error"].idxmin()]
    x, error, se = (best[name].to_numpy() for name in (along, "error", "se"))
    label = "at each k's best λ" if len(best) < len(table) else None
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
    chosen = record.k if along == "k" else record.lam
    _mark(ax, chosen, error[np.argmin(np.abs(x - chosen))], record)
    return ax


def _mark(ax: Axes, x: float, y: float, record: Record) -> None:
    label = f"chosen: k={record.k}" + (f", λ={record.lam:.3g}" if record.penalty != "none" else "")
    ax.plot(x, y, "*", ms=15, color=canvas.RED, mec="white", label=label, clip_on=False, zorder=4)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)


def _edges(lams: np.ndarray) -> np.ndarray:
    """The borders of the cells of rising `lams`: midway on a log scale, or on a plain one at 0."""
    inner = np.where(lams[:-1] > 0, np.sqrt(lams[:-1] * lams[1:]), lams[1:] / 2)
    return np.r_[lams[0] ** 2 / inner[0], inner, lams[-1] ** 2 / inner[-1]]
