"""A card as plain values: lines that each hold for some rows, and give them points."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats

Values = Callable[[int], Floats]  # from a variable's number to its value in each row


class Condition(NamedTuple):
    """low ≤ value < high. A factor's value is the position of its level."""

    variable: int
    low: float
    high: float

    def holds(self, values: Floats) -> Flags:
        return (values >= self.low) & (values < self.high)


class Line(NamedTuple):
    """A row gets the points if it meets all the conditions. Only an interaction has several."""

    conditions: tuple[Condition, ...]
    points: int

    @property
    def variables(self) -> tuple[int, ...]:
        return tuple(condition.variable for condition in self.conditions)


class Card(NamedTuple):
    """η = intercept + slope × the total."""

    lines: tuple[Line, ...]
    slope: float
    intercept: float

    @property
    def variables(self) -> list[int]:
        return sorted({number for line in self.lines for number in line.variables})

    def totals(self, values: Values, n: int) -> Floats:
        """The points of each of n rows, and NaN where one of the variables is."""
        known = {number: values(number) for number in self.variables}
        totals = np.zeros(n)
        for conditions, points in self.lines:
            totals += points * np.all([c.holds(known[c.variable]) for c in conditions], axis=0)
        return np.where(np.isnan(sum(known.values())), np.nan, totals)

    def possible_totals(self) -> set[int]:
        """Lines on the same variables exclude each other, and one that is left out scores 0."""
        choices: dict[tuple[int, ...], set[int]] = defaultdict(lambda: {0})
        for line in self.lines:
            choices[line.variables].add(line.points)
        totals = {0}
        for choice in choices.values():
            totals = {total + points for total in totals for points in choice}
        return totals
