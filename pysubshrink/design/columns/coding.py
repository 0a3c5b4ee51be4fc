"""Terms to design columns: which contrasts and products stand for each term, and their names."""

from collections.abc import Container, Iterator
from itertools import combinations, product
from typing import NamedTuple

from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.formulas.formula import Term


class Part(NamedTuple):
    """One column of a variable; with `indicator`, the dummy of a level instead of a contrast."""

    source: Source
    position: int
    indicator: bool


Column = str | tuple[Part, ...]  # a numeric column taken as it is, or a product of parts


def lay_out(
    terms: list[Term],
    variables: dict[Source, Variable],
    *,
    intercept: bool,
    whole: Container[Source] = (),
) -> tuple[list[Column], list[str], list[str]]:
    """Return the design's columns, their names and their terms.

    The factors in `whole` have a column for every level, though together these repeat a constant.
    """
    columns: list[Column] = []
    names: list[str] = []
    labels: list[str] = []
    spanned: set[frozenset[Source]] = {frozenset()} if intercept else set()
    for term in terms:
        if len(term) == 1 and term[0] not in variables:
            name = str(term[0])
            columns.append(name)
            names.append(name)
            labels.append(name)
            continue
        label = ":".join(map(str, term))
        codings = list(_codings(term, variables, spanned))
        if all(source in whole or variables[source].levels is None for source in term):
            codings = codings[-1:]  # it has all the factors, and their levels span the others
        for coding in codings:
            choices = [_parts(variables[s], full or s in whole) for s, full in coding.items()]
            for choice in product(*choices[::-1]):  # the first variable varies fastest
                columns.append(tuple(part for part, _ in choice[::-1]))
                names.append(":".join(name for _, name in choice[::-1]))
                labels.append(label)
    return columns, _unique(names, columns, intercept=intercept), labels


def _codings(
    term: Term, variables: dict[Source, Variable], spanned: set[frozenset[Source]]
) -> Iterator[dict[Source, bool]]:
    """Yield products that span what the term adds to `spanned`; True asks for every level.

    This is patsy's rule. With a⁻ for the contrasts of a, the term a:b spans 1 + a⁻ + b⁻ + a⁻:b⁻.
    Pieces that earlier terms span are dropped, and then x + x:a⁻ is merged into x:a.
    """
    factors = [source for source in term if variables[source].levels is not None]
    numeric = [source for source in term if source not in factors]
    pieces: list[dict[Source, bool]] = []
    for size in range(len(factors) + 1):
        for subset in combinations(factors, size):
            if (key := frozenset([*numeric, *subset])) not in spanned:
                spanned.add(key)
                pieces.append(dict.fromkeys(key, False))
    while _merge_one(pieces):
        pass
    for piece in pieces:
        yield {source: piece[source] for source in term if source in piece}


def _merge_one(pieces: list[dict[Source, bool]]) -> bool:
    for (i, short), (_, long) in combinations(enumerate(pieces), 2):
        if len(long) == len(short) + 1 and short.items() <= long.items():
            (extra,) = long.keys() - short.keys()
            if not long[extra]:
                long[extra] = True
                del pieces[i]
                return True
    return False


def _parts(variable: Variable, full: bool) -> list[tuple[Part, str]]:
    suffixes = [f"[{level}]" for level in variable.levels or []] if full else variable.suffixes
    source = variable.source
    return [(Part(source, j, full), f"{source}{suffix}") for j, suffix in enumerate(suffixes)]


def _unique(names: list[str], columns: list[Column], *, intercept: bool) -> list[str]:
    """Number the names that clash (`Intercept.1`). The data's own columns choose first."""
    taken = {"Intercept"} if intercept else set()
    wanted = set(names)
    if len(wanted) == len(names) and not wanted & taken:
        return names
    result = list(names)
    for j in sorted(range(len(names)), key=lambda j: not isinstance(columns[j], str)):
        count = 0
        while result[j] in taken or (count and result[j] in wanted):
            count += 1
            result[j] = f"{names[j]}.{count}"
        taken.add(result[j])
    return result
