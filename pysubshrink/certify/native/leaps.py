"""Leaps and bounds, depth first: no subset fits better than all its columns together.

That bound ignores the penalty, so this tree serves when λ is zero or nearly so.
"""

import numpy as np

from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.certify.goal import Goal
from pysubshrink.certify.native.frames import (
    GRAM_COLUMNS,
    Stack,
    new_stack,
    project_gram,
    remove,
    residual_square,
    score_adds,
    score_drops,
)
from pysubshrink.certify.native.gram_goal import GramGoal, new_gram_goal
from pysubshrink.certify.native.incumbent import CUTOFF, Incumbent, close, propose, prunes
from pysubshrink.certify.native.leaves import Leaf, new_leaf, solve_leaf
from pysubshrink.search import Solution

TRUSTED = 1e-9  # the largest rounding error in a Gram matrix that still screens pairs
CHEAP = 3  # with this few columns left to choose, a careful choice costs more than it saves


class LeapsTree:
    """The search tree, which `advance` grows a little at a time."""

    @staticmethod
    def bytes_needed(goal: Goal) -> int:
        p = goal.problem.p + 1
        return 8 * p * (min(p, len(goal.problem.y)) + p * (p <= GRAM_COLUMNS + 1)) * (goal.k + 5)

    def __init__(self, goal: Goal, start: Solution, best: Incumbent, memory: int) -> None:
        self.best, self.goal = best, new_gram_goal(goal)
        self.stack, self.leaf = new_stack(goal, len(best.support)), new_leaf(len(best.support))

    def advance(self, budget: int) -> None:
        _advance(self.goal, self.stack, self.leaf, self.best, budget)

    def open_bound(self) -> float:
        """The least bound of a node that is still open; infinite if there is none."""
        stack = self.stack
        corners = (
            stack.R[d, free, free] if stack.n_rows[d] > free else 0.0
            for d, free in enumerate(stack.n_free[: stack.top[0]])
        )
        return float(min((corner**2 / 2 for corner in corners), default=np.inf))


@step
def _evaluate(goal: GramGoal, stack: Stack, leaf: Leaf, best: Incumbent, n: int) -> None:
    """Settle the first n columns of `support`."""
    lower = upper = residual_square(stack, n) / 2
    if prunes(best, lower):
        return
    if goal.lam > 0:
        for i in range(n):
            leaf.support[i], leaf.beta[i] = stack.support[i], 0.0
        penalised, upper, _ = solve_leaf(goal, leaf, n)
        lower = max(lower, penalised)
    propose(best, upper, stack.support, n)
    close(best, lower)


@inline
def _finish_pairs(goal: GramGoal, stack: Stack, leaf: Leaf, best: Incumbent, d: int) -> None:
    """Settle frame d's child, which has two columns left to choose, from its Gram matrix.

    A pair i, j gains (g_i²d_j − 2g_i g_j s + g_j²d_i) / (d_i d_j − s²), where s = G_ij. The test
    is multiplied out and given a margin, so that dependent pairs go on to `_evaluate`.
    """
    gram, n_in, p = stack.gram[d + 1], stack.n_in[d + 1], len(stack.units)
    g, diagonal, margin = gram[p], stack.squares, stack.inverse
    for j in range(p):
        diagonal[j], margin[j] = gram[j, j], np.inf
    for j in range(stack.n_free[d]):
        margin[stack.free[d, j]] = -100 * TRUSTED * goal.yy
    needed = gram[p, p] - 2 * best.values[CUTOFF]
    close(best, best.values[CUTOFF])
    for i in range(p):
        if margin[i] > 0:
            continue
        row, gi, di, promising = gram[i], g[i], diagonal[i], 0
        for j in range(min((i + 31) & ~31, p)):  # whole vectors are quicker than a ragged end
            lead = _lead(gi, di, g[j], diagonal[j], row[j], needed)
            promising += (lead >= margin[j]) & (j < i)
        if promising:
            for j in range(i):
                if _lead(gi, di, g[j], diagonal[j], row[j], needed) >= margin[j]:
                    stack.support[n_in], stack.support[n_in + 1] = i, j
                    _evaluate(goal, stack, leaf, best, n_in + 2)


@step
def _lead(gi: float, di: float, gj: float, dj: float, s: float, needed: float) -> float:
    """(The pair's gain − `needed`) times its determinant: positive if the pair gains enough."""
    return (gi * gi - needed * di) * dj + (di * gj - 2 * gi * s) * gj + needed * s * s


@inline
def _finish(goal: GramGoal, stack: Stack, leaf: Leaf, best: Incumbent, d: int) -> bool:
    """Settle a frame outright if it has no choice left, or only that of one last column."""
    n, n_in, m = stack.n_free[d], stack.n_in[d], stack.k - d
    if m == 0 or n <= m:
        n_added = n if m > 0 else 0  # all the free columns fit, or none does
        for j in range(n_added):
            stack.support[n_in + j] = stack.free[d, j]
        _evaluate(goal, stack, leaf, best, n_in + n_added)
        return True
    if m > 1 or stack.grouped:
        return False
    total = score_adds(stack, d)
    for j in range(n):
        if not prunes(best, (total * (1 - 1e-14) - stack.scores[j]) / 2):
            stack.support[n_in] = stack.free[d, j]
            _evaluate(goal, stack, leaf, best, n_in + 1)
    return True


@inline
def _choose(stack: Stack, d: int) -> int:
    """The place of the free column that seems to matter most."""
    n, scores = stack.n_free[d], stack.scores
    if stack.n_rows[d] > n and (stack.k - d > CHEAP or stack.error[d] > TRUSTED):
        score_drops(stack, d)
    elif stack.error[d] > TRUSTED:
        score_adds(stack, d)
    else:
        for j in range(n):
            row = stack.gram[d, stack.free[d, j]]
            scores[j] = row[-1] ** 2 / (row[stack.free[d, j]] + TRUSTED)
    chosen = 0
    for j in range(n):
        if scores[j] > scores[chosen]:
            chosen = j
    return chosen


@kernel
def _advance(goal: GramGoal, stack: Stack, leaf: Leaf, best: Incumbent, budget: int) -> None:
    """Visit up to `budget` nodes.

    To branch on a unit, a new frame takes it in, and the present frame goes on without it.
    """
    for _ in range(budget):
        d = stack.top[0] - 1
        if d < 0:
            return
        n, rows, child = stack.n_free[d], stack.n_rows[d], d + 1
        bound = stack.R[d, n, n] ** 2 / 2 if rows > n else 0.0
        if prunes(best, bound) or _finish(goal, stack, leaf, best, d):
            stack.top[0] = d
            continue
        column = stack.free[d, _choose(stack, d)]
        project_gram(stack, d, column)
        by_pairs = stack.k - child == 2 and stack.error[child] <= TRUSTED
        if not by_pairs:
            for i in range(rows):
                source, copy = stack.R[d, i], stack.R[child, i]
                for j in range(n + 1):
                    copy[j] = source[j]
            for j in range(n):
                stack.free[child, j] = stack.free[d, j]
            stack.top[0] = child + 1
        stack.n_rows[child], stack.n_free[child], stack.n_in[child] = rows, n, stack.n_in[d]
        for place in range(n - 1, -1, -1):
            if stack.units[stack.free[d, place]] == stack.units[column]:
                stack.support[stack.n_in[child]] = stack.free[d, place]
                stack.n_in[child] += 1
                for frame in range(d, stack.top[0]):
                    remove(stack, frame, place, frame == child)
        if by_pairs:
            _finish_pairs(goal, stack, leaf, best, d)
