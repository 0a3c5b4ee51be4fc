"""Factor levels and constants, which keep their types: 1, "1" and a date are all different."""

import datetime
import math
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .kinds import InvalidError, anything, fields, finite, list_of, one_of, real, require, text


def write_scalar(value: Any) -> Any:
    """JSON's own types stand for themselves; any other is {"type": ..., "value": ...}."""
    if isinstance(value, np.number | np.bool_ | np.str_) and value.dtype.kind != "m":
        value = value.item()
    if value is None or type(value) in (str, bool, int):
        return value
    match value:
        case float():
            return value if math.isfinite(value) else _tagged("float", str(value))
        case bytes():
            return _tagged("bytes", value.hex())
        case Decimal():
            return _tagged("decimal", str(value))
        case datetime.datetime() | np.datetime64():
            return _tagged("datetime", pd.Timestamp(value).isoformat())
        case datetime.date():
            return _tagged("date", value.isoformat())
        case datetime.time():
            return _tagged("time", value.isoformat())
        case datetime.timedelta() | np.timedelta64():
            return _tagged("duration", pd.Timedelta(value).isoformat())
        case pd.Period():
            return _tagged("period", {"start": value.start_time.isoformat(), "unit": value.freqstr})
        case pd.Interval():
            ends = {"left": write_scalar(value.left), "right": write_scalar(value.right)}
            return _tagged("interval", {**ends, "closed": value.closed})
        case tuple():
            return _tagged("tuple", [write_scalar(item) for item in value])
    raise InvalidError(f"it has a value of type {type(value).__name__}")


def scalar(value: Any) -> Any:
    """Undo `write_scalar`."""
    if value is None or type(value) in (str, bool, int):
        return value
    if isinstance(value, float):
        return finite(value)
    tagged = fields({"type": one_of(*_READERS), "value": anything})(value)
    try:
        return _READERS[tagged["type"]](tagged["value"])
    except (ValueError, TypeError, ArithmeticError) as error:
        raise InvalidError(f"holds a bad {tagged['type']}: {error}") from None


def _tagged(kind: str, value: Any) -> dict[str, Any]:
    return {"type": kind, "value": value}


def _decimal(value: Any) -> Decimal:
    number = Decimal(text(value))
    require(not number.is_nan(), "it is not a number")
    return number


_READERS: dict[str, Any] = {
    "float": real,
    "bytes": lambda value: bytes.fromhex(text(value)),
    "decimal": _decimal,
    "datetime": lambda value: pd.Timestamp(text(value)),
    "date": lambda value: datetime.date.fromisoformat(text(value)),
    "time": lambda value: datetime.time.fromisoformat(text(value)),
    "duration": lambda value: pd.Timedelta(text(value)),
    "period": lambda value: pd.Period(*fields({"start": text, "unit": text})(value).values()),
    "interval": lambda value: pd.Interval(
        **fields({"left": scalar, "right": scalar, "closed": text})(value)
    ),
    "tuple": lambda value: tuple(list_of(scalar)(value)),
}
