"""Training on Dask for the families whose loss no one reading of the rows can sum up."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink import search
from pysubshrink.basics.messages import literal, option
from pysubshrink.design import Piece, is_dask
from pysubshrink.families import Family
from pysubshrink.fitting.on_dask.rows import OnDask
from pysubshrink.fitting.on_dask.scan import Scan
from pysubshrink.fitting.on_dask.training import LazyTraining, check_cv, linear
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Training
from pysubshrink.problem import Data, Folded, Problem, moments


@dataclass(frozen=True, eq=False, kw_only=True)
class LazyLikelihood(LazyTraining):
    """Rows that turn out to be few are fetched, and fitted as they would be in memory."""

    @cached_property
    def problem(self) -> Problem:
        if self.posed:
            return self.posed
        if self._fetched is not None:
            return self._fetched.problem
        return search.pose_in_passes(self._rows(), self.template).problem

    def split(self, cv: Any, seed: int) -> tuple[Training, Folded]:
        count = check_cv(cv)
        if self._fetched is not None:
            folded = self._fetched.split(cv.compute() if is_dask(cv) else cv, seed)[1]
        else:
            rows = self._rows(count, seed) if count else self._rows(labels=cv)
            folded = search.pose_in_passes(rows, self.template)
            if not folded.folds:
                raise ValueError(
                    "cv puts every row in the same fold. Use at least two different labels."
                )
        return replace(self, scanned=self._scan, posed=folded.problem), folded

    def under(self, family: Family) -> Training:
        raise ValueError(
            f"For {option('family', family.name)}, certify() and the lists of best subsets need "
            "the rows in memory, but this model's are on Dask. Fit to data.compute(), or to a "
            "sample of it."
        )

    def estimate(self, *arguments: Any, **options: Any) -> Record:
        record = super().estimate(*arguments, **options)
        assert record.likelihood is not None
        (sums,) = self._rows().summed(partial(_facts, record.family), None).values()
        constant, size, total, with_trials = sums.tolist()
        likelihood = replace(
            record.likelihood,
            constant=constant,
            sample_size=size,
            total=total,
            has_trials=with_trials > 0,
        )
        weighted = self.tally.used if with_trials else record.weighted_rows
        return replace(record, likelihood=likelihood, weighted_rows=weighted)

    def fitted(self, record: Record, which: str = "mean") -> Any:
        return self._per_row(partial(_fitted, which), record)

    def residuals(self, record: Record) -> Any:
        return self._per_row(partial(_residuals, record.family.residuals), record)

    def deviance_residuals(self, record: Record) -> Any:
        return self._per_row(partial(_residuals, record.family.deviance_residuals), record)

    def _rows(self, count: int = 1, seed: int = 0, labels: Any = None) -> OnDask:
        return OnDask(self.stream, self._scan.counted, count, seed, labels)

    @cached_property
    def _fetched(self) -> Training | None:
        from dask import compute

        n, p = self._scan.n_counted, len(self.design.names)
        if search.suits_passes(n, p):
            return None
        if search.suits_passes(n * p, 1):
            raise ValueError(
                f"For {option('family', self.family.name)}, large data on Dask may have "
                f"{search.PASS_COLUMNS} columns at most, not {p:,}. Use fewer, or bring the data "
                "into memory with compute()."
            )
        pieces = compute(*(piece for piece, _ in self.stream.pieces()))
        X, y, offset, used = (
            np.concatenate([getattr(piece, name) for piece in pieces])
            for name in ("X", "encoded", "offset", "used")
        )
        weights = None
        if self.design.weights is not None:
            weights = np.concatenate([one.given_weights for one in pieces if len(one.y)])
        offset_or_none = offset if offset.any() else None
        design = replace(self.design, X=X, y=y, weights=weights, offset=offset_or_none, used=used)
        local = Training(design, self.family, self.penalty, self.standardize)
        return replace(local, min_count=self.min_count, tunes_k=self.tunes_k)

    def _checked(self, found: Scan) -> Scan:
        found = super()._checked(found)
        with np.errstate(divide="ignore"):
            mean = moments.total(list(found.parts.values())).as_data(Data(None, np.zeros(0))).y[-1]
            if np.isinf(self.family.link(mean)):
                raise ValueError(
                    f"The response {literal(self.design.response)} has the same value in every row "
                    f"in use, so {option('family', self.family.name)} has nothing to fit."
                )
        return found


def _facts(family: Family, block: Data) -> np.ndarray:
    y, weights = block.y, block.row_weights
    has_trials = family.row_weights(y, None) is not None
    sums = family.likelihood_constant(y, weights), family.sample_size(y, weights)
    return np.array([*sums, weights @ family.outcome(y), has_trials])


def _fitted(which: str, piece: Piece, record: Record) -> pd.Series:
    eta = linear(piece, record) + piece.offset
    return pd.Series(eta if which == "linear" else record.family.mean(eta), index=piece.index)


def _residuals(kind: Any, piece: Piece, record: Record) -> pd.Series:
    return pd.Series(kind(piece.encoded, linear(piece, record) + piece.offset), index=piece.index)
