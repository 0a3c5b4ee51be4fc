"""A column as a term sees it: by what it means, however it is stored."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door
from pysubshrink.design.tables.table import as_numbers, holds_numbers

_NUMERIC = ("boolean", "integer", "real")
_TIME = re.compile(r"(datetime|duration)\[(s|ms|us|ns)(?:, ([\w/+:-]+))?\]")
_LOCAL = "local"  # a zone that has no name


def kind_of(values: pd.Series) -> str:
    """Say what a column holds, with the unit and zone of times, as in `datetime[us, UTC]`."""
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return "other"
    if dtype.kind in "biuf":
        return {"b": "boolean", "f": "real"}.get(dtype.kind, "integer")
    if dtype.kind == "m":
        return f"duration[{values.dt.unit}]"
    if dtype.kind == "M":
        zone = values.dt.tz
        return f"datetime[{values.dt.unit}{'' if zone is None else ', ' + _zone_name(zone)}]"
    found = pd.api.types.infer_dtype(values, skipna=True)
    if found in ("floating", "mixed-integer-float", "decimal"):
        return "real"
    if found in ("datetime", "timedelta") and (typed := values.infer_objects()).dtype != object:
        return kind_of(typed)
    return found if found in ("boolean", "integer", "date") else "other"


def _zone_name(zone: Any) -> str:
    name = str(zone).rpartition("zoneinfo/")[2].removesuffix("')")  # dateutil names a file
    with suppress(Exception):  # each library of zones has an error of its own
        pd.Timestamp(0, tz=name)
        return name
    return _LOCAL


def is_kind(kind: str) -> bool:
    """Tell whether `kind_of` could have given this."""
    return kind in (*_NUMERIC, "date", "other") or bool(_TIME.fullmatch(kind))


def operand(values: pd.Series, kind: str = "other") -> pd.Series:
    """Return a copy of a column that held `kind` in fitting, in the form that it had then.

    Integers become floats, since x**2 overflows. `as_integer` restores them where it matters.
    """
    values = values.reset_index(drop=True).copy()
    if kind == "date":
        return _as_times(values, "datetime", "us", None).dt.date
    if time := _TIME.fullmatch(kind):
        return _as_times(values, time[1], time[2], time[3])
    if kind in _NUMERIC and kind_of(values).startswith(("date", "duration")):
        raise ValueError(f"{values.name!r} holds dates or durations, but held numbers in fitting.")
    if values.dtype.kind in "iu" and not values.hasnans:
        wide = np.abs(values.to_numpy(dtype=np.float64)).max(initial=0) > 2**53
        return values if wide else values.astype(np.float64)
    if values.dtype.kind == "b" and not values.hasnans:
        return values.astype(bool)
    if values.dtype.kind in ("iuf" if kind == "other" else "biuf") or _numbers_as_objects(values):
        return pd.Series(as_numbers(values, str(values.name)))
    return values


def _numbers_as_objects(values: pd.Series) -> bool:
    try:
        return values.dtype == object and holds_numbers(values, "")
    except ValueError:  # dates and mixed types are for the expression to convert
        return False


def _as_times(values: pd.Series, what: str, unit: Any, zone: str | None) -> pd.Series:
    name, noun = values.name, "dates" if what == "datetime" else "durations"
    if values.isna().all():
        dtype = f"{'datetime' if what == 'datetime' else 'timedelta'}64[{unit}]"
        gaps = pd.Series(pd.NaT, values.index, dtype)
        return gaps if zone is None else gaps.dt.tz_localize("UTC" if zone == _LOCAL else zone)
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if kind_of(values) in _NUMERIC or pd.to_numeric(_text(values), errors="coerce").notna().any():
        raise ValueError(f"{name!r} holds plain numbers, but held {noun} in fitting.")
    if what == "duration":
        return pd.Series(pd.to_timedelta(values).dt.as_unit(unit))
    if values.dtype.kind != "M":
        first = pd.Timestamp(values.dropna().iloc[0])
        try:
            values = pd.to_datetime(values, format="ISO8601", utc=first.tz is not None)
        except ValueError:
            raise ValueError(f"{name!r} must hold dates, or text such as 2024-01-31.") from None
    if (values.dt.tz is None) != (zone is None):
        now, then = ("a", "none") if zone is None else ("no", zone)
        raise ValueError(
            f"{name!r} has {now} time zone, but had {then} in fitting. Make them "
            f"agree{by_door(', with .dt.tz_localize()', shell='')}."
        )
    if zone not in (None, _LOCAL):
        values = values.dt.tz_convert(zone)
    return pd.Series(values.dt.as_unit(unit))


def _text(values: pd.Series) -> pd.Series:
    return values if pd.api.types.infer_dtype(values, skipna=True) == "string" else values[:0]


def _storage(value: Any) -> str:
    return getattr(getattr(value, "dtype", None), "kind", "O")


def as_number(value: Any) -> Any:
    """True and false as 1 and 0, so that they add up. Anything else stays as it is."""
    return value.astype(np.float64) if _storage(value) == "b" else value


def as_real(value: Any) -> Any:
    """As `as_number`, and integers as floats, whose products cannot wrap around."""
    return value.astype(np.float64) if _storage(value) in "biu" else value


def as_integer(value: Any) -> Any:
    """Floats that stand for integers as integers again."""
    if _storage(value) != "f" or not isinstance(value, pd.Series):
        return value
    present = value.dropna()
    if not ((present % 1 == 0) & (present.abs() < 2**63)).all():
        return value
    return value.astype("Int64" if value.hasnans else np.int64)


def as_objects(value: Any) -> Any:
    """As `as_integer`, but in Python's own integers, which `map` hands over even beside a gap."""
    whole = as_integer(value)
    return whole.astype(object).where(whole.notna(), np.nan)


def as_flag(value: Any) -> Any:
    """Numbers as true and false. A gap is false, as it is in a comparison."""
    return (value != 0) & pd.notna(value) if _storage(value) in "iuf" else value


def look_up(values: Any, positions: Any) -> Any:
    """`values[positions]` for a column of integers, with a gap for each of its gaps."""
    positions = as_integer(positions)
    if not getattr(positions, "hasnans", False):
        return values[positions]
    present = positions.dropna().astype(np.int64)
    return pd.Series(np.asarray(values[present]), present.index).reindex(positions.index)


def call_on_integers(function: Any, at: list[int], /, *args: Any, **options: Any) -> Any:
    """Call a function whose arguments `at` are integers, held as floats.

    Floats serve if it computes floats. If it makes text, tests or indexes, it gets the integers.
    """
    whole = [as_integer(value) if j in at else value for j, value in enumerate(args)]
    try:
        result = function(*args, **options)
    except (TypeError, ValueError, LookupError):
        return function(*whole, **options)
    if _storage(result) != "f":
        with suppress(TypeError, ValueError):
            return function(*whole, **options)
    return result


# What `meaning.spell_out` may call, by the name that it has in an expression's code.
CONVERSIONS = {"number": as_number, "real": as_real, "integer": as_integer, "flag": as_flag}
HELPERS: dict[str, Any] = {
    **{f"_as_{name}": function for name, function in CONVERSIONS.items()},
    "_as_objects": as_objects,
    "_look_up": look_up,
    "_call_on_integers": call_on_integers,
}
