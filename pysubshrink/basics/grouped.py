"""Sums and means of rows that share a label."""

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints


def sums_by(labels: Ints, values: Floats, count: int = 0) -> Floats:
    """For each label from 0 up, and at least `count` of them, the sum of its rows of `values`."""
    from scipy.sparse import csc_array

    n, count = len(labels), max(count, int(labels.max(initial=-1)) + 1)
    return np.asarray(csc_array((np.ones(n), labels, np.arange(n + 1)), (count, n)) @ values)


def centred_by(labels: Ints, values: Floats, weights: Floats) -> Floats:
    """Each column less its mean under each label. Where it is constant, that is exactly 0."""
    _, first, labels = np.unique(labels, return_index=True, return_inverse=True)
    values = values - values[first[labels]]
    totals = np.maximum(np.bincount(labels, weights), np.finfo(float).tiny)
    return values - (sums_by(labels, weights[:, None] * values) / totals[:, None])[labels]
