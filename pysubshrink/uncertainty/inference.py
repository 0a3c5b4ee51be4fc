"""p-values and confidence intervals that allow for selection."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pysubshrink.tuning import Workers
from pysubshrink.uncertainty import splitting
from pysubshrink.uncertainty.conformal import error_rate
from pysubshrink.uncertainty.recipe import Recipe, counted_rows, halves
from pysubshrink.uncertainty.units import SHOWN, Units

if TYPE_CHECKING:
    from pysubshrink.fitting.record import Record
    from pysubshrink.fitting.training import Training

LEAST_ROWS = 8
ASSUMPTION = (
    "This assumes a linear model with independent normal errors of equal variance, and that "
    "selection on half of the rows retains every variable that matters (screening). Where a signal "
    "is too weak for that, a variable correlated with it can be wrongly significant."
)


def infer(
    training: Training, record: Record, n_splits: int, seed: int, workers: Workers
) -> Inference:
    """Split the rows `n_splits` times: choose afresh on one half, and test on the other."""
    data, recipe = training.data, Recipe.of(record)
    if data.weights is not None and (data.weights % 1).any():
        raise ValueError(
            "inference() takes weights as counts of repeated rows, but some are not whole numbers, "
            "so its tests would have no valid sample size. Fit without weights, or use stability()."
        )
    if (n_rows := len(counted_rows(data))) < LEAST_ROWS:
        raise ValueError(
            f"inference() splits the rows in two, so it needs {LEAST_ROWS} or more, not {n_rows}."
        )
    tasks = [
        partial(splitting.select_and_test, data, recipe, *pair, seed + i)
        for i, pair in enumerate(halves(data, n_splits, seed))
    ]
    splits = workers.run(tasks, "Splitting")
    if not any(split.df for split in splits):
        raise ValueError(
            f"Half of the {n_rows} rows is too few to test this many columns. "
            "Fit with a smaller k or fewer kept columns, and call inference() on that fit."
        )
    return Inference(splits, Units.of(training), counts_rows=data.weights is not None)


class Inference:
    """Tests and intervals from `Fit.inference`, corrected for multiplicity. It is read-only."""

    __slots__ = ("_counts_rows", "_splits", "_units")

    def __init__(self, splits: Sequence[splitting.Split], units: Units, counts_rows: bool) -> None:
        self._splits = tuple(splits)
        self._units = units
        self._counts_rows = counts_rows

    @property
    def pvalues(self) -> pd.Series:
        """One per variable or group. Rejecting those below α keeps the family-wise error to α."""
        units = self._units
        by_column = splitting.combined_pvalues(self._splits, len(units.columns))
        return pd.Series(by_column[units.first], index=list(units.names), name="pvalue")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """`ci_lower` and `ci_upper` of each column, which all hold with probability 1 − alpha.

        A column that is seldom selected has infinite bounds. They are NaN if the splits contradict
        each other, which is a sign that the assumptions fail.
        """
        columns = list(self._units.columns)
        bounds = splitting.combined_intervals(self._splits, len(columns), error_rate(alpha))
        return pd.DataFrame(bounds, index=columns, columns=["ci_lower", "ci_upper"])

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each column: `coef`, `ci_lower`, `ci_upper`, `pvalue` and `frequency`.

        `coef` is the median of the least-squares estimates on the testing halves, and `frequency`
        the share of splits that selected the column. With groups, a column has its group's
        p-value, and `group` names it.
        """
        splits, units = self._splits, self._units
        frame = self.conf_int(alpha)
        columns, estimates = splitting.gather(splits, [s.estimate for s in splits], np.nan)
        medians = pd.DataFrame(estimates, columns=columns).median()
        frame.insert(0, "coef", medians.reindex(range(len(frame))).to_numpy())
        frame["pvalue"] = splitting.combined_pvalues(splits, len(frame))
        chosen = np.concatenate([split.columns for split in splits])
        frame["frequency"] = np.bincount(chosen, minlength=len(frame)) / len(splits)
        if len(units.names) < len(frame):
            frame["group"] = [units.names[unit] for unit in units.of_column]
        return frame

    def _notes(self) -> list[str]:
        """What a reader of the table must be told."""
        notes = [
            "p-values and intervals are corrected for multiplicity (family-wise error). "
            "coef is the median unshrunk estimate on the testing halves.",
            ASSUMPTION,
        ]
        if len(self._units.names) < len(self._units.columns):
            notes.append("A group is tested as a whole: its columns share one p-value.")
        if self._counts_rows:
            notes.append("A row of weight w counts as w independent observations.")
        if idle := sum(split.df == 0 for split in self._splits):
            notes.append(f"{idle} splits had too few rows for their model, and gave no evidence.")
        return notes

    def __repr__(self) -> str:
        frame = self.summary_frame().sort_values(["pvalue", "frequency"], ascending=[True, False])
        shown = frame[(frame["pvalue"] < 1) | (frame["frequency"] >= 0.5)].head(SHOWN)
        lines = [f"Inference from {len(self._splits)} sample splits, with 95% intervals"]
        if len(shown):
            lines.append(shown.to_string(float_format="{:.3g}".format))
        if rest := len(frame) - len(shown):
            least = frame["pvalue"].drop(shown.index).min()
            lines.append(f"Columns not shown: {rest}, with p ≥ {least:.3g}. See summary_frame().")
        return "\n".join([*lines, "", *(textwrap.fill(note, 88) for note in self._notes())])
