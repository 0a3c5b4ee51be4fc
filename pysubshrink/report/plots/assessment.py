"""The picture of an assessment."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pysubshrink.report.plots import canvas


def error_by_fold(table: pd.DataFrame, folds: pd.DataFrame, error: str, ax: Axes | None) -> Axes:
    """Each predictor's error, over a line for each fold that pairs them."""
    names = [name for name in ("null", "kept", "model", "average") if name in folds]
    ax, places, means = canvas.axes(ax), np.arange(len(names)), table.loc[names]
    lines = ax.plot(places, folds[names].to_numpy().T, ".-", color=canvas.GREY, lw=0.8)
    if len(folds) > 1:  # a cohort is one fold
        lines[0].set_label("each outer fold")
    label = "all rows, ± 1 standard error"
    ax.errorbar(
        places,
        means["error"],
        means["se"],
        fmt="o",
        color=canvas.BLUE,
        capsize=5,
        label=label,
        zorder=3,
    )
    sizes = [f"{name}\n{size:.3g} columns" for name, size in zip(names, means["size"], strict=True)]
    ax.set_xticks(places, sizes)
    ax.set(xlim=(-0.4, len(names) - 0.6), ylabel=f"{error} on unseen rows")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)
    return ax
