"""The part of a file that holds the family, and what only some families' fits have."""

from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pysubshrink.families import FAMILIES, TIES, Family, Hazard
from pysubshrink.fitting.records.record import LikelihoodRecord, Record

from .kinds import (
    InvalidError,
    Kind,
    count,
    fields,
    finite,
    flag,
    list_of,
    non_negative,
    one_of,
    optional,
    real,
    require,
    text,
)
from .scalars import scalar, write_scalar


def _positive(value: Any) -> float:
    require(finite(value) > 0, "must be above 0")
    return float(value)


def _power(value: Any) -> float:
    require(1 < finite(value) < 2, "must lie between 1 and 2")
    return float(value)


def _labels(value: Any) -> tuple[Any, ...]:
    labels = tuple(list_of(scalar)(value))
    require(len(set(labels)) == len(labels) > 1, "must be two or more, all different")
    return labels


# What a family's fields may hold.
_FIELDS: dict[str, Kind] = {
    "takes_rates": flag,
    "dispersion": _positive,
    "is_given": flag,
    "ties": one_of(*TIES),
    "event_code": count,
    "power": _power,
    "labels": _labels,
    "variance": optional(_positive),
    "event": scalar,
}
_HAZARD = {"times": list_of(non_negative), "log_cumulative": list_of(finite), "last_time": finite}


def write_family(family: Family) -> dict[str, Any]:
    try:
        return {"name": family.name} | {
            name: list(map(write_scalar, own)) if isinstance(own, tuple) else write_scalar(own)
            for name, own in asdict(family).items()
        }
    except InvalidError as error:
        raise ValueError(
            f"Cannot save the response's classes: {error}. Label them with text or numbers."
        ) from None


def read_family(value: Any) -> Family:
    require(isinstance(value, dict), "must be an object")
    name = one_of(*FAMILIES)(value.get("name"))
    options = fields({"name": text} | {key: _FIELDS[key] for key in asdict(FAMILIES[name])})(value)
    del options["name"]
    return replace(FAMILIES[name], **options)


def _hazard(value: Any) -> Hazard:
    times, steps, last_time = fields(_HAZARD)(value).values()
    require(len(times) == len(steps), "times and log_cumulative differ in length")
    require(all(a < b for a, b in pairwise(times)), "times must rise")
    require(steps == sorted(steps), "log_cumulative must rise")
    return Hazard(tuple(times), tuple(steps), last_time)


LIKELIHOOD: dict[str, Kind] = {
    "null_deviance": real,
    "constant": real,
    "sample_size": _positive,
    "total": non_negative,
    "event": optional(text),
    "converged": flag,
    "diverging": list_of(count),
    "strata": optional(text),
    "baseline": optional(list_of(_hazard)),
    "has_trials": flag,
    "successes": optional(text),
    "competing": optional(text),
    "origins": optional(list_of(finite)),
}


def numbers(kind: Kind) -> Kind:
    """One number, or one for each of a family's linear predictors."""
    return lambda value: tuple(list_of(kind)(value)) if isinstance(value, list) else kind(value)


def check_shapes(record: Record) -> None:
    """There is an intercept for each linear predictor, and in a matrix a coefficient too."""
    family, intercept = record.family, record.intercept
    each = (len(family.outputs),) if family.outputs else ()
    shares_slopes = bool(each) and not family.has_matrix
    require(
        not shares_slopes if intercept is None else np.shape(intercept) == each,
        "the family needs one intercept for each linear predictor",
    )
    shapes = set(map(np.shape, record.coefficients + record.standardized))
    require(
        shapes <= {each if family.has_matrix else ()},
        "the coefficients of a column do not suit the family",
    )
    if shares_slopes:
        require(all(a >= b for a, b in pairwise(intercept)), "the thresholds must rise")


def check_likelihood(record: Record, n_strata: int) -> None:
    """The family, its part of the record and the strata must agree."""
    found: LikelihoodRecord | None = record.likelihood
    is_needed = not record.family.has_identity_link
    require(is_needed == (found is not None), "family and likelihood disagree")
    hazards = len(found.baseline or ()) if found else 0
    expected = max(n_strata, 1) if "survival" in record.family.abilities else 0
    require(hazards == expected >= n_strata, "the family needs one baseline for each stratum")
    origins = found.origins if found else None
    require(origins is None or len(origins) == hazards + 1, "origins must match the strata")
    diverging = found.diverging if found else ()
    require(all(j < len(record.names) for j in diverging), "diverging must be positions in names")
