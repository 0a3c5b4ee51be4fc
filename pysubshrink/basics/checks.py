"""Checks of plain arguments, with errors that say what was expected."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from pysubshrink.basics.messages import literal, option


def one_of(name: str, value: object, allowed: Iterable[str]) -> str:
    allowed = list(allowed)
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            f"{option(name, value)} is unknown. Use {' or '.join(map(literal, allowed))}."
        )
    return value


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(
            f"{option(name)} must be {literal(True)} or {literal(False)}, not {literal(value)}."
        )
    return bool(value)


def whole_number(name: str, value: Any, minimum: int | None = 0) -> int:
    """`value` as an int. A float such as 3.0 will do: data frames and R hand those over."""
    bound = "" if minimum is None else f", {minimum} or more"
    message = f"{option(name)} must be a whole number{bound}, not {literal(value)}."
    if not is_number(value):
        raise TypeError(message)
    if not (isinstance(value, Integral) or float(value).is_integer()):
        raise ValueError(message)
    if minimum is not None and int(value) < minimum:
        raise ValueError(message)
    return int(value)


def non_negative(name: str, value: Any) -> float:
    message = f"{option(name)} must be one finite number, 0 or more, not {literal(value)}."
    if not is_number(value):
        raise TypeError(message)
    if not 0 <= value < math.inf:
        raise ValueError(message)
    return float(value)


def positive(name: str, value: Any, otherwise: str = "") -> float:
    message = f"{option(name)} must be one finite number above 0{otherwise}, not {literal(value)}."
    if not is_number(value):
        raise TypeError(message)
    if not 0 < value < math.inf:
        raise ValueError(message)
    return float(value)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
