"""Accelerated proximal steps on the perspective relaxation, over a working set of columns.

Each free unit has a share z between 0 and 1, and the shares add up to the room that the node has
left. The relaxation puts Σβ²/z in the place of ‖β‖². For l1 it is the lasso. A step takes two
passes over the working set, and no Hessian. No bound relies on how well these steps do.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.certify.implications import IN
from pysubshrink.families.losses import evaluate, slopes_at
from pysubshrink.families.observed import Slopes
from pysubshrink.problem.penalties import L1, L2
from pysubshrink.search.newton.objective import Objective, norm_of, penalty_of
from pysubshrink.search.small import accumulate, dot

# Indices into `Descent.numbers`.
STIFFNESS = 0  # a step takes the loss to bend by this multiple of `curvature`
RIDGE_LAM = 1  # the λ of the ridge penalty that has the same slope as the penalty itself
PRICE = 2  # the size of c at which a free unit's coefficients leave 0


class Descent(NamedTuple):
    """The working set. Its columns have places, the free ones first, and its units have seats."""

    numbers: Floats
    curvature: Floats  # for each column of the objective: the largest in its unit, at the null fit
    limits: Floats  # for each column of the objective: its lower bound, and then its upper one
    seat_of: Ints  # for each unit; −1 if it has none
    # For each place:
    columns: Ints
    seats: Ints
    beta: Floats
    ahead: Floats  # where momentum has carried β
    pull: Floats  # −∂loss/∂β there
    trial: Floats
    # For each seat:
    states: Ints
    shares: Floats
    norms: Floats  # the size of its coefficients after a plain gradient step, if it is free
    caps: Floats  # the same within their bounds
    drags: Floats  # the step's length, times twice the ridge's λ
    # For each row, the linear predictors of `beta` and `ahead`:
    eta: Floats
    eta_ahead: Floats


def new_descent(goal: Objective, units: Ints, n_units: int) -> Descent:
    (width, n), first = goal.Zt.shape, goal.n_free
    at = slopes_at(goal.rows, goal.rows.offset + goal.null_beta @ goal.Zt[:first])
    curvature = np.einsum("ji,ji,i->j", goal.Zt, goal.Zt, np.abs(at.curvature)) + 1e-100
    largest = np.zeros(n_units)
    np.maximum.at(largest, units, curvature[first:])
    curvature[first:] = largest[units]
    limits = np.array([goal.lower, goal.upper]) if len(goal.lower) else [[-np.inf], [np.inf]]
    return Descent._make([
        np.ones(3),
        curvature,
        limits + np.zeros((2, width)),
        np.zeros(n_units, dtype=np.int64),
        *np.zeros((2, width), dtype=np.int64),
        *np.zeros((4, width)),
        np.zeros(n_units, dtype=np.int8),
        *np.zeros((4, n_units)),
        *np.zeros((2, n)),
    ])  # fmt: skip


@inline
def _clipped(descent: Descent, place: int, value: float) -> float:
    column = descent.columns[place]
    return min(max(value, descent.limits[0, column]), descent.limits[1, column])


@inline
def _share(descent: Descent, seat: int, scale: float) -> float:
    unbounded = scale * descent.norms[seat] - descent.drags[seat]
    return max(0.0, min(unbounded, scale * descent.caps[seat], 1.0))


@step
def _share_room(descent: Descent, n_seats: int, room: int) -> float:
    """Set the shares that suit the step best, by bisection on their scale, which is returned."""
    low, high, wanting = math.inf, 0.0, 0
    for seat in range(n_seats):
        if descent.caps[seat] > 0:
            low = min(low, descent.drags[seat] / descent.norms[seat])
            high, wanting = max(high, (1 + descent.drags[seat]) / descent.caps[seat]), wanting + 1
    for _ in range(40 if wanting > room else 0):
        middle, total = sqrt(low) * sqrt(high), 0.0
        for seat in range(n_seats):
            total += _share(descent, seat, middle)
        low, high = (low, middle) if total > room else (middle, high)
    for seat in range(n_seats):
        is_whole = wanting <= room or descent.states[seat] == IN
        descent.shares[seat] = 1.0 if is_whole else _share(descent, seat, low)
    return low if wanting > room else math.inf


@step
def _shrink(
    goal: Objective, descent: Descent, m: int, n_seats: int, room: int, lam: float, stiffness: float
) -> float:
    """Put the proximal step from `ahead` into `trial`. Return its Σβ²/z, or for l1 its P(β)."""
    trial, first, ridge_lam, total = descent.trial, goal.n_free, descent.numbers[RIDGE_LAM], 0.0
    for seat in range(n_seats):
        descent.norms[seat] = descent.caps[seat] = 0.0
    size = 0.0  # under l1, that of the row of coefficients after a plain gradient step
    for i in range(m):
        length, seat = 1 / (stiffness * descent.curvature[descent.columns[i]]), descent.seats[i]
        moved = descent.ahead[i] + length * descent.pull[i]
        if i >= first and goal.penalty == L1:
            if (i - first) % goal.width == 0:
                for t in range(i, i + goal.width):
                    trial[t] = descent.ahead[t] + length * descent.pull[t]
                size = norm_of(trial, i, i + goal.width)
            moved = moved / size * (size - length * lam) if size > length * lam else 0.0
        trial[i] = _clipped(descent, i, moved)
        if i >= first and goal.penalty != L1 and trial[i] != 0:
            if descent.states[seat] != IN:
                descent.norms[seat] += moved**2
                descent.caps[seat] += trial[i] ** 2
            trial[i], descent.drags[seat] = moved, 2 * ridge_lam * length
    if goal.penalty == L1:
        descent.numbers[PRICE] = lam
        return penalty_of(goal, trial, m)
    for seat in range(n_seats):
        descent.norms[seat], descent.caps[seat] = (
            sqrt(descent.norms[seat]),
            sqrt(descent.caps[seat]),
        )
    descent.numbers[PRICE] = 2 * ridge_lam / _share_room(descent, n_seats, room)
    for i in range(first, m):
        share, drag = descent.shares[descent.seats[i]], descent.drags[descent.seats[i]]
        if trial[i] != 0:
            trial[i] = _clipped(descent, i, trial[i] * share / (share + drag))
            total += trial[i] ** 2 / share if share > 0 else 0.0
    return total


@step
def _loss_of(goal: Objective, descent: Descent, beta: Floats, m: int, at: Slopes) -> float:
    for row in range(len(at.eta)):
        at.eta[row] = goal.rows.offset[row]
    accumulate(at.eta, beta, goal.Zt, descent.columns, m)
    return evaluate(goal.rows, at)


@step
def _take_step(
    goal: Objective, descent: Descent, m: int, n_seats: int, room: int, lam: float, at: Slopes
) -> float:
    """As `_shrink`, with the step shortened until the loss allows it. NaN if it never does."""
    for row in range(len(at.eta)):
        at.eta[row] = descent.eta_ahead[row]
    loss, stiffness = evaluate(goal.rows, at), max(0.9 * descent.numbers[STIFFNESS], 1e-4)
    for i in range(m):
        descent.pull[i] = dot(goal.Zt[descent.columns[i]], at.residual, len(at.eta))
    for _ in range(40 if loss < math.inf else 0):
        size, allowed = _shrink(goal, descent, m, n_seats, room, lam, stiffness), loss
        for i in range(m):
            move, curvature = descent.trial[i] - descent.ahead[i], descent.curvature
            allowed += move * (
                stiffness * curvature[descent.columns[i]] * move / 2 - descent.pull[i]
            )
        if _loss_of(goal, descent, descent.trial, m, at) <= allowed + 1e-13 * abs(loss):
            descent.numbers[STIFFNESS] = stiffness
            return size
        stiffness *= 2
    return math.nan


@step
def descend(
    goal: Objective,
    descent: Descent,
    m: int,
    n_seats: int,
    room: int,
    lam: float,
    steps: int,
    at: Slopes,
) -> tuple[float, float]:
    """Improve `descent.beta`. Return its loss, whose slopes are left in `at`, and its penalty."""
    beta, ahead, trial, penalty, run = descent.beta, descent.ahead, descent.trial, math.inf, 0
    if not _loss_of(goal, descent, beta, m, at) <= 2 * goal.null_loss - goal.least_loss:
        for i in range(m):
            beta[i] = goal.null_beta[i] if i < goal.n_free else 0.0
        _loss_of(goal, descent, beta, m, at)
    for i in range(m):
        ahead[i] = beta[i]
    for row in range(len(at.eta)):
        descent.eta[row] = descent.eta_ahead[row] = at.eta[row]
    for _ in range(steps):
        size = _take_step(goal, descent, m, n_seats, room, lam, at)
        if not size < math.inf:
            break
        penalty = lam * (sqrt(size) if goal.penalty == L2 else size)
        if goal.penalty == L2 and size > 0:
            descent.numbers[RIDGE_LAM] = lam / (2 * sqrt(size))
        uphill = 0.0
        for i in range(m):
            back = (ahead[i] - trial[i]) * descent.curvature[descent.columns[i]]
            uphill += back * (trial[i] - beta[i])
        run = 0 if uphill > 0 else run + 1
        momentum = run / (run + 3)
        for i in range(m):
            ahead[i], beta[i] = trial[i] + momentum * (trial[i] - beta[i]), trial[i]
        for row in range(len(at.eta)):
            descent.eta_ahead[row] = at.eta[row] + momentum * (at.eta[row] - descent.eta[row])
            descent.eta[row] = at.eta[row]
    return _loss_of(goal, descent, beta, m, at), penalty
