"""The data of a model as the search sees them, and the record of a model fitted to them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink import search, tuning
from pysubshrink.basics.messages import listing, literal, option, warn
from pysubshrink.design import Design, Numbered
from pysubshrink.design.columns.levels import Factor
from pysubshrink.design.encoder import Makeup
from pysubshrink.design.imputations import unstacked
from pysubshrink.families import Family
from pysubshrink.fitting.inputs import folds
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.records.constraints import ConstraintRecord
from pysubshrink.fitting.records.likelihood import is_two_valued, likelihood_record
from pysubshrink.fitting.records.record import Record, TuningRecord, as_tuples
from pysubshrink.fitting.records.references import troubled_references
from pysubshrink.problem import PENALTIES, Data, Estimate, Folded, Problem, indicators


def labelled(values: np.ndarray, index: pd.Index, family: Family) -> Any:
    """A Series, or a frame with a column for each of the family's classes or responses."""
    if values.ndim == 1:
        return pd.Series(values, index=index.copy())
    return pd.DataFrame(values, index=index.copy(), columns=list(family.columns))


class Tally(NamedTuple):
    """What became of the input rows."""

    used: int
    counted: int  # those used whose weight is above 0. The pieces of one interval count once
    dropped: int
    missing_counts: dict[str, int]


@dataclass(frozen=True, eq=False)
class Training:
    """The data, the family and the penalty that a model shares with its paths and fits."""

    design: Design
    family: Family
    penalty: str
    standardize: bool
    posed: Problem | None = None  # a cache: the problem, if a pass for the folds has made it
    min_count: int | None = None  # as the user gave it
    tunes_k: bool = False  # if so, rare indicators are left out by default
    imputations: int = 1  # how many the design has stacked
    in_memory = True

    @cached_property
    def for_tuning_k(self) -> Training:
        """The same rows, for a fit that chooses its own k."""
        return self if self.min_count else replace(self, tunes_k=True, posed=None)

    def require_memory(self, what: str) -> None:
        """Refuse rows on Dask for `what`, a call such as "effects()"."""
        if not self.in_memory:
            raise ValueError(
                f"{what} needs the rows in memory, but this model's are on Dask. "
                "Fit to data.compute(), or to a sample of it."
            )

    def each_imputation(self) -> list[Training]:
        """Each imputation as training data of its own."""
        return [replace(self, design=d, imputations=1, posed=None) for d in unstacked(self.design)]

    def makeup(self, column: int) -> Makeup:
        """How a column was made from the user's variables."""
        return self.design.encoder.makeup(column)

    @property
    def n_rows(self) -> float:
        """The rows in use, as `min_count` counts them."""
        design = self.design
        weights = self.family.row_weights(design.y, design.weights)
        rows = Data(design.X, design.y, weights=weights, family=self.family)
        return max(rows.n_spells, rows.size) / self.imputations

    @property
    def data(self) -> Data:
        """The rows to fit."""
        return self.template

    @cached_property
    def template(self) -> Data:
        """`data` for those who need only its options, which data on Dask have as well."""
        design = self.design
        weights = self.family.row_weights(design.y, design.weights)
        if self.imputations > 1:
            weights = (np.ones(len(design.y)) if weights is None else weights) / self.imputations
        return Data(
            design.X,
            design.y,
            intercept=design.intercept,
            standardize=self.standardize,
            weights=weights,
            imputations=self.imputations,
            keep=design.keep,
            groups=None if design.groups is None else design.groups.numbers,
            offset=design.offset,
            family=self.family,
            clusters=design.clusters,
            constraints=design.constraints,
            weight_type=design.weight_type,
            min_count=self.min_count
            or (indicators.default_min_count(self.n_rows) if self.tunes_k else 1),
        )

    @cached_property
    def problem(self) -> Problem:
        return self.posed or search.pose(self.data)

    @property
    def tally(self) -> Tally:
        design, counted = self.design, self.data.n_spells
        used = len(design.y) // self.imputations
        return Tally(used, counted, len(design.used) - used, dict(design.missing_counts))

    def split(self, cv: Any, seed: int) -> tuple[Training, Folded]:
        """The folds of `cv`, and a Training that need not read tall data again."""
        if self.imputations > 1:
            return self._split_imputations(cv, seed)
        data, folded = self.data, None
        if search.folds_in_passes(data) and (parts := self._parts(cv, seed)) is not None:
            folded = search.pose_in_passes(search.InMemory(data, parts), data)
            return replace(self, posed=folded.problem), folded
        if count := folds.fold_count(cv):  # labels first: tall data need no lists of rows
            count = tuning.possible_folds(data, count)
            labels = partial(folds.random_labels, data, count, seed)
            folded = search.problem_type(data).in_one_pass(data, count, labels)
        if folded is not None:
            return replace(self, posed=folded.problem), folded
        made = folds.folds_of(cv, data, self.design.used, seed)
        folds.check_classes(made, data)
        return self._folded(made)

    def _folded(self, made: list[tuning.Fold]) -> tuple[Training, Folded]:
        """From one reading of the rows, if they are tall and these folds allow it."""
        data = self.data
        if folded := tuning.in_one_pass(data, made):
            return replace(self, posed=folded.problem), folded
        return self, Folded(self.problem, made, data, tuning.times_held_out(made, data))

    def _parts(self, cv: Any, seed: int) -> np.ndarray | None:
        """The fold that tests each of very many rows, dealt as on Dask. None if folds overlap."""
        data, count = self.data, folds.fold_count(cv)
        if count and count > search.most_parts(data.X.shape[1]):
            return None
        if count and data.clusters is None:
            parts = np.zeros(len(data.y), dtype=np.intp)
            parts[data.counted] = tuning.streamed_labels(0, int(data.counted.sum()), count, seed)
            return parts
        cv = tuning.possible_folds(data, count) if count else cv
        made = folds.folds_of(cv, data, self.design.used, seed)
        is_few = len(made) <= search.most_parts(data.X.shape[1])
        return tuning.partition_labels(made, data.counted) if is_few else None

    @property
    def reads_in_passes(self) -> bool:
        """Whether the problem only ever sums its rows, and so has no answers for single ones."""
        return not self.in_memory or search.is_in_passes(self.posed)

    def _split_imputations(self, cv: Any, seed: int) -> tuple[Training, Folded]:
        """The folds of the first imputation, for all of them."""
        data, first = self.data, self.each_imputation()[0].data
        count = folds.fold_count(cv)
        cv = tuning.possible_folds(first, count) if count else cv
        made = folds.folds_of(cv, first, self.design.used, seed)
        folds.check_classes(made, first)
        return self._folded([fold.in_every_imputation(data) for fold in made])

    def under(self, family: Family) -> Training:
        """The same rows with a fitted model's own loss, which may have a dispersion in it."""
        held = family.held()
        if held is family and not search.is_in_passes(self.posed):
            return self
        return replace(self, family=self.family if held is family else held, posed=None)

    def estimate(
        self,
        k: int,
        lam: float,
        support: np.ndarray,
        plan: TuningPlan,
        tuned: TuningRecord | None = None,
    ) -> Record:
        """Solve exactly on `support` and the kept columns, and answer in the user's units."""
        design, problem = self.design, self.problem
        found = problem.estimate(PENALTIES[self.penalty], lam, support)
        support, values, intercept = found.coefficients
        if set(plan.barred) & set(support.tolist()):  # no longer a runner-up
            plan = replace(plan, barred=())
        groups, nobs, tally = design.groups, problem.nobs, self.tally
        behind = indicators.indicator_rows(problem.data, support)
        is_weighted = self.family.row_weights(design.y, design.weights) is not None
        shift = self.family.stacking_shift(self.template)
        return Record(
            response=design.response,
            names=design.names if isinstance(design.names, Numbered) else tuple(design.names),
            support=tuple(support.tolist()),
            coefficients=as_tuples(values),
            standardized=as_tuples(found.standardized),
            intercept=as_tuples(intercept) if design.intercept else None,
            penalty=self.penalty,
            k=k,
            lam=lam,
            standardize=self.standardize,
            objective=found.objective,
            ssr=found.deviance + shift,
            rsquared=found.explained,
            nobs=int(nobs) if float(nobs).is_integer() else nobs,
            n_dropped=tally.dropped,
            missing_counts=tally.missing_counts,
            plan=plan,
            tuning=tuned,
            kept=tuple(design.keep.tolist()),
            groups=None if groups is None else tuple(groups.labels_of(support)),
            n_groups=None if groups is None else problem.n_candidates,
            weighted_rows=tally.used if is_weighted else None,
            weights=design.weights_name,
            weight_type=design.weight_type,
            imputations=self.imputations,
            offset=design.offset_name,
            family=found.family,
            likelihood=likelihood_record(design, self.template, found),
            two_valued=is_two_valued(self.template),
            min_count=self.template.min_count,
            n_too_rare=int(indicators.too_rare(problem.data).sum()),
            indicator_rows=tuple(int(rows) if np.isfinite(rows) else None for rows in behind),
            cluster=design.cluster_name,
            n_clusters=None if design.clusters is None else tuning.count_clusters(self.data),
            constraints=self._constraint_record,
            filled=self.filled_behind(support.tolist()) if self.filled else None,
            references=self._references(found),
        )

    @property
    def factors(self) -> tuple[Factor, ...]:
        return self.design.factors

    def _references(self, found: Estimate) -> tuple[tuple[str, str, str], ...]:
        if not self.factors or self.family.outputs:
            return ()
        return troubled_references(self.factors, self.data, found.family, found.coefficients)

    @property
    def filled(self) -> dict[str, int]:
        """How many cells were filled, in each variable that had gaps."""
        return self.design.filled

    def filled_behind(self, columns: list[int]) -> dict[str, int]:
        """`filled`, for the variables that these columns are made from."""
        names = self.design.encoder.inputs_behind(columns)
        return {name: self.filled[name] for name in names if name in self.filled}

    def warn_of_fills(self, what: str) -> None:
        """`what` is a call that gives standard errors, such as "effects()"."""
        if cells := sum(self.filled.values()):
            warn(
                f"{option('missing', 'impute')} filled {cells} cell{'s' * (cells > 1)}, and {what} "
                "takes them for observed. One fill understates the uncertainty, and can bias "
                "effects. For intervals that allow for the gaps, fit multiple imputations."
            )

    @cached_property
    def _constraint_record(self) -> ConstraintRecord | None:
        constraints = self.design.constraints
        return None if constraints is None else ConstraintRecord.of(constraints)

    def warn_of_rare(self, record: Record) -> None:
        """Name the indicators that a tuned fit would have left out, unless the user allows them."""
        least = indicators.default_min_count(self.n_rows)
        if self.min_count is None and (rare := record.resting_on_fewer(least)):
            names = listing((f"{literal(name)} ({rows})" for name, rows in rare.items()), 10)
            warn(
                f"Some coefficients rest on a handful of rows: {names}. Predictions that use them "
                f"can be far off. Set {option('min_count', least)} to leave such indicators out, "
                f"or {option('min_count', 1)} to allow them."
            )

    def fitted(self, record: Record, which: str = "mean") -> Any:
        """The prediction for each row in use."""
        return self.by_row(record.on_scale(self.linear_predictor(record), which))

    def residuals(self, record: Record) -> Any:
        data, eta = self.data, self.linear_predictor(record)
        return self.by_row(record.family.residuals(data.y, eta, data.weights))

    def deviance_residuals(self, record: Record) -> Any:
        data, eta = self.data, self.linear_predictor(record)
        return self.by_row(record.family.deviance_residuals(data.y, eta, data.weights))

    def linear_predictor(self, record: Record) -> np.ndarray:
        return record.model.linear_predictor(self.data)

    def by_row(self, values: np.ndarray) -> Any:
        """With the rows' labels. A row's value is the mean over its imputations."""
        if self.imputations > 1:
            values = np.mean(np.split(values, self.imputations), axis=0).astype(values.dtype)
        return labelled(values, self.design.index, self.family)
