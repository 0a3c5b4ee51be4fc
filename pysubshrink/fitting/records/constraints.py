"""A model's constraints as plain values, whose size does not grow with a bound on all columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pysubshrink.constraints import Columns, Constraints


class Bound(NamedTuple):
    """Limits that the columns from `start` up to, but not including, `stop` share."""

    start: int
    stop: int
    lower: float
    upper: float


@dataclass(frozen=True)
class ConstraintRecord:
    """Columns are known by their positions, as in `Constraints`."""

    bounds: tuple[Bound, ...]
    hierarchy: str | None
    parents: dict[int, Columns]
    exclusive: tuple[tuple[Columns, ...], ...]

    @classmethod
    def of(cls, constraints: Constraints) -> ConstraintRecord:
        bounds, lower, upper = [], constraints.lower, constraints.upper
        if lower is not None and upper is not None:
            changes = np.flatnonzero((lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1])) + 1
            starts = [0, *changes.tolist()]
            for start, stop in zip(starts, [*starts[1:], len(lower)], strict=True):
                if np.isfinite(lower[start]) or np.isfinite(upper[start]):
                    bounds.append(Bound(start, stop, float(lower[start]), float(upper[start])))
        parents = dict(constraints.parents)
        return cls(tuple(bounds), constraints.hierarchy, parents, constraints.exclusive)

    def is_at_bound(self, column: int, value: float) -> bool:
        return any(
            start <= column < stop and value in (lower, upper)
            for start, stop, lower, upper in self.bounds
        )

    def idle_parents(self, support: Columns, coefficients: tuple[float, ...]) -> set[int]:
        """The columns of a model that have coefficient 0, and are the parents of others in it."""
        parents = {parent for column in support for parent in self.parents.get(column, ())}
        pairs = zip(support, coefficients, strict=True)
        return parents.intersection(column for column, value in pairs if not np.any(value))
