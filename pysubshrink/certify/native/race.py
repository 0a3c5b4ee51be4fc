"""The best-first tree and leaps and bounds, taking turns at one goal."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np

from pysubshrink.certify.clock import Clock, Spells
from pysubshrink.certify.goal import MEMORY, Limits, Proof, SquaresGoal
from pysubshrink.certify.native.incumbent import UPPER, Incumbent, new_incumbent
from pysubshrink.certify.native.lanes import Map, Tree
from pysubshrink.certify.native.leaps import LeapsLane
from pysubshrink.certify.native.shrunk import ShrunkLane
from pysubshrink.certify.root import root_bound
from pysubshrink.problem import PENALTIES, Data, Solution
from pysubshrink.search import standardize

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


def solve_by_race(goal: SquaresGoal, start: Solution, limits: Limits, clock: Clock) -> Proof:
    entrants = _entrants(goal, start)
    if not entrants:
        return Proof(start, root_bound(goal, start), "memory limit")
    race = _Race(goal, start, limits)
    with ThreadPoolExecutor(limits.threads) as pool:
        stop = clock.run(race.spells(entrants, pool.map if limits.threads > 1 else map, clock))
    found, lower = race.found, race.lower
    if stop != "finished":  # the tree may not have got as far as its first bound
        lower = max(lower, root_bound(goal, found))
    return Proof(found, lower, stop)


class _Race:
    """Trees that share their best model. `found` and `lower` are valid at every moment."""

    def __init__(self, goal: SquaresGoal, start: Solution, limits: Limits) -> None:
        self.goal, self.limits, self.found, self.lower = goal, limits, start, 0.0

    def spells(self, entrants: list[_Entrant], spread: Map, clock: Clock) -> Spells:
        goal, best = self.goal, self._incumbent()
        while True:
            entrant = min(entrants, key=lambda each: each.charged)
            tree = entrant.tree = entrant.tree or self._plant(entrant, clock)
            before = best.values[UPPER]
            entrant.charged += entrant.price * tree.advance(best, spread, clock.deadline)
            if best.values[UPPER] < before:
                model = goal.refit(best.support[best.support >= 0])
                self.found = min(self.found, model, key=lambda each: each.objective)
            upper = self.found.objective
            self.lower = max(self.lower, tree.lower_bound(best, upper))
            clock.report(self.lower, upper)
            if tree.is_done:  # if rounding has left the gap open, the other may still close it
                entrants.remove(entrant)
            is_closed = tree.is_done and self.lower >= upper * (1 - self.limits.tolerance)
            if is_closed or not entrants or upper <= goal.perfect:
                return
            yield None

    def _plant(self, entrant: _Entrant, clock: Clock) -> Tree:
        with clock.compiling():
            _compile(entrant.kind)
        return Tree(entrant.kind(self.goal, self.found, self._incumbent(), entrant.memory))

    def _incumbent(self) -> Incumbent:
        return new_incumbent(self.found.objective, self.goal.most_columns, self.limits.aim)


def _entrants(goal: SquaresGoal, start: Solution) -> list[_Entrant]:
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
    goal = SquaresGoal(standardize(Data(np.eye(3), np.arange(3.0))), PENALTIES["l2"], 1.0, 1)
    start = goal.refit(np.zeros(0, dtype=int))
    lane = kind(goal, start, new_incumbent(start.objective, 1, 0.1), 1 << 12)
    lane.share(lane.sibling())  # type: ignore[arg-type]
    lane.advance(1)
