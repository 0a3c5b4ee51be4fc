"""The parameters that speak of columns. In a pipeline, columns often have positions only."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from pysubshrink.basics import checks
from pysubshrink.design.constraints import KINDS, bounds_pair
from pysubshrink.design.names import Numbered
from pysubshrink.design.parents import Powers, greatest_divisors


def by_name(option: str, value: Any, names: Sequence[str]) -> Any:
    """`value` with a name for each position in it, at any depth."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, Mapping):
        return {by_name(option, k, names): by_name(option, v, names) for k, v in value.items()}
    if is_list_like(value):
        return tuple(by_name(option, item, names) for item in value)
    if (position := checks.whole_number(option, value)) >= len(names):
        raise ValueError(f"{option} has position {value}, but X has {len(names)} columns, from 0.")
    return names[position]


def bounds_by_name(bounds: Any, positive: bool, names: Sequence[str]) -> Any:
    """`bounds` as the model takes them. With `positive`, a lower bound that is absent is 0."""
    if bounds is None:
        return (0, None) if positive else None
    if not hasattr(bounds, "items"):
        return _positive(bounds, "bounds") if positive else bounds
    named = {by_name("bounds", column, names): pair for column, pair in bounds.items()}
    if len(named) < len(bounds):
        raise ValueError("bounds has a column by both its name and its position. Give it once.")
    if not positive:
        return named
    raised = {name: _positive(pair, f"bounds for {name!r}") for name, pair in named.items()}
    return dict.fromkeys(names, (0, np.inf)) | raised


def _positive(pair: Any, what: str) -> tuple[float, float]:
    lower, upper = bounds_pair(pair, what)
    if upper < 0 or -np.inf < lower < 0:
        raise ValueError(
            f"positive=True allows nothing below 0, but the {what} are ({lower:g}, {upper:g}). "
            "Leave positive out, and state every limit in bounds."
        )
    return max(lower, 0), upper


def hierarchy_by_name(hierarchy: Any, names: Sequence[str]) -> Any:
    """There is no formula, so "strong" and "weak" read the names that PolynomialFeatures gives."""
    if not isinstance(hierarchy, str):
        return by_name("hierarchy", hierarchy, names) if is_list_like(hierarchy) else hierarchy
    kind = checks.one_of("hierarchy", hierarchy, KINDS)
    parents = {} if isinstance(names, Numbered) else greatest_divisors(_powers(names), names)
    if not parents:
        mapping = "{2: [0, 1]}" if kind == "strong" else f"({kind!r}, {{2: [0, 1]}})"
        raise ValueError(
            f"hierarchy={kind!r} finds no products among the names of X, such as 'a b' or 'a^2'. "
            "Call set_output(transform='pandas') on PolynomialFeatures, or map each column to its "
            f"parents: hierarchy={mapping}."
        )
    return kind, {names[j]: [names[parent] for parent in own] for j, own in parents.items()}


def _powers(names: Sequence[str]) -> list[Powers]:
    """A name is a product only if its factors are columns too, since names may have spaces."""
    known = set(names)

    @cache
    def read(name: str) -> Powers:
        steps = ["", *(name[: bars.end()] for bars in re.finditer("__", name))]  # as in "poly__a b"
        for space in re.finditer(" ", name):
            left, right = name[: space.start()], name[space.end() :]
            for step in steps:
                if left in known and step + right in known:
                    return read(left) + read(step + right)
        if (power := re.fullmatch(r"(.+)\^([2-9]|[1-9][0-9]+)", name)) and power[1] in known:
            return Counter({base: n * int(power[2]) for base, n in read(power[1]).items()})
        return Counter([name])

    return list(map(read, names))
