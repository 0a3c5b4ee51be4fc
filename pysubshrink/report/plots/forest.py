"""The picture of estimates and their intervals."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from pysubshrink.report.plots import canvas


def forest(
    table: pd.DataFrame, ratio: str | None, response: str, alpha: float, ax: Axes | None
) -> Axes:
    """`table` is an `Effects.summary_frame(alpha)`."""
    ratio = _if_all_have(ratio, table)
    ax = _intervals(table, ratio, ax)
    ax.set_xlabel(f"{ratio or 'coefficient'}, with {100 * (1 - alpha):g}% interval")
    ax.set_title(f"Adjusted effects on {canvas.labels([response])[0]}", parse_math=False)
    return ax


def split_forest(
    table: pd.DataFrame, ratio: str | None, alpha: float, top: int, ax: Axes | None
) -> Axes:
    """`table` is an `Inference.summary_frame(alpha)`. Columns that no split tested are left out."""
    tested = table.dropna(subset="coef")
    if tested.empty:
        raise ValueError("No split selected a column, so there are no intervals to plot.")
    shown = tested.sort_values(["pvalue", "frequency"], ascending=[True, False])
    # Groups take turns, so that a large one does not crowd out the rest.
    turns = shown.groupby("group").cumcount() if "group" in shown else np.zeros(len(shown))
    shown = shown.iloc[np.sort(np.argsort(np.asarray(turns), kind="stable")[:top])]
    ratio = _if_all_have(ratio, shown)
    ax = _intervals(shown, ratio, ax)
    ax.set_xlabel(f"{ratio or 'coefficient'}, with simultaneous {100 * (1 - alpha):g}% intervals")
    part = f": {len(shown)} of {len(table):,} columns" if len(shown) < len(table) else ""
    ax.set_title(f"Inference from sample splits{part}")
    return ax


def _if_all_have(ratio: str | None, table: pd.DataFrame) -> str | None:
    """A column of a spline has no ratio, so beside one, all are drawn as coefficients."""
    return ratio if ratio and table["ratio"].count() == table["coef"].count() else None


def _intervals(table: pd.DataFrame, ratio: str | None, ax: Axes | None) -> Axes:
    """A `ratio` is drawn on a logarithmic scale. An interval with no end runs to an arrow."""
    ax = canvas.axes(ax, height=1.5 + 0.28 * len(table), width=8.5)
    drawn = ["ratio", "ratio_lower", "ratio_upper"] if ratio else ["coef", "ci_lower", "ci_upper"]
    (middle, lower, upper), places = table[drawn].to_numpy().T, np.arange(len(table))
    values = np.r_[float(bool(ratio)), middle, lower, upper]
    values = values[np.isfinite(values) & ((values > 0) | (not ratio))]
    if ratio:
        ax.set_xscale("log")
    ax.axvline(values[0], color=canvas.GREY, linewidth=1)
    ax.update_datalim(np.c_[values, np.zeros(len(values))])
    ax.autoscale_view()
    left, right = ax.set_xlim(ax.get_xlim())
    is_open = (lower < left) | (upper > right)
    colours = np.where(is_open, canvas.GREY, canvas.BLUE)
    ax.hlines(places, lower.clip(left), upper.clip(max=right), colors=colours.tolist(), linewidth=2)
    ax.plot(middle, places, "s", color=canvas.BLUE)
    for edge, arrow, at in (left, "<", places[lower < left]), (right, ">", places[upper > right]):
        if len(at):
            ax.plot(np.full(len(at), edge), at, arrow, color=canvas.GREY, clip_on=False)
    if ratio:
        _ratio_ticks(ax)
    names = canvas.labels(list(table.index))
    gaps = np.where(np.isnan(middle), " (no estimate)", "")
    ax.set_yticks(places, np.char.add(names, gaps).tolist(), parse_math=False, fontsize=9)
    ax.set_ylim(len(table) - 0.4, -0.6)
    # Columns have their own units, so some intervals are too short to see.
    test = "group's p" if "group" in table else "p"
    rows = zip(middle, lower, upper, table["pvalue"], strict=True)
    numbers = [_numbers(*row, test) for row in rows]
    margin = ax.secondary_yaxis("right")
    margin.set_yticks(places, numbers, fontsize=8)
    margin.tick_params(length=0, pad=7)
    return ax


def _numbers(middle: float, lower: float, upper: float, pvalue: float, test: str) -> str:
    if np.isnan(middle):
        return ""
    bounds = "no interval" if np.isnan(lower) else f"{lower:.3g}, {upper:.3g}".replace("inf", "∞")
    return f"{middle:.3g} ({bounds})" + ("" if np.isnan(pvalue) else f", {test}={pvalue:.2g}")


def _ratio_ticks(ax: Axes) -> None:
    low, high = ax.get_xlim()
    steps = (1.0, 2.0, 5.0) if high < 1000 * low else (1.0,)
    is_narrow = high < 5 * low
    ax.xaxis.set_major_locator(ticker.AutoLocator() if is_narrow else ticker.LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
