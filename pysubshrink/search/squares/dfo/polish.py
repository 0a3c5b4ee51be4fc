"""Step 2 of the DFO algorithm: the exact minimiser on the support that the descent reached."""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.problem.penalties import L1, L2
from pysubshrink.search.small import cholesky, dot, gather, solve
from pysubshrink.search.squares.dfo.descent import Point
from pysubshrink.search.squares.dfo.loss import Loss, slot_of
from pysubshrink.search.squares.leaderboard import TIE


class Block(NamedTuple):
    """The problem on one support, and the work space to solve it."""

    gram: Floats
    c: Floats
    A: Floats
    x: Floats
    signs: Floats
    active: Ints  # places in the support


def new_block(k_max: int) -> Block:
    (gram, A), (c, x, signs) = np.zeros((2, k_max, k_max)), np.zeros((3, k_max))
    return Block(gram, c, A, x, signs, np.zeros(k_max, dtype=np.int64))


@inline
def polish(
    loss: Loss, point: Point, block: Block, m: int, penalty: int, lam: float
) -> tuple[int, float, float]:
    """Minimise on the support and drop zeros. Return the size, the objective and its rounding."""
    support, beta = point.support, point.beta
    for i in range(m):
        row = loss.rows[slot_of(loss, support[i])]
        block.c[i], block.active[i] = loss.c[support[i]], i
        for j in range(m):
            block.gram[i, j] = row[support[j]]
    if penalty == L1 and lam > 0:
        _lasso(block, beta, m, lam, loss.yy)
        shrinkage = dot(block.signs, beta, m)
    elif penalty == L2 and lam > 0:
        _l2(block, beta, m, lam)
        shrinkage = sqrt(dot(beta, beta, m))
    else:
        _ridge(block, beta, m, 2 * lam)
        shrinkage = dot(beta, beta, m)
    objective, magnitude = loss.yy / 2 + lam * shrinkage, loss.yy
    for i in range(m):
        objective += beta[i] * (dot(block.gram[i], beta, m) / 2 - block.c[i])
        magnitude += beta[i] ** 2 * block.gram[i, i]
    size = 0
    for i in range(m):
        if beta[i] != 0:
            support[size], beta[size] = support[i], beta[i]
            size += 1
    return size, objective, TIE * magnitude


@step
def _ridge(block: Block, beta: Floats, m: int, mu: float) -> None:
    """β = (G + μI)⁻¹c, with zeros for columns that others span. The factor stays in A."""
    gather(block.gram, block.active, m, mu, block.A)
    cholesky(block.A, m)
    for i in range(m):
        beta[i] = block.c[i]
    solve(block.A, m, beta)


@inline
def _l2(block: Block, beta: Floats, m: int, lam: float) -> None:
    """Ridge with μ = λ/‖β‖, by Newton's method on the concave 1/‖β(μ)‖ − μ/λ."""
    c, x = block.c, block.x
    norm, rayleigh = sqrt(dot(c, c, m)), 0.0
    for i in range(m):
        beta[i] = 0.0
        rayleigh += c[i] * dot(block.gram[i], c, m) / (norm * norm)
    if not norm > lam:  # zero is the minimiser
        return
    mu = lam * rayleigh / (norm - lam)  # above the root, by Jensen's inequality
    for _ in range(100):
        _ridge(block, beta, m, mu)
        for i in range(m):
            x[i] = beta[i]
        solve(block.A, m, x)
        square, curvature = dot(beta, beta, m), dot(beta, x, m)
        following = lam * (square - mu * curvature) / (square * sqrt(square) - lam * curvature)
        if not following < mu * (1 - 1e-11):
            break
        mu = max(following, mu * 1e-8)


@inline
def _lasso(block: Block, beta: Floats, m: int, lam: float, yy: float) -> None:
    """An active-set method that starts from β and ends exactly."""
    signs, active, x = block.signs, block.active, block.x
    for i in range(m):
        signs[i] = math.copysign(1.0, beta[i])
    for _ in range(20 * m + 20):
        count = 0
        for i in range(m):
            if signs[i] != 0:
                active[count] = i
                count += 1
        length, leaving = _direction(block, beta, count, lam), -1
        for a in range(count):
            i = active[a]
            if x[a] * signs[i] < 0 and -beta[i] / x[a] <= length:
                length, leaving = -beta[i] / x[a], i
        for a in range(count):
            beta[active[a]] += length * x[a]
        if leaving >= 0:
            beta[leaving] = signs[leaving] = 0.0
            continue
        entering, sign, worst = -1, 0.0, 1e-12 * sqrt(yy)
        for i in range(m):
            if signs[i] == 0:
                gradient = block.c[i] - dot(block.gram[i], beta, m)
                violation = (abs(gradient) - lam) / sqrt(block.gram[i, i])
                if violation > worst:
                    entering, sign, worst = i, math.copysign(1.0, gradient), violation
        if entering < 0:
            break
        signs[entering] = sign


@inline
def _direction(block: Block, beta: Floats, count: int, lam: float) -> float:
    """Put in x a way down for the active coefficients at fixed signs. Return how far it leads."""
    signs, active, x, A = block.signs, block.active, block.x, block.A
    gather(block.gram, active, count, 0.0, A)
    if cholesky(A, count):
        for a in range(count):
            x[a] = block.c[active[a]] - lam * signs[active[a]]
        solve(A, count, x)
        for a in range(count):
            x[a] -= beta[active[a]]
        length = 1.0
    else:  # trade a spanned column against the others: the fit stays, and ‖β‖₁ does not rise
        spanned = 0
        while A[spanned, spanned] < math.inf:
            spanned += 1
        for a in range(count):
            x[a] = block.gram[active[spanned], active[a]] if a < spanned else 0.0
        solve(A, spanned, x)
        x[spanned] = -1.0
        slope = 0.0
        for a in range(count):
            slope += signs[active[a]] * x[a]
        if slope > 0:
            for a in range(count):
                x[a] = -x[a]
        length = math.inf
    return length
