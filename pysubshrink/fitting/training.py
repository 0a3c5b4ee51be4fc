"""The data of a model as the search sees them, and its answers in the user's units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink import search, tuning
from pysubshrink.design import Design, Numbered
from pysubshrink.fitting.record import Record, TuningRecord
from pysubshrink.model import checks
from pysubshrink.search import moments
from pysubshrink.tuning import Folds, n_candidates

# Moments square the conditioning. Past either limit they leave fewer than about ten digits.
CONDITION = 1e3
NEARLY_PERFECT = 1e-6  # the share of y's sum of squares that a fit leaves


class Tally(NamedTuple):
    """What became of the input rows."""

    used: int
    counted: int  # those used whose weight is above 0
    dropped: int
    missing_counts: dict[str, int]


@dataclass(frozen=True, eq=False)
class Training:
    """The data and the penalty that a model shares with its paths and fits."""

    design: Design
    penalty: str
    standardize: bool
    whole: moments.Moments | None = None  # of all rows, if a pass for the folds has found them
    in_memory = True

    @property
    def data(self) -> search.Data:
        """The rows to fit. Their y is the response minus the offset."""
        return self.template

    @cached_property
    def template(self) -> search.Data:
        """`data` for those who need only its options, which data on Dask have as well."""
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
    def problem(self) -> search.LeastSquares:
        """It stands on moments if the data are tall, so take rows from `data`, never from it."""
        return search.standardize(self._condensed())

    @property
    def tally(self) -> Tally:
        design, counted = self.design, int(self.data.counted.sum())
        used = len(design.y)
        return Tally(used, counted, len(design.used) - used, dict(design.missing_counts))

    def split(self, cv: Any, seed: int) -> tuple[Training, Folds]:
        """The folds of `cv`, and a Training that need not read tall data again."""
        data, count = self.data, checks.fold_count(cv)
        counted, p = data.counted, data.X.shape[1]
        # With more folds than this, their moments would take more room than the rows.
        most = counted.sum() // p if moments.suits_moments(data) else 0
        if count and count <= most:
            labels = np.zeros(len(counted), dtype=np.intp)
            labels[counted] = tuning.random_labels(int(counted.sum()), p, count, seed)
        else:
            folds = checks.folds(cv, data, self.design.used, seed)
            count = len(folds)
            found = tuning.partition_labels(folds, counted) if count <= most else None
            if found is None:
                return self, folds
            labels = found
        with tuning.one_blas_thread():
            parts = moments.moments_by_label(data, labels, count)
        return replace(self, whole=moments.total(parts)), tuning.moment_folds(parts)

    def estimate(
        self, k: int, lam: float, support: np.ndarray, tuning: TuningRecord | None = None
    ) -> Record:
        """Solve exactly on `support` and the kept columns, and answer in the user's units."""
        design, problem, keep = self.design, self.problem, self.design.keep
        wanted, places = np.union1d(support, keep).astype(np.intp), np.arange(problem.p)
        if problem.data.intercept_column is not None and _is_delicate(problem, wanted):
            problem, places = self._reread(wanted), wanted
        data = problem.data
        chosen = np.searchsorted(places, np.setdiff1d(support, keep))
        solution = search.refit(problem, search.PENALTIES[self.penalty], lam, chosen)
        intercept, every_coefficient = problem.to_original(solution)
        at = np.union1d(solution.support, data.keep).astype(np.intp)
        support, columns, coefficients = places[at], data.columns(at), every_coefficient[at]
        weights = np.ones(len(data.y)) if data.weights is None else data.weights
        ones = np.ones(len(data.y)) if data.intercept_column is None else data.intercept_column
        ssr = float(weights @ (data.y - intercept * ones - columns @ coefficients) ** 2)
        # Without an intercept, spreads are taken about zero, as statsmodels does for R².
        spreads = np.linalg.norm(data.centred(at, problem.centre[at]), axis=0)
        y_spread = np.sqrt(problem.total) or np.nan
        groups, nobs, tally = design.groups, self.problem.nobs, self.tally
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
            n_dropped=tally.dropped,
            missing_counts=tally.missing_counts,
            tuning=tuning,
            kept=tuple(keep.tolist()),
            groups=None if groups is None else tuple(groups.labels_of(support)),
            n_groups=None if groups is None else n_candidates(self.problem),
            weighted_rows=None if design.weights is None else tally.used,
            weights=design.weights_name,
            offset=design.offset_name,
        )

    def fitted(self, record: Record) -> pd.Series:
        """The prediction for each row in use, with its offset."""
        columns = self.data.columns(np.array(record.support, dtype=np.intp))
        values = columns @ np.array(record.coefficients) + (record.intercept or 0.0)
        if self.design.offset is not None:
            values += self.design.offset
        return pd.Series(values, index=self.design.index.copy())

    def residuals(self, record: Record) -> pd.Series:
        return self.fitted(record).rsub(self.design.y)

    def _condensed(self) -> search.Data:
        if self.whole is not None:
            return self.whole.as_data(self.template)
        if not moments.suits_moments(self.data):
            return self.data
        with tuning.one_blas_thread():
            return moments.condensed(self.data)

    def _reread(self, columns: np.ndarray) -> search.LeastSquares:
        """The problem of these columns alone, from a second pass over the rows."""
        data = self.problem.data
        origin = np.r_[data.X[-1, columns], data.y[-1]]  # the means
        like = replace(data, keep=np.searchsorted(columns, data.keep), groups=None)
        triangles = self._triangles(columns, origin)
        return search.standardize(moments.triangles_as_data(triangles, origin, like))

    def _triangles(self, columns: np.ndarray, origin: np.ndarray) -> list[np.ndarray]:
        return [moments.triangle(self.data, columns, origin)]


def _is_delicate(problem: search.LeastSquares, columns: np.ndarray) -> bool:
    """Whether moments hold too few digits of a fit on these columns."""
    data = problem.data
    both = replace(data, X=np.column_stack([data.columns(columns), data.y]))
    centre = np.r_[problem.centre[columns], problem.y_centre]
    block = both.centred(np.arange(len(centre)), centre)
    norms = np.linalg.norm(block, axis=0)
    if not len(columns) or not norms[-1]:
        return False
    R = np.asarray(np.linalg.qr(block[:, norms > 0] / norms[norms > 0], mode="r"))
    is_collinear = len(R) > 1 and np.linalg.cond(R[:-1, :-1]) > CONDITION
    return bool(is_collinear or R[-1, -1] ** 2 < NEARLY_PERFECT)
