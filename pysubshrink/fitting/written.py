"""A model's columns in the notation of its equation, whichever language built them."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats

_RESERVED = r"eta\d*|above\d+|denominator|offset|centre|stratum|and|or|not|is|in|true|false"


def name(text: str) -> str:
    """A column's name. One that could be read as anything else stands in backticks."""
    if text.isidentifier() and not re.fullmatch(_RESERVED, text):
        return text
    return "`" + text.replace("\\", "\\\\").replace("`", "\\`") + "`"


def exact(value: Any) -> str:
    """A level, a fill or a threshold, with all of its digits."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return repr(value).removesuffix(".0")
    return json.dumps(str(value), ensure_ascii=False)


def location(value: float, digits: int) -> float:
    """A centre or a knot, rounded. It is subtracted from data, so its whole part does not count."""
    return round(value, digits - 1) if abs(value) >= 1 else float(f"{value:.{digits}g}")


def minus(text: str, value: float) -> str:
    return f"{text} {'-' if value >= 0 else '+'} {exact(abs(value))}"


class Piece(NamedTuple):
    """A polynomial in (x − origin) / width for each column of a basis."""

    condition: str
    origin: float
    width: float
    coefficients: Floats | None  # as [power, column]; None where the basis has no value

    @classmethod
    def of(
        cls,
        basis: Callable[[Floats], Floats],
        degree: int,
        condition: str,
        origin: float,
        ends: tuple[float, float],
    ) -> Piece:
        """Through degree + 1 points between `ends`, which determine a polynomial exactly."""
        width = ends[1] - ends[0]
        x = ends[0] + width * (1 + np.polynomial.chebyshev.chebpts1(degree + 1)) / 2
        powers = np.vander((x - origin) / width, degree + 1, increasing=True)
        return cls(condition, origin, width, np.linalg.solve(powers, basis(x)))


@dataclass(frozen=True)
class Basis:
    """The columns of a spline or a polynomial."""

    label: str  # the variable, as the formula has it
    argument: str
    width: int
    pieces: tuple[Piece, ...] = field(compare=False)


class Curve(NamedTuple):
    """A weighted sum of the columns of a basis."""

    basis: Basis
    weights: tuple[float, ...]

    @classmethod
    def column(cls, basis: Basis, position: int) -> Curve:
        return cls(basis, tuple(float(j == position) for j in range(basis.width)))

    def called(self, known: dict[Curve, str]) -> str:
        """As f1(x), under the name that it has among the `known` curves, or a new one."""
        return f"{known.setdefault(self, f'f{len(known) + 1}')}({self.basis.argument})"


Sum = dict[str | Curve, float]  # one entry, but for a contrast, which weighs several levels


@dataclass
class Written:
    """All that a reader needs besides the coefficients."""

    columns: list[list[Sum]] = field(default_factory=list)  # each is a product
    offsets: list[str] = field(default_factory=list)
    curves: dict[Curve, str] = field(default_factory=dict)  # those that the texts above call
    fills: dict[str, Any] = field(default_factory=dict)  # by the data's name
    levels: dict[str, Sequence[Any]] = field(default_factory=dict)
    strata: list[str] = field(default_factory=list)  # the condition for each
    notes: list[str] = field(default_factory=list)
