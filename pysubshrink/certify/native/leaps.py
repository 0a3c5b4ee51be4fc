"""Leaps and bounds, depth first: no subset fits better than all its columns together.

That bound ignores the penalty, so this tree serves when λ is zero or nearly so.
"""

from copy import copy
from typing import Self

import numpy as np

from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.implications import IN, OUT, imply
from pysubshrink.certify.native.frames import (
    GRAM_COLUMNS,
    Stack,
    empty_like,
    move_bottom,
    new_stack,
    project_gram,
    remove,
    residual_square,
    score_adds,
    score_drops,
)
from pysubshrink.certify.native.gram_goal import GramGoal, new_gram_goal
from pysubshrink.certify.native.incumbent import (
    CUTOFF,
    Incumbent,
    close,
    propose,
    prunes,
    sibling_of,
)
from pysubshrink.certify.native.lanes import LANES, Lane
from pysubshrink.certify.native.leaves import Leaf, is_allowed, new_leaf, solve_leaf
from pysubshrink.certify.native.rounding import GramRounding
from pysubshrink.problem import Solution

TRUSTED = 1e-9  # the largest rounding error in a Gram matrix that still screens pairs
CLEAR = 1e-8  # signs are trusted if the others leave this share of each column's square
CHEAP = 3  # with this few columns left to choose, a careful choice costs more than it saves


class LeapsLane(Lane):
    """The root's lane, from which the others are made."""

    @staticmethod
    def bytes_needed(goal: SquaresGoal) -> int:
        p = goal.problem.p + 1
        return 8 * p * (min(p, len(goal.problem.y)) + p * (p <= GRAM_COLUMNS + 1)) * (goal.k + 5)

    def __init__(self, goal: SquaresGoal, start: Solution, best: Incumbent, memory: int) -> None:
        self.best, self.goal = best, new_gram_goal(goal, False)
        error = GramRounding(goal).at(start.objective)
        self.stack = new_stack(goal, self.goal.rules.root, len(best.support), error)
        self.leaf = new_leaf(len(best.support), goal.problem.n_units)
        self.most_lanes = int(np.clip(memory // self.bytes_needed(goal), 1, LANES))

    def advance(self, budget: int) -> int:
        return _advance(self.goal, self.stack, self.leaf, self.best, budget)

    def open_bound(self) -> float:
        stack = self.stack
        corners = (
            stack.R[d, stack.n_free[d], stack.n_free[d]] if stack.n_rows[d] > stack.n_free[d] else 0
            for d in range(stack.bottom[0], stack.top[0])
        )
        return float(min((corner**2 / 2 for corner in corners), default=np.inf))

    def sibling(self) -> Self:
        lane = copy(self)
        lane.best, lane.stack = sibling_of(self.best), empty_like(self.stack)
        lane.leaf = new_leaf(len(self.best.support), len(self.leaf.state))
        return lane

    def share(self, other: Self) -> None:
        if self.stack.top[0] - self.stack.bottom[0] > 1 and other.open_bound() == np.inf:
            move_bottom(self.stack, other.stack)


@step
def _evaluate(goal: GramGoal, stack: Stack, leaf: Leaf, best: Incumbent, n: int) -> bool:
    """Settle the first n columns of `support`, unless the rules or their signs forbid them."""
    if not is_allowed(goal, leaf, stack.support, n):
        return False
    lower = upper = residual_square(stack, n) / 2
    if prunes(best, lower):
        return True
    if goal.lam > 0 or len(stack.signs):
        for i in range(n):
            leaf.support[i], leaf.beta[i] = stack.support[i], 0.0
        penalised, reached, is_regular = solve_leaf(goal, leaf, n)
        if goal.lam > 0:
            lower, upper = max(lower, penalised - stack.leaf_error), reached
        is_wrong = False
        for i in range(n if len(stack.signs) else 0):
            is_regular &= leaf.factor[i, i] ** 2 > CLEAR * leaf.gram[i, i]
            is_wrong |= stack.signs[leaf.support[i]] * leaf.beta[i] < 0
        if len(stack.signs) and not is_regular:  # its signs are in doubt, so its bound must stand
            close(best, lower)
            return False
        if is_wrong:
            return prunes(best, lower)
    propose(best, upper, stack.support, n)
    close(best, lower)
    return True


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
        if stack.state[d + 1, stack.units[stack.free[d, j]]] != OUT:
            margin[stack.free[d, j]] = -100 * TRUSTED * goal.yy
    needed = gram[p, p] - 2 * best.values[CUTOFF]
    close(best, best.values[CUTOFF])
    if goal.rules.binding and needed <= 100 * TRUSTED * goal.yy:  # no pair may be allowed
        _evaluate(goal, stack, leaf, best, n_in)
    for i in range(p):
        if margin[i] > 0:
            continue
        row, gi, di, promising = gram[i], g[i], diagonal[i], 0
        if goal.rules.binding and gi * gi - needed * di >= margin[i]:
            stack.support[n_in] = i
            _evaluate(goal, stack, leaf, best, n_in + 1)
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
        return _evaluate(goal, stack, leaf, best, n_in + n_added) or n_added == 0
    if m > 1 or stack.grouped:
        return False
    total = score_adds(stack, d)
    if goal.rules.binding and not prunes(best, total * (1 - 1e-14) / 2):
        _evaluate(goal, stack, leaf, best, n_in)
    for j in range(n):
        if not prunes(best, (total * (1 - 1e-14) - stack.scores[j]) / 2):
            stack.support[n_in] = stack.free[d, j]
            _evaluate(goal, stack, leaf, best, n_in + 1)
    return True


@step
def _comply(goal: GramGoal, stack: Stack, d: int) -> bool:
    """Discard the columns that the rules leave out. False if the frame holds no allowed subset."""
    if stack.is_void[d] or not imply(goal.rules, stack.state[d]):
        return False
    for place in range(stack.n_free[d] - 1, -1, -1):
        if stack.state[d, stack.units[stack.free[d, place]]] == OUT:
            remove(stack, d, place, False)
    return True


@step
def _branch_states(goal: GramGoal, stack: Stack, d: int, unit: int) -> bool:
    """The unit is in for frame d's child, and out for the frame. False if the child is void."""
    own, child = stack.state[d], stack.state[d + 1]
    for other in range(len(own)):
        child[other] = own[other]
    stack.is_void[d], stack.is_void[d + 1] = own[unit] == IN, 0
    own[unit], child[unit] = OUT, IN
    return imply(goal.rules, child)


@inline
def _choose(goal: GramGoal, stack: Stack, d: int) -> int:
    """The place of a free column that must come in, or else of one that seems to matter most."""
    n, scores = stack.n_free[d], stack.scores
    for j in range(n if goal.rules.binding else 0):
        if stack.state[d, stack.units[stack.free[d, j]]] == IN:
            return j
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
def _advance(goal: GramGoal, stack: Stack, leaf: Leaf, best: Incumbent, budget: int) -> int:
    """Visit nodes for about `budget` operations, and return how many it took.

    To branch on a unit, a new frame takes it in, and the present frame goes on without it.
    """
    spent = 0
    while spent < budget and stack.top[0] > stack.bottom[0]:
        d = stack.top[0] - 1
        if goal.rules.binding and not _comply(goal, stack, d):
            stack.top[0] = d
            continue
        n, rows, child = stack.n_free[d], stack.n_rows[d], d + 1
        bound = stack.R[d, n, n] ** 2 / 2 if rows > n else 0.0
        spent += 500 + n * rows
        if prunes(best, bound) or _finish(goal, stack, leaf, best, d):
            stack.top[0] = d
            continue
        column = stack.free[d, _choose(goal, stack, d)]
        is_open = not goal.rules.binding or _branch_states(goal, stack, d, stack.units[column])
        spent += 5 * n * rows + 3 * stack.gram.shape[1] ** 2
        spent += n * n * (n // 3 + 20) if rows > n and stack.k - d > CHEAP else 0
        project_gram(stack, d, column)
        by_pairs = stack.k - child == 2 and stack.error[child] <= TRUSTED
        if is_open and not by_pairs:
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
                for frame in range(d + stack.is_void[d], stack.top[0]):
                    remove(stack, frame, place, frame == child)
        if is_open and by_pairs:
            _finish_pairs(goal, stack, leaf, best, d)
    return spent
