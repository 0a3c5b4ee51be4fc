"""The picture of an average's inclusion weights."""

import pandas as pd
from matplotlib.axes import Axes

from pysubshrink.report.plots.frequencies import frequency_bars


def inclusion_bars(table: pd.DataFrame, top: int, ax: Axes | None) -> Axes:
    """`table` is an `Average.summary_frame()`."""
    bars = table.rename(columns={"inclusion": "frequency"})
    ax = frequency_bars(bars, "the sparse models' weight", top, ax)
    part = f": the top {top} of {len(table):,}" if top < len(table) else ""
    ax.set_title(f"Inclusion weight{part}")
    return ax
