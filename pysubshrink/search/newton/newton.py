"""The exact fit on a few columns, by Newton's method with step halving.

Each step minimises the loss's quadratic plus the penalty itself. The intercept and the kept
columns are the first `n_free` columns of every support, and are not penalised.
"""

import math

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.jit import kernel, sqrt, step
from pysubshrink.families.losses import bend, evaluate
from pysubshrink.families.observed import new_slopes
from pysubshrink.problem.penalties import L2
from pysubshrink.search.newton.objective import (
    Newton,
    Objective,
    penalty_of,
    room_towards,
    within,
)
from pysubshrink.search.newton.steps import propose_move
from pysubshrink.search.small import dot, gather

MOST_STEPS = 200
OLD_STEPS = 3  # the most that one Hessian serves for at another λ
ROWS_AT_ONCE = 1024  # in a product, so that they stay in the cache
HOPE = 4.0  # the objective is taken to fall by no more than this many times a step's promise


def new_newton(goal: Objective, width: int) -> Newton:
    """For supports of up to `width` columns, the free ones included."""
    n, width = len(goal.rows.y), max(width, 1)
    at = new_slopes(goal.rows, has_matrix=goal.width > 1)
    return Newton(
        support=np.arange(width, dtype=np.int32),
        beta=np.zeros(width),
        move=np.zeros(width),
        converged=np.zeros(1, dtype=np.int64),
        at=at,
        columns=np.zeros((width, n)),
        bent=np.zeros((width + 1, n)),
        products=np.zeros((width + 1, width)),
        hessian=np.zeros((width, width)),
        gradient=np.zeros(width),
        factor=np.zeros((width, width)),
        trial=np.zeros(width),
        spare=None if at.classes is None else np.zeros(width),
        signs=np.zeros(width),
        loose=np.zeros(width, dtype=np.int64),
        active=np.zeros(width, dtype=np.int32),
        places=np.arange(width, dtype=np.int32),
    )


@step
def gather_columns(goal: Objective, work: Newton, m: int) -> None:
    if len(goal.cross):
        gather(goal.Zt, work.support, m, 0.0, work.hessian)
        return
    for i in range(m):
        source, copy = goal.Zt[work.support[i]], work.columns[i]
        for row in range(len(copy)):
            copy[row] = source[row]


@step
def loss_at(goal: Objective, work: Newton, beta: Floats, m: int) -> float:
    """The loss of these coefficients on the gathered columns. Its slopes are left in `work.at`."""
    if len(goal.cross):
        explained = 0.0
        for i in range(m):
            work.gradient[i] = goal.cross[work.support[i]] - dot(work.hessian[i], beta, m)
            explained += beta[i] * (goal.cross[work.support[i]] + work.gradient[i])
        return max(goal.rows.constant - explained / 2, 0.0)
    eta, offset = work.at.eta, goal.rows.offset
    for row in range(len(eta)):
        eta[row] = offset[row]
    n = len(eta) // goal.sides
    for i in range(m):
        first = i % goal.sides * n
        column, part, value = work.columns[i, first:], eta[first:], beta[i]
        for row in range(n):
            part[row] += value * column[row]
    return evaluate(goal.rows, work.at)


@step
def bend_columns(goal: Objective, work: Newton, m: int) -> None:
    """Fill in `bent`, at the point of the last `loss_at`."""
    bend(goal.rows, work.at, work.columns[:m], work.bent)
    last, residual = work.bent[m], work.at.residual
    for row in range(len(last)):
        last[row] = residual[row]


@step
def multiply(A: Floats, m: int, B: Floats, p: int, out: Floats, lower: bool, sides: int) -> None:
    """out[i, j] = A[i]·B[j] for i < m and j < p; if `lower`, at least for j ≤ i.

    Eight products share each pass over the rows. At an edge, a block repeats its last row. With
    several sides, B[j] is taken to be 0 outside its own.
    """
    n = A.shape[1] // sides
    passes = (n + ROWS_AT_ONCE - 1) // ROWS_AT_ONCE
    for part in range(sides * passes):
        side, done = part // passes, part % passes * ROWS_AT_ONCE
        first, end = side * n + done, side * n + min(done + ROWS_AT_ONCE, n)
        for j0 in range(side, p, 2 * sides):
            j1 = j0 + sides if j0 + sides < p else j0
            x, y = B[j0, first:end], B[j1, first:end]
            for i0 in range(j0 if lower else 0, m, 4):
                i1, i2, i3 = min(i0 + 1, m - 1), min(i0 + 2, m - 1), min(i0 + 3, m - 1)
                a, b, c, d = A[i0, first:end], A[i1, first:end], A[i2, first:end], A[i3, first:end]
                ax = bx = cx = dx = ay = by = cy = dy = 0.0
                if done > 0:
                    ax, bx, cx, dx = out[i0, j0], out[i1, j0], out[i2, j0], out[i3, j0]
                    ay, by, cy, dy = out[i0, j1], out[i1, j1], out[i2, j1], out[i3, j1]
                for t in range(len(x)):
                    ax, bx, cx, dx = (
                        ax + a[t] * x[t],
                        bx + b[t] * x[t],
                        cx + c[t] * x[t],
                        dx + d[t] * x[t],
                    )
                    ay, by, cy, dy = (
                        ay + a[t] * y[t],
                        by + b[t] * y[t],
                        cy + c[t] * y[t],
                        dy + d[t] * y[t],
                    )
                out[i0, j0], out[i1, j0], out[i2, j0], out[i3, j0] = ax, bx, cx, dx
                out[i0, j1], out[i1, j1], out[i2, j1], out[i3, j1] = ay, by, cy, dy


@step
def differentiate(goal: Objective, work: Newton, m: int) -> None:
    """Fill in the gradient and the Hessian, at the point of the last `loss_at`."""
    if len(goal.cross):  # they are there already
        return
    bend_columns(goal, work, m)
    multiply(work.bent, m + 1, work.columns, m, work.products, True, goal.sides)
    for i in range(m):
        work.gradient[i] = work.products[m, i]
        for j in range(i + 1):
            work.hessian[i, j] = work.hessian[j, i] = work.products[i, j]


@step
def start_from_null(goal: Objective, work: Newton, m: int) -> None:
    for i in range(m):
        work.beta[i] = goal.null_beta[i] if i < goal.n_free else 0.0


@step
def minimise(
    goal: Objective, work: Newton, m: int, lam: float, tolerance: float, to_beat: float
) -> float:
    """Fit the first m columns of `work.support`, from `work.beta`, and return the objective.

    It ends when a step promises less than `tolerance` of the objective. It gives up when the
    objective seems unable to get below `to_beat`, and then returns a hopeful guess at it.
    """
    first, beta, trial = goal.n_free, work.beta, work.trial
    work.converged[0] = 1
    if lam > 0 and goal.penalty == L2:
        pull = 0.0
        for i in range(first, m):
            slope = goal.pull[work.support[i]]
            pull += slope * slope if room_towards(goal, work.support[i], slope) > 0 else 0.0
        if pull <= lam * lam:
            start_from_null(goal, work, m)
            return goal.null_loss
    gather_columns(goal, work, m)
    objective = loss_at(goal, work, beta, m) + lam * penalty_of(goal, beta, m)
    if not objective <= goal.null_loss:
        start_from_null(goal, work, m)
        objective = loss_at(goal, work, beta, m)
    if m == 0:
        return objective
    for _ in range(MOST_STEPS):
        differentiate(goal, work, m)
        promise = propose_move(goal, work, m, lam, sqrt(tolerance) / 100)
        # Where classes separate the loss falls towards its least, so the null loss sets a scale.
        room = objective - goal.least_loss + 1e-3 * (goal.null_loss - goal.least_loss)
        if promise <= tolerance * room or len(goal.cross):  # a quadratic takes one step
            if promise > 0 and tolerance > 0:
                for i in range(m):
                    beta[i] = within(goal, work.support[i], beta[i] + work.move[i])
                return max(objective - promise, goal.least_loss)
            return objective
        if objective - HOPE * promise > to_beat:
            return objective - HOPE * promise
        length, reached = 1.0, math.inf
        for _ in range(60):
            for i in range(m):
                trial[i] = within(goal, work.support[i], beta[i] + length * work.move[i])
            reached = loss_at(goal, work, trial, m) + lam * penalty_of(goal, trial, m)
            if reached <= objective - 1e-4 * length * promise:
                break
            length /= 2
        if not reached < objective:  # no step helps, which is rounding if little was promised
            work.converged[0] = promise <= 1e-9 * room
            return objective
        for i in range(m):
            beta[i] = trial[i]
        objective = reached
    work.converged[0] = 0
    return objective


@step
def with_old_hessian(
    goal: Objective, work: Newton, m: int, before: float, lam: float, value: float, tolerance: float
) -> float:
    """Take the fit that just ended, at λ = `before` and this objective, on to `lam`.

    Its Hessian, the costly part, is used again. Returns the objective, or infinity if that fails.
    """
    beta, move = work.beta, work.move
    value += (lam - before) * penalty_of(goal, beta, m)
    for i in range(m):
        work.gradient[i] -= dot(work.hessian[i], move, m)
    for turn in range(OLD_STEPS):
        promise = propose_move(goal, work, m, lam, sqrt(tolerance) / 100)
        for i in range(m):
            beta[i] += move[i]
        if penalty_of(goal, beta, m) == 0:
            break
        if promise <= tolerance * (value - goal.least_loss) * (1.0 if turn else 0.1):
            return value - promise
        reached = loss_at(goal, work, beta, m) + lam * penalty_of(goal, beta, m)
        if not reached < value - promise / 2:
            break
        for i in range(m):
            work.gradient[i] = dot(work.columns[i], work.at.residual, len(work.at.residual))
        value = reached
    return math.inf


@kernel
def fit_columns(goal: Objective, work: Newton, m: int, lam: float, tolerance: float) -> float:
    """As `minimise`, and then leave the slopes, the gradient and the Hessian of the answer."""
    if tolerance < math.inf:
        minimise(goal, work, m, lam, tolerance, math.inf)
    gather_columns(goal, work, m)
    loss = loss_at(goal, work, work.beta, m)
    if m > 0:
        differentiate(goal, work, m)
    return loss + lam * penalty_of(goal, work.beta, m)
