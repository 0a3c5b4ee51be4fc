"""The picture of a card: each line's points, and the risk for each total."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pysubshrink.report.plots.canvas import BLUE, COLOURS, GREY, RED, axes, labels, legend


def card_and_risks(card: pd.DataFrame, risks: pd.DataFrame, title: str) -> Axes:
    """Side by side in a new figure. Returns the axes of the points."""
    from matplotlib import pyplot

    size = 10, max(4, 1.2 + 0.28 * len(card))
    left, right = pyplot.subplots(1, 2, figsize=size, layout="constrained")[1]
    risk_curves(risks, right)
    return point_bars(card, title, left)


def point_bars(card: pd.DataFrame, title: str, ax: Axes | None) -> Axes:
    """`card` is a `Score.to_frame()`."""
    ax = axes(ax, height=max(3, 1.2 + 0.28 * len(card)))
    places = np.arange(len(card)) + 0.5 * (~card["term"].duplicated()).cumsum().to_numpy()
    bars = ax.barh(places, card["points"], color=[RED if p > 0 else BLUE for p in card["points"]])
    ax.bar_label(bars, padding=3)
    names = zip(labels(card["term"].tolist()), card["condition"], strict=True)
    ax.set_yticks(places, [f"{term}: {condition}" for term, condition in names], parse_math=False)
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.use_sticky_edges = False
    ax.margins(x=0.1)
    ax.invert_yaxis()
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("Points")
    ax.set_title(title, parse_math=False)
    return ax


def risk_curves(risks: pd.DataFrame, ax: Axes | None) -> Axes:
    """`risks` is a `Score.risks`. Each time has a colour, and each stratum a marker."""
    ax, has_strata = axes(ax), risks.index.nlevels > 1
    strata = risks.groupby(level=0, sort=False) if has_strata else [("", risks)]
    keys, names = [], []
    for i, (stratum, own) in enumerate(strata):
        for j, time in enumerate(risks.columns):
            style: dict[str, Any] = {
                "marker": "osD^v<>P"[i % 8],
                "color": COLOURS[j % len(COLOURS)],
            }
            keys += ax.plot(own.index.get_level_values("total"), own[time], ms=4, lw=1, **style)
            names.append(f"{time:.15}".removesuffix(".0") + f", {stratum}" * has_strata)
    if risks.columns.name:
        legend(ax, keys, names, "By time" + ", in stratum" * has_strata)
    ax.set(xlabel="Total of points", ylabel="Risk", ylim=(0, None), title="Risk for each total")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return ax
