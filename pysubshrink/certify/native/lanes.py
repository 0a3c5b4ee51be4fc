"""A tree's open nodes, split among lanes that threads can work on side by side.

The lanes, their work in each round and what they exchange after it depend on neither the clock nor
the number of threads. So a tree that finishes always takes the same steps.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Self

import numpy as np

from pysubshrink.certify.native.incumbent import CLOSED_BOUND, UPPER, Incumbent, adopt

LANES = 16
SPELL = 50_000_000  # the operations of one lane in a round, which take some milliseconds

Map = Callable[[Callable[["Lane"], int], list["Lane"]], Iterable[int]]


class Lane(ABC):
    """Some open nodes, with a work space and an incumbent of their own."""

    best: Incumbent
    most_lanes: int  # as many as fit in the tree's memory

    @abstractmethod
    def advance(self, budget: int) -> int:
        """Work for about this many operations, and return how many it took."""

    @abstractmethod
    def open_bound(self) -> float:
        """The least bound of a node that is still open; infinite if there is none."""

    @abstractmethod
    def sibling(self) -> Self:
        """A lane of the same tree, with no nodes."""

    @abstractmethod
    def share(self, other: Self) -> None:
        """Hand some nodes to a lane whose own are less urgent, if that helps."""

    def rounding(self, upper: float) -> float:
        """How much too high its bounds may be, given that the optimum is at most `upper`."""
        return 0.0


class Tree:
    def __init__(self, root: Lane) -> None:
        self.lanes, self.bounds, self.budget = [root], [0.0], 1

    def advance(self, best: Incumbent, run: Map, deadline: float) -> int:
        """Do one round, improve `best` if it can, and return the operations spent."""
        if self.budget == SPELL:  # a small tree is over before it is worth sharing
            self._share()
        for lane in self.lanes:
            adopt(lane.best, best)
        busy = [lane for lane in self.lanes if lane.open_bound() < np.inf]

        def spell(lane: Lane) -> int:
            is_late = lane is not busy[0] and perf_counter() >= deadline
            return 0 if is_late else lane.advance(self.budget)

        spent = sum(run(spell, busy) if len(busy) > 1 else map(spell, busy))
        for lane in busy:
            adopt(best, lane.best)
        self.bounds = [lane.open_bound() for lane in self.lanes]
        self.budget = min(8 * max(self.budget, spent), SPELL)
        return spent

    @property
    def is_done(self) -> bool:
        return min(self.bounds) == np.inf

    def lower_bound(self, best: Incumbent, upper: float) -> float:
        """What it has proven, given a real model with the objective `upper`."""
        closed = min(lane.best.values[CLOSED_BOUND] for lane in self.lanes)
        return float(min(*self.bounds, closed, best.values[UPPER]) - self.lanes[0].rounding(upper))

    def _share(self) -> None:
        """Pair the lanes with the least bounds and those with the greatest, or with no nodes."""
        n_busy = sum(bound < np.inf for bound in self.bounds)
        while len(self.lanes) < min(2 * n_busy, self.lanes[0].most_lanes):
            self.lanes.append(self.lanes[0].sibling())
            self.bounds.append(np.inf)
        order = np.argsort(self.bounds, kind="stable")
        takers = list(order[len(order) // 2 :])
        for giver in order[: min(len(order) // 2, n_busy)]:
            self.lanes[giver].share(self.lanes[takers.pop()])
