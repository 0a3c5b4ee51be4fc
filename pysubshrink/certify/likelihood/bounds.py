"""A lower bound from any Newton step, however far the fit is from converged.

Let the step change η by d, and let H be the loss's Hessian in η. Each loss bends no faster than an
exponential does. So if ρ, the reach of d, is at most 1, then for every η'

    loss(η') ≥ loss(η) − θᵀ(η' − η) − (1 + ρ)·dᵀHd/2,   where θ = residual − Hd.

The step makes θ orthogonal to each column without a penalty, and the penalty pays for the others.
A bound u on a coefficient can pay too, since cβ ≤ cu. Least squares does not bend, and has ρ = 0.
Objectives and bounds are heights above the least loss.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.certify.implications import FREE, IN, OUT
from pysubshrink.families.observed import GAP, LOGISTIC, MULTINOMIAL, SQUARES
from pysubshrink.problem.penalties import L1, L2, RIDGE
from pysubshrink.search.newton.objective import (
    Newton,
    Objective,
    limits_of,
    norm_of,
    room_towards,
)
from pysubshrink.search.small import dot

REACH = 0.9  # the largest ρ that is used
REGULAR = 1e-8  # the share of its square that the others must leave of an unpenalised column
ORTHOGONAL = 1e-11  # the largest cosine between θ and such a column
NO_PULL = 1e-14  # the same, if it rests on a bound and nothing is known of its regularity

# Indices into `Plane.numbers`.
LEVEL = 0  # loss(β) ≥ level − cᵀβ, where c = Zᵀθ. It is −∞ if the step gave no plane
TOP_SUM = 1  # the most that the squares of c can add up to, over a model of the node
LAST = 2  # the least weight of a free unit in that sum
NEXT = 3  # the greatest weight of a free unit outside it


class Plane(NamedTuple):
    """A plane that lies below the loss."""

    numbers: Floats
    shift: Floats  # d
    theta: Floats
    weights: Floats  # for each unit, the sum of its c²; for l1, the largest
    leaders: Floats  # the largest weights of free units, in falling order
    unpaid: Floats  # for each column, the share of its c that is left to the penalty


def new_plane(n: int, n_columns: int, n_units: int, k: int) -> Plane:
    weights, leaders = np.zeros(n_units), np.zeros(k + 1)
    return Plane(np.zeros(4), np.zeros(n), np.zeros(n), weights, leaders, np.ones(n_columns))


@inline
def is_held(goal: Objective, work: Newton, i: int) -> bool:
    """Whether the last step left this coefficient on a bound, and so out of `work.factor`."""
    return len(goal.lower) > 0 and not work.loose[i]


@step
def _paid_by_bounds(goal: Objective, work: Newton, m: int, lam: float, plane: Plane) -> float:
    """Charge to a penalised coefficient's bound the part of c that the penalty's slope leaves."""
    paid, reached = 0.0, work.trial
    for j in range(len(plane.unpaid)):
        plane.unpaid[j] = 1.0
    for i in range(m):
        reached[i] = work.beta[i] + work.move[i]
    norm = norm_of(reached, goal.n_free, m)
    for i in range(goal.n_free, m):
        if is_held(goal, work, i) and reached[i] != 0:
            c, size = dot(work.columns[i], plane.theta, len(plane.theta)), abs(reached[i])
            slope = 1.0 if goal.penalty == L1 else size / norm if goal.penalty == L2 else 2 * size
            end = room_towards(goal, work.support[i], c)
            if abs(c) > lam * slope and end < math.inf:
                plane.unpaid[work.support[i]] = lam * slope / abs(c)
                paid += (abs(c) - lam * slope) * end
    return paid


@step
def lay_plane(goal: Objective, work: Newton, m: int, lam: float, loss: float, plane: Plane) -> None:
    """The plane of the step in `work.move`, from a point that has this loss."""
    shift, theta, n = plane.shift, plane.theta, len(plane.theta)
    plane.numbers[LEVEL] = -math.inf
    for row in range(n):
        shift[row], theta[row] = 0.0, work.at.residual[row]
    for i in range(m):
        column, bent, move = work.columns[i], work.bent[i], work.move[i]
        for row in range(n):
            shift[row] += move * column[row]
            theta[row] -= move * bent[row]
    lowest = highest = curved = 0.0
    for row in range(n):
        lowest, highest = min(lowest, shift[row]), max(highest, shift[row])
        curved += shift[row] * (work.at.residual[row] - theta[row])
    # Cox's loss compares rows, so the range of d counts and not its size.
    reach = highest - lowest if len(goal.rows.continues) else max(highest, -lowest)
    reach = 0.0 if goal.rows.loss == SQUARES else reach
    if goal.rows.loss == MULTINOMIAL:  # the range over a row's classes, at most
        reach *= sqrt(2 * goal.rows.sides)
    row = n - 1
    while (
        row >= 0 and goal.rows.loss == LOGISTIC and goal.rows.y[row] == GAP
    ):  # a narrow gap bends faster
        faster = 1 + 2 * work.at.residual[row] / goal.rows.weights[row]
        reach, row = max(reach, faster * abs(shift[row])), row - 1
    if not (reach <= REACH and math.isfinite(curved)):
        return
    level = loss - (1 + reach) * abs(curved) / 2
    if lam > 0 and len(goal.lower):
        level -= _paid_by_bounds(goal, work, m, lam, plane)
    place = 0  # in `work.factor`
    for i in range(m):
        c, square = dot(work.columns[i], theta, n), work.hessian[i, i]
        if lam > 0 and i >= goal.n_free:
            level += c * work.beta[i]
            continue
        cosine = abs(c) / sqrt(square * (goal.null_loss - goal.least_loss))
        if is_held(goal, work, i):
            is_level = cosine <= NO_PULL
        else:
            is_regular = REGULAR * square < work.factor[place, place] ** 2 < math.inf
            is_level, place = is_regular and cosine <= ORTHOGONAL, place + 1
        if not is_level:
            lower, upper = limits_of(goal, work.support[i])
            level += c * (work.beta[i] - (upper if c > 0 else lower))  # not finite without a bound
    if math.isfinite(level):
        plane.numbers[LEVEL] = level


@step
def weigh_units(goal: Objective, units: Ints, state: Ints, room: int, plane: Plane) -> None:
    """Fill in the weights, and their greatest sum if `room` of the free units may enter."""
    weights, leaders = plane.weights, plane.leaders
    for unit in range(len(state)):
        weights[unit] = 0.0
    run = 0.0  # the squares so far of one row of a matrix of coefficients
    for j in range(len(units)):
        if state[units[j]] != OUT:
            column = goal.n_free + j
            c = plane.unpaid[column] * dot(goal.Zt[column], plane.theta, len(plane.theta))
            square = c * c if room_towards(goal, column, c) > 0 else 0.0
            so_far, run = weights[units[j]], run + square if j % goal.width else square
            weights[units[j]] = max(so_far, run) if goal.penalty == L1 else so_far + square
    total = largest = 0.0
    for place in range(room + 1):
        leaders[place] = 0.0
    for unit in range(len(state)):
        largest = max(largest, weights[unit])
        if state[unit] == IN:
            total += weights[unit]
        elif state[unit] == FREE and weights[unit] > leaders[room]:
            place = room
            while place > 0 and leaders[place - 1] < weights[unit]:
                leaders[place] = leaders[place - 1]
                place -= 1
            leaders[place] = weights[unit]
    for place in range(room):
        total += leaders[place]
    plane.numbers[TOP_SUM] = largest if goal.penalty == L1 else total
    plane.numbers[LAST] = leaders[room - 1] if room > 0 else 0.0
    plane.numbers[NEXT] = leaders[room]


@step
def bound_of(penalty: int, lam: float, level: float, top_sum: float) -> float:
    """The least objective above the plane, or above a blend of it and the floor."""
    if not level > 0:
        return 0.0
    if lam == 0 or top_sum == 0:
        return level
    if penalty == RIDGE:
        share = min(1.0, 2 * lam * level / top_sum)
        return share * (level - share * top_sum / (4 * lam))
    return level * min(1.0, lam / sqrt(top_sum))
