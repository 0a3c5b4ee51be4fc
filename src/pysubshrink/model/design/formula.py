"""Formula text to terms.

The algebra is done here, on sets, because the parsers of formulaic and patsy take seconds or
overflow on thousands of terms. `.` stands for column names that are never turned into text.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

from .expressions import QUOTED, Expression, Source, resolve
from .table import Table

Term = tuple[Source, ...]  # a product of variables; the empty product is the intercept
_Terms = dict[frozenset[Source], Term]  # an ordered set, in which a:b equals b:a

_OPERATOR = re.compile(r"\*\*|[-+*/:^~()]")
_PIECE = re.compile(rf"{QUOTED}|.", re.DOTALL)


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Main effects come first, then interactions by degree."""

    response: Source
    terms: list[Term]
    intercept: bool


def parse(text: str, table: Table, context: Mapping[str, Any]) -> Formula:
    """Read `response ~ terms`, finding each name in the table or else in the context."""
    if not isinstance(text, str):
        raise TypeError(f"formula must be text such as 'y ~ .', not a {type(text).__name__}.")
    return _Parser(text, table, context).formula()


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


def _ordered_set(terms: Iterable[Term]) -> _Terms:
    result: _Terms = {}
    for term in terms:
        result.setdefault(frozenset(term), term)
    return result


def _interact(left: Iterable[Term], right: _Terms) -> _Terms:
    return _ordered_set(tuple(dict.fromkeys(a + b)) for a in left for b in right.values())


class _Parser:
    """Recursive descent. From loose to tight: `+ -`, then `* /`, then `:`, then `** ^`."""

    def __init__(self, text: str, table: Table, context: Mapping[str, Any]) -> None:
        self.text, self.table, self.context = text, table, context
        self.pending = _tokens(text)[::-1]
        self.intercept = True
        self.outside_dot: set[str] = set()

    def formula(self) -> Formula:
        if len(self.pending) < 2 or self.pending[-2] != "~":
            self.fail("it needs one response, then ~, then the predictors, as in 'y ~ a + b'")
        response = resolve(self.pending.pop(), self.table, self.context)
        self.outside_dot = set(response.columns if isinstance(response, Expression) else [response])
        self.take("~")
        terms = self.sum()
        if self.pending:
            self.fail(f"{self.pending[-1]!r} is out of place")
        if frozenset([response]) in terms:
            self.fail(f"the response {str(response)!r} is also a predictor; remove it on the right")
        return Formula(response, sorted(filter(None, terms.values()), key=len), self.intercept)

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
                terms = terms | right | _interact(terms.values(), right)
            else:  # (a + b) / c is a + b + a:b:c
                terms = terms | _interact([sum(terms.values(), ())], right)
        return terms

    def interaction(self) -> _Terms:
        terms = self.power()
        while self.take(":"):
            terms = _interact(terms.values(), self.power())
        return terms

    def power(self) -> _Terms:
        terms = base = self.operand()
        if self.take("**", "^"):
            degree = self.pending.pop() if self.pending else ""
            if not degree.isdecimal() or int(degree) < 1:
                self.fail("a power must be a positive whole number; arithmetic goes inside I()")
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
        return _ordered_set([(resolve(self.pending.pop(), self.table, self.context),)])

    def take(self, *tokens: str) -> str:
        """Consume and return the next token if it is one of these, and otherwise return ''."""
        return self.pending.pop() if self.pending and self.pending[-1] in tokens else ""

    def fail(self, reason: str) -> NoReturn:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        raise ValueError(f"Cannot read the formula {shown!r}: {reason}.")
