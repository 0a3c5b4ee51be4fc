"""Exact work on a few columns: a model's objective, and bounds that finish a node."""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.certify.implications import FREE, allows
from pysubshrink.certify.native.gram_goal import GramGoal, dual_bound, entry
from pysubshrink.problem.penalties import L1, L2, RIDGE
from pysubshrink.search.small import COLLINEAR, cholesky, dot, gather, solve


class Leaf(NamedTuple):
    """The problem on one support, and the work space to solve it."""

    support: Ints
    c: Floats
    beta: Floats
    g: Floats  # c − Gβ
    slope: Floats  # a subgradient of λP at β; zero for ridge, which goes in the matrix
    x: Floats
    gram: Floats
    factor: Floats
    places: Ints  # 0, 1, 2, ...
    active: Ints
    state: Ints  # for each unit of the goal


def new_leaf(width: int, n_units: int) -> Leaf:
    c, beta, g, slope, x = np.zeros((5, width))
    gram, factor = np.zeros((2, width, width))
    support, places, active = (np.arange(width, dtype=np.int32) for _ in range(3))
    state = np.zeros(n_units, dtype=np.int8)
    return Leaf(support, c, beta, g, slope, x, gram, factor, places, active, state)


@inline
def is_allowed(goal: GramGoal, leaf: Leaf, support: Ints, n: int) -> bool:
    """Whether the first n of these columns obey the rules."""
    return not goal.rules.binding or allows(goal.rules, goal.units, support, n, leaf.state)


@step
def _gradient(leaf: Leaf, n: int) -> None:
    for i in range(n):
        leaf.g[i] = leaf.c[i] - dot(leaf.gram[i], leaf.beta, n)


@inline
def _solve_ridged(goal: GramGoal, leaf: Leaf, n: int) -> None:
    """Ridge directly, and l2 by Newton's method on μ = λ/‖β‖, from above."""
    beta, x, lam, mu = leaf.beta, leaf.x, goal.lam, 2 * goal.lam
    if goal.penalty == L2:
        norm, rayleigh = sqrt(dot(leaf.c, leaf.c, n)), 0.0
        for i in range(n):
            beta[i] = 0.0
            rayleigh += leaf.c[i] * dot(leaf.gram[i], leaf.c, n) / (norm * norm)
        if not norm > lam:  # zero is the minimiser
            return
        mu = lam * rayleigh / (norm - lam)
    for _ in range(50):
        gather(leaf.gram, leaf.places, n, mu, leaf.factor)
        cholesky(leaf.factor, n)
        for i in range(n):
            beta[i] = leaf.c[i]
        solve(leaf.factor, n, beta)
        if goal.penalty == RIDGE:
            break
        for i in range(n):
            x[i] = beta[i]
        solve(leaf.factor, n, x)
        square = dot(beta, beta, n)
        bend = dot(beta, x, n) / square
        following = lam * (1 - mu * bend) / (sqrt(square) - lam * bend)
        if not following < mu * (1 - 1e-11):
            break
        mu = max(following, 1e-8 * mu)


@inline
def _solve_lasso(goal: GramGoal, leaf: Leaf, n: int) -> None:
    """An active-set method from `leaf.beta`. Its steps are damped, so dependent columns pass."""
    beta, g, signs, direction, active = leaf.beta, leaf.g, leaf.slope, leaf.x, leaf.active
    for i in range(n):
        signs[i] = math.copysign(1.0, beta[i]) if beta[i] != 0 else 0.0
    stationary = False
    for _ in range(10 * n + 10):
        _gradient(leaf, n)
        if stationary:
            entering, worst = -1, 1e-24 * goal.yy
            for i in range(n):
                excess = abs(g[i]) - goal.lam
                if signs[i] == 0 and excess > 0 and excess * excess > worst * leaf.gram[i, i]:
                    entering, worst = i, excess * excess / leaf.gram[i, i]
            if entering < 0:
                break
            signs[entering] = math.copysign(1.0, g[entering])
        size = 0
        for i in range(n):
            if signs[i] != 0:
                active[size], direction[size] = i, g[i] - goal.lam * signs[i]
                size += 1
        gather(leaf.gram, active, size, 0.0, leaf.factor)
        for i in range(size):
            leaf.factor[i, i] *= 1 + 2 * COLLINEAR
        cholesky(leaf.factor, size)
        solve(leaf.factor, size, direction)
        leaving, distance = -1, 1.0
        for i in range(size):
            if direction[i] * signs[active[i]] < 0 and -beta[active[i]] / direction[i] < distance:
                leaving, distance = active[i], -beta[active[i]] / direction[i]
        for i in range(size):
            beta[active[i]] += distance * direction[i]
        stationary = leaving < 0
        if not stationary:
            beta[leaving] = signs[leaving] = 0.0


@step
def _forward(L: Floats, n: int, x: Floats) -> None:
    """Overwrite x with L⁻¹x."""
    for i in range(n):
        x[i] = (x[i] - dot(L[i], x, i)) / L[i, i]


@step
def solve_leaf(goal: GramGoal, leaf: Leaf, n: int) -> tuple[float, float, bool]:
    """A lower and an upper bound on the optimum over the first n columns of `leaf.support`.

    It starts from `leaf.beta`. The flag says that their matrix is regular. Then `factor` is its
    Cholesky factor L, and `c` and `slope` have been multiplied by L⁻¹.
    """
    beta, g, slope, lam = leaf.beta, leaf.g, leaf.slope, goal.lam
    for i in range(n):
        leaf.c[i] = goal.c[leaf.support[i]]
        for j in range(i + 1):
            leaf.gram[i, j] = leaf.gram[j, i] = entry(goal, leaf.support[i], leaf.support[j])
    if goal.penalty == L1:
        _solve_lasso(goal, leaf, n)
    else:
        _solve_ridged(goal, leaf, n)
    _gradient(leaf, n)

    a, norm = goal.yy - dot(leaf.c, beta, n), sqrt(dot(beta, beta, n))
    q, total = max(a - dot(g, beta, n), 0.0), dot(g, g, n)
    upper = q / 2 + (lam * norm * norm if goal.penalty == RIDGE else 0.0)
    largest = 0.0
    for i in range(n):
        largest = max(largest, g[i] * g[i])
        if goal.penalty == L1:
            slope[i] = math.copysign(lam, beta[i]) if beta[i] != 0 else min(max(g[i], -lam), lam)
        elif goal.penalty == L2:
            slope[i] = lam * beta[i] / norm if norm > 0 else g[i] * min(1, lam / sqrt(total))
        else:
            slope[i] = 0.0
        upper += slope[i] * beta[i]
    lower = dual_bound(goal.penalty, lam, a, q, largest if goal.penalty == L1 else total)

    # A second bound, which holds up when columns differ greatly in scale. As λP(β) ≥ slopeᵀβ, the
    # objective is at least the loss plus slopeᵀβ, a quadratic whose minimum is known.
    gather(leaf.gram, leaf.places, n, 2 * lam if goal.penalty == RIDGE else 0.0, leaf.factor)
    regular = cholesky(leaf.factor, n)
    if regular:
        _forward(leaf.factor, n, leaf.c)
        _forward(leaf.factor, n, slope)
        explained = 0.0
        for i in range(n):
            explained += (leaf.c[i] - slope[i]) ** 2
        lower = max(lower, (goal.yy - explained) / 2)
    return lower, upper, regular


@inline
def bound_last_column(goal: GramGoal, leaf: Leaf, n: int, state: Ints, bounds: Floats) -> None:
    """After a regular `solve_leaf`, bound the optimum with each free column added to it.

    The penalty is at least ρ·slopeᵀβ + λt|β_j|. For l1, ρ = t = 1. For l2 any ρ² + t² = 1 will do,
    and t is best near β_j's share of the norm.
    """
    w, lam = leaf.x, goal.lam
    square = dot(leaf.beta, leaf.beta, n)
    cc, cs = dot(leaf.c, leaf.c, n), dot(leaf.c, leaf.slope, n)
    ss = dot(leaf.slope, leaf.slope, n)
    for j in range(len(bounds)):
        if state[j] != FREE:
            continue
        for i in range(n):
            w[i] = entry(goal, leaf.support[i], j)
        _forward(leaf.factor, n, w)
        own = entry(goal, j, j) + (2 * lam if goal.penalty == RIDGE else 0.0)
        d = own - dot(w, w, n)
        fit, pull = goal.c[j] - dot(w, leaf.c, n), dot(w, leaf.slope, n)
        rho, t = 1.0, 1.0 if goal.penalty == L1 else 0.0
        if goal.penalty == L2:
            guess = abs(fit + pull) / (d + lam / sqrt(square))
            t = guess / sqrt(square + guess * guess) if square > 0 else 1.0
            rho = sqrt(1 - t * t)
        gain = max(abs(fit + rho * pull) - lam * t, 0.0) ** 2 / d
        bound = (goal.yy - cc + 2 * rho * cs - rho * rho * ss - gain) / 2
        bounds[j] = bound if d > 1e-6 * own else 0.0
