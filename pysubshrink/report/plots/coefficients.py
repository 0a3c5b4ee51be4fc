"""The picture of a fit's coefficients. It needs no rows, so a saved fit can draw it."""

import numpy as np
from matplotlib.axes import Axes

from pysubshrink.fitting.records.record import Record
from pysubshrink.problem.surface import sizes_of
from pysubshrink.report.plots import canvas

MOST_BARS = 40
MOST_WRITTEN = 10  # the classes or responses whose tiles have room for their numbers


def coefficient_bars(record: Record, ax: Axes | None) -> Axes:
    """The standardised coefficients, since those in the data's units cannot share an axis."""
    if not record.support:
        raise ValueError("No column is selected, so there are no coefficients to plot.")
    values = np.array(record.standardized)
    shown = np.argsort(-sizes_of(values, 1), kind="stable")[:MOST_BARS]
    is_kept = np.isin(record.support, record.kept)[shown]
    names = canvas.labels([record.names[record.support[i]] for i in shown])
    ax = canvas.axes(ax, height=1.6 + record.family.has_matrix + 0.22 * len(shown))
    if record.family.has_matrix:
        _tiles(values[shown], record, ax)
        names = [name + " (kept)" * bool(kept) for name, kept in zip(names, is_kept, strict=True)]
    else:
        _bars(values[shown], is_kept, ax)
    ax.set_yticks(range(len(shown)), names, parse_math=False, fontsize=9)
    part = f": the {len(shown)} largest of {len(values):,}" if len(shown) < len(values) else ""
    ax.set_title(f"Coefficients{part}")
    return ax


def _bars(values: np.ndarray, is_kept: np.ndarray, ax: Axes) -> None:
    for label, colour, rows in (
        ("selected", canvas.BLUE, ~is_kept),
        ("kept", canvas.COLOURS[2], is_kept),
    ):
        if rows.any():
            ax.barh(np.flatnonzero(rows), values[rows], color=colour, label=label)
    ax.axvline(0, color="black", lw=0.6)
    ax.set(ylim=(len(values) - 0.4, -0.6), xlabel="standardised coefficient")
    if is_kept.any():
        ax.legend(fontsize=9)


def _tiles(values: np.ndarray, record: Record, ax: Axes) -> None:
    """A row for each column, and a tile in it for each class or response."""
    reach = np.abs(values).max() or 1.0
    image = ax.imshow(values, "RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="standardised coefficient")
    canvas.named_ticks(ax, record.family.columns)
    for (row, place), value in np.ndenumerate(values) if values.shape[1] <= MOST_WRITTEN else ():
        ink = "white" if abs(value) > 0.6 * reach else "black"
        ax.text(place, row, f"{value:z.2f}", ha="center", va="center", color=ink, fontsize=8)
