"""How often each variable is selected when half of the rows are left out."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pysubshrink.model import checks
from pysubshrink.search import Data
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.recipe import Recipe, counted_rows, halves
from pysubshrink.uncertainty.units import SHOWN, Units

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pysubshrink.fitting.record import Record
    from pysubshrink.fitting.training import Training

LEAST_ROWS = 4


def resample(
    training: Training, record: Record, n_subsamples: int, seed: int, workers: Workers
) -> Stability:
    """Select at the record's k and λ on half-samples, which come in complementary pairs."""
    data, units = training.data, Units.of(training)
    if (n_rows := len(counted_rows(data))) < LEAST_ROWS:
        raise ValueError(
            f"stability() fits half of the rows, so it needs {LEAST_ROWS} or more, not {n_rows}."
        )
    recipe = Recipe(record.penalty, record.k, record.lam)
    samples = [half for pair in halves(data, -(-n_subsamples // 2), seed) for half in pair]
    tasks = [partial(_support, data, recipe, rows, seed) for rows in samples[:n_subsamples]]
    counts = sum(units.holding(support) for support in workers.run(tasks, "Subsampling"))
    kept = units.holding(data.keep)
    table = pd.DataFrame(
        {
            "frequency": np.where(kept, 1.0, counts / n_subsamples),
            "selected": units.holding(np.array(record.support, dtype=np.intp)) | kept,
            "kept": kept,
        },
        index=list(units.names),
    )
    table = table.sort_values("frequency", ascending=False, kind="stable")
    return Stability(table, f"{n_subsamples} half-samples at k={record.k}, λ={record.lam:.4g}")


def _support(data: Data, recipe: Recipe, rows: np.ndarray, seed: int) -> np.ndarray:
    return recipe.fit(data, rows, seed)[1].support


class Stability:
    """Selection frequencies, from `Fit.stability`. It is read-only."""

    __slots__ = ("_method", "_table")

    def __init__(self, table: pd.DataFrame, method: str) -> None:
        self._table = table
        self._method = method

    @property
    def frequency(self) -> pd.Series:
        """The share of half-samples that select each variable or group, falling."""
        return self._table["frequency"].copy()

    def summary_frame(self) -> pd.DataFrame:
        """`frequency`, whether the fit to all rows `selected` the variable, and if it is `kept`."""
        return self._table.copy()

    def plot(self, *, ax: Axes | None = None, top: int = SHOWN) -> Axes:
        """Bars for the `top` most frequent variables, on `ax` or on new axes, which it returns."""
        from pysubshrink.report.plots.frequencies import frequency_bars

        top = checks.whole_number("top", top, minimum=1)
        return frequency_bars(self._table, self._method, top, ax)

    def __repr__(self) -> str:
        table = self._table
        shown = table[(table["frequency"] > 0) | table["selected"]].head(SHOWN)
        shown = shown.drop(columns=[] if table["kept"].any() else ["kept"])
        lines = [f"Selection in {self._method}", shown.to_string(float_format="{:.2f}".format)]
        if rest := len(table) - len(shown):
            most = table["frequency"].drop(shown.index).max()
            lines.append(f"Not shown: {rest}, with frequency ≤ {most:.2f}. See summary_frame().")
        return "\n".join(lines)
