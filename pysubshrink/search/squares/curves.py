"""The least objective of one support at every λ of the grid, from one factorisation.

Each `trace_` function takes the first m columns of `curve.support`, and fills `curve.objective`.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.problem.penalties import L2
from pysubshrink.search.small import COLLINEAR, cholesky, dot, gather, solve, tridiagonalise


class GramProblem(NamedTuple):
    """Least squares by its cross-products, with the penalty and the grid of λ."""

    gram: Floats  # G = ZᵀZ
    c: Floats  # Zᵀy
    yy: float  # yᵀy
    penalty: int  # one of the codes in penalties.py
    lams: Floats


class Curve(NamedTuple):
    """A candidate support, its results at each λ, and the work space that they need."""

    support: Ints
    signs: Floats  # of the coefficients; zero unless the penalty is l1
    to_beat: Floats  # the best objective so far
    objective: Floats  # infinite where the support is not usable as it stands, or cannot win
    mu: Floats  # a guess at the ridge weight that gives the minimiser, and then that weight
    A: Floats  # the support's Gram matrix, and then its Cholesky factor or tridiagonal form T
    b: Floats  # the support's entries of c, rotated along with A
    unshrunk: Floats  # G⁻¹c
    pull: Floats  # G⁻¹s: how fast λ pulls each coefficient towards zero
    work: Floats
    # The rest serve ridge and l2, and their last axis is λ. Here x = (T + μI)⁻¹b.
    x: Floats
    pivots: Floats  # 1/D, where T + μI = LDLᵀ
    explained: Floats  # bᵀx
    square: Floats  # ‖x‖²
    curvature: Floats  # xᵀ(T + μI)⁻¹x
    carry: Floats  # the previous term of a recurrence
    reciprocal: Floats  # the previous 1/D
    ceiling: Floats  # an upper bound on μ


def new_curve(n_lams: int, width: int) -> Curve:
    return Curve(
        support=np.zeros(width, dtype=np.int32),
        signs=np.zeros(width),
        to_beat=np.zeros(n_lams),
        objective=np.zeros(n_lams),
        mu=np.zeros(n_lams),
        A=np.zeros((width, width)),
        b=np.zeros(width),
        unshrunk=np.zeros(width),
        pull=np.zeros(width),
        work=np.zeros(width),
        pivots=np.zeros((width, n_lams)),
        x=np.zeros((width, n_lams)),
        explained=np.zeros(n_lams),
        square=np.zeros(n_lams),
        curvature=np.zeros(n_lams),
        carry=np.zeros(n_lams),
        reciprocal=np.zeros(n_lams),
        ceiling=np.zeros(n_lams),
    )


@inline
def trace_signed(problem: GramProblem, curve: Curve, m: int) -> None:
    """With signs s, β = G⁻¹c − λG⁻¹s, on the interval of λ in which those signs hold."""
    c, unshrunk, pull = curve.b, curve.unshrunk, curve.pull
    for i in range(m):
        c[i] = unshrunk[i] = problem.c[curve.support[i]]
        pull[i] = curve.signs[i]
    gather(problem.gram, curve.support, m, 0.0, curve.A)
    regular = cholesky(curve.A, m)
    solve(curve.A, m, unshrunk)
    solve(curve.A, m, pull)
    low, high = 0.0, math.inf
    for i in range(m):
        start, slope = curve.signs[i] * unshrunk[i], curve.signs[i] * pull[i]
        if slope > 0:
            high = min(high, start / slope)
        elif slope < 0:
            low = max(low, start / slope)
        elif start < 0:
            high = 0.0
    loss = (problem.yy - dot(c, unshrunk, m)) / 2
    linear, quadratic = dot(c, pull, m), dot(curve.signs, pull, m) / 2
    for row in range(len(problem.lams)):
        lam = problem.lams[row]
        usable = regular and (lam == 0 or low < lam < high)
        curve.objective[row] = loss + lam * (linear - lam * quadratic) if usable else math.inf


@inline
def trace_ridged(problem: GramProblem, curve: Curve, m: int) -> None:
    """Ridge has μ = 2λ. For l2, Newton's method finds μ = λ/‖β‖ at all λ together."""
    gram, lams, support, mu, b = problem.gram, problem.lams, curve.support, curve.mu, curve.b
    for i in range(1, m):  # `tridiagonalise` is most accurate with the largest columns last
        column, j = support[i], i
        while j > 0 and gram[support[j - 1], support[j - 1]] > 2 * gram[column, column]:
            support[j] = support[j - 1]
            j -= 1
        support[j] = column
    for i in range(m):
        b[i] = problem.c[support[i]]
    gather(gram, support, m, 0.0, curve.A)
    norm = sqrt(dot(b, b, m))
    rayleigh = 0.0
    for i in range(m):
        rayleigh += b[i] * dot(curve.A[i], b, m) / (norm * norm)
    tridiagonalise(curve.A, m, b, curve.work)

    explained, square, curvature = curve.explained, curve.square, curve.curvature
    ceiling = curve.ceiling
    for row in range(len(lams)):
        lam = lams[row]
        ceiling[row] = lam * rayleigh / (norm - lam) if lam < norm else 1.0  # Jensen's bound
        guess = min(mu[row], ceiling[row]) if mu[row] > 0 else ceiling[row]
        mu[row] = guess if problem.penalty == L2 else 2 * lam
    for _ in range(50):
        _solve_shifted(curve, m)
        if problem.penalty != L2:
            for row in range(len(lams)):
                curve.objective[row] = (problem.yy - explained[row]) / 2
            break
        moving = 0
        for row in range(len(lams)):
            lam, size, old = lams[row], sqrt(square[row]), mu[row]
            a = problem.yy - explained[row]  # rᵀy, for the residual r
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
    """For each μ, solve (T + μI)x = b, and fill in `explained`, `square` and `curvature`.

    T is tridiagonal, so its LDLᵀ recurrences are short, and each vectorises across μ.
    """
    T, b, mu, x, pivots = curve.A, curve.b, curve.mu, curve.x, curve.pivots
    explained, square, curvature = curve.explained, curve.square, curve.curvature
    carry, reciprocal = curve.carry, curve.reciprocal
    n = len(mu)
    for row in range(n):
        explained[row] = square[row] = curvature[row] = carry[row] = reciprocal[row] = 0.0
    for i in range(m - 1, -1, -1):  # factorise, and do the first half of the solve
        link = T[i + 1, i] if i + 1 < m else 0.0
        diagonal, bi, here, out = T[i, i], b[i], x[i], pivots[i]
        for row in range(n):
            pivot = diagonal + mu[row] - link * link * reciprocal[row]
            out[row] = reciprocal[row] = 1 / pivot if pivot > COLLINEAR * diagonal else math.nan
        for row in range(n):
            forward = bi - link * carry[row]
            here[row] = carry[row] = forward * reciprocal[row]
            explained[row] += forward * carry[row]
    for i in range(m):  # the second half, which gives x
        link = T[i, i - 1] if i > 0 else 0.0
        here, out = x[i], pivots[i]
        for row in range(n):
            here[row] = carry[row] = here[row] - link * out[row] * carry[row]
            square[row] += carry[row] * carry[row]
    for i in range(m - 1, -1, -1):  # half a solve with x gives the curvature
        link = T[i + 1, i] if i + 1 < m else 0.0
        here, out = x[i], pivots[i]
        for row in range(n):
            forward = here[row] - link * carry[row]
            carry[row] = forward * out[row]
            curvature[row] += forward * carry[row]
