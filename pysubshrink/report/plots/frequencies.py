"""The picture of selection frequencies."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pysubshrink.report.plots import canvas


def frequency_bars(table: pd.DataFrame, method: str, top: int, ax: Axes | None) -> Axes:
    """`table` is a `Stability.summary_frame()`."""
    shown = table.head(top)
    ax = canvas.axes(ax, height=1.6 + 0.22 * len(shown))
    places = np.arange(len(shown))
    for label, colour, rows in (
        ("kept", canvas.COLOURS[2], shown["kept"]),
        ("in the fit", canvas.BLUE, shown["selected"] & ~shown["kept"]),
        ("not in the fit", canvas.GREY, ~shown["selected"]),
    ):
        if rows.any():
            ax.barh(places[rows], shown["frequency"][rows], color=colour, label=label)
    ax.set_yticks(places, canvas.labels(list(shown.index)), parse_math=False, fontsize=9)
    ax.set(xlim=(0, 1), ylim=(len(shown) - 0.4, -0.6), xlabel=f"share of {method}")
    part = f": the top {len(shown)} of {len(table):,}" if len(shown) < len(table) else ""
    ax.set_title(f"Selection frequency{part}")
    ax.legend(loc="lower right", fontsize=9)
    return ax
