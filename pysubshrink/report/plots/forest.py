"""The picture of effects and their intervals."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from pysubshrink.report.plots import canvas


def forest(
    table: pd.DataFrame, ratio: str | None, response: str, alpha: float, ax: Axes | None
) -> Axes:
    """`table` is an `Effects.summary_frame(alpha)`. A `ratio` is drawn on a logarithmic scale."""
    ax = canvas.axes(ax, height=1.5 + 0.32 * len(table))
    drawn = ["ratio", "ratio_lower", "ratio_upper"] if ratio else ["coef", "ci_lower", "ci_upper"]
    (middle, lower, upper), places = table[drawn].to_numpy().T, np.arange(len(table))
    ax.axvline(1 if ratio else 0, color=canvas.GREY, linewidth=1)
    ax.hlines(places, lower, upper, color=canvas.BLUE, linewidth=2)
    ax.plot(middle, places, "s", color=canvas.BLUE)
    if ratio:
        _ratio_axis(ax)
    names = canvas.labels(list(table.index))
    gaps = np.where(np.isnan(middle), " (no estimate)", "")
    ax.set_yticks(places, np.char.add(names, gaps).tolist(), parse_math=False, fontsize=9)
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_xlabel(f"{ratio or 'coefficient'}, with {100 * (1 - alpha):g}% interval")
    ax.set_title(f"Adjusted effects on {canvas.labels([response])[0]}", parse_math=False)
    return ax


def _ratio_axis(ax: Axes) -> None:
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    steps = (1.0, 2.0, 5.0) if high < 1000 * low else (1.0,)
    is_narrow = high < 5 * low
    ax.xaxis.set_major_locator(ticker.AutoLocator() if is_narrow else ticker.LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
