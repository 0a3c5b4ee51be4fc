"""Tall data in p + 2 rows. Least squares sees rows only through their means and cross-products."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem import Data
from pysubshrink.problem.exact import weak_columns
from pysubshrink.problem.indicators import Ends

CHUNK = 1 << 21  # entries that are sorted by label at a time
BLOCK = 1 << 16  # entries that are multiplied at a time, so that they stay in the cache
TALL_ENTRIES = 1 << 21
TALL_RATIO = 10
TALL_COLUMNS = 2000
LEAST_DENSITY = 0.05  # a sparser X is cheaper to search as it is
WEAK = 1e-4  # moments hold too few digits of a part below this share of a column's squared norm
CANCELLED = 1e-6  # a sum below this share of its terms is rounding error


@dataclass(frozen=True, eq=False)
class Basis:
    """The columns [X y] less `centre`, with each weak one replaced by what the others leave of it.

    Cross-products round away a small difference of columns, but keep it as a column of its own.
    """

    centre: Floats
    weak: Ints
    shares: Floats  # the regression of each weak column on the others

    def apply(self, X: Floats, y: Floats) -> tuple[Floats, Floats]:
        rows = np.column_stack([X, y]) - self.centre
        rows[:, self.weak] -= rows @ self.shares
        return rows[:, :-1], rows[:, -1]

    def undo(self, mean: Floats, root: Floats) -> tuple[Floats, Floats]:
        """The mean and the root of the scatter, for the original columns."""
        weak, mean, root = self.weak, mean.copy(), root.copy()
        terms = np.linalg.norm(root, axis=0) @ np.abs(self.shares)
        mean_terms = np.abs(mean) @ np.abs(self.shares) + np.abs(self.centre[weak])
        root[:, weak] += root @ self.shares
        mean[weak] += mean @ self.shares
        mean += self.centre
        # A column that is constant, or zero, in a fold must come back as exactly that.
        constant = np.linalg.norm(root[:, weak], axis=0) <= CANCELLED * terms
        root[:, weak[constant]] = 0.0
        mean[weak[constant & (np.abs(mean[weak]) <= CANCELLED * mean_terms)]] = 0.0
        return mean, root


@dataclass(frozen=True, eq=False)
class Moments:
    """Of the columns [X y]: the total weight, the means, and the cross-products about them."""

    count: float
    mean: Floats
    scatter: Floats
    basis: Basis | None = None  # if given, the moments are those of its columns
    ends: Ends | None = None  # of the columns of X; an older pickle has none

    def __add__(self, other: Moments) -> Moments:
        """The moments of both sets of rows. Nothing is subtracted, so nothing cancels."""
        if self.count == 0 or other.count == 0:
            return other if self.count == 0 else self
        count, step = self.count + other.count, other.mean - self.mean
        between = np.outer(step * (self.count * other.count / count), step)
        mean = self.mean + step * (other.count / count)
        ends = self.ends + other.ends if self.ends and other.ends else None
        return Moments(count, mean, self.scatter + other.scatter + between, self.basis, ends)

    def as_data(self, like: Data) -> Data:
        """Rows that give every fit and every sum of squared errors that the real ones do."""
        spread = np.sqrt(np.maximum(np.diag(self.scatter), 0.0))
        unit = np.where(spread > 0, spread, 1.0)
        factor, order, rank, _ = dpstrf(self.scatter / np.outer(unit, unit), tol=1e-13)
        root = np.zeros_like(self.scatter)
        root[:rank, order - 1] = np.triu(factor)[:rank]
        mean, root = self.mean, root * spread
        if self.basis is not None:
            mean, root = self.basis.undo(mean, root)
        like = replace(like, indicator_rows=self.ends.rarer if self.ends else None)
        return _stand_in(self.count, mean, root, like)

    def better_basis(self) -> Basis | None:
        """The basis in which to read the rows again, if these moments are ill-conditioned."""
        weak, shares = weak_columns(self.scatter, WEAK)
        return Basis(self.mean, weak, shares) if len(weak) else None


def total(parts: Sequence[Moments]) -> Moments:
    return reduce(add, parts)


def _stand_in(count: float, mean: Floats, root: Floats, like: Data) -> Data:
    """A root of the scatter, whose rows have no intercept, and then the mean for `count` rows."""
    rows = np.vstack([root, mean])
    ones, weights = np.zeros(len(rows)), np.ones(len(rows))
    ones[-1], weights[-1] = 1.0, count
    return replace(
        like, X=rows[:, :-1], y=rows[:, -1], weights=weights, intercept_column=ones, offset=None
    )


def is_tall(n: int, p: int) -> bool:
    """Whether working from the moments is much cheaper than working from the rows."""
    return n * p > TALL_ENTRIES and n >= TALL_RATIO * p and p <= TALL_COLUMNS


def suits_moments(data: Data) -> bool:
    """Whether the data are tall and not very sparse."""
    n, p = data.X.shape
    too_sparse = data.sparse and data.X.nnz < LEAST_DENSITY * n * p
    return data.intercept_column is None and not too_sparse and is_tall(int(data.counted.sum()), p)


def condensed(data: Data) -> Data:
    """Tall data as their moments, and any others as they are."""
    if not suits_moments(data):
        return data
    return accurate_moments(data, np.zeros(len(data.y), dtype=np.intp), 1)[0].as_data(data)


def accurate_moments(data: Data, labels: Ints, n_labels: int) -> list[Moments]:
    """The moments of each label's rows, from a second pass if the first holds too few digits."""
    parts = moments_by_label(data, labels, n_labels)
    basis = total(parts).better_basis()
    return parts if basis is None else moments_by_label(data, labels, n_labels, basis)


def moments_by_label(
    data: Data, labels: Ints, n_labels: int, basis: Basis | None = None
) -> list[Moments]:
    """The moments of each label's rows, in one pass over X."""
    p = data.X.shape[1]
    origins, sums = np.zeros((2, n_labels, p + 1))
    counts, products = np.zeros(n_labels), np.zeros((n_labels, p + 1, p + 1))
    ends = [Ends.of_no_rows(p)] * n_labels
    for label, *block, weights in _blocks(data, labels, n_labels):
        if ends[label].may_have_indicators:
            counts_as = None if weights is None else weights * data.imputations
            ends[label] += Ends.of(block[0], counts_as)
        X, y = block if basis is None else basis.apply(*block)
        if counts[label] == 0:  # measuring from a real row removes a large mean exactly
            origins[label] = np.r_[X[0], y[0]]
        X -= origins[label, :p]
        sides = np.array([np.ones(len(y)), y - origins[label, p]])
        if weights is not None:
            X *= np.sqrt(weights)[:, None]
            sides *= np.sqrt(weights)
        edges = np.column_stack([sides @ X, sides @ sides[1]])
        counts[label] += len(y) if weights is None else weights.sum()
        sums[label] += edges[0]
        products[label, p] += edges[1]
        products[label, :p, :p] += X.T @ X
    products[:, :p, p] = products[:, p, :p]
    means = sums / np.where(counts > 0, counts, 1.0)[:, None]
    return [
        Moments(float(count), origin + mean, product - count * np.outer(mean, mean), basis, end)
        for count, origin, mean, product, end in zip(
            counts, origins, means, products, ends, strict=True
        )
    ]


def _blocks(
    data: Data, labels: Ints, n_labels: int
) -> Iterator[tuple[int, Floats, Floats, Floats | None]]:
    """Dense copies of X, y and the weights, a few rows of one label at a time."""
    n, p = data.X.shape
    source = data.X.tocsr() if data.sparse else data.X
    size, most = max(CHUNK // p, 1), max(BLOCK // p, 4 * p)
    for start in range(0, n, size):
        part = slice(start, start + size)
        order = np.argsort(labels[part], kind="stable")
        if data.weights is not None:
            order = order[data.weights[part][order] > 0]
        X = source[part].toarray() if data.sparse else source[part]
        by_column = X.strides[1] > X.strides[0]
        if by_column:  # gather along the axis that is contiguous
            X, chunk = np.empty((len(order), p), order="F"), X
            for j in range(p):
                chunk[:, j].take(order, out=X[:, j], mode="clip")
        ends = np.searchsorted(labels[part][order], np.arange(n_labels + 1))
        for label in np.flatnonzero(np.diff(ends)):
            for first in range(ends[label], ends[label + 1], most):
                block = slice(first, min(first + most, ends[label + 1]))
                rows = start + order[block]
                weights = None if data.weights is None else data.weights[rows]
                yield int(label), X[block if by_column else order[block]], data.y[rows], weights


class MomentFold(NamedTuple):
    """The moments of the rows to fit on and of the rows to predict."""

    train: Moments
    test: Moments

    def sets(self, like: Data) -> tuple[Data, Data]:
        return self.train.as_data(like), self.test.as_data(like)


def moment_folds(parts: Sequence[Moments]) -> list[MomentFold]:
    """Hold out each part in turn. The rest is the sum of the parts before it and after it."""
    parts = [part for part in parts if part.count > 0]
    if len(parts) < 2:
        raise ValueError("cv puts every row in the same fold. Use at least two different labels.")
    before, after = list(accumulate(parts[:-1])), list(accumulate(parts[:0:-1]))[::-1]
    middle = [first + last for first, last in zip(before[:-1], after[1:], strict=True)]
    return list(map(MomentFold, [after[0], *middle, before[-1]], parts))
