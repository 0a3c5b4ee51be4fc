"""One Newton step: the minimiser of the loss's quadratic plus the penalty, within the bounds."""

import math

from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.problem.penalties import L1, L2, RIDGE
from pysubshrink.search.newton.objective import (
    Newton,
    Objective,
    limits_of,
    norm_of,
    promise_of,
    within,
)
from pysubshrink.search.newton.row_steps import solve_rows
from pysubshrink.search.small import cholesky, dot, gather, solve


@inline
def _solve_ridged(goal: Objective, work: Newton, m: int, mu: float) -> int:
    """As `_solve_held`, when nothing can hold a coefficient."""
    gather(work.hessian, work.places, m, 0.0, work.factor)
    for i in range(m):
        weight = mu if i >= goal.n_free else 0.0
        work.factor[i, i] += weight
        work.active[i], work.move[i] = i, work.gradient[i] - weight * work.beta[i]
    cholesky(work.factor, m)
    solve(work.factor, m, work.move)
    return m


@step
def _release(goal: Objective, work: Newton, m: int, i: int, lam: float, mu: float) -> float:
    """How fast the objective falls as coefficient i goes the better way. Sets its sign for that."""
    lam, mu = (lam, mu) if i >= goal.n_free else (0.0, 0.0)
    value = within(goal, work.support[i], work.beta[i] + work.move[i])
    slope = work.gradient[i] - dot(work.hessian[i], work.move, m) - mu * value
    work.signs[i] = math.copysign(1.0, value if value != 0 else slope)
    slope -= lam * work.signs[i]
    lower, upper = limits_of(goal, work.support[i])
    if value == (upper if slope > 0 else lower):
        return 0.0
    return abs(slope) if value != 0 else slope * work.signs[i]


@step
def _solve_held(goal: Objective, work: Newton, m: int, lam: float, mu: float) -> int:
    """Improve `move` to the best under λ‖·‖₁ + ½μ‖·‖², by an active-set method.

    A coefficient is held when it reaches a bound, or zero under l1. Returns how many are loose:
    their places are in `active`, and their Hessian's Cholesky factor in `factor`.
    """
    first, beta, move, signs, loose = goal.n_free, work.beta, work.move, work.signs, work.loose
    active, direction, count, entering = work.active, work.trial, 0, -1
    for i in range(m):
        value = within(goal, work.support[i], beta[i] + move[i])
        lower, upper = limits_of(goal, work.support[i])
        loose[i], signs[i] = 1, math.copysign(1.0, value)
        if value in (lower, upper) or (value == 0 and lam > 0 and i >= first):
            loose[i] = _release(goal, work, m, i, lam, mu) > 0
    for _ in range(10 * m):
        count = 0
        for i in range(m):
            if loose[i]:
                slope = work.gradient[i] - dot(work.hessian[i], move, m)
                slope -= lam * signs[i] + mu * (beta[i] + move[i]) if i >= first else 0.0
                active[count], direction[count] = i, slope
                count += 1
        gather(work.hessian, active, count, 0.0, work.factor)
        for place in range(count):  # damped, so that a column which the others span can replace one
            work.factor[place, place] *= 1 + 1e-11
            work.factor[place, place] += mu if active[place] >= first else 0.0
        cholesky(work.factor, count)
        solve(work.factor, count, direction)
        stopped, distance, reached = -1, 1.0, 0.0
        for place in range(count):
            i = active[place]
            lower, upper = limits_of(goal, work.support[i])
            end = upper if direction[place] > 0 else lower
            if lam > 0 and i >= first and direction[place] * signs[i] < 0:
                end = 0.0
            to_end = (end - beta[i] - move[i]) / direction[place]
            if direction[place] != 0 and to_end < distance:
                stopped, distance, reached = i, max(to_end, 0.0), end
        if stopped >= 0 and stopped == entering and distance == 0:  # rounding had released it
            break
        for place in range(count):
            move[active[place]] += distance * direction[place]
        entering, strongest = -1, 1e-10 * lam
        if stopped >= 0:
            move[stopped], loose[stopped] = reached - beta[stopped], 0
            continue
        for i in range(m):
            fall = 0.0 if loose[i] else _release(goal, work, m, i, lam, mu)
            if fall > strongest:
                entering, strongest = i, fall
        if entering < 0:
            break
        loose[entering] = 1
    return count


@inline
def _best_step(goal: Objective, work: Newton, m: int, lam: float, accuracy: float) -> None:
    """Ridge has the weight μ = 2λ. For l2, Newton's method finds μ = λ/‖β + move‖."""
    first, beta, move, x = goal.n_free, work.beta, work.move, work.trial
    is_l2 = goal.penalty == L2 and lam > 0 and m > first
    mu, threshold = 2 * lam if goal.penalty == RIDGE else 0.0, lam if goal.penalty == L1 else 0.0
    if is_l2:
        size = norm_of(beta, first, m)
        mu = lam / size if size > 0 else work.hessian[m - 1, m - 1] + lam * 1e-8
    for i in range(m):
        move[i] = 0.0
    too_small, too_large = 0.0, math.inf
    for _ in range(50):
        if threshold > 0 and goal.width > 1:
            solve_rows(goal, work, work.spare, m, lam)
            return
        if threshold > 0 or len(goal.lower):
            count = _solve_held(goal, work, m, threshold, mu)
        else:
            count = _solve_ridged(goal, work, m, mu)
        if not is_l2:
            return
        for i in range(m):
            x[i] = beta[i] + move[i]
        size = norm_of(x, first, m)
        if size == 0:
            return
        for place in range(count):
            i = work.active[place]
            x[place] = beta[i] + move[i] if i >= first else 0.0
        solve(work.factor, count, x)
        curve = 0.0
        for place in range(count):
            i = work.active[place]
            curve += x[place] * (beta[i] + move[i]) / (size * size) if i >= first else 0.0
        following = lam * (1 - mu * curve) / (size - lam * curve)
        following = max(following, 1e-8 * mu) if size > lam * curve else 8 * mu
        if abs(following - mu) <= accuracy * mu:
            return
        too_small, too_large = (mu, too_large) if mu * size < lam else (too_small, mu)
        # Bounds put kinks in ‖β(μ)‖, around which Newton's method could circle.
        is_astray = too_small > 0 and too_large < math.inf and not too_small < following < too_large
        mu = sqrt(too_small * too_large) if is_astray else following


@step
def propose_move(goal: Objective, work: Newton, m: int, lam: float, accuracy: float) -> float:
    """Put the step that is best for the quadratic in `move`, and return what it promises."""
    _best_step(goal, work, m, lam, accuracy)
    return promise_of(goal, work, work.move, m, lam)
