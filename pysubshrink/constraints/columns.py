"""Constraints as the user states them: on columns, and in the data's own units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints

Columns = tuple[int, ...]
ROUNDING = 1e-12  # a coefficient within this share of a bound is at it


@dataclass(frozen=True, eq=False)
class Constraints:
    """Columns are known by their positions. Contradictions have been refused before this is made.

    A parent is in the model, and counts in k, even if a penalty or a bound holds its coefficient
    at 0.
    """

    lower: Floats | None = None  # for every column; both are None if nothing is bounded
    upper: Floats | None = None
    hierarchy: str | None = None  # "strong" needs all of a column's parents, and "weak" one
    parents: Mapping[int, Columns] = field(default_factory=dict)
    # Lists of rivals, of which at most one is in. A rival is a column, or those of a term.
    exclusive: tuple[tuple[Columns, ...], ...] = ()

    @cached_property
    def all_parents(self) -> Ints:
        """The columns that are a parent of some column, in rising order."""
        return np.array(sorted(set().union(*self.parents.values())), dtype=np.intp)

    def limits(self, columns: Ints) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of these columns, infinite where there is none."""
        if self.lower is None or self.upper is None:
            return np.full(len(columns), -np.inf), np.full(len(columns), np.inf)
        return self.lower[columns], self.upper[columns]

    def within(self, columns: Ints, values: Floats) -> Floats:
        """These coefficients, each put on its bound if it is past it or only rounding away."""
        for bound, side in zip(self.limits(columns), (-1, 1), strict=True):
            near = side * (values - bound) >= -ROUNDING * np.abs(bound)
            values = np.where(near & np.isfinite(bound), bound, values)
        return values

    def bounded(self, columns: Ints) -> Ints:
        """Those of these columns that have a bound."""
        lower, upper = self.limits(columns)
        return columns[np.isfinite(lower) | np.isfinite(upper)]
