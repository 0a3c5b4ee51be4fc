"""The exact fit on a few columns, by Newton's method with step halving.

Each step minimises the loss's quadratic plus the penalty itself. The intercept and the kept
columns are the first `n_free` columns of every support, and are not penalised.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, kernel, sqrt, step
from pysubshrink.families.losses import Observed, Slopes, bend, evaluate, new_slopes
from pysubshrink.search.penalties import L1, L2, RIDGE
from pysubshrink.search.small import cholesky, dot, gather, solve

MOST_STEPS = 200
ROWS_AT_ONCE = 1024  # in a product, so that they stay in the cache
HOPE = 4.0  # the objective is taken to fall by no more than this many times a step's promise


class Objective(NamedTuple):
    """A loss on some columns, and its penalty."""

    rows: Observed
    Zt: Floats  # a row for each column, the free ones first
    n_free: int
    penalty: int
    null_beta: Floats  # the fit of the free columns alone
    null_loss: float
    least_loss: float
    pull: Floats  # −∂loss/∂β_j at that fit


class Newton(NamedTuple):
    """A support and its coefficients, and the work space to fit them."""

    support: Ints
    beta: Floats
    move: Floats  # the last step that was proposed
    converged: Ints  # one number
    at: Slopes
    columns: Floats  # a copy of the support's rows of Zt
    bent: Floats  # the Hessian in η times each of those, and then the residual
    products: Floats  # the product of `bent` and `columns`
    hessian: Floats
    gradient: Floats  # of minus the loss
    factor: Floats
    trial: Floats
    signs: Floats
    active: Ints
    places: Ints  # 0, 1, 2, ...


def new_newton(rows: Observed, width: int) -> Newton:
    """For supports of up to `width` columns, the free ones included."""
    n, width = len(rows.y), max(width, 1)
    return Newton(
        support=np.arange(width, dtype=np.int32),
        beta=np.zeros(width),
        move=np.zeros(width),
        converged=np.zeros(1, dtype=np.int64),
        at=new_slopes(rows),
        columns=np.zeros((width, n)),
        bent=np.zeros((width + 1, n)),
        products=np.zeros((width + 1, width)),
        hessian=np.zeros((width, width)),
        gradient=np.zeros(width),
        factor=np.zeros((width, width)),
        trial=np.zeros(width),
        signs=np.zeros(width),
        active=np.zeros(width, dtype=np.int32),
        places=np.arange(width, dtype=np.int32),
    )


@step
def penalty_of(penalty: int, beta: Floats, first: int, m: int) -> float:
    """P(β), over the places from `first` to m."""
    total = 0.0
    for i in range(first, m):
        total += abs(beta[i]) if penalty == L1 else beta[i] * beta[i]
    return sqrt(total) if penalty == L2 else total


@step
def gather_columns(goal: Objective, work: Newton, m: int) -> None:
    for i in range(m):
        source, copy = goal.Zt[work.support[i]], work.columns[i]
        for row in range(len(copy)):
            copy[row] = source[row]


@step
def loss_at(goal: Objective, work: Newton, beta: Floats, m: int) -> float:
    """The loss of these coefficients on the gathered columns. Its slopes are left in `work.at`."""
    eta, offset = work.at.eta, goal.rows.offset
    for row in range(len(eta)):
        eta[row] = offset[row]
    for i in range(m):
        column, value = work.columns[i], beta[i]
        for row in range(len(eta)):
            eta[row] += value * column[row]
    return evaluate(goal.rows, work.at)


@step
def bend_columns(goal: Objective, work: Newton, m: int) -> None:
    """Fill in `bent`, at the point of the last `loss_at`."""
    bend(goal.rows, work.at, work.columns[:m], work.bent)
    last, residual = work.bent[m], work.at.residual
    for row in range(len(last)):
        last[row] = residual[row]


@step
def multiply(A: Floats, m: int, B: Floats, p: int, out: Floats, lower: bool) -> None:
    """out[i, j] = A[i]·B[j] for i < m and j < p; if `lower`, at least for j ≤ i.

    Eight products share each pass over the rows. At an edge, a block repeats its last row.
    """
    for first in range(0, A.shape[1], ROWS_AT_ONCE):
        end = min(first + ROWS_AT_ONCE, A.shape[1])
        for j0 in range(0, p, 2):
            j1 = min(j0 + 1, p - 1)
            x, y = B[j0, first:end], B[j1, first:end]
            for i0 in range(j0 if lower else 0, m, 4):
                i1, i2, i3 = min(i0 + 1, m - 1), min(i0 + 2, m - 1), min(i0 + 3, m - 1)
                a, b, c, d = A[i0, first:end], A[i1, first:end], A[i2, first:end], A[i3, first:end]
                ax = bx = cx = dx = ay = by = cy = dy = 0.0
                if first > 0:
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
    bend_columns(goal, work, m)
    multiply(work.bent, m + 1, work.columns, m, work.products, True)
    for i in range(m):
        work.gradient[i] = work.products[m, i]
        for j in range(i + 1):
            work.hessian[i, j] = work.hessian[j, i] = work.products[i, j]


@inline
def _ridged_move(goal: Objective, work: Newton, m: int, lam: float, accuracy: float) -> None:
    """Ridge has the weight μ = 2λ. For l2, Newton's method finds μ = λ/‖β + move‖."""
    first, beta, move, x = goal.n_free, work.beta, work.move, work.trial
    is_l2 = goal.penalty == L2 and lam > 0 and m > first
    mu = 2 * lam if goal.penalty == RIDGE else 0.0
    if is_l2:
        size = penalty_of(L2, beta, first, m)
        mu = lam / size if size > 0 else work.hessian[m - 1, m - 1] + 1e-300
    for _ in range(50):
        gather(work.hessian, work.places, m, 0.0, work.factor)
        for i in range(m):
            weight = mu if i >= first else 0.0
            work.factor[i, i] += weight
            move[i] = work.gradient[i] - weight * beta[i]
        cholesky(work.factor, m)
        solve(work.factor, m, move)
        if not is_l2:
            return
        for i in range(m):
            x[i] = beta[i] + move[i] if i >= first else 0.0
        size = sqrt(dot(x, x, m))
        solve(work.factor, m, x)
        curve = 0.0
        for i in range(first, m):
            curve += x[i] * (beta[i] + move[i]) / (size * size)
        following = lam * (1 - mu * curve) / (size - lam * curve)
        following = max(following, 1e-8 * mu) if size > lam * curve else 8 * mu
        if abs(following - mu) <= accuracy * mu:
            return
        mu = following


@inline
def _lasso_move(goal: Objective, work: Newton, m: int, lam: float) -> None:
    """An active-set method. A column leaves when its coefficient reaches zero."""
    first, beta, move, signs = goal.n_free, work.beta, work.move, work.signs
    active, direction = work.active, work.trial
    for i in range(m):
        move[i] = signs[i] = 0.0
        if i >= first and (beta[i] != 0 or abs(work.gradient[i]) > lam):
            signs[i] = math.copysign(1.0, beta[i] if beta[i] != 0 else work.gradient[i])
    for _ in range(10 * m):
        count = 0
        for i in range(m):
            if i < first or signs[i] != 0:
                slope = work.gradient[i] - dot(work.hessian[i], move, m)
                active[count], direction[count] = i, slope - lam * signs[i]
                count += 1
        gather(work.hessian, active, count, 0.0, work.factor)
        for i in range(count):  # damped, so that a column which the others span can replace one
            work.factor[i, i] *= 1 + 1e-11
        cholesky(work.factor, count)
        solve(work.factor, count, direction)
        leaving, distance = -1, 1.0
        for place in range(count):
            i = active[place]
            to_zero = -(beta[i] + move[i]) / direction[place]
            if direction[place] * signs[i] < 0 and to_zero < distance:
                leaving, distance = i, to_zero
        for place in range(count):
            move[active[place]] += distance * direction[place]
        if leaving >= 0:
            move[leaving], signs[leaving] = -beta[leaving], 0.0
            continue
        entering, strongest = -1, lam * (1 + 1e-10)
        for i in range(first, m):
            slope = work.gradient[i] - dot(work.hessian[i], move, m)
            if signs[i] == 0 and abs(slope) > abs(strongest):
                entering, strongest = i, slope
        if entering < 0:
            return
        signs[entering] = math.copysign(1.0, strongest)


@step
def propose_move(goal: Objective, work: Newton, m: int, lam: float, accuracy: float) -> float:
    """Put the step that is best for the quadratic in `move`, and return what it promises."""
    if goal.penalty == L1 and lam > 0:
        _lasso_move(goal, work, m, lam)
    else:
        _ridged_move(goal, work, m, lam, accuracy)
    promise = 0.0
    for i in range(m):
        promise += work.move[i] * (work.gradient[i] - dot(work.hessian[i], work.move, m) / 2)
        work.trial[i] = work.beta[i] + work.move[i]
    before = penalty_of(goal.penalty, work.beta, goal.n_free, m)
    return promise + lam * (before - penalty_of(goal.penalty, work.trial, goal.n_free, m))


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
            pull += goal.pull[work.support[i]] ** 2
        if pull <= lam * lam:
            start_from_null(goal, work, m)
            return goal.null_loss
    gather_columns(goal, work, m)
    objective = loss_at(goal, work, beta, m) + lam * penalty_of(goal.penalty, beta, first, m)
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
        if promise <= tolerance * room:
            if promise > 0 and tolerance > 0:
                for i in range(m):
                    beta[i] += work.move[i]
                return max(objective - promise, goal.least_loss)
            return objective
        if objective - HOPE * promise > to_beat:
            return objective - HOPE * promise
        length, reached = 1.0, math.inf
        for _ in range(60):
            for i in range(m):
                trial[i] = beta[i] + length * work.move[i]
            reached = loss_at(goal, work, trial, m) + lam * penalty_of(
                goal.penalty, trial, first, m
            )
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


@kernel
def fit_columns(goal: Objective, work: Newton, m: int, lam: float, tolerance: float) -> float:
    """As `minimise`, and then leave the slopes, the gradient and the Hessian of the answer."""
    if tolerance < math.inf:
        minimise(goal, work, m, lam, tolerance, math.inf)
    gather_columns(goal, work, m)
    loss = loss_at(goal, work, work.beta, m)
    if m > 0:
        differentiate(goal, work, m)
    return loss + lam * penalty_of(goal.penalty, work.beta, goal.n_free, m)
