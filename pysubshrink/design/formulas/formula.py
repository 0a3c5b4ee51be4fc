"""Formula text to terms.

The algebra is done here, on sets, because the parsers of formulaic and patsy take seconds or
overflow on thousands of terms. `.` stands for column names that are never turned into text.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from pysubshrink.basics.messages import warn
from pysubshrink.design.columns.traps import refuse_size
from pysubshrink.design.formulas.expressions import QUOTED, Expression, Source, resolve
from pysubshrink.design.formulas.operands import kind_of
from pysubshrink.design.tables.table import Table

Term = tuple[Source, ...]  # a product of variables; the empty product is the intercept
_Terms = dict[frozenset[Source], Term]  # an ordered set, in which a:b equals b:a

_OPERATOR = re.compile(r"\*\*|[-+*/:^~()]")
_SPECIAL = re.compile(r"(offset|strata)\s*\((.*)\)", re.DOTALL)
_RANDOM_EFFECT = re.compile(r"([^|]*)\|(\|?)\s*([\w.]+|`[^`]*`|C\(.*\))")
_PIECE = re.compile(rf"{QUOTED}|.", re.DOTALL)


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Main effects come first, then interactions by degree."""

    response: Source
    terms: list[Term]
    intercept: bool
    offsets: tuple[Source, ...] = ()
    named: frozenset[Source] = frozenset()  # the variables written out, and not just part of `.`
    strata: tuple[Source, ...] = ()


def parse(
    text: str,
    table: Table,
    context: Mapping[str, Any],
    outside_dot: Iterable[str] = (),
    *,
    adds_columns: bool = False,
) -> Formula:
    """Read `response ~ terms`, finding each name in the table or else in the context.

    With `adds_columns`, a response written `a + b` is two columns, as in statsmodels.
    """
    if not isinstance(text, str):
        raise TypeError(f"formula must be text such as 'y ~ .', not a {type(text).__name__}.")
    try:
        return _Parser(text, table, context, outside_dot).formula(adds_columns)
    except ValueError as error:
        bare = re.sub(QUOTED, "", text)
        awkward = [name for name in table.names if name in bare and _needs_backticks(name)]
        if (quoted := _in_backticks(text, [n for n in awkward if "(" in n or "[" in n])) != text:
            return parse(quoted, table, context, outside_dot, adds_columns=adds_columns)
        for name in awkward:
            if _in_backticks(text, [name]) != text:
                raise ValueError(
                    f"{error} Write the column {name!r} in backticks: `{name}`."
                ) from None
        raise


def _needs_backticks(name: str) -> bool:
    return bool(re.search(r"\w", name)) and not re.fullmatch(r"[\w.]+", name) and "`" not in name


def _in_backticks(text: str, names: list[str]) -> str:
    """Quote these names, such as CO(GT), wherever they stand bare."""
    if not names:
        return text
    either = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"{QUOTED}|(?<![\w.])({either})(?![\w.])"
    return re.sub(pattern, lambda match: f"`{match[1]}`" if match[1] else match[0], text)


def _tokens(text: str) -> list[str]:
    """Split into operators and operands; a call with all of its arguments is one operand."""
    tokens: list[str] = []
    operand, depth = "", 0
    for piece in _PIECE.findall(text):
        opens_call = piece == "(" and operand.strip()
        if depth == 0 and not opens_call and _OPERATOR.fullmatch(piece):
            if piece == "*" and not operand and tokens[-1:] == ["*"]:
                tokens[-1] = "**"
            else:
                tokens += [operand.strip(), piece]
            operand = ""
        else:
            depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
            operand += piece
    return [token for token in [*tokens, operand.strip()] if token]


def _arguments(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in _PIECE.findall(text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _ordered_set(terms: Iterable[Term]) -> _Terms:
    result: _Terms = {}
    for term in terms:
        result.setdefault(frozenset(term), term)
    return result


def _interact(left: Iterable[Term], right: _Terms) -> _Terms:
    return _ordered_set(tuple(dict.fromkeys(a + b)) for a in left for b in right.values())


class _Parser:
    """Recursive descent. From loose to tight: `+ -`, then `* /`, then `:`, then `** ^`."""

    def __init__(
        self, text: str, table: Table, context: Mapping[str, Any], outside_dot: Iterable[str]
    ) -> None:
        self.text, self.table, self.context = text, table, context
        self.pending = _tokens(text)[::-1]
        self.intercept = True
        self.outside_dot = set(outside_dot)
        self.named: set[Source] = set()

    def formula(self, adds_columns: bool) -> Formula:
        if adds_columns and self.pending[-2:-5:-2] == ["+", "~"]:
            first, _, second = (self.pending.pop() for _ in range(3))
            self.pending.append(f"cbind({first}, {second})")
        if len(self.pending) < 2 or self.pending[-2] != "~":
            self.fail("it needs one response, then ~, then the predictors, as in 'y ~ a + b'")
        response = resolve(self.pending.pop(), self.table, self.context)
        offsets, strata = self.specials("offset"), self.specials("strata")
        for source in (response, *offsets, *strata):
            self.outside_dot.update(source.columns if isinstance(source, Expression) else [source])
        self.take("~")
        terms = self.sum()
        if self.pending:
            self.fail(f"{self.pending[-1]!r} is out of place")
        if frozenset([response]) in terms:
            self.fail(f"the response {str(response)!r} is also a predictor; remove it on the right")
        ordered = sorted(filter(None, terms.values()), key=len)
        return Formula(response, ordered, self.intercept, offsets, frozenset(self.named), strata)

    def specials(self, kind: str) -> tuple[Source, ...]:
        """Find each `offset(...)` or `strata(...)` first, since `.` leaves its columns out."""
        tokens, found = [*self.pending[::-1], "+"], []
        for i, token in enumerate(tokens):
            if (match := self.special(token)) and match[1] == kind:
                nested = tokens[:i].count("(") > tokens[:i].count(")")
                if nested or tokens[i - 1] not in ("~", "+") or tokens[i + 1] not in ("+", "-"):
                    what = "an offset" if kind == "offset" else "strata()"
                    self.fail(f"{what} is added on its own, as in 'y ~ x + {kind}(z)'")
                found += [resolve(part, self.table, self.context) for part in _arguments(match[2])]
        return tuple(dict.fromkeys(found))

    def special(self, token: str) -> re.Match[str] | None:
        match = _SPECIAL.fullmatch(token)
        is_callers = match and match[1] == "strata" and callable(self.context.get("strata"))
        return None if is_callers else match

    def sum(self) -> _Terms:
        terms: _Terms = {}
        sign = self.take("+", "-") or "+"
        while sign:
            if sign == "+":
                sign = self.take("-") or sign
            if self.take("0"):
                self.intercept = sign == "-"
            else:
                operand = self.product()
                if frozenset() in operand:
                    self.intercept = sign == "+"
                for key, term in operand.items():
                    if sign == "+":
                        terms.setdefault(key, term)
                    else:
                        terms.pop(key, None)
            sign = self.take("+", "-")
        return terms

    def product(self) -> _Terms:
        terms = self.interaction()
        while operator := self.take("*", "/"):
            right = self.interaction()
            if operator == "*":
                self.check_product(terms, right)
                terms = terms | right | _interact(terms.values(), right)
            else:  # (a + b) / c is a + b + a:b:c
                terms = terms | _interact([sum(terms.values(), ())], right)
        return terms

    def interaction(self) -> _Terms:
        terms = self.power()
        while self.take(":"):
            right = self.power()
            self.check_product(terms, right)
            terms = _interact(terms.values(), right)
        return terms

    def power(self) -> _Terms:
        terms = base = self.operand()
        if self.take("**", "^"):
            degree = self.pending.pop() if self.pending else ""
            if not degree.isdecimal() or int(degree) < 1:
                self.fail("a power must be a positive whole number; arithmetic goes inside I()")
            if int(degree) > 1:
                self.warn_of_square(base, base, degree)
            if all(len(term) == 1 for term in base.values()):
                sizes = range(1, min(int(degree), len(base)) + 1)
                refuse_size(len(self.table), sum(math.comb(len(base), size) for size in sizes))
            for _ in range(min(int(degree), len(base)) - 1):
                terms = _ordered_set([*terms.values(), *_interact(terms.values(), base).values()])
        return terms

    def operand(self) -> _Terms:
        if self.take("("):
            terms = self.sum()
            if not self.take(")"):
                self.fail("a parenthesis is not closed")
            return terms
        if self.take("."):
            return _ordered_set(
                (name,) for name in self.table.names if name not in self.outside_dot
            )
        if self.take("1"):
            return _ordered_set([()])
        if not self.pending or _OPERATOR.fullmatch(self.pending[-1]):
            self.fail("an operator has no term after it")
        if self.pending[-1].replace(".", "", 1).isdecimal():
            self.fail("arithmetic goes inside I(), and a column named by a number in backticks")
        if self.special(token := self.pending.pop()):
            return {}
        self.refuse_random_effect(token)
        self.named.add(source := resolve(token, self.table, self.context))
        return _ordered_set([(source,)])

    def refuse_random_effect(self, token: str) -> None:
        """Outside a call, | may only join true/false values."""
        if not (match := _RANDOM_EFFECT.fullmatch(token)):
            return
        name = match[3].strip("`")
        groups = name in self.table and kind_of(self.table.column(name)) != "boolean"
        if groups or match[2] or match[1].strip() in ("0", "1"):
            self.fail(
                f"{token!r} is a random effect, which these models do not have. For an effect of "
                f"each level, write C({match[3]}); for 'or', write I(a | b)"
            )

    def warn_of_square(self, left: _Terms, right: _Terms, degree: str) -> None:
        """In a formula's algebra, a variable crossed with itself is that variable."""
        if len(left) == 1 and left.keys() == right.keys() and (term := next(iter(left.values()))):
            shown = ":".join(map(str, term))
            awkward = shown in self.table and not shown.isidentifier()
            code = f"`{shown}`" if awkward else shown if len(term) == 1 else "(...)"
            warn(
                f"In a formula, {shown!r} crossed with itself is just {shown!r}, and adds no "
                f"column. For its power, write I({code}**{degree})."
            )

    def check_product(self, left: _Terms, right: _Terms) -> None:
        self.warn_of_square(left, right, "2")
        shared = len(left.keys() & right.keys())  # a:b and b:a are one term
        refuse_size(len(self.table), len(left) * len(right) - math.comb(shared, 2))

    def take(self, *tokens: str) -> str:
        """Consume and return the next token if it is one of these, and otherwise return ''."""
        return self.pending.pop() if self.pending and self.pending[-1] in tokens else ""

    def fail(self, reason: str) -> NoReturn:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        raise ValueError(f"Cannot read the formula {shown!r}: {reason}.")
