"""One Newton step under l1 for a matrix of coefficients, whose penalty sums the rows' norms.

As in the lasso's active-set method, the rows that are not 0 are solved for until one of them
reaches 0, and a row that is 0 is let in once the others have settled.
"""

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.jit import inline, step
from pysubshrink.search.newton.objective import Newton, Objective, norm_of, penalty_of, promise_of
from pysubshrink.search.small import cholesky, dot, gather, solve

SETTLED = 1e-6  # the share of the step's promise that is left to gain
ROUNDING = 1e-13  # of the penalty


@inline
def _let_in(goal: Objective, work: Newton, m: int, lam: float) -> bool:
    """Move each row that is 0 down its slope, if that is steeper than λ. Say whether any was."""
    beta, move, pull, width, entered = work.beta, work.move, work.signs, goal.width, False
    for first in range(goal.n_free, m, width):
        is_zero, bend = True, 0.0
        for i in range(first, first + width):
            is_zero &= beta[i] + move[i] == 0
            pull[i] = work.gradient[i] - dot(work.hessian[i], move, m)
        size = norm_of(pull, first, first + width)
        if is_zero and size > lam * (1 + 1e-12):
            for i in range(first, first + width):
                bend += pull[i] * dot(work.hessian[i, first:], pull[first:], width)
            for i in range(first, first + width if bend > 0 else first):
                move[i] += pull[i] * size * (size - lam) / bend
                entered = True
    return entered


@inline
def _direction(
    goal: Objective, work: Newton, pull: Floats, m: int, lam: float
) -> tuple[int, float]:
    """Newton's, in `signs`, for the `active` places. Returns their number and its slope."""
    x, active, width, count = work.trial, work.active, goal.width, 0
    for i in range(m):
        x[i] = work.beta[i] + work.move[i]
    for i in range(m):
        first = i - (i - goal.n_free) % width
        size = norm_of(x, first, first + width) if i >= goal.n_free else 1.0
        if size > 0:
            slope = work.gradient[i] - dot(work.hessian[i], work.move, m)
            active[count] = i
            pull[count] = work.signs[count] = slope - lam * x[i] / size * (i >= goal.n_free)
            count += 1
    gather(work.hessian, active, count, 0.0, work.factor)
    for first in range(goal.n_free, count, width):  # a norm bends across its row, but not along it
        row = x[active[first] :]
        size = norm_of(row, 0, width)
        for a in range(width):
            work.factor[first + a, first + a] *= 1 + 1e-11
            for b in range(a + 1):
                across = (a == b) - row[a] / size * row[b] / size
                work.factor[first + a, first + b] += lam * across / size
    cholesky(work.factor, count)
    solve(work.factor, count, work.signs)
    return count, dot(pull, work.signs, count)


@step
def solve_rows(goal: Objective, work: Newton, spare: Floats | None, m: int, lam: float) -> None:
    """Improve `move`, which is 0, to the best for the quadratic and the penalty."""
    if spare is None:
        return
    move, tried, direction, active, width = work.move, spare, work.signs, work.active, goal.width
    noise, is_settled = ROUNDING * lam * penalty_of(goal, work.beta, m), True
    for turn in range(20 + 4 * m):
        if is_settled and not _let_in(goal, work, m, lam) and turn > 0:
            return
        promise = promise_of(goal, work, move, m, lam)
        count, slope = _direction(goal, work, spare, m, lam)
        length, stopped = 1.0, -1
        for first in range(goal.n_free, count, width):  # the first row to turn back through 0
            row = work.trial[active[first] :]
            inward = -dot(row, direction[first:], width)
            if dot(row, row, width) < length * inward:
                length, stopped = dot(row, row, width) / inward, active[first]
        is_settled = slope <= SETTLED * promise + noise and stopped < 0
        for _ in range(40):
            for i in range(m):
                tried[i] = move[i]
            for place in range(count):
                i = active[place]
                is_stopped = 0 <= stopped <= i < stopped + width
                tried[i] = -work.beta[i] if is_stopped else move[i] + length * direction[place]
            if is_settled or promise_of(goal, work, tried, m, lam) >= promise - noise:
                break
            length, stopped = length if stopped >= 0 else length / 2, -1
        else:
            return
        for i in range(m):
            move[i] = tried[i]
