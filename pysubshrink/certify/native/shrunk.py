"""Best-first branch and bound for λ > 0."""

from copy import copy
from typing import Self

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.implications import FREE, IN, OUT, count_units, imply
from pysubshrink.certify.native.gram_goal import GramGoal, new_gram_goal
from pysubshrink.certify.native.heap import Heap, hand_over, new_heap, node_bytes, pop, push
from pysubshrink.certify.native.incumbent import (
    CUTOFF,
    NODES,
    Incumbent,
    close,
    propose,
    prunes,
    sibling_of,
)
from pysubshrink.certify.native.lanes import LANES, Lane
from pysubshrink.certify.native.leaves import (
    Leaf,
    bound_last_column,
    is_allowed,
    new_leaf,
    solve_leaf,
)
from pysubshrink.certify.native.relaxation import (
    CURVATURE,
    MU,
    TOP_SUM,
    Relaxation,
    bound_at,
    new_relaxation,
    rank,
)
from pysubshrink.certify.native.rounding import GramRounding
from pysubshrink.certify.native.unshrunk import Unshrunk, new_unshrunk, unshrunk_bound
from pysubshrink.certify.native.working_set import (
    WIDEST,
    WorkingSet,
    admit,
    bound_node,
    empty,
    new_working_set,
)
from pysubshrink.problem import Solution
from pysubshrink.problem.penalties import L1

STORED = 128  # the columns of its working set that a node keeps, unless k + 1 units need more
HANDED = 64  # the most nodes that one lane gives another at a time
ROOMY = 1024  # a lane is worth having if it can hold this many nodes


class ShrunkLane(Lane):
    """The root's lane, from which the others are made."""

    @staticmethod
    def bytes_needed(goal: SquaresGoal) -> int:
        """The least memory in which it can run: the matrix, and one dive's worth of nodes."""
        return 8 * goal.problem.p * (min(goal.problem.p, len(goal.problem.y)) + goal.k + 20)

    def __init__(self, goal: SquaresGoal, start: Solution, best: Incumbent, memory: int) -> None:
        problem, n_units = goal.problem, goal.problem.n_units
        self.goal, self.best, self.error = new_gram_goal(goal, True), best, GramRounding(goal)
        memory -= self.goal.gram.nbytes + self.goal.Zt.nbytes
        self.whole = new_unshrunk(self.goal, len(problem.y), memory)
        memory -= self.whole.inverse.nbytes
        self.least_width = problem.most_columns(min(goal.k + 1, n_units))
        width = min(max(STORED, self.least_width), problem.p)
        node = node_bytes(n_units, width)
        space = 8 * (min(max(WIDEST, self.least_width), problem.p) ** 2 + 12 * problem.p)
        self.most_lanes = int(np.clip(memory // (space + ROOMY * node), 1, LANES))
        size = max((memory // self.most_lanes - space) // node, goal.k + 8)
        self.shape, self.curvature = (size, n_units, width), problem.diagonal.max() or 1.0
        self._make_room()
        heap = self.heap
        heap.n_open[0] = heap.n_used[0] = 1  # the root, in slot 0
        heap.slots[0] = heap.priority[0] = heap.bound[0] = 0
        heap.state[0] = self.goal.rules.root
        heap.width[0] = used = len(start.support)
        heap.columns[0, :used], heap.beta[0, :used] = start.support, start.beta / heap.unit
        heap.mu[0] = goal.lam / np.linalg.norm(start.beta) if len(start.beta) else 1.0

    def _make_room(self) -> None:
        goal, n_units, whole = self.goal, self.shape[1], self.whole
        self.heap = new_heap(*self.shape, float(np.sqrt(goal.yy / self.curvature)) or 1.0)
        self.state = np.zeros(n_units, dtype=np.int8)
        self.work = new_relaxation(len(goal.c), n_units, goal.k, goal.Zt.shape[1])
        self.work.numbers[CURVATURE] = self.curvature
        self.chosen = new_working_set(goal, self.work, self.least_width)
        self.leaf = new_leaf(len(self.best.support), n_units)
        self.whole = whole._replace(picked=whole.picked.copy(), factor=whole.factor.copy())

    def advance(self, budget: int) -> int:
        space = self.chosen, self.work, self.leaf, self.state
        return _advance(self.goal, self.whole, self.heap, self.best, *space, budget)

    def open_bound(self) -> float:
        heap = self.heap
        slots = heap.slots[: heap.n_open[0]]
        is_diving = len(slots) and heap.priority[slots[0]] < 0
        return float(heap.bound[slots if is_diving else slots[:1]].min(initial=np.inf))

    def sibling(self) -> Self:
        lane = copy(self)
        lane.best = sibling_of(self.best)
        ShrunkLane._make_room(lane)
        return lane

    def share(self, other: Self) -> None:
        room = len(other.heap.slots) - other.heap.n_open[0] - 2 * (self.goal.k + 3)
        hand_over(self.heap, other.heap, int(min(self.heap.n_open[0] // 2, room, HANDED)))

    def rounding(self, upper: float) -> float:
        return self.error.at(upper)


@step
def _list_columns(goal: GramGoal, state: Ints, leaf: Leaf, also: int) -> int:
    """Put the columns whose state is IN or `also` into `leaf.support`, and count them."""
    n, grouped = 0, len(state) < len(goal.units)
    for j in range(len(goal.units)):
        status = state[goal.units[j] if grouped else j]
        if (status == IN) | (status == also):
            leaf.support[n] = j
            n += 1
    return n


@step
def _try_support(
    goal: GramGoal, best: Incumbent, work: Relaxation, leaf: Leaf, n: int
) -> tuple[float, bool, bool]:
    """Solve and propose the n columns in `leaf`: their bound, and if regular and allowed."""
    for i in range(n):
        leaf.beta[i] = work.beta[leaf.support[i]]
    lower, upper, regular = solve_leaf(goal, leaf, n)
    allowed = is_allowed(goal, leaf, leaf.support, n)
    if allowed:
        propose(best, upper, leaf.support, n)
    return lower, regular, allowed


@inline
def _finish(
    goal: GramGoal, best: Incumbent, work: Relaxation, leaf: Leaf, state: Ints, m: int
) -> bool:
    """Settle a node outright if it has no choice left, or only that of one last column."""
    everything = count_units(state, FREE) <= m
    if not (everything or m == 0 or (m == 1 and len(state) == len(goal.units))):
        return False
    n = _list_columns(goal, state, leaf, FREE if everything else IN)
    lower, regular, allowed = _try_support(goal, best, work, leaf, n)
    if everything or m == 0:
        if allowed:
            close(best, lower)
        return allowed or prunes(best, lower)
    if not regular:
        return False
    if allowed and goal.rules.binding:  # it may have no allowed superset to speak for it
        close(best, lower)
    bound_last_column(goal, leaf, n, state, work.weights)
    for j in range(len(state)):
        if state[j] == FREE and not prunes(best, work.weights[j]):
            leaf.support[n] = j
            lower, _, allowed = _try_support(goal, best, work, leaf, n + 1)
            if allowed:
                close(best, lower)
    return True


@inline
def _fix_units(goal: GramGoal, best: Incumbent, work: Relaxation, state: Ints, m: int) -> bool:
    """Decide the units whose other choice would lift the bound past the cutoff."""
    if goal.penalty == L1 and goal.shift == 0:
        return False  # the bound is then the lasso's, which takes no account of k
    weights, leaders, total = work.weights, work.leaders, work.numbers[TOP_SUM]
    last, runner_up, changed = weights[leaders[m - 1]], weights[leaders[m]], False
    safe = last  # an outsider of this weight stays free, and so does any heavier one
    for unit in range(len(state)):
        if (weights[unit] < safe) & (state[unit] == FREE):
            if prunes(best, bound_at(goal, work.numbers, max(total - last + weights[unit], 0.0))):
                state[unit] = OUT
            else:
                safe = weights[unit]
    for unit in leaders[:m]:
        if prunes(best, bound_at(goal, work.numbers, max(total - weights[unit] + runner_up, 0.0))):
            state[unit], changed = IN, True
    return changed


@step
def _open(
    heap: Heap, chosen: WorkingSet, work: Relaxation, state: Ints, bound: float, diving: bool
) -> None:
    """Store a node. The one with the least bound is taken next, unless the search is `diving`.

    It dives when the heap is nearly full: taking the deepest node first stops its growth.
    """
    slot = push(heap, -1.0 - count_units(state, IN) if diving else bound)
    width = min(chosen.counts[1], heap.columns.shape[1])
    heap.bound[slot], heap.mu[slot], heap.width[slot] = bound, work.numbers[MU], width
    stored = heap.state[slot]
    for unit in range(len(state)):
        stored[unit] = state[unit]
    for i in range(width):
        heap.columns[slot, i] = chosen.columns[i]
        heap.beta[slot, i] = work.beta[chosen.columns[i]] / heap.unit


@step
def _load(
    goal: GramGoal, heap: Heap, slot: int, chosen: WorkingSet, work: Relaxation, state: Ints
) -> None:
    """Take up a stored node's working set, and the point that its relaxation starts from."""
    work.numbers[MU] = heap.mu[slot]
    for j in range(len(work.beta)):
        work.beta[j] = 0.0
    empty(chosen)
    for unit in range(len(state)):
        if state[unit] == IN:
            admit(chosen, unit)
    for i in range(heap.width[slot]):
        j = heap.columns[slot, i]
        if state[goal.units[j]] != OUT:
            work.beta[j] = heap.beta[slot, i] * heap.unit
            admit(chosen, goal.units[j])


@kernel
def _advance(
    goal: GramGoal,
    whole: Unshrunk,
    heap: Heap,
    best: Incumbent,
    chosen: WorkingSet,
    work: Relaxation,
    leaf: Leaf,
    state: Ints,
    budget: int,
) -> int:
    """Work on open nodes for about `budget` operations, and return how many it took."""
    spent = 0
    while spent < budget and heap.n_open[0] > 0:
        slot = pop(heap)
        stored, cutoff = heap.state[slot], best.values[CUTOFF]
        bound = heap.bound[slot]
        if bound < cutoff and goal.rules.binding and not imply(goal.rules, stored):
            bound = np.inf
        if bound < cutoff:
            bound = max(bound, unshrunk_bound(whole, stored, cutoff))
        spent += 2000
        if prunes(best, bound):
            continue
        best.values[NODES] += 1
        diving = heap.priority[slot] < 0 or heap.n_open[0] + goal.k + 3 >= len(heap.slots)
        for unit in range(len(state)):
            state[unit] = stored[unit]
        _load(goal, heap, slot, chosen, work, state)
        m = goal.k - count_units(state, IN)
        spent += goal.k * (2000 + len(state) * (4 + (m == 1) * (goal.k + goal.Zt.shape[1])))
        if _finish(goal, best, work, leaf, state, m):
            continue

        if count_units(state, FREE) <= m:  # there is room for them all, but the rules forbid it
            rank(work.sizes, state, 1, work.leaders)
        else:
            found, operations = bound_node(goal, chosen, work, state, m, cutoff)
            bound, spent = max(bound, found), spent + operations
            if prunes(best, bound):
                continue
            if _fix_units(goal, best, work, state, m) or count_units(state, FREE) <= m:
                _open(heap, chosen, work, state, bound, diving)
                continue
            rank(work.sizes, state, m, work.leaders)
            for i in range(m):  # round the relaxation, in the hope of a better model
                state[work.leaders[i]] = IN
            _try_support(goal, best, work, leaf, _list_columns(goal, state, leaf, IN))
            for i in range(m):
                state[work.leaders[i]] = FREE
        for choice in (OUT, IN):
            state[work.leaders[0]] = choice
            _open(heap, chosen, work, state, bound, diving)
    return spent
