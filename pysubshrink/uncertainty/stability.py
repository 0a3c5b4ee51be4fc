"""How often each variable is selected when half of the rows are left out."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import option, warn
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.refitting import fit_part
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.units import Units
from pysubshrink.problem import Data, indicators
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.clusters import warn_of_ignored_folds
from pysubshrink.uncertainty.halves import Half, halves
from pysubshrink.uncertainty.rivals import possible

LEAST_ROWS = 4


class Frequencies(NamedTuple):
    """What a `Stability` holds."""

    table: pd.DataFrame
    method: str  # the subsamples and the cell, in words
    n_candidates: int = 0  # the units that a half could select
    paired: bool = False  # whether each half is known to have its complement
    has_hierarchy: bool = False

    def threshold(self, false_selections: float) -> float:
        """The frequency τ at which q² / (p (2τ − 1)) is `false_selections`. It may be above 1.

        That is the bound of Shah and Samworth (2013), for halves that select q of p units on
        average. A unit that halves select with probability θ ≤ q / p is in both of a pair with
        probability θ², and reaches τ only if it is in both of a share 2τ − 1 of the pairs.
        """
        if not self.paired:
            raise ValueError(
                "The threshold needs half-samples in complementary pairs. "
                "Call stability() again, with an even n_subsamples."
            )
        q = self.table["frequency"][~self.table["kept"]].sum()
        return round(float(1 + q**2 / (max(self.n_candidates, 1) * false_selections)) / 2, 12)

    def reaches(self, threshold: float) -> pd.Series:
        """For each unit, whether it is stable. Kept ones face no selection, so they are not."""
        return (self.table["frequency"] >= threshold - 1e-12) & ~self.table["kept"]


def resample(
    training: Training, record: Record, n_subsamples: int, seed: int, workers: Workers
) -> Frequencies:
    """Select at the record's k and λ on half-samples, which come in complementary pairs."""
    data, units = training.under(record.family).data, Units.of(training)
    if (n_rows := data.n_counted) < LEAST_ROWS:
        raise ValueError(
            f"stability() fits half of the rows, so it needs {LEAST_ROWS} or more, not {n_rows}."
        )
    warn_of_ignored_folds(record, "stability()")
    plan = replace(record.plan, k=record.k, lam=record.lam, seed=seed)
    samples = [half for pair in halves(data, -(-n_subsamples // 2), seed) for half in pair]
    usable = [half for half in samples[:n_subsamples] if not half.lacks(data)]
    tasks = [partial(_support, data, record.penalty, plan, half) for half in usable]
    counts = sum(map(units.holding, workers.run(tasks, "Subsampling")))
    kept = units.holding(data.keep)
    table = pd.DataFrame(
        {
            "frequency": np.where(kept, 1.0, counts / n_subsamples),
            "selected": units.holding(record.model.support) | kept,
            "kept": kept,
        },
        index=list(units.names),
    )
    table = table.sort_values("frequency", ascending=False, kind="stable")
    method = f"{n_subsamples} half-samples at {option('k', record.k)}, λ={record.lam:.4g}"
    if idle := n_subsamples - len(usable):
        lack = next(filter(None, (half.lacks(data) for half in samples)))
        warn(
            f"{idle} of the {n_subsamples} half-samples have {lack}, and select nothing. "
            "These data are too few to judge stability by."
        )
    n_candidates = int((units.holding(_selectable(data)) & ~kept).sum())
    has_hierarchy = data.constraints is not None and bool(data.constraints.parents)
    return Frequencies(table, method, n_candidates, n_subsamples % 2 == 0, has_hierarchy)


def _selectable(data: Data) -> np.ndarray:
    """The columns that could have a coefficient. To count others would lower the threshold."""
    spread = data.X.max(axis=0) - data.X.min(axis=0)
    varies = np.ravel(spread.toarray() if data.sparse else spread) > 0
    columns = np.intersect1d(np.flatnonzero(varies & ~indicators.too_rare(data)), possible(data))
    if data.constraints is None:
        return columns
    lower, upper = data.constraints.limits(columns)
    return np.asarray(columns[lower < upper])


def _support(data: Data, penalty: str, plan: TuningPlan, half: Half) -> np.ndarray:
    return fit_part(data, penalty, plan, half.among(data)).support
