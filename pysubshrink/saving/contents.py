"""The fields of a model file, and how they map to a fit.

A new field takes a line here, and one in `released/files.py` for its value in older files.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from pysubshrink.design.tables.names import Numbered
from pysubshrink.families import Hazard
from pysubshrink.fitting.plan import SELECTS, TuningPlan
from pysubshrink.fitting.records.record import (
    Calibration,
    LikelihoodRecord,
    ProofRecord,
    Record,
    TuningRecord,
)
from pysubshrink.fitting.result import Result
from pysubshrink.search import METHODS

from .constraints import check_constraints, read_constraints, write_constraints
from .encoding import ENCODING, read_encoding, write_encoding
from .families import LIKELIHOOD, check_likelihood, check_shapes, numbers, read_family, write_family
from .kinds import (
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
    write_real,
)

Calibrator = Callable[[Result], Calibration]


def _whole(value: Any) -> int:
    """Of any size, since users give seeds of 128 bits."""
    require(type(value) is int and value >= 0, "must be a whole number, 0 or more")
    return int(value)


PLAN: dict[str, Kind] = {
    "k": optional(count),
    "lam": optional(non_negative),
    "k_max": optional(_whole),
    "lams": optional(list_of(non_negative)),
    "n_lambda": optional(count),
    "select": one_of(*SELECTS),
    "folds": count,
    "rule": one_of("min", "1se"),
    "sigma": optional(non_negative),
    "method": one_of(*METHODS),
    "effort": non_negative,
    "seed": _whole,
    "repeats": optional(count),
    "fold_labels": flag,
    "barred": list_of(count),
}
TUNING: dict[str, Kind] = {
    "source": one_of("cv", "validation", "bic", "ebic", "theory"),
    "count": count,
    "rule": one_of("min", "1se"),
    "k_max": optional(count),
    "n_lambda": optional(count),
    "error": real,
    "se": real,
    "sigma": optional(real),
    "sigma_is_given": flag,
    "superseded": flag,
    "repeats": count,
    "dense_gain": optional(non_negative),
    "lam_edge": optional(one_of("smallest", "largest")),
    "ranking": optional(non_negative),
}
PROOF: dict[str, Kind] = {
    "solver": text,
    "lower_bound": real,
    "gap": real,
    "tolerance": non_negative,
    "optimal": flag,
    "stop": one_of("finished", "time limit", "memory limit", "interrupted"),
    "conditional_bound": optional(real),
}


def _size(value: Any) -> float:
    return count(value) if type(value) is int else non_negative(value)


def _names(value: Any) -> Sequence[str]:
    """A number p stands for x1, …, xp."""
    if type(value) is int:
        return Numbered(count(value))
    names = tuple(list_of(text)(value))
    require(len(set(names)) == len(names), "has a name twice")
    return names


_REFERENCE: dict[str, Kind] = {"factor": text, "level": text, "trouble": one_of("rare", "wanted")}
RECORD: dict[str, Kind] = {
    "response": text,
    "penalty": one_of("l2", "l1", "ridge", "none"),
    "k": count,
    "lam": non_negative,
    "standardize": flag,
    "intercept": optional(numbers(finite)),
    "support": list_of(count),
    "coefficients": list_of(numbers(finite)),
    "standardized": list_of(numbers(real)),
    "objective": real,
    "ssr": real,
    "rsquared": real,
    "nobs": _size,
    "n_dropped": count,
    "missing_counts": list_of(fields({"name": text, "rows": count})),
    "tuning": optional(fields(TUNING)),
    "proof": optional(fields(PROOF)),
    "kept": list_of(count),
    "groups": optional(list_of(text)),
    "n_groups": optional(count),
    "weighted_rows": optional(count),
    "weights": optional(text),
    "offset": optional(text),
    "family": read_family,
    "likelihood": optional(fields(LIKELIHOOD)),
    "missing_codes": optional(list_of(text)),
    "two_valued": flag,
    "min_count": _whole,
    "n_too_rare": count,
    "indicator_rows": optional(list_of(optional(_whole))),
    "cluster": optional(text),
    "weight_type": optional(one_of("frequency", "sampling")),
    "imputations": _whole,
    "n_clusters": optional(count),
    "references": list_of(fields(_REFERENCE)),
    "filled": optional(list_of(fields({"name": text, "cells": count}))),
    "constraints": optional(read_constraints),
    "plan": fields(PLAN),
    "names": _names,
}
INTERVALS: dict[str, Kind] = {"levels": list_of(non_negative), "radii": list_of(non_negative)}
_FIT = fields(RECORD, may_lack=["constraints"])
_MODEL = fields({"fit": _FIT, "encoding": ENCODING, "intervals": fields(INTERVALS)})


def write_fit(fit: Result, calibrate: Calibrator) -> dict[str, Any]:
    record = fit.record
    encoding = write_encoding(fit.encoder, record)  # it may refuse, so it precedes the slow work
    written = _write(record, RECORD)
    written["missing_counts"] = [{"name": k, "rows": n} for k, n in record.missing_counts.items()]
    if record.filled is not None:
        written["filled"] = [{"name": name, "cells": n} for name, n in record.filled.items()]
    written["references"] = [dict(zip(_REFERENCE, one, strict=True)) for one in record.references]
    written["tuning"] = record.tuning and _write(record.tuning, TUNING)
    written["proof"] = record.proof and _write(record.proof, PROOF)
    written["family"] = write_family(record.family)
    written["likelihood"] = record.likelihood and _write(record.likelihood, LIKELIHOOD)
    if stated := written.pop("constraints"):
        written["constraints"] = write_constraints(stated)
    written["plan"] = _write(record.plan, PLAN)
    names = record.names
    written["names"] = len(names) if isinstance(names, Numbered) else list(names)
    intervals = _write(calibrate(fit), INTERVALS)
    return {"fit": written, "encoding": encoding, "intervals": intervals}


def _write(values: object, kinds: dict[str, Kind]) -> dict[str, Any]:
    return {name: _plain(getattr(values, name)) for name in kinds}


def _plain(value: Any) -> Any:
    if isinstance(value, Hazard):
        return dict(zip(value._fields, map(_plain, value), strict=True))
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return write_real(value) if isinstance(value, float) else value


def read_fit(model: Any) -> Result:
    saved = _MODEL(model)
    record = _read_record(saved["fit"])
    encoder = read_encoding(saved["encoding"], record)
    check_likelihood(record, len(encoder.strata.labels) if encoder.strata else 0)
    if record.family.columns and record.family.takes_labels:
        levels = encoder.response.levels or record.family.columns
        require(tuple(levels) == record.family.columns, "family and response differ in classes")
    return Result(record, encoder, calibration=_read_intervals(**saved["intervals"]))


def _frozen(saved: dict[str, Any]) -> dict[str, Any]:
    return {name: tuple(v) if isinstance(v, list) else v for name, v in saved.items()}


def _read_record(saved: dict[str, Any]) -> Record:
    values = _frozen(saved)
    values["missing_counts"] = {item["name"]: item["rows"] for item in saved["missing_counts"]}
    if saved["filled"] is not None:
        values["filled"] = {item["name"]: item["cells"] for item in saved["filled"]}
    values["references"] = tuple(tuple(map(one.get, _REFERENCE)) for one in saved["references"])
    values["tuning"] = saved["tuning"] and TuningRecord(**saved["tuning"])
    values["proof"] = saved["proof"] and ProofRecord(**saved["proof"])
    values["likelihood"] = saved["likelihood"] and LikelihoodRecord(**_frozen(saved["likelihood"]))
    values["plan"] = TuningPlan(**_frozen(saved["plan"]))
    record = Record(**values)
    ends = pairwise([*record.support, len(record.names)])
    require(all(i < j for i, j in ends), "support must be rising positions in names")
    require(
        len(record.support) == len(record.coefficients) == len(record.standardized),
        "support, coefficients and standardized differ in length",
    )
    require(
        record.indicator_rows is None or len(record.indicator_rows) == len(record.support),
        "support and indicator_rows differ in length",
    )
    check_shapes(record)
    require(set(record.kept) <= set(record.support), "a kept column is not in the support")
    if record.groups is not None or record.n_groups is not None:
        labelled = record.groups is not None and len(record.groups) == len(record.support)
        require(labelled and record.n_groups is not None, "groups must label the whole support")
    if record.constraints is not None:
        check_constraints(record.constraints, len(record.names))
    return record


def _read_intervals(levels: list[float], radii: list[float]) -> Calibration:
    require(len(levels) == len(radii), "the intervals' levels and radii differ in length")
    require([*levels, 1] == sorted([*levels, 1]), "the intervals' levels must rise, up to 1")
    require(radii == sorted(radii), "the intervals' radii must rise")
    return Calibration(tuple(levels), tuple(radii))
