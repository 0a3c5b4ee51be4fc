"""The binaries that say which units are in, under the budget, hierarchy and exclusion."""

from collections import defaultdict
from itertools import combinations, product

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.mip.program import Program, dot
from pysubshrink.constraints import Rules
from pysubshrink.problem import Solution


class Choice:
    """`z` has a variable for each unit, and `start` their values in the warm start."""

    def __init__(self, program: Program, goal: SquaresGoal, model: Solution) -> None:
        self._program, self._rules = program, goal.problem.rules
        self.start = np.zeros(goal.problem.n_units)
        self.start[goal.units[model.support]] = 1.0
        if self._rules is None:  # another unit does no harm, so exactly k can be on
            self.start[np.argsort(-self.start, kind="stable")[: goal.k]] = 1.0
        self.z = program.variables(self.start, 0.0, 1.0, binary=True)
        self.most = min(goal.k, len(self.z))
        program.require(dot(1.0, self.z), "=" if self._rules is None else "<", self.most)
        if self._rules is not None:
            self._add_needs(self._rules)
            self._add_rivals(self._rules)

    def units(self, point: Floats) -> Ints:
        """Those that a point of the program switches on."""
        return np.flatnonzero(point[self.z] > 0.5)

    def exclude(self, units: Ints) -> None:
        """Rule out these units and every subset of them, none of which fits better."""
        if self._rules is None:
            self._program.require(dot(1.0, self.z[units]), "<", len(units) - 1)
        else:
            self._program.require(dot(-1.0, np.delete(self.z, units)), "<", -1)

    def _add_needs(self, rules: Rules) -> None:
        for unit, needs in rules.needs.items():
            for need in needs:
                self._program.require(dot(1.0, self.z[unit]) + dot(-1.0, self.z[list(need)]))

    def _add_rivals(self, rules: Rules) -> None:
        for unit in rules.barred:
            self._program.upper[self.z[unit]] = 0.0
        lists: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for unit, seats in rules.seats.items():
            for number, place in seats:
                lists[number][place].append(unit)
        for places in lists.values():
            # One row for the first unit of every rival is tighter than a row for each pair.
            rows = [[units[0] for units in places.values()]]
            for one, other in combinations(places.values(), 2):
                rows += map(list, list(product(one, other))[1:])
            for row in rows:
                self._program.require(dot(1.0, self.z[row]), "<", 1)
