"""The picture of selection frequencies."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pysubshrink.report.plots import canvas
from pysubshrink.report.resampling import leading


def frequency_bars(
    table: pd.DataFrame, method: str, top: int, ax: Axes | None, threshold: float | None = None
) -> Axes:
    """`table` is a `Stability.summary_frame()`."""
    shown = leading(table, top)
    ax = canvas.axes(ax, height=1.6 + 0.22 * len(shown))
    places = np.arange(len(shown))
    for label, colour, rows in (
        ("kept", canvas.COLOURS[2], shown["kept"]),
        ("in the fit", canvas.BLUE, shown["selected"] & ~shown["kept"]),
        ("not in the fit", canvas.GREY, ~shown["selected"]),
    ):
        if rows.any():
            ax.barh(places[rows], shown["frequency"][rows], color=colour, label=label)
    if threshold is not None and threshold <= 1:
        ax.axvline(threshold, color="black", ls="--", lw=1, label="threshold")
    ax.set_yticks(places, canvas.labels(list(shown.index)), parse_math=False, fontsize=9)
    ax.set(xlim=(0, 1), ylim=(len(shown) - 0.4, -0.6), xlabel=f"share of {method}")
    others = ", and all in the fit" if len(shown) > top else ""
    part = f": the top {top} of {len(table):,}{others}" if len(shown) < len(table) else ""
    ax.set_title(f"Selection frequency{part}")
    ax.legend(loc="lower right", fontsize=9)
    return ax
