"""The data of a model as the search sees them, and its answers in the user's units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pysubshrink import search
from pysubshrink.model.design import Design, Numbered
from pysubshrink.model.record import Record, TuningRecord
from pysubshrink.tuning import n_candidates


@dataclass(frozen=True, eq=False)
class Training:
    """The data and the penalty that a model shares with its paths and fits."""

    design: Design
    penalty: str
    standardize: bool

    @cached_property
    def data(self) -> search.Data:
        """The rows to fit. Their y is the response minus the offset."""
        design = self.design
        return search.Data(
            design.X,
            design.y if design.offset is None else design.y - design.offset,
            intercept=design.intercept,
            standardize=self.standardize,
            weights=design.weights,
            keep=design.keep,
            groups=None if design.groups is None else design.groups.numbers,
        )

    @cached_property
    def problem(self) -> search.Problem:
        return search.standardize(self.data)

    def estimate(
        self, k: int, lam: float, support: np.ndarray, tuning: TuningRecord | None = None
    ) -> Record:
        """Solve exactly on `support` and the kept columns, and answer in the user's units."""
        design, data, problem = self.design, self.data, self.problem
        chosen = support[~np.isin(support, data.keep)]
        solution = search.refit(problem, search.PENALTIES[self.penalty], lam, chosen)
        intercept, every_coefficient = problem.to_original(solution)
        support = np.union1d(solution.support, data.keep).astype(np.intp)
        columns, coefficients = data.columns(support), every_coefficient[support]
        weights = np.ones(len(data.y)) if data.weights is None else data.weights
        ssr = float(weights @ (data.y - intercept - columns @ coefficients) ** 2)
        # Without an intercept, spreads are taken about zero, as statsmodels does for R².
        spreads = np.sqrt(weights @ (columns - problem.centre[support]) ** 2)
        y_spread = np.sqrt(problem.total) or np.nan
        groups, nobs = design.groups, data.nobs
        return Record(
            response=design.response,
            names=design.names if isinstance(design.names, Numbered) else tuple(design.names),
            support=tuple(support.tolist()),
            coefficients=tuple(coefficients.tolist()),
            standardized=tuple((coefficients * spreads / y_spread).tolist()),
            intercept=float(intercept) if design.intercept else None,
            penalty=self.penalty,
            k=k,
            lam=lam,
            standardize=self.standardize,
            objective=float(solution.objective),
            ssr=ssr,
            rsquared=1 - ssr / problem.total if problem.total > 0 else np.nan,
            nobs=int(nobs) if float(nobs).is_integer() else nobs,
            n_dropped=len(design.used) - len(design.y),
            missing_counts=dict(design.missing_counts),
            tuning=tuning,
            kept=tuple(data.keep.tolist()),
            groups=None if groups is None else tuple(groups.labels_of(support)),
            n_groups=None if groups is None else n_candidates(problem),
            weighted_rows=None if data.weights is None else len(data.y),
            weights=design.weights_name,
            offset=design.offset_name,
        )

    def fitted(self, record: Record) -> np.ndarray:
        """The prediction for each row in use, with its offset."""
        columns = self.data.columns(np.array(record.support, dtype=np.intp))
        values: np.ndarray = columns @ np.array(record.coefficients) + (record.intercept or 0.0)
        return values if self.design.offset is None else values + self.design.offset
