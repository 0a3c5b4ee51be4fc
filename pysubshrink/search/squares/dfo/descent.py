"""Step 1 of the DFO algorithm: β ← S(β − ∇f(β)/L; k; λ/L), where S is the thresholding operator."""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.problem.penalties import L1, L2, RIDGE
from pysubshrink.search.small import dot
from pysubshrink.search.squares.dfo.loss import Loss, slot_of


class Point(NamedTuple):
    """A sparse β, whose size is passed beside it, and the work space of a descent."""

    support: Ints
    beta: Floats
    u: Floats  # the gradient step, over all columns
    previous: Floats  # over all columns, and zero between steps
    old_support: Ints  # the support before the step


def new_point(p: int, k_max: int) -> Point:
    support = np.zeros(k_max, dtype=np.int64)
    return Point(support, np.zeros(k_max), np.zeros(p), np.zeros(p), support.copy())


@step
def _keep_largest(u: Floats, k: int, floor: float, support: Ints, beta: Floats) -> int:
    """List the k entries of largest magnitude among those above `floor`, and count them."""
    m = 0
    for j in range(len(u)):
        size = abs(u[j])
        if size > floor:
            m = min(m + 1, k)
            i = m - 1
            while i > 0 and abs(beta[i - 1]) < size:
                support[i], beta[i] = support[i - 1], beta[i - 1]
                i -= 1
            support[i], beta[i] = j, u[j]
            if m == k:
                floor = abs(beta[m - 1])
    return m


@inline
def threshold(point: Point, k: int, penalty: int, lam: float, floor: float) -> int:
    """Set the point to a minimiser of ½‖β − u‖² + λP(β) with ‖β‖₀ ≤ k, and return its size.

    This is the paper's Proposition 1. `floor` only saves time: it is zero, or below the k-th
    largest |u|.
    """
    beta = point.beta
    m = _keep_largest(point.u, k, max(floor, lam) if penalty == L1 else floor, point.support, beta)
    factor, shift = 1.0, 0.0
    if penalty == L1:
        shift = lam
    elif penalty == RIDGE:
        factor = 1 / (1 + 2 * lam)
    elif penalty == L2:
        norm = sqrt(dot(beta, beta, m))
        factor = (norm - lam) / norm if norm > lam else 0.0
    for i in range(m):
        beta[i] = factor * beta[i] - math.copysign(shift, beta[i])
    return m if factor > 0 else 0


@inline
def descend(
    loss: Loss, point: Point, m: int, k: int, penalty: int, lam: float, tau: float, steps: int
) -> int:
    """Update a point of size m until ‖Δβ‖² ≤ τ, at most `steps` times, and return its size."""
    support, beta, u, previous, old_support = point
    c, rate = loss.c, 1 / loss.lipschitz
    for _ in range(steps):
        for j in range(len(u)):  # −∇f(β) = c − Gβ
            u[j] = rate * c[j]
        for i in range(m):
            row, weight = loss.rows[slot_of(loss, support[i])], rate * beta[i]
            for j in range(len(u)):
                u[j] -= weight * row[j]
        floor = math.inf if m >= k else 0.0
        for i in range(m):
            column = support[i]
            u[column] += beta[i]
            old_support[i], previous[column] = column, beta[i]
            floor = min(floor, 0.999 * abs(u[column]))
        size = threshold(point, k, penalty, rate * lam, floor)
        moved = 0.0
        for i in range(size):
            moved += (beta[i] - previous[support[i]]) ** 2
            previous[support[i]] = 0.0
        for i in range(m):
            moved += previous[old_support[i]] ** 2
            previous[old_support[i]] = 0.0
        m = size
        if moved <= tau:
            break
    return m
