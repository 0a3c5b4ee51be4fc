"""The least objective of one support at every λ of the grid, from one factorisation.

Each trace fills in the curve of the first m columns of `curve.support`.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, step
from pysubshrink.search.penalties import L2
from pysubshrink.search.small import COLLINEAR, cholesky, dot, gather, solve, tridiagonalise


class Task(NamedTuple):
    """A problem in Gram form, with its penalty and grid."""

    gram: Floats
    c: Floats
    yy: float
    penalty: int
    lams: Floats


class Curve(NamedTuple):
    """A candidate support, its results at each λ, and the work space that they need."""

    support: Ints
    signs: Floats  # of the coefficients; zero unless the penalty is l1
    to_beat: Floats
    objective: Floats  # infinite where the support is not usable as it stands, or cannot win
    mu: Floats  # a guess at the ridge weight that gives the minimiser, and then that weight
    A: Floats
    vectors: Floats
    pivots: Floats
    x: Floats
    sums: Floats


def new_curve(n_lams: int, width: int) -> Curve:
    return Curve(
        support=np.zeros(width, dtype=np.int32),
        signs=np.zeros(width),
        to_beat=np.zeros(n_lams),
        objective=np.zeros(n_lams),
        mu=np.zeros(n_lams),
        A=np.zeros((width, width)),
        vectors=np.zeros((3, width)),
        pivots=np.zeros((width, n_lams)),
        x=np.zeros((width, n_lams)),
        sums=np.zeros((6, n_lams)),
    )


@inline
def trace_signed(task: Task, curve: Curve, m: int) -> None:
    """With signs s, β = G⁻¹c − λG⁻¹s, on the interval of λ in which those signs hold."""
    c, fit, pull = curve.vectors[0], curve.vectors[1], curve.vectors[2]
    for i in range(m):
        c[i] = fit[i] = task.c[curve.support[i]]
        pull[i] = curve.signs[i]
    gather(task.gram, curve.support, m, 0.0, curve.A)
    regular = cholesky(curve.A, m)
    solve(curve.A, m, fit)
    solve(curve.A, m, pull)
    low, high = 0.0, math.inf
    for i in range(m):
        start, slope = curve.signs[i] * fit[i], curve.signs[i] * pull[i]
        if slope > 0:
            high = min(high, start / slope)
        elif slope < 0:
            low = max(low, start / slope)
        elif start < 0:
            high = 0.0
    loss = (task.yy - dot(c, fit, m)) / 2
    linear, quadratic = dot(c, pull, m), dot(curve.signs, pull, m) / 2
    for row in range(len(task.lams)):
        lam = task.lams[row]
        usable = regular and (lam == 0 or low < lam < high)
        curve.objective[row] = loss + lam * (linear - lam * quadratic) if usable else math.inf


@inline
def trace_ridged(task: Task, curve: Curve, m: int) -> None:
    """Ridge has μ = 2λ. For l2, Newton's method finds μ = λ/‖β‖ at all λ together."""
    support, lams, mu, b = curve.support, task.lams, curve.mu, curve.vectors[0]
    for i in range(1, m):  # sort by size, for `tridiagonalise`
        column, j = support[i], i
        while j > 0 and task.gram[support[j - 1], support[j - 1]] > 2 * task.gram[column, column]:
            support[j] = support[j - 1]
            j -= 1
        support[j] = column
    for i in range(m):
        b[i] = task.c[support[i]]
    gather(task.gram, support, m, 0.0, curve.A)
    norm = math.sqrt(dot(b, b, m))
    rayleigh = 0.0
    for i in range(m):
        rayleigh += b[i] * dot(curve.A[i], b, m) / (norm * norm)
    tridiagonalise(curve.A, m, b, curve.vectors[1])

    explained, square, curvature = curve.sums[0], curve.sums[1], curve.sums[2]
    ceiling = curve.sums[5]
    for row in range(len(lams)):
        lam = lams[row]
        ceiling[row] = lam * rayleigh / (norm - lam) if lam < norm else 1.0  # by Jensen
        guess = min(mu[row], ceiling[row]) if mu[row] > 0 else ceiling[row]
        mu[row] = guess if task.penalty == L2 else 2 * lam
    for _ in range(50):
        _solve_shifted(curve, m)
        if task.penalty != L2:
            for row in range(len(lams)):
                curve.objective[row] = (task.yy - explained[row]) / 2
            break
        moving = 0
        for row in range(len(lams)):
            lam, size, old = lams[row], math.sqrt(square[row]), mu[row]
            a = task.yy - explained[row]  # rᵀy, for the residual r
            q = a - old * square[row]  # ‖r‖²
            bend = curvature[row] / square[row]
            new = lam * (1 - old * bend) / (size - lam * bend)
            new = new if new > 1e-8 * old else 1e-8 * old
            new = new if (size > lam * bend) & (new < ceiling[row]) else ceiling[row]
            s = lam / (old * size)  # s·r is a dual point, so the optimum is at least its value
            hopeful = (lam < norm) & (s * a - s * s * q / 2 < curve.to_beat[row])
            curve.objective[row] = q / 2 + lam * size if hopeful | (lam == 0) else math.inf
            mu[row] = new if hopeful else old
            moving += hopeful & (abs(new - old) > 1e-7 * old)
        if moving == 0:
            break


@step
def _solve_shifted(curve: Curve, m: int) -> None:
    """For each μ and x = (T + μI)⁻¹b, put bᵀx, ‖x‖² and xᵀ(T + μI)⁻¹x in `sums`.

    T is tridiagonal, so its LDLᵀ recurrences are short, and each vectorises across μ.
    """
    T, b, mu, x, pivots = curve.A, curve.vectors[0], curve.mu, curve.x, curve.pivots
    explained, square, curvature = curve.sums[0], curve.sums[1], curve.sums[2]
    carry, reciprocal = curve.sums[3], curve.sums[4]  # from the step before
    n = len(mu)
    for row in range(n):
        explained[row] = square[row] = curvature[row] = carry[row] = reciprocal[row] = 0.0
    for i in range(m - 1, -1, -1):  # `pivots` holds 1/D, and x the forward solution over D
        link = T[i + 1, i] if i + 1 < m else 0.0
        diagonal, bi, here, out = T[i, i], b[i], x[i], pivots[i]
        for row in range(n):
            pivot = diagonal + mu[row] - link * link * reciprocal[row]
            out[row] = reciprocal[row] = 1 / pivot if pivot > COLLINEAR * diagonal else math.nan
        for row in range(n):
            forward = bi - link * carry[row]
            here[row] = carry[row] = forward * reciprocal[row]
            explained[row] += forward * carry[row]
    for i in range(m):
        link = T[i, i - 1] if i > 0 else 0.0
        here, out = x[i], pivots[i]
        for row in range(n):
            here[row] = carry[row] = here[row] - link * out[row] * carry[row]
            square[row] += carry[row] * carry[row]
    for i in range(m - 1, -1, -1):
        link = T[i + 1, i] if i + 1 < m else 0.0
        here, out = x[i], pivots[i]
        for row in range(n):
            forward = here[row] - link * carry[row]
            carry[row] = forward * out[row]
            curvature[row] += forward * carry[row]
