"""Least squares on one subset at a time, by modified Gram-Schmidt with pivoting."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import kernel, step
from pysubshrink.search.small import dot


class Fitter(NamedTuple):
    data: Floats  # the columns and then y, as rows of unit norm
    beta: Floats  # the last fit's
    work: Floats
    shares: Floats  # [i, j] is the multiple of the i-th pivot that was taken from column j
    order: Ints


def new_fitter(root: Floats, k_max: int) -> Fitter:
    width = k_max + 1
    work, shares = np.zeros((width, len(root))), np.zeros((width, width))
    order = np.zeros(width, dtype=np.int64)
    return Fitter(np.array(root.T, order="C"), np.zeros(width), work, shares, order)


@step
def fit(fitter: Fitter, support: Ints, size: int, least: float) -> float:
    """The RSS of the first `size` of `support`, or ∞ if a pivot is no longer than `least`."""
    work, order, shares, rows = fitter.work, fitter.order, fitter.shares, fitter.work.shape[1]
    for j in range(size + 1):
        order[j], source = j, fitter.data[support[j] if j < size else -1]
        for t in range(rows):
            work[j, t] = source[t]
    for i in range(size):
        longest, square = i, 0.0
        for j in range(i, size):
            own = dot(work[order[j]], work[order[j]], rows)
            if own > square:
                longest, square = j, own
        if square <= least * least:
            return np.inf
        order[i], order[longest] = order[longest], order[i]
        pivot = work[order[i]]
        for j in range(i + 1, size + 1):
            other = work[order[j]]
            share = shares[i, order[j]] = dot(other, pivot, rows) / square
            for t in range(rows):
                other[t] -= share * pivot[t]
    for i in range(size - 1, -1, -1):
        value = shares[i, size]
        for j in range(i + 1, size):
            value -= shares[i, order[j]] * fitter.beta[order[j]]
        fitter.beta[order[i]] = value
    return dot(work[size], work[size], rows)


@kernel
def fit_each(fitter: Fitter, supports: Ints, betas: Floats, rss: Floats) -> None:
    """Fill in the coefficients and the RSS of independent subsets of one size."""
    for i in range(len(supports)):
        rss[i] = fit(fitter, supports[i], supports.shape[1], 0.0)
        for j in range(supports.shape[1]):
            betas[i, j] = fitter.beta[j]
