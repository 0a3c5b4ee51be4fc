"""A model's constraints in a model file."""

from typing import Any

from pysubshrink.fitting.records.constraints import Bound, ConstraintRecord

from .kinds import count, fields, list_of, one_of, optional, real, require, write_real

_CONSTRAINTS = fields(
    {
        "bounds": list_of(fields({"start": count, "stop": count, "lower": real, "upper": real})),
        "hierarchy": optional(one_of("strong", "weak")),
        "parents": list_of(fields({"column": count, "parents": list_of(count)})),
        "exclusive": list_of(list_of(list_of(count))),
    }
)


def write_constraints(record: ConstraintRecord) -> dict[str, Any]:
    return {
        "bounds": [
            {"start": start, "stop": stop, "lower": write_real(lower), "upper": write_real(upper)}
            for start, stop, lower, upper in record.bounds
        ],
        "hierarchy": record.hierarchy,
        "parents": [{"column": j, "parents": list(own)} for j, own in record.parents.items()],
        "exclusive": [list(map(list, rivals)) for rivals in record.exclusive],
    }


def read_constraints(value: Any) -> ConstraintRecord:
    saved = _CONSTRAINTS(value)
    return ConstraintRecord(
        tuple(Bound(**bound) for bound in saved["bounds"]),
        saved["hierarchy"],
        {item["column"]: tuple(item["parents"]) for item in saved["parents"]},
        tuple(tuple(map(tuple, rivals)) for rivals in saved["exclusive"]),
    )


def check_constraints(record: ConstraintRecord, n_columns: int) -> None:
    require(
        all(start < stop <= n_columns and low <= high for start, stop, low, high in record.bounds),
        "bounds must be on columns in names, and must not cross",
    )
    require(bool(record.hierarchy) == bool(record.parents), "hierarchy and parents go together")
    sets = [(j, *own) for j, own in record.parents.items()]
    sets += [rival for rivals in record.exclusive for rival in rivals]
    require(
        all(columns and max(columns) < n_columns for columns in sets),
        "parents and exclusive must be positions in names",
    )
