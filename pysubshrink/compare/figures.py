"""The paper's figures, drawn from a comparison's table."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart. Other methods are grey.
COLOURS = {"l1+l0": "#E69F00", "l2+l0": "#0072B2", "l0": "#009E73"}
TUNED = {
    "validation": "",
    "oracle": "tuned on the true Xβ",
    "test": "tuned on the test rows (optimistic)",
    "cv": "tuned by cross-validation",
}
BUDGET = r"^(?P<family>.+) k=(?P<k>\d+)$"  # how a method with a fixed k is named


def box_plots(table: pd.DataFrame) -> Figure:
    """For each scenario, box plots over the replications of the error and of the model size.

    Failed fits are left out and counted beside the method's name. If most methods have a fixed k,
    as in the introduction's experiment, this draws `error_against_k`.
    """
    panels = _panels(table)
    methods = list(table["method"].unique())
    if pd.Series(methods).str.match(BUDGET).sum() >= max(6, len(methods) / 2):
        return error_against_k(table)
    height = 1.05 + 0.21 * len(methods)
    columns = 1 if len(panels) <= 2 else 2
    rows = -(-len(panels) // columns)
    figure = _figure(6.2 * columns, height * rows)
    boxes = figure.subfigures(rows, columns, squeeze=False, hspace=0.04, wspace=0.02).ravel()
    for box, (title, panel) in zip(boxes, panels, strict=False):
        box.suptitle(textwrap.fill(title, 75), fontsize=10, fontweight="bold", parse_math=False)
        methods = list(panel["method"].unique())
        errors, sizes = box.subplots(1, 2, sharey=True, width_ratios=[3, 2])
        _boxes(errors, panel, methods, "relative_error")
        _boxes(sizes, panel, methods, "size")
        labels = [_label(panel, method) for method in methods]
        errors.set_yticks(range(len(methods)), labels, parse_math=False)
        errors.set_ylim(len(methods) - 0.4, -0.6)
        errors.set_xlabel("relative prediction error", fontsize=9)
        sizes.set_xlabel("selected columns", fontsize=9)
        _scale_sizes(sizes, panel["size"])
    return figure


def error_against_k(table: pd.DataFrame) -> Figure:
    """For each scenario, the mean error against the budget k. Methods without one are levels."""
    from matplotlib.ticker import MaxNLocator

    panels = _panels(table)
    columns = min(len(panels), 3)
    rows = -(-len(panels) // columns)
    figure = _figure(max(3.5 * columns, 6), 2.7 * rows + 0.4)
    for index, (title, panel) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        means = panel.groupby("method", sort=False)["relative_error"].mean().reset_index()
        means = means.join(means["method"].str.extract(BUDGET))
        for family, curve in means.groupby("family", sort=False):
            curve = curve.astype({"k": int}).sort_values("k")
            style: dict[str, Any] = {"color": COLOURS.get(str(family)), "label": family}
            axes.plot(curve["k"], curve["relative_error"], marker="o", markersize=3, **style)
        for position, level in enumerate(means[means["k"].isna()].itertuples()):
            dashes = ("--", ":", "-.")[position % 3]
            axes.axhline(level.relative_error, color="0.25", linestyle=dashes, label=level.method)
        axes.set_title(title.replace(" — ", "\n"), fontsize=8.5, parse_math=False)
        axes.set_xlabel("budget k", fontsize=9)
        axes.set_ylabel("relative prediction error" if index % columns == 0 else "", fontsize=9)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        _tidy(axes)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    legend = figure.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _panels(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    needed = ["scenario", "protocol", "method", "relative_error", "size"]
    if absent := [column for column in needed if column not in table]:
        raise ValueError(f"The table lacks the columns {absent}. Give a comparison's `table`.")
    if table.empty:
        raise ValueError("The table has no rows, so there is nothing to plot.")
    panels = []
    for (scenario, protocol), panel in table.groupby(["scenario", "protocol"], sort=False):
        tuned = TUNED.get(str(protocol), str(protocol))
        panels.append((f"{scenario} — {tuned}" if tuned else str(scenario), panel))
    return panels


def _figure(width: float, height: float) -> Figure:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error
    return pyplot.figure(figsize=(width, height), layout="constrained")


def _boxes(axes: Axes, panel: pd.DataFrame, methods: list[str], column: str) -> None:
    from matplotlib import __version_info__ as version

    sideways: dict[str, Any]
    sideways = {"orientation": "horizontal"} if version >= (3, 10) else {"vert": False}
    for position, method in enumerate(methods):
        values = panel.loc[panel["method"] == method, column].dropna().to_numpy()
        if values.size:
            axes.boxplot(
                values,
                positions=[position],
                widths=0.65,
                patch_artist=True,
                manage_ticks=False,
                boxprops={"facecolor": COLOURS.get(method.split(" ")[0], "0.82")},
                medianprops={"color": "black", "linewidth": 1.5},
                flierprops={"markersize": 3},
                **sideways,
            )
    axes.grid(axis="x", color="0.9")
    _tidy(axes)


def _label(panel: pd.DataFrame, method: str) -> str:
    failed = int(panel.loc[panel["method"] == method, "relative_error"].isna().sum())
    return f"{method} ({failed} failed)" if failed else method


def _scale_sizes(axes: Axes, sizes: pd.Series) -> None:
    """A log scale keeps sparse models legible beside dense ones; it is linear near zero."""
    from matplotlib.ticker import MaxNLocator

    largest = float(np.max(sizes.fillna(0)))
    if largest <= 60:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    else:
        axes.set_xscale("symlog", linthresh=10)
        powers = 10 ** np.arange(1, int(np.log10(largest)) + 1)
        ticks = [0, 5, *powers] if largest >= 500 else [0, 5, 10, 30, *powers[1:]]
        axes.set_xticks(
            ticks, [f"{tick // 1000}k" if tick >= 1000 else str(tick) for tick in ticks]
        )
        axes.set_xlim(right=1.3 * largest)
    axes.set_xlim(left=-0.5)


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.set_axisbelow(True)
