"""`bounds`, `hierarchy` and `exclusive`: from the user's names to positions."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.checks import is_number, one_of
from pysubshrink.basics.messages import by_door, option, warn
from pysubshrink.constraints import Columns, Constraints
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.structure.keep_and_groups import Layout
from pysubshrink.design.structure.parents import formula_parents
from pysubshrink.design.tables.names import Numbered

Finder = Callable[[Any, str], list[int]]  # a name and the option that gave it, to positions
KINDS = ("strong", "weak")


def read_constraints(
    bounds: Any,
    hierarchy: Any,
    exclusive: Any,
    layout: Layout,
    variables: Mapping[Source, Variable] | None,
) -> Constraints | None:
    """None if nothing is constrained. `variables` are a formula's, and None for arrays."""
    if bounds is None and hierarchy is None and exclusive is None:
        return None
    find = _finder(layout)
    lower, upper = _bounds(bounds, len(layout.names), find)
    kind, parents = _hierarchy(hierarchy, layout, variables, find)
    rivals = _exclusive(exclusive, find)
    if lower is None and not parents and not rivals:
        return None
    return Constraints(lower, upper, kind if parents else None, parents, rivals)


def _finder(layout: Layout) -> Finder:
    """`Layout.find_given`, but quick for the thousands of names that a mapping may have."""
    if isinstance(layout.names, Numbered):
        return layout.find_given
    in_term = defaultdict(list)
    for j, term in enumerate(layout.terms):
        in_term[term].append(j)
    known = {name: [j] for j, name in enumerate(layout.names)} | in_term
    return lambda name, option: (
        known[name] if isinstance(name, str) and name in known else layout.find_given(name, option)
    )


def _is_mapping(value: Any) -> bool:
    return isinstance(value, Mapping) or (
        isinstance(value, pd.Series) and value.dtype == object and len(value) > 0
    )


def _listed(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [value]


def _bounds(bounds: Any, p: int, find: Finder) -> tuple[np.ndarray | None, np.ndarray | None]:
    """A column that is named twice, say by its term and by itself, is held to both."""
    if bounds is None:
        return None, None
    lower, upper = np.full(p, -np.inf), np.full(p, np.inf)
    if _is_mapping(bounds):
        for name, pair in bounds.items():
            at, (low, high) = find(name, "bounds"), bounds_pair(pair, f"bounds for {name!r}")
            lower[at], upper[at] = np.maximum(lower[at], low), np.minimum(upper[at], high)
    else:
        lower[:], upper[:] = bounds_pair(bounds, "bounds")
    if np.isinf(lower).all() and np.isinf(upper).all():
        return None, None
    return lower, upper


def bounds_pair(pair: Any, what: str) -> tuple[float, float]:
    """The lower and the upper bound, infinite where there is none."""
    ends = [] if isinstance(pair, set | frozenset | Mapping) else _listed(pair)
    if len(ends) != 2 or not all(end is None or is_number(end) for end in ends):
        raise TypeError(
            f"{what} must be a pair (lower, upper) of numbers or None, not {pair!r:.80}. Write "
            "bounds=(0, None) for all columns, or bounds={'dose': (0, None)} for some."
        )
    low = -np.inf if ends[0] is None else float(ends[0])
    high = np.inf if ends[1] is None else float(ends[1])
    if np.isnan(low) or np.isnan(high):
        raise ValueError(
            f"The {what} have a NaN. "
            + by_door("Write None where there is no bound", shell="Leave an end empty for no limit")
            + "."
        )
    if low > high:
        raise ValueError(
            f"The {what} cross: the lower, {low:g}, is above the upper, {high:g}. The order is "
            f"{by_door('(lower, upper).', shell='LOW:HIGH.', r='c(lower, upper).')}"
        )
    if low == np.inf or high == -np.inf:
        raise ValueError(
            f"The {what} allow no finite value. "
            + by_door("Write None where there is no bound", shell="Leave an end empty for no limit")
            + "."
        )
    return low, high


def _hierarchy(
    hierarchy: Any, layout: Layout, variables: Mapping[Source, Variable] | None, find: Finder
) -> tuple[str | None, dict[int, Columns]]:
    if hierarchy is None:
        return None, {}
    if isinstance(hierarchy, str):
        kind = one_of("hierarchy", hierarchy, KINDS)
        return kind, _of_formula(kind, layout, variables)
    pair = ("strong", hierarchy) if _is_mapping(hierarchy) else hierarchy
    if not (isinstance(pair, tuple | list) and len(pair) == 2 and _is_mapping(pair[1])):
        raise TypeError(
            "hierarchy must be 'strong', 'weak', a dict from columns to their parents such as "
            f"{{'ab': ['a', 'b']}}, or ('weak', dict), not {hierarchy!r:.80}."
        )
    kind, parents = one_of("hierarchy", pair[0], KINDS), defaultdict[int, set[int]](set)
    for name, named in pair[1].items():
        own = {j for parent in _listed(named) for j in find(parent, "hierarchy")}
        for column in find(name, "hierarchy"):
            parents[column] |= own
    return kind, {column: tuple(sorted(own)) for column, own in sorted(parents.items()) if own}


def _of_formula(
    kind: str, layout: Layout, variables: Mapping[Source, Variable] | None
) -> dict[int, Columns]:
    if variables is None:
        mapping = "{'ab': ['a', 'b']}"
        raise ValueError(
            f"hierarchy={kind!r} reads the terms of a formula, and this model has none. Use a "
            "formula, or map each column to its parents: "
            f"hierarchy={mapping if kind == 'strong' else f'({kind!r}, {mapping})'}."
        )
    if not (parents := formula_parents(layout, variables)):
        warn(
            f"{option('hierarchy', kind)} has no effect here, since no term of the formula has a "
            "parent in it. Write a*b for an interaction with its main effects"
            + by_door(", or map columns to their parents: hierarchy={'ab': ['a', 'b']}", shell="")
            + "."
        )
    return parents


def _exclusive(exclusive: Any, find: Finder) -> tuple[tuple[Columns, ...], ...]:
    """A flat list of names is one list. Within a list, a list of names is one rival."""
    if exclusive is None:
        return ()
    lists = _listed(exclusive)
    are_lists = [pd.api.types.is_list_like(item) for item in lists]
    if lists and not any(are_lists):
        lists = [lists]
    if _is_mapping(exclusive) or (any(are_lists) and not all(are_lists)):
        raise TypeError(
            "exclusive must be a list of lists of names, such as [['cm', 'inches'], ['kg', 'lb']], "
            f"not {exclusive!r:.80}."
        )
    return tuple(_rivals(list(names), find) for names in lists)


def _rivals(names: list[Any], find: Finder) -> tuple[Columns, ...]:
    rivals = [{j for part in _listed(name) for j in find(part, "exclusive")} for name in names]
    if len(rivals) < 2 or not all(rivals):
        raise ValueError(
            f"{by_door('Each list in exclusive', shell='Each --exclusive')} needs two or more "
            f"rivals, but one is {names!r:.80}. "
            + by_door(
                "Put the names that exclude each other in one list: [['cm', 'inches']].",
                shell="Put spaces between the names: --exclusive cm inches.",
            )
        )
    owner: dict[int, int] = {}
    for place, rival in enumerate(rivals):
        for column in rival:
            if (first := owner.setdefault(column, place)) != place:
                raise ValueError(
                    f"{option('exclusive')} makes rivals of {names[first]!r} and "
                    f"{names[place]!r}, which share a column. Name each column once in a list."
                )
    return tuple(tuple(sorted(rival)) for rival in rivals)
