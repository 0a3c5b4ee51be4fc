"""Which sets of units hierarchy and exclusion allow. A unit is a column, or a group of them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pysubshrink.basics.arrays import Ints
from pysubshrink.constraints.columns import Constraints

Need = tuple[int, ...]  # units, of which at least one must be in
Seat = tuple[int, int]  # an exclusive list, and a place in it


@dataclass(frozen=True, eq=False)
class Rules:
    """The kept columns are accounted for: they meet needs, and bar their rivals."""

    needs: dict[int, tuple[Need, ...]]
    seats: dict[int, tuple[Seat, ...]]  # units at different places of one list are rivals
    barred: frozenset[int]

    @classmethod
    def of(cls, constraints: Constraints | None, units: Ints, keep: Ints) -> Rules | None:
        """None if every set of units is allowed. `units` has each column's unit."""
        if constraints is None:
            return None
        kept = set(keep.tolist())
        needs = _needs(constraints, units.tolist(), kept) if constraints.parents else {}
        seats: dict[int, set[Seat]] = defaultdict(set)
        barred = set()
        for number, rivals in enumerate(constraints.exclusive):
            is_taken = any(kept.intersection(rival) for rival in rivals)
            for place, rival in enumerate(rivals):
                for unit in units[[column for column in rival if column not in kept]].tolist():
                    seats[unit].add((number, place))
                    if is_taken and not kept.intersection(rival):
                        barred.add(unit)
        if not needs and not seats:
            return None
        return cls(needs, {u: tuple(sorted(own)) for u, own in seats.items()}, frozenset(barred))

    def allows(self, units: Iterable[int]) -> bool:
        inside = set(units)
        return not self.clash(inside) and not self.unmet(inside)

    def clash(self, inside: set[int]) -> bool:
        """Whether these units break an exclusion, which no further unit can mend."""
        seats = {seat for unit in inside for seat in self.seats.get(unit, ())}
        return bool(inside & self.barred) or len(seats) > len({number for number, _ in seats})

    def unmet(self, inside: set[int]) -> list[Need]:
        """The needs of these units that they do not meet themselves."""
        needs = (need for unit in sorted(inside) for need in self.needs.get(unit, ()))
        return [need for need in needs if inside.isdisjoint(need)]

    def with_ancestors(self, units: Iterable[int]) -> set[int]:
        """These units, and every unit that could meet a need of theirs, and so on upwards."""
        found, fresh = set(), set(units)
        while fresh:
            found |= fresh
            needs = (need for unit in fresh for need in self.needs.get(unit, ()))
            fresh = {parent for need in needs for parent in need} - found
        return found

    def without_idle(self, units: Iterable[int], used: Iterable[int]) -> set[int]:
        """The `used` units, and as few of the other `units` as their needs call for."""
        inside = set(units)
        idle = inside - set(used)
        while spare := [unit for unit in sorted(idle) if not self.unmet(inside - {unit})]:
            inside.remove(spare[-1])
            idle.remove(spare[-1])
        return inside


def _needs(
    constraints: Constraints, units: list[int], kept: set[int]
) -> dict[int, tuple[Need, ...]]:
    needs: dict[int, set[Need]] = defaultdict(set)
    for column, parents in constraints.parents.items():
        is_weak, unit = constraints.hierarchy == "weak", units[column]
        for choice in [parents] if is_weak else [(parent,) for parent in parents]:
            need = {units[parent] for parent in choice}
            if need and column not in kept and kept.isdisjoint(choice) and unit not in need:
                needs[unit].add(tuple(sorted(need)))
    return {unit: tuple(sorted(own)) for unit, own in needs.items()}
