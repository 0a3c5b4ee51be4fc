"""The fit that bounds one node: of all its columns, or of their perspective relaxation."""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.certify.implications import FREE, IN, Implications
from pysubshrink.certify.likelihood.bounds import (
    LEVEL,
    TOP_SUM,
    Plane,
    bound_of,
    is_held,
    lay_plane,
    new_plane,
    weigh_units,
)
from pysubshrink.certify.likelihood.proximal import Descent, new_descent
from pysubshrink.problem.penalties import L1, L2
from pysubshrink.search.newton.newton import differentiate, loss_at, new_newton, start_from_null
from pysubshrink.search.newton.objective import (
    Newton,
    Objective,
    penalty_of,
    room_towards,
    within,
)
from pysubshrink.search.newton.steps import propose_move

LEAF_STEPS, NODE_STEPS = 100, 20
HOPELESS_STEPS = 6  # the most that are taken once a node is known to stay open
LEAST_SHARE = 0.01  # so that a unit which the relaxation has let go of can come back


class Fitter(NamedTuple):
    """A cell as compiled code reads it, and the work space to bound its nodes."""

    goal: Objective
    lam: float
    units: Ints  # for each column after the free ones
    sizes: Ints  # for each unit, its columns
    rules: Implications
    work: Newton
    plane: Plane
    descent: Descent  # for the nodes whose columns `work` cannot hold
    shares: Floats  # for each unit, how far it is in: 0 leaves it out of the fit
    norms: Floats  # for each unit, the size of its coefficients
    scales: Floats  # for each column in `work`, the root of its share
    limits: Floats  # the lower and upper bounds. Those in `goal` are of the scaled columns


def new_fitter(
    objective: Objective, lam: float, units: Ints, rules: Implications, width: int
) -> Fitter:
    """For fits of up to `width` columns besides the free ones."""
    sizes = np.bincount(units, minlength=len(rules.root)).astype(np.int64)
    work = new_newton(objective, objective.n_free + width)
    plane = new_plane(len(objective.rows.y), len(objective.Zt), len(sizes), rules.k)
    shares, norms = np.zeros((2, len(sizes)))
    scales, limits = np.ones(len(work.beta)), np.array([objective.lower, objective.upper])
    objective = objective._replace(lower=objective.lower.copy(), upper=objective.upper.copy())
    units = units.astype(np.int64)
    descent = new_descent(objective, units, len(sizes))
    return Fitter(
        objective, lam, units, sizes, rules, work, plane, descent, shares, norms, scales, limits
    )


@step
def list_columns(fitter: Fitter, state: Ints, room: int) -> tuple[int, bool]:
    """Put a node's columns into `work.support`. Return their number, and whether that is all.

    Where they are too many, only those of the units that are in are listed.
    """
    first, shares, sizes = fitter.goal.n_free, fitter.shares, fitter.sizes
    space, wanted = len(fitter.work.support) - first, 0
    for unit in range(len(state)):
        space -= sizes[unit] * (state[unit] == IN)
        wanted += sizes[unit] * (state[unit] == FREE and room > 0)
    is_whole = wanted <= space
    for unit in range(len(state)):
        shares[unit] = state[unit] == IN or (state[unit] == FREE and room > 0 and is_whole)
    m = first
    for j in range(len(fitter.units)):
        if shares[fitter.units[j]] > 0:
            fitter.work.support[m] = first + j
            m += 1
    return m, is_whole


@inline
def _share_room(fitter: Fitter, state: Ints, room: int, beta: Floats) -> None:
    """The shares z ≤ 1 of the free units that add up to `room`, and minimise Σβ²/z."""
    shares, norms = fitter.shares, fitter.norms
    for unit in range(len(state)):
        norms[unit] = 0.0
    for j in range(len(fitter.units)):
        norms[fitter.units[j]] += beta[fitter.goal.n_free + j] ** 2
    for unit in range(len(state)):
        norms[unit] = sqrt(norms[unit]) if state[unit] == FREE and shares[unit] > 0 else 0.0
    level = math.inf
    for _ in range(room + 1):
        total, left = 0.0, room
        for unit in range(len(state)):
            total += norms[unit] if norms[unit] < level else 0.0
            left -= norms[unit] >= level
        if total == 0 or left <= 0:
            break
        level = total / left
    for unit in range(len(state)):
        if state[unit] == FREE and shares[unit] > 0:
            shares[unit] = min(1.0, max(norms[unit] / level, LEAST_SHARE))


@inline
def _load(fitter: Fitter, m: int, beta: Floats) -> int:
    """Copy in the columns, scaled so that the plain penalty becomes that of the relaxation.

    Returns how many to fit, which leaves out those that l2 would hold at zero.
    """
    goal, work, pull = fitter.goal, fitter.work, 0.0
    for i in range(m):
        j = work.support[i]
        scale = sqrt(fitter.shares[fitter.units[j - goal.n_free]]) if i >= goal.n_free else 1.0
        source, copy = goal.Zt[j], work.columns[i]
        for row in range(len(copy)):
            copy[row] = scale * source[row]
        if len(goal.lower):
            goal.lower[j], goal.upper[j] = fitter.limits[0, j] / scale, fitter.limits[1, j] / scale
        fitter.scales[i], work.beta[i] = scale, within(goal, j, beta[j] / scale)
        pull += (scale * goal.pull[j]) ** 2 if room_towards(goal, j, goal.pull[j]) > 0 else 0.0
    if goal.penalty == L2 and fitter.lam > 0 and pull <= fitter.lam**2:
        start_from_null(goal, work, m)
        return goal.n_free
    return m


@step
def _height(fitter: Fitter, beta: Floats, m: int) -> float:
    goal = fitter.goal
    penalty = fitter.lam * penalty_of(goal, beta, m)
    return loss_at(goal, fitter.work, beta, m) - goal.least_loss + penalty


@inline
def _descend(fitter: Fitter, m: int, value: float, promise: float) -> float:
    """Take the step, halved until it helps, and return the objective."""
    work, length = fitter.work, 1.0
    for _ in range(40):
        for i in range(m):
            moved = work.beta[i] + length * work.move[i]
            work.trial[i] = within(fitter.goal, work.support[i], moved)
        reached = _height(fitter, work.trial, m)
        if reached < value - 1e-4 * length * promise:
            for i in range(m):
                work.beta[i] = work.trial[i]
            return reached
        length /= 2
    return value


@step
def bound_node(
    fitter: Fitter,
    state: Ints,
    room: int,
    m: int,
    beta: Floats,
    is_leaf: bool,
    cutoff: float,
    gap: float,
) -> tuple[float, float, int]:
    """Fit the m listed columns from `beta`, which is updated, until the node's fate is known.

    Returns a lower bound, the objective of the fit, and the number of columns in it.
    """
    goal, work, plane, lam = fitter.goal, fitter.work, fitter.plane, fitter.lam
    null = goal.null_loss - goal.least_loss
    is_relaxed = lam > 0 and goal.penalty != L1 and not is_leaf
    lower, value, fitted = 0.0, math.inf, m
    for steps in range(LEAF_STEPS if is_leaf else NODE_STEPS):
        if is_relaxed:
            _share_room(fitter, state, room, beta)
        if is_relaxed or steps == 0:
            fitted = _load(fitter, m, beta)
            value = _height(fitter, work.beta, fitted)
            if not value <= null * (1 + 1e-9):
                start_from_null(goal, work, m)
                value = _height(fitter, work.beta, fitted)
        differentiate(goal, work, fitted)
        promise = propose_move(goal, work, fitted, lam, gap / 100)
        loss = value - lam * penalty_of(goal, work.beta, fitted)
        lay_plane(goal, work, fitted, lam, loss, plane)
        level = plane.numbers[LEVEL]
        if lam > 0:
            weigh_units(goal, fitter.units, state, room, plane)
        lower = max(lower, bound_of(goal.penalty, lam, level, plane.numbers[TOP_SUM]))
        is_done = lower >= cutoff or value - lower <= gap / 20 * value
        is_done |= not level > 0 and promise <= 1e-9 * (value + 1e-3 * null)  # it will not come
        if not is_leaf and value < cutoff:
            is_done |= steps >= HOPELESS_STEPS or (lower > 0 and promise <= 1e-3 * value)
        if not is_done:
            reached = _descend(fitter, fitted, value, promise)
            is_done, value = reached == value, reached
        for i in range(m):
            beta[work.support[i]] = work.beta[i] * fitter.scales[i]
        if is_done:
            break
    return lower, value, fitted


@step
def score_units(fitter: Fitter, m: int, scores: Floats) -> None:
    """About how much the last fit would lose without each unit, by Wald's statistic."""
    goal, work, x = fitter.goal, fitter.work, fitter.work.trial
    for unit in range(len(scores)):
        scores[unit] = 0.0
    n_loose, place = 0, -1  # in `work.factor`
    for i in range(m):
        n_loose += not is_held(goal, work, i)
    for i in range(m):
        place += not is_held(goal, work, i)
        if i < goal.n_free:
            continue
        variance = 1 / work.hessian[i, i]
        if not (is_held(goal, work, i) or (goal.penalty == L1 and fitter.lam > 0)):
            variance = 0.0
            for row in range(place, n_loose):
                total = 1.0 if row == place else 0.0
                for t in range(place, row):
                    total -= work.factor[row, t] * x[t]
                x[row] = total / work.factor[row, row]
                variance += x[row] ** 2
        if variance > 0:
            scores[fitter.units[work.support[i] - goal.n_free]] += work.beta[i] ** 2 / variance / 2
