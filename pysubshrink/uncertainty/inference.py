"""p-values and confidence intervals that allow for selection."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import option, warn
from pysubshrink.constraints import Constraints
from pysubshrink.design.columns.bases import NO_RATIO
from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.fitting import weights
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.refitting import quicker
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.units import Units
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty import caveats, clusters, splitting
from pysubshrink.uncertainty.halves import halves
from pysubshrink.uncertainty.ratios import add_ratios, ratioless

LEAST_ROWS = 8
OVERDISPERSED = 1.5  # users are told of a variance this many times the family's
ASSUMPTION = (
    "This assumes {}, and that "
    "selection on half of the rows retains every variable that matters (screening). Where a signal "
    "is too weak for that, a variable correlated with it can be wrongly significant."
)


def infer(
    training: Training, record: Record, n_splits: int, seed: int, workers: Workers
) -> SplitTests:
    """Split the rows `n_splits` times: choose afresh on one half, and test on the other."""
    data, plan, units = training.data, quicker(record.plan), Units.of(training)
    if data.imputations > 1:
        raise ValueError(
            "inference() is not available with imputations. Name the columns of interest in "
            f"{option('keep')}, and use effects(), which pools them."
        )
    if (kind := weights.weight_type(data)) == "sampling" and data.weight_type is None:
        raise ValueError(
            "inference() must know what the weights mean, and some are not whole numbers. For "
            f"survey or inverse-probability weights, fit with {option('weight_type', 'sampling')}."
        )
    weights.warn_of_guess(data)
    if (n_rows := data.counted.sum()) < LEAST_ROWS:
        raise ValueError(
            f"inference() splits the rows in two, so it needs {LEAST_ROWS} or more, not {n_rows}."
        )
    clusters.require_clusters(data, "inference()", 2 * clusters.LEAST_CLUSTERS)
    clusters.warn_of_ignored_folds(record, "inference()")
    tasks = [
        partial(
            splitting.select_and_test,
            data,
            record.penalty,
            replace(plan, seed=seed + i),
            units.of_column,
            *pair,
        )
        for i, pair in enumerate(halves(data, n_splits, seed))
    ]
    splits = workers.run(tasks, "Splitting")
    if not any(split.df for split in splits):
        if trouble := splits[0].trouble:
            raise ValueError(
                f"inference() could test nothing, as half of the {n_rows} rows had {trouble}. "
                "It needs more data."
            )
        raise ValueError(
            f"Half of the {n_rows} rows is too few to test this many columns. "
            "Fit with a smaller k or fewer kept columns, and call inference() on that fit."
        )
    tests = SplitTests(tuple(splits), units, kind == "frequency", record.family, record.n_clusters)
    tests = replace(tests, is_sampled=kind == "sampling", bases=ratioless(training, record))
    if data.constraints is not None:
        tests = replace(tests, on_constraints=_on_constraints(tests, data.constraints, record))
    for caution in tests.cautions():
        warn(caution)
    return tests


def _on_constraints(tests: SplitTests, constraints: Constraints, record: Record) -> tuple[str, ...]:
    columns, estimates = np.arange(len(record.names)), tests.estimates()
    return (
        caveats.SCREENING,
        *caveats.ignored_bounds(constraints, record, columns),
        *caveats.beyond_bounds(constraints, record.names, columns, estimates),
    )


@dataclass(frozen=True, eq=False)
class SplitTests:
    """What an `Inference` holds. That class says what the tables mean."""

    splits: tuple[splitting.Split, ...]
    units: Units
    counts_rows: bool  # whether the rows have weights that count repeats
    family: Family = GAUSSIAN
    n_clusters: int | None = None
    on_constraints: tuple[str, ...] = ()  # notes
    is_sampled: bool = False  # whether they have sampling weights
    bases: tuple[str, ...] = ()  # the columns of splines and polynomials

    def estimates(self) -> Floats:
        """Each column's median on the testing halves. NaN if none has an estimate."""
        splits = self.splits
        columns, estimates = splitting.gather(splits, [s.estimate for s in splits], np.nan)
        medians = pd.DataFrame(estimates, columns=columns).median()
        return np.asarray(medians.reindex(range(len(self.units.columns))))

    def pvalues(self) -> pd.Series:
        units = self.units
        by_column = splitting.combined_pvalues(self.splits, len(units.columns))
        return pd.Series(by_column[units.first], index=list(units.names), name="pvalue")

    def intervals(self, alpha: float) -> pd.DataFrame:
        columns = list(self.units.columns)
        bounds = splitting.combined_intervals(self.splits, len(columns), alpha)
        return pd.DataFrame(bounds, index=columns, columns=["ci_lower", "ci_upper"])

    def frame(self, alpha: float) -> pd.DataFrame:
        splits, units = self.splits, self.units
        frame = self.intervals(alpha)
        frame.insert(0, "coef", self.estimates())
        if self.family.words.ratio:
            add_ratios(frame, self.bases)
        frame["pvalue"] = splitting.combined_pvalues(splits, len(frame))
        chosen = np.concatenate([split.columns for split in splits])
        frame["frequency"] = np.bincount(chosen, minlength=len(frame)) / len(splits)
        if len(units.names) < len(frame):
            frame["group"] = [units.names[unit] for unit in units.of_column]
        return frame

    def notes(self) -> list[str]:
        """What a reader of the table must be told."""
        notes = [
            "p-values and intervals are corrected for multiplicity (family-wise error). "
            "coef is the median unshrunk estimate on the testing halves.",
            ASSUMPTION.format(self._assumption()),
        ]
        if self.family.words.ratio:
            notes.append("The tests are Wald's, which need many rows or events for each column.")
        if self.bases:
            notes.append(NO_RATIO)
        if len(self.units.names) < len(self.units.columns):
            notes.append("A group is tested as a whole: its columns share one p-value.")
        if self.n_clusters:
            notes.append(
                f"The {self.n_clusters} clusters are split whole. Standard errors come from "
                "leaving out one cluster of the testing half at a time."
            )
        elif self.counts_rows:
            notes.append(weights.NOTES["frequency"])
        elif self.is_sampled:
            notes.append(f"{weights.NOTES['sampling']} Standard errors come from a jackknife.")
        if idle := sum(split.df == 0 and not split.trouble for split in self.splits):
            notes.append(f"{idle} splits had too few rows for their model, and gave no evidence.")
        for trouble, count in self._troubles().items():
            notes.append(f"{count} splits had {trouble}, and gave no evidence where it mattered.")
        return [*notes, *self.on_constraints, *self.cautions()]

    def cautions(self) -> list[str]:
        """What even those must be told who read only the numbers."""
        cautions = []
        for trouble, count in self._troubles().items():
            if count > (1 - splitting.LEAST_SHARE) * len(self.splits):
                cautions.append(
                    f"Most splits had {trouble}, so a large p-value may hide a strong effect. "
                    "Use a smaller k, or merge rare levels."
                )
        factors = [split.overdispersion for split in self.splits if split.df and split.n_tests]
        if factors and (factor := np.median(factors)) > OVERDISPERSED:
            cautions.append(
                f"The response is overdispersed: its variance is about {factor:.3g} times that of "
                f"{option('family', self.family.name)}. The tests allow for one such factor in "
                "all rows, and can be too bold if it varies. "
                f"{self.family.overdispersion_remedy()}"
            )
        return cautions

    def _assumption(self) -> str:
        if self.n_clusters or self.is_sampled:
            units = "clusters" if self.n_clusters else "rows"
            return f"independent {units}, that the model has the right form"
        return self.family.assumption

    def _troubles(self) -> Counter[str]:
        return Counter(split.trouble for split in self.splits if split.trouble)
