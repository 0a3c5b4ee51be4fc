"""The bound of a node that has a penalty, and too many columns for Newton's method.

Proximal steps fit a working set. A Newton step in the unpenalised columns alone then gives a plane,
whose slopes along all the node's columns give both the bound and the next working set.
"""

import math

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, step
from pysubshrink.certify.implications import IN, OUT
from pysubshrink.certify.likelihood.bounds import (
    LAST,
    LEVEL,
    TOP_SUM,
    bound_of,
    lay_plane,
    weigh_units,
)
from pysubshrink.certify.likelihood.nodes import Fitter
from pysubshrink.certify.likelihood.proximal import PRICE, RIDGE_LAM, descend
from pysubshrink.problem.penalties import L1, L2
from pysubshrink.search.newton.newton import differentiate, gather_columns
from pysubshrink.search.newton.objective import norm_of
from pysubshrink.search.newton.steps import propose_move
from pysubshrink.search.small import dot

ROUNDS = 12
HOPELESS_ROUNDS = 3  # the most that are taken once a node is known to stay open
FIRST_STEPS, MORE_STEPS = 6, 4  # in the first round, and added in each that follows


@inline
def _choose(fitter: Fitter, state: Ints, beta: Floats, least_weight: float) -> tuple[int, int]:
    """Seat the units that are in, in use, or this heavy. Count the columns and the seats."""
    descent, first, n_seats = fitter.descent, fitter.goal.n_free, 0
    for unit in range(len(state)):
        descent.seat_of[unit] = -1
    for j in range(len(fitter.units)):
        unit = fitter.units[j]
        is_wanted = beta[first + j] != 0 or fitter.plane.weights[unit] >= least_weight
        if state[unit] == OUT:
            beta[first + j] = 0.0
        elif (is_wanted or state[unit] == IN) and descent.seat_of[unit] < 0:
            descent.seat_of[unit], descent.states[n_seats] = n_seats, state[unit]
            n_seats += 1
    m = 0
    for j in range(len(beta)):
        seat = descent.seat_of[fitter.units[j - first]] if j >= first else 0
        if seat >= 0:
            descent.columns[m], descent.seats[m], descent.beta[m] = j, seat, beta[j]
            m += 1
    return m, n_seats


@inline
def _penalty_slope(fitter: Fitter, place: int) -> float:
    """Its size, at a coefficient of the working set that is not 0."""
    descent = fitter.descent
    if fitter.goal.penalty == L1:
        return fitter.lam
    share = descent.shares[descent.seats[place]]
    return 2 * descent.numbers[RIDGE_LAM] * abs(descent.beta[place]) / share


@inline
def _lay_plane(fitter: Fitter, m: int, loss: float) -> None:
    """As `lay_plane`, for a step that leaves the penalised coefficients where they are."""
    goal, work, plane, descent = fitter.goal, fitter.work, fitter.plane, fitter.descent
    first = goal.n_free
    for i in range(first):
        work.beta[i] = descent.beta[i]
    gather_columns(goal, work, first)
    differentiate(goal, work, first)
    propose_move(goal, work, first, fitter.lam, 0.0)
    lay_plane(goal, work, first, fitter.lam, loss - goal.least_loss, plane)
    level = plane.numbers[LEVEL]
    for i in range(first, m):
        j, value = descent.columns[i], descent.beta[i]
        if value != 0:
            c, slope = dot(goal.Zt[j], plane.theta, len(plane.theta)), _penalty_slope(fitter, i)
            level += c * value
            if value == descent.limits[1 if c > 0 else 0, j] and abs(c) > slope:
                plane.unpaid[j] = slope / abs(c)  # and its bound pays for the rest
                level -= (abs(c) - slope) * abs(value)
    plane.numbers[LEVEL] = level if math.isfinite(level) else -math.inf


@step
def bound_wide_node(
    fitter: Fitter,
    state: Ints,
    room: int,
    beta: Floats,
    scores: Floats,
    cutoff: float,
    is_root: bool,
) -> tuple[float, float]:
    """Fit the relaxation from `beta`, which is updated, until the node's fate is known.

    Returns a lower bound and the fit's objective. `scores` gets about what each unit adds to the
    fit. The root is fitted closely even if it stays open, as its bound is the one that is reported.
    """
    goal, plane, descent, lam = fitter.goal, fitter.plane, fitter.descent, fitter.lam
    size = norm_of(beta, goal.n_free, len(beta))
    descent.numbers[RIDGE_LAM] = lam
    if goal.penalty == L2:
        descent.numbers[RIDGE_LAM] = lam / (2 * size) if size > 0 else descent.curvature[-1]
    lower, value, least_weight, m = 0.0, math.inf, math.inf, 0
    for rounds in range(ROUNDS):
        m, n_seats = _choose(fitter, state, beta, least_weight)
        steps = FIRST_STEPS + MORE_STEPS * rounds
        loss, penalty = descend(goal, descent, m, n_seats, room, lam, steps, fitter.work.at)
        for i in range(m):
            beta[descent.columns[i]] = descent.beta[i]
        _lay_plane(fitter, m, loss)
        weigh_units(goal, fitter.units, state, room, plane)
        lower = max(
            lower, bound_of(goal.penalty, lam, plane.numbers[LEVEL], plane.numbers[TOP_SUM])
        )
        value = loss - goal.least_loss + penalty
        is_close = value - lower <= (0.01 if is_root else 0.3) * min(cutoff - value, value)
        is_hopeless = value < cutoff and rounds + 1 >= HOPELESS_ROUNDS and not is_root
        if lower >= cutoff or is_close or is_hopeless:
            break
        # Those that would leave 0, or nearly. While the price is still low, only the heavier ones.
        least_weight = max(0.9 * descent.numbers[PRICE] ** 2, plane.numbers[LAST] / 4)
    for unit in range(len(state)):
        scores[unit] = 0.0
    for i in range(goal.n_free, m):
        j, size = descent.columns[i], abs(descent.beta[i])
        if size > 0:
            shrunk = 0.0 if goal.penalty == L1 else _penalty_slope(fitter, i)
            scores[fitter.units[j - goal.n_free]] += (
                size * (descent.curvature[j] * size + shrunk) / 2
            )
    return lower, value
