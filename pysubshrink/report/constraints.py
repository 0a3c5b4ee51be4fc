"""What a summary says of bounds, hierarchy and exclusion."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, islice

from pysubshrink.basics.messages import listing
from pysubshrink.constraints import Columns
from pysubshrink.fitting.records.constraints import Bound, ConstraintRecord
from pysubshrink.fitting.records.record import Record

AT_BOUND, PARENT = "at bound", "parent"
_SHOWN = 5
_MEANINGS = {
    AT_BOUND: "At bound: the coefficient is set by its bound, not by the data.",
    PARENT: "Parent: the coefficient is 0, but the hierarchy needs the column in the model.",
}


def constraint_marks(record: Record) -> dict[int, str]:
    """The columns of the model that a constraint holds in place, each with its mark."""
    if (stated := record.constraints) is None:
        return {}
    pairs = zip(record.support, record.coefficients, strict=True)
    marks = {column: AT_BOUND for column, value in pairs if stated.is_at_bound(column, value)}
    idle = stated.idle_parents(record.support, record.coefficients) - set(record.kept)
    return marks | dict.fromkeys(idle, PARENT)


def mark_notes(record: Record) -> list[str]:
    used = set(constraint_marks(record).values())
    return [meaning for mark, meaning in _MEANINGS.items() if mark in used]


def constraint_notes(stated: ConstraintRecord | None, names: Sequence[str]) -> list[str]:
    """A sentence for each kind of constraint that the model has."""
    if stated is None:
        return []
    notes = [_bounds_note(stated.bounds, names)] if stated.bounds else []
    if count := len(stated.parents):
        needs = "all of" if stated.hierarchy == "strong" else "at least one of"
        subject = f"each of {count:,} columns" if count > 1 else names[min(stated.parents)]
        notes.append(
            f"Hierarchy: {stated.hierarchy}, so {subject} enters only with {needs} its parents, "
            "which count in k."
        )
    if stated.exclusive:
        lists = [
            f"at most one of {listing((_rival(rival, names) for rival in rivals), 10)}"
            for rivals in stated.exclusive
        ]
        notes.append(f"Exclusive: {_first_few(lists, 'list')}.")
    return notes


def _bounds_note(bounds: Sequence[Bound], names: Sequence[str]) -> str:
    sharing = defaultdict(list)
    for start, stop, lower, upper in bounds:
        sharing[lower, upper].append(range(start, stop))
    parts = []
    for (lower, upper), runs in sharing.items():
        count = sum(map(len, runs))
        named = ", ".join(names[column] for column in islice(chain(*runs), _SHOWN))
        named += f" and {count - _SHOWN:,} more" * (count > _SHOWN)
        parts.append(
            f"{_limits(lower, upper)} for {'every column' if count == len(names) else named}"
        )
    return f"Bounds: {_first_few(parts, 'bound')}."


def _limits(lower: float, upper: float) -> str:
    if lower == upper:
        return f"exactly {lower:.10g}"
    if math.isinf(upper):
        return f"at least {lower:.10g}"
    return f"at most {upper:.10g}" if math.isinf(lower) else f"from {lower:.10g} to {upper:.10g}"


def _rival(columns: Columns, names: Sequence[str]) -> str:
    named = listing((names[column] for column in columns), 3)
    return named if len(columns) == 1 else f"({named})"


def _first_few(parts: list[str], noun: str) -> str:
    rest = len(parts) - _SHOWN
    return "; ".join(parts[:_SHOWN]) + f"; and {rest:,} more {noun}{'s' * (rest > 1)}" * (rest > 0)
