"""Odds, rate, mean and hazard ratios: for which columns, and for how large a step in each."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.basics.messages import by_door, listing, literal, option
from pysubshrink.design.columns.bases import NO_RATIO
from pysubshrink.fitting.records.record import Record

LONGEST_HEADING = 14  # a longer name of a ratio heads its column by its initials


class Ratios(NamedTuple):
    """With a place for each selected column, which is NaN where there is nothing to show."""

    values: list[float]
    steps: list[float] | None  # None if the user named none, so that each is 1
    notes: list[str]
    heading: str


def ratios(record: Record, per: Any = None, bases: Collection[int] = ()) -> Ratios | None:
    """exp(coef * step), for all but the `bases`, which are columns of splines or polynomials."""
    if (ratio := record.family.words.ratio) is None:
        if per is not None:
            why = "no single ratio for a column" if record.family.takes_labels else "no ratios"
            raise ValueError(
                f"{option('per')} is not available for {option('family', record.family.name)}, "
                f"which has {why}. The summary has standardised coefficients. Leave it out."
            )
        return None
    wanted, steps, logs = _wanted(record, per, bases), [], []
    for column, coef, scaled in zip(
        record.support, record.coefficients, record.standardized, strict=True
    ):
        step = math.nan if column in bases else wanted.get(column, 1.0)
        steps.append((scaled / coef if coef else math.nan) if step == "sd" else step)
        logs.append(scaled if step == "sd" else coef * step)
    shrunk = ", shrunk towards 1" if record.lam > 0 else ""
    heading, called = ratio, ratio.capitalize()
    if len(ratio) > LONGEST_HEADING:
        heading = "".join(word[0] for word in ratio.upper().split())
        called = f"{heading}, the {ratio}"
    note = f"{called}: exp(coef), for one unit more of the column{shrunk}."
    if per is not None:
        note = f"{called}: exp(coef * per), for that much more of the column{shrunk}."
    if deviations := [record.names[j] for j in record.support if wanted.get(j) == "sd"]:
        note += f" The step is one standard deviation for {listing(deviations, 10)}."
    with np.errstate(over="ignore"):
        values = np.exp(logs).tolist()
    notes = [note, NO_RATIO] if any(j in bases for j in record.support) else [note]
    return Ratios(values, None if per is None else steps, notes, heading)


def _wanted(record: Record, per: Any, bases: Collection[int]) -> dict[int, Any]:
    """The step, a number or "sd", of each column that `per` speaks of."""
    if per is None:
        return {}
    if isinstance(per, Mapping):
        wanted = {_column(record, key, bases): _step(key, step) for key, step in per.items()}
    elif (
        isinstance(per, str) and per == "sd"
    ):  # a column with two values changes by 1 or not at all
        rows = dict(zip(record.support, record.indicator_rows or (), strict=False))
        wanted = {j: "sd" for j in record.support if rows.get(j) is None and j not in bases}
    else:
        example = by_door("{'age': 10}", r="c(age = 10)")
        raise ValueError(
            f"{option('per')} must be {literal('sd')} or steps by name, as in {example}, "
            f"not {literal(per)}."
        )
    if "sd" in wanted.values() and record.intercept is None and record.family.has_intercept:
        raise ValueError(
            "A model without an intercept does not centre its columns, so it has not kept their "
            f"standard deviations. Give {option('per')} a number for each column."
        )
    return wanted


def _column(record: Record, key: Any, bases: Collection[int]) -> int:
    """One that was not selected may be named, since a script cannot know the selection."""
    if not isinstance(key, str) or key not in record.names:
        plain = (literal(record.names[j]) for j in record.support if j not in bases)
        raise ValueError(
            f"{option('per')} names {literal(key)}, which is no column of the model. Those with a "
            f"ratio are: {listing(plain, 10) or 'none'}."
        )
    if (column := record.names.index(key)) in bases:
        raise ValueError(f"{option('per')} names {literal(key)}. {NO_RATIO}")
    return column


def _step(key: str, step: Any) -> Any:
    if isinstance(step, str) and step == "sd":
        return step
    if not (checks.is_number(step) and math.isfinite(step) and step != 0):
        raise ValueError(
            f"The step for {literal(key)} in {option('per')} must be a finite number other than 0, "
            f"or {literal('sd')}, not {literal(step)}."
        )
    return float(step)
