"""The perspective relaxation of a node, by accelerated proximal gradient.

Each unit u gets a share z_u in [0, 1], with Σz ≤ m over the free units, and μ‖β_u‖²/2 becomes
μ‖β_u‖²/2z_u. Ridge has μ = 2λ, l2 has μ = λ/‖β‖, and the shift δ adds to either. Solving it only
finds a good residual: the bound comes from duality, and holds at every iterate.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.certify.implications import FREE, IN, OUT
from pysubshrink.certify.native.gram_goal import GramGoal, correlate, dual_bound, shifted_bound
from pysubshrink.problem.penalties import L1, L2, RIDGE
from pysubshrink.search.small import dot

# Indices into `Relaxation.numbers`.
MU = 0
CURVATURE = 1  # of the loss, as estimated; the step length is its reciprocal
ALPHA = 2  # the multiplier that made the shares sum to m
# What the last bound was made from: see `dual_bound` and `shifted_bound`.
BASE = 3  # their a, or `base`
RSS = 4  # their q
TOP_SUM = 5  # their T
PRIMAL = 6  # the relaxation's objective at β

ACCURACY = 0.03  # stop once the duality gap is this share of the distance to the cutoff


class Relaxation(NamedTuple):
    numbers: Floats
    beta: Floats
    g: Floats  # Zᵀr, for the residual r of β
    last_beta: Floats
    last_g: Floats
    point: Floats  # the extrapolated β
    point_g: Floats
    fitted: Floats
    sizes: Floats  # ‖β_u‖² for each unit
    weights: Floats  # each unit's term of TOP_SUM
    shares: Floats
    leaders: Ints  # the free units with the largest sizes or weights, largest first


def new_relaxation(p: int, n_units: int, k: int, rows: int) -> Relaxation:
    beta, g, last_beta, last_g, point, point_g = np.zeros((6, p))
    sizes, weights, shares = np.zeros((3, n_units))
    numbers = np.ones(7)
    leaders, fitted = np.zeros(k + 2, dtype=np.int64), np.zeros(rows)
    return Relaxation(
        numbers, beta, g, last_beta, last_g, point, point_g, fitted, sizes, weights, shares, leaders
    )


@step
def rank(values: Floats, state: Ints, count: int, leaders: Ints) -> None:
    """Put the `count` free units with the largest values in `leaders`. There must be as many."""
    found, least = 0, -math.inf
    for unit in range(len(values)):
        if (found < count or values[unit] > least) and state[unit] == FREE:
            place = min(found, count - 1)
            while place > 0 and values[leaders[place - 1]] < values[unit]:
                leaders[place] = leaders[place - 1]
                place -= 1
            leaders[place] = unit
            found = min(found + 1, count)
            least = values[leaders[found - 1]]


@step
def bound_at(goal: GramGoal, numbers: Floats, total: float) -> float:
    """The last bound, with `total` in place of its TOP_SUM."""
    if goal.shift > 0:
        return shifted_bound(goal.penalty, goal.lam, goal.shift, numbers[BASE], total)
    return dual_bound(goal.penalty, goal.lam, numbers[BASE], numbers[RSS], total)


@step
def is_settled(numbers: Floats, bound: float, cutoff: float, accuracy: float) -> bool:
    """Whether more iterations could do little for this bound."""
    return bool(bound >= cutoff or numbers[PRIMAL] - bound <= accuracy * (cutoff - bound))


@step
def bound_here(goal: GramGoal, work: Relaxation, state: Ints, m: int) -> float:
    """The dual bound at the present β. Leaves the m + 1 largest weights in `leaders`."""
    beta, g, weights, numbers, p = work.beta, work.g, work.weights, work.numbers, len(goal.c)
    a = goal.yy - dot(goal.c, beta, p)
    q = max(a - dot(g, beta, p), 0.0)
    numbers[BASE] = a - q / 2 + goal.shift * dot(beta, beta, p) / 2 if goal.shift > 0 else a
    numbers[RSS] = q
    largest_only = goal.penalty == L1 and goal.shift == 0
    threshold = goal.lam if goal.penalty == L1 and goal.shift > 0 else 0.0
    shift, total = goal.shift, 0.0
    if len(weights) == p:  # each unit is a column, and the loop can use vectors
        for j in range(p):
            weights[j] = max(abs(g[j] + shift * beta[j]) - threshold, 0.0) ** 2
    else:
        for unit in range(len(weights)):
            weights[unit] = 0.0
        for j in range(p):
            unit, square = goal.units[j], max(abs(g[j] + shift * beta[j]) - threshold, 0.0) ** 2
            weights[unit] = max(weights[unit], square) if largest_only else weights[unit] + square
    if largest_only:
        for unit in range(len(weights)):
            if weights[unit] > total and state[unit] != OUT:
                total = weights[unit]
    else:
        for unit in range(len(weights)):
            total += weights[unit] if state[unit] == IN else 0.0
        rank(weights, state, m + 1, work.leaders)
        for i in range(m):
            total += weights[work.leaders[i]]
    numbers[TOP_SUM] = total
    return bound_at(goal, numbers, total)


@step
def _share_out(norms: Floats, count: int, kappa: float, m: int, alpha: float) -> float:
    """The α at which z = clip(α·norm − κ, 0, 1) sums to m, or just below, by guarded Newton."""
    low, high = 0.0, math.inf
    for _ in range(60):
        total, slope = 0.0, 0.0
        for i in range(count):
            z = alpha * norms[i] - kappa
            total += min(max(z, 0.0), 1.0)
            slope += norms[i] if 0 < z < 1 else 0.0
        if abs(total - m) < 1e-6:
            break
        low, high = (alpha, high) if total < m else (low, alpha)
        alpha += (m - total) / slope
        if not low < alpha < high:
            alpha = (low + high) / 2 if high < math.inf else 2 * low
    return alpha


@inline
def _prox(goal: GramGoal, work: Relaxation, state: Ints, m: int, t: float) -> float:
    """Step from `point` to the next β, and return Σ‖β_u‖²/z_u."""
    beta, sizes, shares, numbers = work.beta, work.sizes, work.shares, work.numbers
    threshold = t * goal.lam if goal.penalty == L1 else 0.0
    grouped = len(sizes) < len(beta)
    for j in range(len(beta)):
        v = work.point[j] + t * (work.point_g[j] + goal.shift * work.point[j])
        beta[j] = math.copysign(max(abs(v) - threshold, 0.0), v)
    for unit in range(len(sizes)):
        sizes[unit] = 0.0 if grouped else beta[unit] * beta[unit]
    if grouped:
        for j in range(len(beta)):
            sizes[goal.units[j]] += beta[j] * beta[j]
    kappa = t * (numbers[MU] + goal.shift)
    if kappa == 0:
        return 0.0
    count = 0
    for unit in range(len(sizes)):
        shares[unit] = sqrt(sizes[unit]) * (state[unit] == FREE)
        count += (state[unit] == FREE) & (sizes[unit] > 0)
    if count > m:
        numbers[ALPHA] = _share_out(shares, len(sizes), kappa, m, numbers[ALPHA])
    total, alpha = 0.0, numbers[ALPHA]
    for unit in range(len(sizes)):
        z = min(max(alpha * sqrt(sizes[unit]) - kappa, 0.0), 1.0)
        z = z if (count > m) & (state[unit] == FREE) else 1.0
        scale = 1 / (z + kappa)
        shares[unit] = z * scale
        total += sizes[unit] * shares[unit] * scale
        sizes[unit] *= shares[unit] * shares[unit]
    if grouped:
        for j in range(len(beta)):
            beta[j] *= shares[goal.units[j]]
    else:
        for j in range(len(beta)):
            beta[j] *= shares[j]
    return total


@step
def relax(goal: GramGoal, work: Relaxation, state: Ints, m: int, cutoff: float, limit: int) -> int:
    """Iterate from `work.beta` until the bound is settled, and count the steps. No unit is out."""
    beta, g, last_beta, last_g = work.beta, work.g, work.last_beta, work.last_g
    point, point_g, numbers = work.point, work.point_g, work.numbers
    correlate(goal, beta, g, work.fitted)
    last_primal, run, done = math.inf, 0, 0
    if goal.penalty != L2:
        numbers[MU] = 2 * goal.lam if goal.penalty == RIDGE else 0.0
    while done < limit:
        done += 1
        momentum = run / (run + 3)
        for j in range(len(beta)):
            point[j] = beta[j] + momentum * (beta[j] - last_beta[j])
            point_g[j] = g[j] + momentum * (g[j] - last_g[j])
            last_beta[j], last_g[j] = beta[j], g[j]
        while True:  # backtrack until the step is no longer than the curvature along it allows
            squares = _prox(goal, work, state, m, 1 / numbers[CURVATURE])
            correlate(goal, beta, g, work.fitted)
            length = bend = 0.0
            for j in range(len(beta)):
                length += (beta[j] - point[j]) ** 2
                bend += (beta[j] - point[j]) * (point_g[j] - g[j])
            if not bend > numbers[CURVATURE] * length + 1e-14 * goal.yy:
                break
            numbers[CURVATURE] = max(1.5 * numbers[CURVATURE], 1.1 * bend / length)
        if bend > 1e-14 * goal.yy:
            numbers[CURVATURE] *= 0.95
        bound = bound_here(goal, work, state, m)

        primal = (numbers[RSS] + goal.shift * (squares - dot(beta, beta, len(beta)))) / 2
        if goal.penalty == L1:
            for j in range(len(beta)):
                primal += goal.lam * abs(beta[j])
        else:
            primal += goal.lam * (sqrt(squares) if goal.penalty == L2 else squares)
        if goal.penalty == L2 and squares > 0:
            numbers[MU] = goal.lam / sqrt(squares)
        numbers[PRIMAL] = primal
        if is_settled(numbers, bound, cutoff, ACCURACY):
            break
        run = run + 1 if primal < last_primal else 0
        last_primal = primal
    return done
