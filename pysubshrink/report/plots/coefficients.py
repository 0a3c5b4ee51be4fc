"""The picture of a fit's coefficients. It needs no rows, so a saved fit can draw it."""

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.fitting.records.record import Record
from pysubshrink.report.plots import canvas

MOST_BARS = 40


def coefficient_bars(record: Record, ax: Axes | None) -> Axes:
    """The standardised coefficients, since those in the data's units cannot share an axis."""
    if not record.support:
        raise ValueError("No column is selected, so there are no coefficients to plot.")
    values = np.array(record.standardized)
    shown = np.argsort(-np.abs(values), kind="stable")[:MOST_BARS]
    ax = canvas.axes(ax, height=1.6 + 0.22 * len(shown))
    places, is_kept = np.arange(len(shown)), np.isin(record.support, record.kept)[shown]
    for label, colour, rows in (
        ("selected", canvas.BLUE, ~is_kept),
        ("kept", canvas.COLOURS[2], is_kept),
    ):
        if rows.any():
            ax.barh(places[rows], values[shown][rows], color=colour, label=label)
    ax.axvline(0, color="black", lw=0.6)
    names = [record.names[record.support[i]] for i in shown]
    ax.set_yticks(places, canvas.labels(names), parse_math=False, fontsize=9)
    ax.set(ylim=(len(shown) - 0.4, -0.6), xlabel="standardised coefficient")
    part = f": the {len(shown)} largest of {len(values):,}" if len(shown) < len(values) else ""
    ax.set_title(f"Coefficients{part}")
    if is_kept.any():
        ax.legend(fontsize=9)
    return ax
