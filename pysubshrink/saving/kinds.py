"""The kinds of value in a model file. Each checks what JSON gave, and returns it for use."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

Kind = Callable[[Any], Any]


class InvalidError(ValueError):
    """Content that the format does not allow."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise InvalidError(problem)


def text(value: Any) -> str:
    require(isinstance(value, str), "must be text")
    return str(value)


def flag(value: Any) -> bool:
    require(isinstance(value, bool), "must be true or false")
    return bool(value)


def count(value: Any) -> int:
    require(type(value) is int and 0 <= value < 2**63, "must be a whole number, 0 or more")
    return int(value)


def finite(value: Any) -> float:
    require(type(value) in (int, float) and abs(value) <= 1.7976931348623157e308, "must be finite")
    return float(value)


def non_negative(value: Any) -> float:
    require(finite(value) >= 0, "must be 0 or more")
    return float(value)


def real(value: Any) -> float:
    """A number, or one of the three that JSON lacks, as text."""
    return float(value) if value in ("nan", "inf", "-inf") else finite(value)


def write_real(value: float) -> float | str:
    return float(value) if math.isfinite(value) else str(float(value))


def anything(value: Any) -> Any:
    return value


def one_of(*allowed: str) -> Kind:
    def read(value: Any) -> str:
        require(value in allowed, f"must be one of {', '.join(allowed)}, not {value!r:.60}")
        return str(value)

    return read


def optional(kind: Kind) -> Kind:
    return lambda value: None if value is None else kind(value)


def list_of(kind: Kind, most: float = math.inf) -> Kind:
    def read(values: Any) -> list[Any]:
        require(isinstance(values, list), "must be a list")
        require(len(values) <= most, f"must have at most {most} items")
        return [kind(value) for value in values]

    return read


def matrix(value: Any) -> list[list[float]]:
    rows: list[list[float]] = list_of(list_of(finite))(value)
    require(len({len(row) for row in rows}) == 1, "must have rows of one length")
    return rows


def fields(kinds: Mapping[str, Kind], may_lack: Collection[str] = ()) -> Kind:
    """An object with exactly these fields: one that was ignored might change the answer.

    Those that it `may_lack` are then null.
    """

    def read(value: Any) -> dict[str, Any]:
        require(isinstance(value, dict), "must be an object")
        value = dict.fromkeys(may_lack) | value
        for name in sorted(value.keys() ^ kinds.keys()):
            raise InvalidError(f"{name!r} is {'missing' if name in kinds else 'an unknown field'}")
        result = {}
        for name, kind in kinds.items():
            try:
                result[name] = kind(value[name])
            except InvalidError as error:
                raise InvalidError(f"{name}: {error}") from None
        return result

    return read
