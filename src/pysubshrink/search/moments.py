"""Tall data in p + 2 rows. Least squares sees rows only through their means and cross-products."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg.lapack import dpstrf

from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.data import Data

CHUNK = 1 << 21  # entries that are sorted by label at a time
TALL_ENTRIES = 1 << 21
TALL_RATIO = 10
TALL_COLUMNS = 2000


@dataclass(frozen=True, eq=False)
class Moments:
    """Of the columns [X y]: the total weight, the means, and the cross-products about them."""

    count: float
    mean: Floats
    scatter: Floats

    def __add__(self, other: Moments) -> Moments:
        """The moments of both sets of rows. Nothing is subtracted, so nothing cancels."""
        if self.count == 0 or other.count == 0:
            return other if self.count == 0 else self
        count, step = self.count + other.count, other.mean - self.mean
        between = np.outer(step * (self.count * other.count / count), step)
        mean = self.mean + step * (other.count / count)
        return Moments(count, mean, self.scatter + other.scatter + between)

    def as_data(self, like: Data) -> Data:
        """Rows that give every fit and every sum of squared errors that the real ones do."""
        spread = np.sqrt(np.maximum(np.diag(self.scatter), 0.0))
        unit = np.where(spread > 0, spread, 1.0)
        factor, order, rank, _ = dpstrf(self.scatter / np.outer(unit, unit), tol=1e-13)
        rows = np.zeros((len(unit) + 1, len(unit)))
        rows[:rank, order - 1] = np.triu(factor)[:rank]
        rows *= spread
        rows[-1] = self.mean
        ones, weights = np.zeros(len(rows)), np.ones(len(rows))
        ones[-1], weights[-1] = 1.0, self.count
        return replace(like, X=rows[:, :-1], y=rows[:, -1], weights=weights, ones=ones)


def is_tall(n: int, p: int) -> bool:
    """Whether working from the moments is much cheaper than working from the rows."""
    return n * p > TALL_ENTRIES and n >= TALL_RATIO * p and p <= TALL_COLUMNS


def moments_by_label(data: Data, labels: Ints, n_labels: int) -> list[Moments]:
    """The moments of each label's rows, in one pass over X."""
    p = data.X.shape[1]
    origins, sums = np.zeros((2, n_labels, p + 1))
    counts, products = np.zeros(n_labels), np.zeros((n_labels, p + 1, p + 1))
    for label, X, y, weights in _blocks(data, labels, n_labels):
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
        Moments(float(count), origin + mean, product - count * np.outer(mean, mean))
        for count, origin, mean, product in zip(counts, origins, means, products, strict=True)
    ]


def _blocks(
    data: Data, labels: Ints, n_labels: int
) -> Iterator[tuple[int, Floats, Floats, Floats | None]]:
    """Dense copies of X, y and the weights, a few rows of one label at a time."""
    n, p = data.X.shape
    source = data.X.tocsr() if data.sparse else data.X
    size = max(CHUNK // p, 1)
    for start in range(0, n, size):
        part = slice(start, start + size)
        order = np.argsort(labels[part], kind="stable")
        if data.weights is not None:
            order = order[data.weights[part][order] > 0]
        X = source[part].toarray() if data.sparse else source[part]
        # Gather along the axis that is contiguous.
        X = X[order] if X.strides[1] <= X.strides[0] else np.array([x[order] for x in X.T]).T
        ends = np.searchsorted(labels[part][order], np.arange(n_labels + 1))
        for label in np.flatnonzero(np.diff(ends)):
            block = slice(ends[label], ends[label + 1])
            rows = start + order[block]
            weights = None if data.weights is None else data.weights[rows]
            yield int(label), X[block], data.y[rows], weights
