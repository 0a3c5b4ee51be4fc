"""Training on data that stay on Dask: a fit sees their moments, and answers per row stay lazy."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink import search
from pysubshrink.basics.messages import listing
from pysubshrink.design import Piece, Stream, joined
from pysubshrink.design.columns import traps
from pysubshrink.design.columns.rows import refuse_gaps
from pysubshrink.fitting.inputs import folds
from pysubshrink.fitting.on_dask.scan import Scan, scan
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Tally, Training
from pysubshrink.problem import Data, Folded, Problem, moments


@dataclass(frozen=True, eq=False, kw_only=True)
class LazyTraining(Training):
    """Its design has no rows. They are read when a fit first needs them."""

    stream: Stream
    scanned: Scan | None = None
    in_memory = False

    def __post_init__(self) -> None:
        if (p := len(self.design.names)) > moments.TALL_COLUMNS:
            raise ValueError(
                f"Data on Dask may have {moments.TALL_COLUMNS:,} columns at most, not {p:,}. "
                "Use fewer, or bring the data into memory with compute()."
            )

    @property
    def data(self) -> Data:
        raise ValueError(
            "stability(), inference() and the residual plot need the rows in "
            "memory, but this model's are on Dask. Fit to data.compute(), or to a sample of it."
        )

    @cached_property
    def problem(self) -> Problem:
        if self.posed:
            return self.posed
        total = moments.total(list(self._scan.parts.values()))
        lacks_counts = total.ends is None and self.template.min_count > 1
        if lacks_counts or (total.basis is None and total.better_basis()):  # in an older pickle
            total = moments.total(list(scan(self.stream, self.standardize).parts.values()))
        return search.pose(total.as_data(self.template))

    @cached_property
    def for_tuning_k(self) -> Training:
        scanned = vars(self).get("_scan", self.scanned)  # what has been read is not read again
        return self if self.min_count else replace(self, tunes_k=True, posed=None, scanned=scanned)

    @property
    def n_rows(self) -> float:
        return max(self._scan.n_counted, sum(part.count for part in self._scan.parts.values()))

    @property
    def tally(self) -> Tally:
        found, used = self._scan, sum(self._scan.lengths)
        return Tally(used, found.n_counted, found.n_input - used, dict(found.missing_counts))

    def split(self, cv: Any, seed: int) -> tuple[Training, Folded]:
        count = check_cv(cv)
        read = partial(scan, self.stream, self.standardize)
        found = self._checked(read(count, seed) if count else read(labels=cv))
        scanned = replace(self, scanned=found)
        folded = search.pose_moments(list(found.parts.values()), scanned.template)
        return replace(scanned, posed=folded.problem), folded

    def fitted(self, record: Record, which: str = "mean") -> Any:
        return self._per_row(_fitted, record)

    def deviance_residuals(self, record: Record) -> Any:
        return self.residuals(record)

    def residuals(self, record: Record) -> Any:
        return self._per_row(_residuals, record)

    @cached_property
    def _scan(self) -> Scan:
        return self.scanned or self._checked(scan(self.stream, self.standardize))

    def _checked(self, found: Scan) -> Scan:
        """Refuse and warn as the design does for rows in memory."""
        counts, used = dict(found.missing_counts), sum(found.lengths)
        refuse_gaps(counts, found.n_input, used, self.design.encoder.missing)
        if not found.n_counted:
            raise ValueError("weights are zero in every row in use. Give some a positive weight.")
        if absent := sorted(f"{v!r} of {name!r}" for name, v in self.stream.levels - found.levels):
            raise ValueError(
                f"No row in use has the level {listing(absent)}. Remove it from the column's "
                "categories, or list the levels to use with C(x, levels=[...])."
            )
        traps.warn_of_many_dropped(found.n_input, used, counts)
        return replace(found, held=[])

    def _per_row(self, function: Any, record: Record) -> Any:
        from dask import delayed

        shared = delayed(record, traverse=False)
        values = [delayed(function)(piece, shared) for piece, _ in self.stream.pieces()]
        return joined(values, self.stream.data, self._scan.lengths)


def check_cv(cv: Any) -> int | None:
    """The number of random folds, or None for a label per row."""
    count = folds.fold_count(cv)
    if count is None and (folds.is_splitter(cv) or np.ndim(cv) != 1):
        raise TypeError(
            "With data on Dask, cv must be a number of folds or a fold label per row, "
            f"not this {type(cv).__name__}."
        )
    return count


def linear(piece: Piece, record: Record) -> np.ndarray:
    columns = piece.X[:, list(record.support)]
    return np.asarray(columns @ np.array(record.coefficients) + (record.intercept or 0.0))


def _fitted(piece: Piece, record: Record) -> pd.Series:
    return pd.Series(linear(piece, record) + piece.offset, index=piece.index)


def _residuals(piece: Piece, record: Record) -> pd.Series:
    return pd.Series(piece.y - linear(piece, record), index=piece.index)
