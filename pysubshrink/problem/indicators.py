"""Indicators, which are columns with just two values, and the rows that their rarer value is in.

A row counts as many times as its weight, but at least once, so that small weights hide no rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.problem.data import Data

HANDFUL = 5  # a coefficient from fewer rows is little more than their noise
ROWS_PER_COUNT = 100  # in a small table, real effects such as mutations rest on few rows
GLANCE = 8  # rows that show most other columns to have a third value
BLOCK = 1 << 18  # entries that are copied at a time


@dataclass(frozen=True, eq=False)
class Ends:
    """Each column's least and greatest value, and the rows at each. Sets of rows can be added."""

    values: Floats  # [least or greatest, column]; infinite once a third value has been seen
    rows: Floats  # likewise

    @classmethod
    def of_no_rows(cls, p: int) -> Ends:
        return cls(np.repeat([[np.inf], [-np.inf]], p, axis=1), np.zeros((2, p)))

    @classmethod
    def of(cls, X: Floats, weights: Floats | None, shares: Floats | float = 1.0) -> Ends:
        """Of dense rows, none of which has weight 0. Each counts by its share, too."""
        n, p = X.shape
        counts = shares * (np.ones(n) if weights is None else np.maximum(weights, 1.0))
        values, rows = np.repeat([[-np.inf], [np.inf]], p, axis=1), np.zeros((2, p))
        possible, width = np.flatnonzero(_has_no_third(X[:GLANCE])), max(BLOCK // n, 1)
        for start in range(0, len(possible), width):
            index = possible[start : start + width]
            part = X[:, index]
            ends = np.array([part.min(axis=0), part.max(axis=0)])
            at = part == ends[:, None]
            two = (at[0] | at[1]).all(axis=0)
            values[:, index[two]], rows[:, index[two]] = ends[:, two], (counts @ at)[:, two]
        return cls(values, rows)

    def __add__(self, other: Ends) -> Ends:
        both = np.array([self.values, other.values])
        rows = np.array([self.rows, other.rows])
        ends = np.array([both[:, 0].min(axis=0), both[:, 1].max(axis=0)])
        has_third = ((both != ends[0]) & (both != ends[1]) & (rows > 0)).any(axis=(0, 1))
        ends[:, has_third] = [[-np.inf], [np.inf]]
        return Ends(ends, (rows * (both == ends)).sum(axis=0))

    @property
    def may_have_indicators(self) -> bool:
        return bool((self.values[0] > -np.inf).any())

    @property
    def rarer(self) -> Floats:
        """The rows with each column's rarer value. It is infinite for all but indicators."""
        is_indicator = np.isfinite(self.values[0]) & (self.values[0] < self.values[1])
        return np.where(is_indicator, self.rows.min(axis=0), np.inf)


def default_min_count(n_rows: float) -> int:
    return int(np.clip(np.ceil(n_rows / ROWS_PER_COUNT), 1, HANDFUL))


def too_rare(data: Data) -> Flags:
    """Which columns `min_count` keeps out of every model."""
    p = data.X.shape[1]
    if data.min_count <= 1:
        return np.zeros(p, dtype=bool)
    barred = indicator_rows(data, np.arange(p)) < data.min_count
    barred[data.keep] = False
    return barred


def indicator_rows(data: Data, columns: Ints) -> Floats:
    """`Ends.rarer` for these columns. With imputations, it is the mean of their counts."""
    return np.round(_in_all_imputations(data, columns) / data.imputations, 9)


def _in_all_imputations(data: Data, columns: Ints) -> Floats:
    found = np.full(len(columns), np.inf)
    if data.intercept_column is not None:
        return found if data.indicator_rows is None else data.indicator_rows[columns]
    used = np.flatnonzero(data.counted)
    weights, shares = data.row_weights * data.imputations, data.spell_shares
    counts = np.maximum(weights, 1.0) * data.counted * (1.0 if shares is None else shares)
    if data.sparse:
        width = max(BLOCK * data.X.shape[1] // max(data.X.nnz, 1), 1)
        for start in range(0, len(columns), width):
            block = slice(start, start + width)
            found[block] = _of_sparse(data, columns[block], counts)
        return found
    possible = np.flatnonzero(_has_no_third(data.X[used[:GLANCE]])[columns])
    width = max(BLOCK // len(data.y), 16)
    for start in range(0, len(possible), width):
        places = possible[start : start + width]
        found[places] = Ends.of(data.columns(columns[places])[used], None, counts[used]).rarer
    return found


def _has_no_third(X: Floats) -> Flags:
    return np.asarray(((X.min(axis=0) == X) | (X.max(axis=0) == X)).all(axis=0))


def _of_sparse(data: Data, columns: Ints, counts: Floats) -> Floats:
    part, p = data.X[:, columns], len(columns)
    is_seen = (counts[part.indices] > 0) & (part.data != 0)
    column = np.repeat(np.arange(p), np.diff(part.indptr))[is_seen]
    values, rows = part.data[is_seen], counts[part.indices[is_seen]]
    one_value = np.zeros(p)
    one_value[column] = values
    others = np.bincount(column, values != one_value[column], p)
    filled, at_value = np.bincount(column, minlength=p), np.bincount(column, rows, p)
    is_full = filled == np.count_nonzero(counts)
    rarer = np.minimum(at_value, counts.sum() - at_value)
    found = np.where((others == 0) & (filled > 0) & ~is_full, rarer, np.inf)
    for place in np.flatnonzero(is_full & (others > 0)):  # it may have two values and no zero
        entries = slice(*np.searchsorted(column, [place, place + 1]))
        found[place] = Ends.of(values[entries, None], None, rows[entries]).rarer[0]
    return found
