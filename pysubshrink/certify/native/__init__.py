"""Our own branch and bound. Compiled code runs in short spells, so it can always be stopped."""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pysubshrink.certify.goal import PERFECT, SMALLEST_GAP, Goal, Limits, Proof, Stop, is_optimal
from pysubshrink.certify.native.incumbent import UPPER, Incumbent, new_incumbent
from pysubshrink.certify.native.lanes import Map, Tree
from pysubshrink.certify.native.leaps import LeapsLane
from pysubshrink.certify.native.shrunk import ShrunkLane
from pysubshrink.certify.native.signs import has_few_signs
from pysubshrink.certify.plain import solve_plain
from pysubshrink.certify.root import root_bound
from pysubshrink.problem import PENALTIES, Data, Solution
from pysubshrink.search import standardize

MEMORY = 1 << 30  # bytes, for the trees and their copies of the data
SPELL = 0.05  # seconds between looks at the clock and at Ctrl-C
SLIGHT = 0.12  # a penalty below this share of the objective gives weak bounds
LONG_SHOT = 8  # with more, leaps and bounds gets one operation for this many of the other tree's
HEAD_START = 20_000_000  # the operations before it joins in
COUNTABLE = 1e12  # the most subsets that it could go through with no help from its bound

Kind = type[ShrunkLane] | type[LeapsLane]


@dataclass
class _Entrant:
    """A tree that takes turns with another. The one that has been charged least goes next."""

    kind: Kind
    memory: int
    charged: int = 0
    price: int = 1  # of an operation
    tree: Tree | None = None  # planted at its first turn


def solve_native(goal: Goal, start: Solution, limits: Limits) -> Proof:
    if goal.k == 0 or start.objective <= PERFECT * goal.problem.yy:
        return Proof(start, start.objective, "finished")
    goal = replace(goal, k=min(goal.k, goal.problem.n_units))
    if goal.has_dead_parent or (goal.is_bounded and not has_few_signs(goal, start)):
        return _solve_by_fits(goal, start, limits)
    entrants = _entrants(goal, start)
    if not entrants:
        return Proof(start, root_bound(goal, start), "memory limit")
    race = _Race(goal, start, limits, entrants)
    stop: Stop = "interrupted"
    with suppress(KeyboardInterrupt), ThreadPoolExecutor(limits.threads) as pool:
        stop = race.run(pool.map if limits.threads > 1 else map)
    found, lower = race.found, race.lower
    if stop != "finished":  # the tree may not have got as far as its first bound
        lower = max(lower, root_bound(goal, found))
    proof = Proof(found, lower, stop, compile_time=race.compile_time)
    is_exact = goal.lam == 0 and not goal.is_bounded
    if stop != "finished" or is_exact or is_optimal(goal, proof, limits):
        return proof
    # The Gram matrix holds too few digits to close the gap, so go back to the columns.
    left = race.deadline - time.perf_counter()
    slow = _solve_by_fits(goal, found, replace(limits, time_limit=left))
    lower = max(slow.lower_bound, proof.lower_bound)
    return replace(slow, lower_bound=lower, compile_time=race.compile_time + slow.compile_time)


def _solve_by_fits(goal: Goal, start: Solution, limits: Limits) -> Proof:
    """By a tree that fits each node from its columns, within any bounds."""
    if not goal.is_bounded:
        return solve_plain(goal, start, limits)
    from pysubshrink.certify.likelihood import BoundedGoal

    return BoundedGoal(**vars(goal)).solve(start, "native", limits)


class _Race:
    """Trees that share their best model. `found` and `lower` are valid at every moment."""

    def __init__(
        self, goal: Goal, start: Solution, limits: Limits, entrants: list[_Entrant]
    ) -> None:
        self.goal, self.limits, self.entrants = goal, limits, entrants
        self.found, self.lower, self.compile_time = start, 0.0, 0.0
        self.deadline = time.perf_counter() + limits.time_limit
        self.best = _incumbent(goal, start, limits)

    def run(self, spread: Map) -> Stop:
        goal, best = self.goal, self.best
        while True:
            entrant = min(self.entrants, key=lambda each: each.charged)
            tree = entrant.tree = entrant.tree or self._plant(entrant)
            before = best.values[UPPER]
            entrant.charged += entrant.price * tree.advance(best, spread, self.deadline)
            if best.values[UPPER] < before:
                model = goal.refit(best.support[best.support >= 0])
                self.found = min(self.found, model, key=lambda each: each.objective)
            upper = self.found.objective
            self.lower = max(self.lower, tree.lower_bound(best, upper))
            if self.limits.report:
                self.limits.report(self.lower, upper)
            if tree.is_done:  # if rounding has left the gap open, the other may still close it
                self.entrants.remove(entrant)
            is_closed = tree.is_done and self.lower >= upper * (1 - self._gap())
            if is_closed or not self.entrants or upper <= goal.perfect:
                return "finished"
            if time.perf_counter() >= self.deadline:
                return "time limit"

    def _gap(self) -> float:
        return max(self.limits.gap, SMALLEST_GAP)

    def _plant(self, entrant: _Entrant) -> Tree:
        began = time.perf_counter()
        _compile(entrant.kind)
        took = time.perf_counter() - began
        self.compile_time, self.deadline = self.compile_time + took, self.deadline + took
        best = _incumbent(self.goal, self.found, self.limits)
        return Tree(entrant.kind(self.goal, self.found, best, entrant.memory))


def next_budget(budget: int, took: float, left: float) -> int:
    """The work that should fill the next spell, given the seconds that the last one took."""
    pace = min(SPELL, max(left, 0.0)) / max(took, 1e-9)
    return max(1, int(budget * min(pace, 4)))


def _incumbent(goal: Goal, start: Solution, limits: Limits) -> Incumbent:
    gap = 0.9 * max(limits.gap, SMALLEST_GAP)  # so that rounding cannot leave it just open
    return new_incumbent(start.objective, goal.problem.most_columns(goal.k), gap)


def _entrants(goal: Goal, start: Solution) -> list[_Entrant]:
    """The trees that have a chance, and fit in memory."""
    problem = goal.problem
    for_leaps, for_shrunk = LeapsLane.bytes_needed(goal), ShrunkLane.bytes_needed(goal)
    if goal.lam == 0 or goal.is_bounded:
        return [_Entrant(LeapsLane, MEMORY)] if for_leaps <= MEMORY else []
    spare = MEMORY - for_leaps - for_shrunk
    has_chance = problem.p <= 2 * len(problem.y) or math.comb(problem.n_units, goal.k) <= COUNTABLE
    if spare < 0 or not has_chance:
        return [_Entrant(ShrunkLane, MEMORY)] if for_shrunk <= MEMORY else []
    is_slight = goal.lam * goal.penalty.value(start.beta) < SLIGHT * start.objective
    factoring = len(problem.y) * problem.p * min(problem.p, len(problem.y))
    price = 1 if is_slight else LONG_SHOT
    return [
        _Entrant(ShrunkLane, for_shrunk + 3 * spare // 4),
        _Entrant(LeapsLane, for_leaps + spare // 4, price * (HEAD_START + factoring), price),
    ]


@cache
def _compile(kind: Kind) -> None:
    """Compile or load a tree's kernels on a toy problem, so that the clock need not count it."""
    goal = Goal(standardize(Data(np.eye(3), np.arange(3.0))), PENALTIES["l2"], 1.0, 1)
    start = goal.refit(np.zeros(0, dtype=int))
    lane = kind(goal, start, new_incumbent(start.objective, 1, 0.1), 1 << 12)
    lane.share(lane.sibling())  # type: ignore[arg-type]
    lane.advance(1)
