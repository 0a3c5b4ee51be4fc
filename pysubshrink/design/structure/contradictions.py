"""Refuse constraints that contradict each other, `keep` or `groups`."""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from pysubshrink.basics.messages import listing, literal, option
from pysubshrink.constraints import Constraints
from pysubshrink.design.structure.keep_and_groups import Groups

Rivals = Sequence[Sequence[int]]


def refuse_contradictions(
    constraints: Constraints, names: Sequence[str], keep: np.ndarray, groups: Groups | None
) -> None:
    kept = set(keep.tolist())
    _check_bounds(constraints, names, keep)
    _check_parents(constraints, names, kept)
    for rivals in constraints.exclusive:
        _check_kept_rivals(rivals, names, kept)
        _check_rival_parents(rivals, constraints, names)
        if groups is not None:
            _check_grouped_rivals(rivals, names, kept, groups)


def _named(columns: Iterable[int], names: Sequence[str]) -> str:
    return listing(literal(names[column]) for column in columns)


def _check_bounds(constraints: Constraints, names: Sequence[str], keep: np.ndarray) -> None:
    lower, upper = constraints.lower, constraints.upper
    if lower is None or upper is None:
        return
    for j in np.flatnonzero(lower > upper)[:1]:
        raise ValueError(
            f"The bounds for {literal(names[j])} cross: it is named twice, to be at least "
            f"{lower[j]:g} and at most {upper[j]:g}. Leave one of them out."
        )
    if len(lacking := np.setdiff1d(np.flatnonzero((lower > 0) | (upper < 0)), keep)):
        raise ValueError(
            f"The bounds for {_named(lacking, names)} do not allow 0, which is the coefficient of "
            "a column that is not selected. Widen them to 0, or name the column in "
            f"{option('keep')}."
        )


def _check_parents(constraints: Constraints, names: Sequence[str], kept: set[int]) -> None:
    try:
        TopologicalSorter(constraints.parents).prepare()
    except CycleError as error:
        circle = " needs ".join(literal(names[column]) for column in error.args[1][::-1])
        raise ValueError(
            f"hierarchy goes round in a circle: {circle}. For columns that enter together, "
            "use groups."
        ) from None
    is_weak = constraints.hierarchy == "weak"
    for column in sorted(kept & constraints.parents.keys()):
        parents = constraints.parents[column]
        lacking = [parent for parent in parents if parent not in kept]
        if len(lacking) == len(parents) if is_weak else lacking:
            raise ValueError(
                f"{literal(names[column])} is kept, but under {constraints.hierarchy} hierarchy "
                f"it needs {'one of ' * (is_weak and len(lacking) > 1)}{_named(lacking, names)}. "
                f"Add that to {option('keep')}."
            )


def _check_kept_rivals(rivals: Rivals, names: Sequence[str], kept: set[int]) -> None:
    taken = [min(both) for rival in rivals if (both := kept.intersection(rival))]
    if len(taken) > 1:
        raise ValueError(
            f"{literal(names[taken[0]])} and {literal(names[taken[1]])} are both kept, but "
            f"exclude each other. Take one out of {option('keep')}, or out of "
            f"{option('exclusive')}."
        )


def _check_grouped_rivals(
    rivals: Rivals, names: Sequence[str], kept: set[int], groups: Groups
) -> None:
    first: dict[int, tuple[int, int]] = {}
    for place, rival in enumerate(rivals):
        for column in sorted(set(rival) - kept):
            other_place, other = first.setdefault(groups.numbers[column], (place, column))
            if other_place != place:
                raise ValueError(
                    f"{literal(names[other])} and {literal(names[column])} exclude each other, "
                    f"but are in one group, so they enter together. Change {option('groups')} or "
                    f"{option('exclusive')}."
                )


def _check_rival_parents(rivals: Rivals, constraints: Constraints, names: Sequence[str]) -> None:
    """Two rivals may be the parents of one column, which is then left out. That is no mistake."""
    place_of = {column: place for place, rival in enumerate(rivals) for column in rival}
    for column in sorted(place_of.keys() & constraints.parents.keys()):
        is_weak = constraints.hierarchy == "weak"
        above = set(constraints.parents[column]) if is_weak else _ancestors(column, constraints)
        barred = sorted(j for j in above if place_of.get(j, place_of[column]) != place_of[column])
        if len(barred) == len(above) if is_weak else barred:
            raise ValueError(
                f"{literal(names[column])} excludes {_named(barred, names)}, which it needs under "
                f"{constraints.hierarchy} hierarchy, so it could never enter. Change "
                f"{option('exclusive')}, or leave the column out."
            )


def _ancestors(column: int, constraints: Constraints) -> set[int]:
    found: set[int] = set()
    fresh = {column}
    while fresh := {j for child in fresh for j in constraints.parents.get(child, ())} - found:
        found |= fresh
    return found
