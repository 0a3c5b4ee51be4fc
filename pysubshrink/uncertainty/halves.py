"""Random splits of the rows in two."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pysubshrink.problem import Data
from pysubshrink.tuning import clustered_labels, stratified_labels
from pysubshrink.tuning.folds import classes_of, with_matched_sets

MOST_COPIES = 10**9  # numpy deals out no more than this exactly


class Half(NamedTuple):
    """Rising positions of rows, and their weights in this half."""

    rows: np.ndarray
    weights: np.ndarray

    def among(self, data: Data) -> Data:
        """Without a copy of X: the other rows get weight 0."""
        weights = np.bincount(self.rows, self.weights, len(data.y))
        return replace(data, weights=weights.astype(np.float64))

    def alone(self, data: Data, columns: np.ndarray) -> Data:
        """A dense copy of these rows and columns."""
        weights = None if data.weights is None else self.weights
        return replace(data.rows(self.rows, columns), weights=weights)

    def lacks(self, data: Data) -> str | None:
        return data.family.lacks(data.y[self.rows])


def halves(data: Data, count: int, seed: int) -> list[tuple[Half, Half]]:
    """`count` splits of the rows whose weight is above 0, with clusters kept whole.

    An odd row or cluster goes to the second half.
    """
    if data.imputations > 1:
        first = data.imputation(0)
        return [
            (_in_every_imputation(one, first, data), _in_every_imputation(other, first, data))
            for one, other in halves(first, count, seed)
        ]
    rows, rng = np.flatnonzero(data.counted), np.random.default_rng(seed)
    weights = data.row_weights
    classes = classes_of(data)
    if (whole := with_matched_sets(data, 2)).clusters is not None:
        sides = (clustered_labels(whole, 2, rng) for _ in range(count))
        parts = ([rows[side == 1], rows[side == 0]] for side in sides)
    elif classes is not None:
        return _stratified(data, classes, weights, count, rng)
    else:
        parts = (np.split(rng.permutation(rows), [len(rows) // 2]) for _ in range(count))
    pairs = (map(np.sort, pair) for pair in parts)
    return [(Half(one, weights[one]), Half(other, weights[other])) for one, other in pairs]


def _in_every_imputation(half: Half, first: Data, data: Data) -> Half:
    """From a half of the `first` imputation."""
    rows, shares = data.in_every_imputation(half.rows), half.weights / first.row_weights[half.rows]
    return Half(rows, data.row_weights[rows] * np.tile(shares, data.imputations))


def _stratified(
    data: Data, classes: np.ndarray, weights: np.ndarray, count: int, rng: np.random.Generator
) -> list[tuple[Half, Half]]:
    """Each class is halved, and a row's lot depends on its values and not on its position.

    The copies of a repeated row are dealt out one by one. Were the cells of a table of frequencies
    kept whole, a half would show associations that the table does not have.
    """
    rows, held = np.flatnonzero(data.counted), data.copies
    places = stratified_labels(data, len(rows), seed=0)  # with a fold for each row, it is an order
    assert places is not None
    order = rows[np.argsort(places)]
    if (held % 1).any():
        held = data.counted.astype(np.float64)
    each = weights / np.maximum(held, 1)
    members = [order[classes[order] == one] for one in np.unique(classes[rows])]
    totals = np.cumsum([0, *(held[some].sum() for some in members)])

    def half(taken: np.ndarray) -> Half:
        return Half(np.flatnonzero(taken), (taken * each)[taken > 0])

    pairs = []
    for _ in range(count):
        first = np.zeros(len(held))
        for some, size in zip(members, np.diff(totals // 2), strict=True):
            stock = held[some].astype(np.int64)
            if stock.sum() < MOST_COPIES:
                first[some] = rng.multivariate_hypergeometric(stock, int(size))
            else:
                first[some] = rng.binomial(stock, 0.5)
        pairs.append((half(first), half(held - first)))
    return pairs
