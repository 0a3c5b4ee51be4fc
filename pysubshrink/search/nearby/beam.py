"""The best few subsets that drops, adds and swaps lead to from some good ones.

More are held than were asked for, and the neighbours of all that are held get tried, so the
search crosses worse models to reach better ones.
"""

from bisect import insort
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice, product
from time import monotonic
from typing import Any

import numpy as np

from pysubshrink.problem import Solution
from pysubshrink.search.nearby.quadratic import leaders
from pysubshrink.search.nearby.subsets import Subset, Subsets

SPARE = 20  # models held beyond those asked for
# One model's moves end after so many that looked good and failed, or that looked bad and were.
LET_DOWN, AS_EXPECTED = 30, 4
MOST_MOVES = 500  # for each unit that may leave, beyond the number of models held
MOST_WAYS = 4  # to give a unit its parents, and to make room for them

Move = tuple[float, Any, Any]  # a guess at the objective, and the units that leave and enter


class Beam:
    """The best subsets of at most k units, or with `by_size` of each size. It is always valid."""

    def __init__(self, subsets: Subsets, k: int, n: int, *, by_size: bool) -> None:
        self.subsets, self.k, self.n, self.by_size = subsets, k, n, by_size
        self._width = n + SPARE
        self._held: dict[int, list[tuple[float, list[int], Subset]]] = defaultdict(list)
        self._models: dict[Subset, Solution] = {}
        self._explored: set[Subset] = set()

    def best(self, size: int) -> list[Solution]:
        """The best n of this size, or of all sizes if those are ranked together."""
        return [self._models[units] for *_, units in self._list(size)[: self.n]]

    def offer(self, model: Solution) -> bool:
        """Hold this model if it is new and good enough, and say whether it was."""
        units, model = self.subsets.standard(model)
        if units in self._models or len(units) > self.k or not self.subsets.allows(units):
            return False
        if not model.objective < self._bar(len(units)):
            return False
        self._models[units] = model
        held = self._list(len(units))
        insort(held, (model.objective, sorted(units), units))
        del held[self._width :]
        return True

    def run(self, deadline: float) -> None:
        """Explore until all that are held have been, the best of every size first."""
        while monotonic() < deadline:
            waiting = (
                (place, size, units)
                for size, held in self._held.items()
                for place, (*_, units) in enumerate(held)
                if units not in self._explored
            )
            if (first := min(waiting, default=None)) is None:
                return
            self._explored.add(first[2])
            self._explore(first[2], deadline)

    def widen(self, factor: int) -> None:
        """Hold this many times as many models. All need exploring anew, as more moves now pay."""
        self._width *= factor
        self._explored.clear()
        self._models = {u: self._models[u] for held in self._held.values() for *_, u in held}

    def _list(self, size: int) -> list[tuple[float, list[int], Subset]]:
        return self._held[size if self.by_size else 0]

    def _bar(self, size: int) -> float:
        held = self._list(size)
        return held[-1][0] if len(held) == self._width else np.inf

    def _explore(self, inside: Subset, deadline: float) -> None:
        around, closed = self.subsets.around(self._models[inside]), list(inside)
        closed += self.subsets.copies.spare(self.k)
        drops: list[Move] = []
        swaps, adds = [], []
        for leaving in [*sorted(inside), *[None] * (len(inside) < self.k)]:
            objective, gains = around.without(leaving)
            gains[closed] = 0.0
            entering = leaders(gains, self._width + MOST_MOVES)
            moves = zip((objective - gains[entering]).tolist(), entering.tolist(), strict=True)
            found = [(guess, leaving, unit) for guess, unit in moves]
            if leaving is None:
                adds += found
            else:
                swaps += found
                drops.append((objective, leaving, None))
        cheapest = [leaving for _, leaving, _ in sorted(drops)]
        for kind in (swaps, adds, drops):
            self._try(inside, sorted(kind), cheapest, deadline)

    def _try(self, inside: Subset, moves: list[Move], cheapest: list[int], deadline: float) -> None:
        """Fit moves, the most promising first, for as long as that pays."""
        subsets = self.subsets
        failures: Counter[tuple[bool, bool]] = Counter()
        for guess, leaving, entering in moves:
            moved = frozenset((inside | {entering}) - {leaving, None})
            looks_good = guess < self._bar(min(len(moved), self.k))
            is_plain = len(moved) <= self.k and subsets.allows(moved)
            if failures[is_plain, looks_good] >= (LET_DOWN if looks_good else AS_EXPECTED):
                if is_plain:
                    return
                continue
            for units in [moved] if is_plain else self._mended(moved, entering, cheapest):
                if monotonic() >= deadline:
                    return
                written = subsets.copies.standard(units)
                if written not in self._models:
                    is_new = not subsets.is_fitted(written)
                    if not self.offer(subsets.fit(written)) and (is_new or not looks_good):
                        failures[is_plain, looks_good] += 1

    def _mended(self, moved: Subset, entering: int | None, cheapest: list[int]) -> Iterator[Subset]:
        """Allowed subsets near one that is not: with parents, and without orphans or rivals."""
        rules = self.subsets.problem.rules
        assert rules is not None
        for family in islice(self._families(entering, moved), MOST_WAYS):
            if rules.clash(family) or len(family) > self.k:
                continue
            rest = {unit for unit in moved - family if not rules.clash(family | {unit})}
            units = self._without_orphans(family | rest)
            order = [unit for unit in cheapest if unit not in family]
            for skipped in range(MOST_WAYS if len(units) > self.k else 1):
                trimmed = set(units)
                while len(trimmed) > self.k:
                    leaves = [u for u in order if u in trimmed and not rules.unmet(trimmed - {u})]
                    if not leaves:
                        break
                    trimmed.remove(leaves[min(skipped, len(leaves) - 1)])
                if len(trimmed) <= self.k and rules.allows(trimmed):
                    yield frozenset(trimmed)

    def _families(self, unit: int | None, inside: Subset) -> Iterator[set[int]]:
        """This unit with its ancestors, in each way that meets its needs, from inside if it can."""
        if unit is None:
            yield set()
            return
        rules = self.subsets.problem.rules
        assert rules is not None
        waiting = [{unit}]
        while waiting:
            family = waiting.pop()
            if not (unmet := rules.unmet(family)):
                yield family
                continue
            ways = product(*(sorted(inside.intersection(need)) or need for need in unmet))
            waiting += [family.union(way) for way in islice(ways, MOST_WAYS)]

    def _without_orphans(self, units: set[int]) -> set[int]:
        rules = self.subsets.problem.rules
        assert rules is not None
        while orphans := {u for u in units if any(map(units.isdisjoint, rules.needs.get(u, ())))}:
            units = units - orphans
        return units
