"""Best-first branch and bound for λ > 0."""

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.certify.goal import Goal
from pysubshrink.certify.native.gram_goal import FREE, IN, OUT, GramGoal, new_gram_goal
from pysubshrink.certify.native.heap import Heap, new_heap, pop, push
from pysubshrink.certify.native.incumbent import CUTOFF, Incumbent, close, propose, prunes
from pysubshrink.certify.native.leaves import Leaf, bound_last_column, new_leaf, solve_leaf
from pysubshrink.certify.native.relaxation import (
    CURVATURE,
    ITERATIONS,
    MU,
    TOP_SUM,
    Relaxation,
    bound_at,
    new_relaxation,
    rank,
    relax,
)
from pysubshrink.search import Solution
from pysubshrink.search.penalties import L1


class ShrunkTree:
    """The search tree, which `advance` grows a little at a time."""

    @staticmethod
    def bytes_needed(goal: Goal) -> int:
        """The least memory in which it can run: the matrix, and one dive's worth of nodes."""
        return 8 * goal.problem.p * (min(goal.problem.p, len(goal.problem.y)) + goal.k + 20)

    def __init__(self, goal: Goal, start: Solution, best: Incumbent, memory: int) -> None:
        self.goal, self.best = new_gram_goal(goal), best
        n_units, p = int(goal.units.max()) + 1, goal.problem.p
        self.work = new_relaxation(self.goal, n_units)
        self.work.numbers[CURVATURE] = goal.problem.diagonal.max() or 1.0
        self.leaf = new_leaf(len(best.support))
        self.state = np.zeros(n_units, dtype=np.int8)
        heap = self.heap = new_heap(
            n_units, p, memory - self.goal.gram.nbytes - self.goal.Zt.nbytes
        )
        heap.n_open[0] = heap.n_used[0] = 1  # the root, in slot 0
        heap.slots[0] = heap.age[0] = heap.priority[0] = heap.bound[0] = heap.beta[0] = 0
        heap.state[0] = np.where(np.bincount(goal.units, goal.problem.diagonal) > 0, FREE, OUT)
        heap.beta[0, start.support] = start.beta
        heap.mu[0] = goal.lam / np.linalg.norm(start.beta) if len(start.beta) else 1.0

    def advance(self, budget: int) -> None:
        _advance(self.goal, self.heap, self.best, self.work, self.leaf, self.state, budget)

    def open_bound(self) -> float:
        """The least bound of a node that is still open; infinite if there is none."""
        return float(self.heap.bound[self.heap.slots[: self.heap.n_open[0]]].min(initial=np.inf))


@step
def _count(state: Ints, status: int) -> int:
    count = 0
    for unit in range(len(state)):
        count += state[unit] == status
    return count


@step
def _list_columns(goal: GramGoal, state: Ints, leaf: Leaf) -> int:
    """Put the columns of the units that are in into `leaf.support`, and count them."""
    n = 0
    for j in range(len(goal.units)):
        if state[goal.units[j]] == IN:
            leaf.support[n] = j
            n += 1
    return n


@step
def _try_support(
    goal: GramGoal, best: Incumbent, work: Relaxation, leaf: Leaf, n: int
) -> tuple[float, bool]:
    """Solve and propose the n columns in `leaf`. Return their bound, and if they are regular."""
    for i in range(n):
        leaf.beta[i] = work.beta[leaf.support[i]]
    lower, upper, regular = solve_leaf(goal, leaf, n)
    propose(best, upper, leaf.support, n)
    return lower, regular


@inline
def _finish(
    goal: GramGoal, best: Incumbent, work: Relaxation, leaf: Leaf, state: Ints, m: int
) -> bool:
    """Settle a node outright if it has no choice left, or only that of one last column."""
    everything = _count(state, FREE) <= m
    if not (everything or m == 0 or (m == 1 and len(state) == len(goal.units))):
        return False
    for unit in range(len(state)):
        if everything and state[unit] == FREE:
            state[unit] = IN
    n = _list_columns(goal, state, leaf)
    lower, regular = _try_support(goal, best, work, leaf, n)
    if everything or m == 0:
        close(best, lower)
        return True
    if not regular:
        return False
    bound_last_column(goal, leaf, n, state, work.weights)
    for j in range(len(state)):
        if state[j] == FREE and not prunes(best, work.weights[j]):
            leaf.support[n] = j
            close(best, _try_support(goal, best, work, leaf, n + 1)[0])
    return True


@inline
def _fix_units(goal: GramGoal, best: Incumbent, work: Relaxation, state: Ints, m: int) -> bool:
    """Decide the units whose other choice would lift the bound past the cutoff."""
    if goal.penalty == L1 and goal.shift == 0:
        return False  # the bound is then the lasso's, which takes no account of k
    weights, leaders, total = work.weights, work.leaders, work.numbers[TOP_SUM]
    last, runner_up, changed = weights[leaders[m - 1]], weights[leaders[m]], False
    for unit in range(len(state)):
        if (state[unit] == FREE and weights[unit] != last) or unit == leaders[m - 1]:
            leading = weights[unit] >= last
            other = total - weights[unit] + runner_up if leading else total - last + weights[unit]
            if prunes(best, bound_at(goal, work.numbers, max(other, 0.0))):
                state[unit] = IN if leading else OUT
                changed |= leading
    return changed


@step
def _open(
    goal: GramGoal, heap: Heap, work: Relaxation, state: Ints, bound: float, age: int, diving: bool
) -> None:
    """Store a node. The one with the least bound is taken next, unless the search is `diving`.

    It dives when the heap is nearly full: taking the deepest node first stops its growth.
    """
    slot = push(heap, -1.0 - _count(state, IN) if diving else bound)
    heap.bound[slot], heap.mu[slot], heap.age[slot] = bound, work.numbers[MU], age
    for unit in range(len(state)):
        heap.state[slot, unit] = state[unit]
    for j in range(len(work.beta)):
        heap.beta[slot, j] = work.beta[j] if state[goal.units[j]] != OUT else 0.0


@kernel
def _advance(
    goal: GramGoal,
    heap: Heap,
    best: Incumbent,
    work: Relaxation,
    leaf: Leaf,
    state: Ints,
    budget: int,
) -> None:
    """Work on open nodes for about `budget` iterations of the relaxation."""
    while budget > 0 and heap.n_open[0] > 0:
        slot = pop(heap)
        bound, age = heap.bound[slot], heap.age[slot]
        if prunes(best, bound):
            continue
        budget -= 1
        diving = heap.priority[slot] < 0 or heap.n_open[0] + goal.k + 3 >= len(heap.slots)
        work.numbers[MU] = heap.mu[slot]
        for unit in range(len(state)):
            state[unit] = heap.state[slot, unit]
        for j in range(len(work.beta)):
            work.beta[j] = heap.beta[slot, j]
        m = goal.k - _count(state, IN)
        if _finish(goal, best, work, leaf, state, m):
            continue

        limit = max(min(ITERATIONS - age, budget), 1)
        found, done = relax(goal, work, state, m, best.values[CUTOFF], limit)
        bound, budget, age = max(bound, found), budget - done, age + done
        if prunes(best, bound):
            continue
        if done == limit and age < ITERATIONS:  # out of budget, so carry on next time
            _open(goal, heap, work, state, bound, age, diving)
            continue
        age = 0
        if _fix_units(goal, best, work, state, m) or _count(state, FREE) <= m:
            _open(goal, heap, work, state, bound, age, diving)
            continue

        rank(work.sizes, state, m, work.leaders)
        for i in range(m):  # round the relaxation, in the hope of a better model
            state[work.leaders[i]] = IN
        _try_support(goal, best, work, leaf, _list_columns(goal, state, leaf))
        for i in range(m):
            state[work.leaders[i]] = FREE
        for choice in (OUT, IN):
            state[work.leaders[0]] = choice
            _open(goal, heap, work, state, bound, age, diving)
