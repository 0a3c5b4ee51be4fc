"""The parents of each column of a formula: the nearest lower-order columns that it has.

A column is read as a product of powers, so `a:b`, `I(a * b)`, `I(x**2)` and `poly(x, 2)[2]` all
have parents. They are its greatest divisors among the other columns.
"""

import ast
import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache
from itertools import product

from pysubshrink.design.columns.coding import Part
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.structure.keep_and_groups import Layout

Powers = Counter[Hashable]
Key = frozenset[tuple[Hashable, int]]


def formula_parents(
    layout: Layout, variables: Mapping[Source, Variable]
) -> dict[int, tuple[int, ...]]:
    """The positions of the parents, for each column that has any."""
    of_part = cache(lambda part: _of_part(part, variables[part.source]))
    powers: list[Powers] = [
        Counter([column]) if isinstance(column, str) else sum(map(of_part, column), Counter())
        for column in layout.columns
    ]
    return greatest_divisors(powers, layout.terms)


def greatest_divisors(powers: list[Powers], terms: Sequence[str]) -> dict[int, tuple[int, ...]]:
    """For each column that has any. Within one term, only a lower power can be a parent."""
    place = {frozenset(own.items()): j for j, own in reversed(list(enumerate(powers)))}
    parents = {}
    for j, own in enumerate(powers):
        below = [
            i
            for i in _divisors(own, place)
            if powers[i] != own and (terms[i] != terms[j] or powers[i].keys() == own.keys())
        ]
        if nearest := [i for i in below if not any(powers[i] < powers[h] for h in below)]:
            parents[j] = tuple(sorted(nearest))
    return parents


def _divisors(own: Powers, place: dict[Key, int]) -> Iterable[int]:
    if math.prod(power + 1 for power in own.values()) > max(len(place), 64):
        return (j for key, j in place.items() if all(own[base] >= n for base, n in key))
    choices = product(*(range(power + 1) for power in own.values()))
    keys = (frozenset(pair for pair in zip(own, ns, strict=True) if pair[1]) for ns in choices)
    return (place[key] for key in keys if key in place)


def _of_part(part: Part, variable: Variable) -> Powers:
    source, position = part.source, part.position
    if variable.levels is not None:
        if part.indicator or variable.contrasts is None:
            return Counter([(source, "level", position + (not part.indicator))])
        return _of_contrast(part, variable)
    if isinstance(source, str):
        return Counter([source])
    if re.match(r"poly\s*\(", str(source)):
        return Counter({source: position + 1})
    if len(variable.suffixes) > 1:
        return Counter([(source, position)])
    try:
        code = re.sub(r"`([^`]*)`", lambda match: repr(match[1]), str(source))
        return _of_code(ast.parse(code, mode="eval").body)
    except (SyntaxError, ValueError):
        return Counter([source])


def _of_contrast(part: Part, variable: Variable) -> Powers:
    """A contrast that is one level's indicator, as under Treatment("b"), is known by the level."""
    codes = [] if variable.contrasts is None else variable.contrasts[:, part.position].tolist()
    if sorted(codes) == [0] * (len(codes) - 1) + [1]:
        return Counter([(part.source, "level", codes.index(1))])
    return Counter([(part.source, part.position)])


def _of_code(node: ast.expr) -> Powers:
    match node:
        case ast.Name(name) | ast.Constant(str(name)):
            return Counter([name])
        case ast.Call(ast.Name("I"), [inner]):
            return _of_code(inner)
        case ast.BinOp(left, ast.Mult(), right):
            return _of_code(left) + _of_code(right)
        case ast.Call(ast.Attribute(attr="square"), [base]):
            return _of_code(base) + _of_code(base)
        case ast.BinOp(base, ast.Pow(), ast.Constant(int(power))) | ast.Call(
            ast.Attribute(attr="power"), [base, ast.Constant(int(power))]
        ) if power > 0:
            return Counter({inner: power * n for inner, n in _of_code(base).items()})
    return Counter([(ast.dump(node),)])
