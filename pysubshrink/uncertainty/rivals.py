"""The columns that can all be in one model, once the exclusive lists are settled."""

from dataclasses import replace

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.constraints import Constraints, Rules
from pysubshrink.problem import Data


def units_and_rules(data: Data) -> tuple[Ints, Rules | None]:
    """Each column's unit, and the rules among those."""
    units = np.arange(data.X.shape[1]) if data.groups is None else data.groups
    return units, Rules.of(data.constraints, units, data.keep)


def possible(data: Data) -> Ints:
    """The columns but for the rivals of kept ones, and the terms that need those."""
    units, rules = units_and_rules(data)
    if rules is None:
        return np.arange(len(units))
    return _with_needs_met(set(units.tolist()) - rules.barred, units, rules, data.keep)


def winners(data: Data, preferred: Ints) -> Ints:
    """The columns left if each list goes to the rival that comes first in `preferred`."""
    units, rules = units_and_rules(data)
    if rules is None:
        return np.arange(len(units))
    seated: set[int] = set()
    for unit in units[preferred[np.isin(preferred, possible(data))]].tolist():
        if unit in rules.seats and not rules.clash(seated | {unit}):
            seated.add(unit)
    return _with_needs_met(seated | set(units.tolist()) - set(rules.seats), units, rules, data.keep)


def among(data: Data, columns: Ints) -> Data:
    """The data of these rising `columns` alone, which have the kept ones and no two rivals."""
    given, place = data.constraints, {column: i for i, column in enumerate(columns.tolist())}
    assert given is not None
    parents = {
        place[column]: tuple(place[parent] for parent in own if parent in place)
        for column, own in given.parents.items()
        if column in place
    }
    lower, upper = (None, None) if given.lower is None else given.limits(columns)
    return replace(
        data,
        X=data.X[:, columns],
        keep=np.searchsorted(columns, data.keep),
        groups=None if data.groups is None else data.groups[columns],
        constraints=Constraints(lower, upper, given.hierarchy, parents),
    )


def _with_needs_met(inside: set[int], units: Ints, rules: Rules, keep: Ints) -> Ints:
    """The kept columns, and those of the units `inside` whose parents are inside too."""
    while orphans := {
        unit for unit in inside if any(map(inside.isdisjoint, rules.needs.get(unit, ())))
    }:
        inside = inside - orphans
    return np.union1d(np.flatnonzero(np.isin(units, list(inside))), keep).astype(np.intp)
