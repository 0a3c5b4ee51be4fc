"""`bounds`, `positive`, `hierarchy` and `exclusive`, from an estimator's words to the model's."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pysubshrink.basics import checks
from pysubshrink.design.structure.constraints import KINDS, bounds_pair
from pysubshrink.design.structure.parents import Powers, greatest_divisors
from pysubshrink.design.tables.names import Numbered
from pysubshrink.estimators.columns import Columns


def bounds_by_name(bounds: Any, positive: bool, columns: Columns) -> Any:
    """`bounds` as the model takes them. With `positive`, a lower bound that is absent is 0."""
    if bounds is None:
        return (0, None) if positive else None
    if not hasattr(bounds, "items"):
        return _positive(bounds, "bounds") if positive else bounds
    found = {key: columns.find("bounds", key) for key in bounds.keys()}  # noqa: SIM118 (a Series)
    by_position = {names[0] for key, names in found.items() if isinstance(key, Integral)}
    if by_position.intersection(found):
        raise ValueError("bounds has a column by both its name and its position. Give it once.")
    named = dict.fromkeys(columns.names, (0.0, np.inf)) if positive else {}
    for key, pair in bounds.items():
        for name in found[key]:  # a level that is named beside its factor is held to both
            low, high = (_positive if positive else bounds_pair)(pair, f"bounds for {name!r}")
            lower, upper = named.get(name, (-np.inf, np.inf))
            named[name] = max(lower, low), min(upper, high)
    return named


def _positive(pair: Any, what: str) -> tuple[float, float]:
    lower, upper = bounds_pair(pair, what)
    if upper < 0 or -np.inf < lower < 0:
        raise ValueError(
            f"positive=True allows nothing below 0, but the {what} are ({lower:g}, {upper:g}). "
            "Leave positive out, and state every limit in bounds."
        )
    return max(lower, 0), upper


def exclusive_by_name(exclusive: Any, columns: Columns) -> Any:
    """A variable's columns are one rival. What is malformed is left for the model to refuse."""
    if not is_list_like(exclusive) or isinstance(exclusive, Mapping):
        return exclusive
    lists = list(exclusive)
    if lists and not any(map(is_list_like, lists)):
        lists = [lists]
    if not all(map(is_list_like, lists)):
        return lists
    found = []
    for given in map(list, lists):
        rivals = [names for rival in given if (names := columns.find("exclusive", rival))]
        if len(rivals) > 1 or len(given) < 2:  # else the rows lack the levels that were rivals
            found.append([names[0] if len(names) == 1 else names for names in rivals])
    return found


def hierarchy_by_name(hierarchy: Any, columns: Columns) -> Any:
    """`hierarchy` as the model takes it: a kind, and a mapping from columns to their parents."""
    match hierarchy:
        case str():
            return _of_products(hierarchy, columns)
        case Mapping() | pd.Series():
            return hierarchy_by_name(("strong", hierarchy), columns)
        case (kind, Mapping() | pd.Series() as mapping):
            parents = defaultdict[str, list[str]](list)
            for child, own in mapping.items():
                for name in columns.find("hierarchy", child):
                    parents[name] += columns.find("hierarchy", own)
            return kind, dict(parents)
    return hierarchy


def _of_products(hierarchy: str, columns: Columns) -> tuple[str, dict[str, list[str]]]:
    """There is no formula, so "strong" and "weak" read the names that PolynomialFeatures gives."""
    given, names = columns.given, columns.names
    kind = checks.one_of("hierarchy", hierarchy, KINDS)
    parents = {} if isinstance(given, Numbered) else greatest_divisors(_powers(given), given)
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
