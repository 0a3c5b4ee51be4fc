"""The part of a file that turns new rows into the selected columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pysubshrink.basics.messages import by_door
from pysubshrink.design import Encoder
from pysubshrink.design.columns.coding import Column, Part
from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.formulas.operands import is_kind
from pysubshrink.design.roles.strata import Strata
from pysubshrink.design.tables.names import Numbered
from pysubshrink.fitting.records.record import Record

from .kinds import (
    InvalidError,
    count,
    fields,
    flag,
    list_of,
    matrix,
    one_of,
    optional,
    require,
    text,
)
from .responses import RESPONSE, read_response, write_response
from .scalars import scalar, write_scalar
from .translation import translate
from .trees import SavedExpression, columns_of, tree, width_of

_VARIABLE = fields(
    {
        "name": text,
        "expression": optional(tree),
        "required": list_of(text),
        "kinds": list_of(fields({"column": text, "kind": text})),
        "rowwise": flag,
        "levels": optional(list_of(scalar)),
        "contrasts": optional(matrix),
    }
)
_PART = fields({"variable": count, "position": count, "indicator": flag})


def _column(value: Any) -> Any:
    return value if isinstance(value, str) else list_of(_PART)(value)


ENCODING = fields(
    {
        "source": one_of("formula", "frame", "array"),
        "inputs": optional(list_of(text)),
        "variables": list_of(_VARIABLE),
        "columns": list_of(_column),
        "offsets": list_of(_VARIABLE),
        "needs_offset": flag,
        "fills": optional(list_of(fields({"column": text, "value": scalar}))),
        "flags": list_of(fields({"name": text, "column": text})),
        "strata": optional(
            fields({"variables": list_of(_VARIABLE), "labels": list_of(list_of(scalar))})
        ),
        "response": optional(RESPONSE),
    },
    may_lack=["response"],
)


def write_encoding(encoder: Encoder, record: Record) -> dict[str, Any]:
    # All are translated, so that whether a formula can be saved does not hang on the selection.
    written = {source: _write_variable(v) for source, v in encoder.variables.items()}
    numbers: dict[Source, int] = {}

    def part(source: Source, position: int, indicator: bool) -> dict[str, Any]:
        number = numbers.setdefault(source, len(numbers))
        return {"variable": number, "position": int(position), "indicator": bool(indicator)}

    chosen = [encoder.columns[j] for j in record.support]
    columns = [c if isinstance(c, str) else [part(*p) for p in c] for c in chosen]
    source = "formula" if encoder.inputs is None else "frame" if encoder.named else "array"
    inputs = encoder.inputs
    implied = inputs is None or inputs == record.names or tuple(inputs) == record.names
    return {
        "source": source,
        "inputs": None if implied else list(inputs or []),
        "variables": [written[source] for source in numbers],
        "columns": columns,
        "offsets": [_write_variable(offset) for offset in encoder.offsets],
        "needs_offset": bool(encoder.needs_offset),
        "fills": _write_fills(encoder, record) if encoder.missing == "impute" else None,
        "flags": [{"name": name, "column": column} for name, column in encoder.flags.items()],
        "strata": encoder.strata and _write_strata(encoder.strata),
        **write_response(encoder.response),
    }


def _write_fills(encoder: Encoder, record: Record) -> list[dict[str, Any]]:
    names = [name for name in encoder.inputs_behind(record.support) if name in encoder.fills]
    return [{"column": name, "value": write_scalar(encoder.fills[name])} for name in names]


def _write_strata(strata: Strata) -> dict[str, Any]:
    try:
        labels = [list(map(write_scalar, label)) for label in strata.labels]
    except InvalidError as error:
        raise ValueError(
            f"Cannot save the strata: {error}.{by_door(' Keep the fit with pickle.', shell='')}"
        ) from None
    return {"variables": list(map(_write_variable, strata.variables)), "labels": labels}


def _read_strata(variables: list[dict[str, Any]], labels: list[list[Any]]) -> Strata:
    distinct = tuple(dict.fromkeys(map(tuple, labels)))
    require(0 < len(distinct) == len(labels), "the strata must have distinct labels")
    return Strata(tuple(_read_variable(i, **v) for i, v in enumerate(variables)), distinct)


def _write_variable(variable: Variable) -> dict[str, Any]:
    source, levels = variable.source, variable.levels
    kinds = {} if isinstance(source, str) else source.kinds
    try:
        return {
            "name": str(source),
            "expression": None if isinstance(source, str) else translate(source, variable.states),
            "required": [] if isinstance(source, str) else list(source.required),
            "kinds": [{"column": name, "kind": kind} for name, kind in kinds.items()],
            "rowwise": bool(variable.rowwise),
            "levels": None if levels is None else [write_scalar(level) for level in levels],
            "contrasts": None if variable.contrasts is None else variable.contrasts.tolist(),
        }
    except InvalidError as error:
        raise ValueError(
            f"Cannot save {str(source)!r}: {error}, and a model file holds only a fixed list of "
            "transforms (see docs/reference/saving.md). Compute it as a column of the data and "
            f"fit again{by_door(', or keep the fit with pickle', shell='')}."
        ) from None


def read_encoding(saved: dict[str, Any], record: Record) -> Encoder:
    """Only the selected columns have recipes; the others are never asked for."""
    variables = [_read_variable(number, **v) for number, v in enumerate(saved["variables"])]
    by_source = {variable.source: variable for variable in variables}
    require(len(by_source) == len(variables), "a variable is given twice")
    offsets = tuple(_read_variable(number, **v) for number, v in enumerate(saved["offsets"]))
    has_offset = bool(offsets) or saved["needs_offset"]
    require(has_offset == (record.offset is not None), "fit and encoding disagree on the offset")
    source, inputs = saved["source"], saved["inputs"]
    if inputs is not None:
        require(source != "formula", "a formula has no list of inputs")
        require(len(set(inputs)) == len(inputs), "an input is given twice")
    elif source != "formula":
        inputs = record.names
    fills = {item["column"]: item["value"] for item in saved["fills"] or []}
    flags = {item["name"]: item["column"] for item in saved["flags"]}
    require(not flags or saved["fills"] is not None, "there are flags of gaps, but no fills")
    known = inputs
    if flags and inputs is not None:
        require(set(flags.values()) <= set(inputs), "a flag marks the gaps of no input")
        known = [*inputs, *flags]
    plain = [column for column in saved["columns"] if isinstance(column, str)]
    require(all(type(fills.get(c, 0.0)) is float for c in plain), "a number's fill is no number")
    return Encoder(
        columns=_read_columns(saved["columns"], variables, record, known),
        variables=by_source,
        response=read_response(saved["response"], record.response),
        missing="drop" if saved["fills"] is None else "impute",
        inputs=inputs,
        named=source != "array",
        offsets=offsets,
        needs_offset=saved["needs_offset"],
        family=record.family,
        strata=saved["strata"] and _read_strata(**saved["strata"]),
        fills=fills,
        flags=flags,
    )


def _read_columns(
    saved: list[Any], variables: list[Variable], record: Record, inputs: Sequence[str] | None
) -> Sequence[Column]:
    require(len(saved) == len(record.support), "each coefficient needs one column")
    if isinstance(record.names, Numbered):
        require(saved == record.selected, "numbered columns must be read as they are")
        return record.names
    columns: list[Column] = list(record.names)
    for j, column in zip(record.support, saved, strict=True):
        if isinstance(column, str):
            # A name that clashes is numbered, as in Intercept.1.
            same = column in (record.names[j], record.names[j].rpartition(".")[0])
            require(same, f"{column!r} is not the column that the support names")
            require(inputs is None or column in inputs, f"{column!r} is not an input")
            columns[j] = column
        else:
            require(column, "a column has no parts")
            columns[j] = tuple(_read_part(variables, **part) for part in column)
    return columns


def _read_variable(
    number: int,
    name: str,
    expression: dict[str, Any] | None,
    required: list[str],
    kinds: list[dict[str, str]],
    rowwise: bool,
    levels: list[Any] | None,
    contrasts: list[list[float]] | None,
) -> Variable:
    source: Source = name
    width = 1
    if expression is not None:
        columns = tuple(dict.fromkeys([*columns_of(expression), *required]))
        held = {entry["column"]: entry["kind"] for entry in kinds}
        require(all(map(is_kind, held.values())), f"{name!r} has a column of an unknown kind")
        source = SavedExpression(
            str(number), name, columns, tuple(required), {}, (), held, expression
        )
        width = width_of(expression)
    if levels is not None:
        require(width == 1, f"the factor {name!r} must be one column")
        require(len(set(levels)) == len(levels), f"{name!r} has a level twice")
        width = len(levels) - 1
    if contrasts is not None:
        require(len(contrasts) == len(levels or []), f"{name!r} needs a contrast row per level")
        width = len(contrasts[0])
    codes = None if contrasts is None else np.array(contrasts)
    return Variable(source, levels=levels, suffixes=[""] * width, contrasts=codes, rowwise=rowwise)


def _read_part(variables: list[Variable], variable: int, position: int, indicator: bool) -> Part:
    require(variable < len(variables), f"there is no variable {variable}")
    owner = variables[variable]
    width = len(owner.levels or []) if indicator else len(owner.suffixes)
    require(position < width, f"{str(owner.source)!r} has no position {position}")
    return Part(owner.source, position, indicator)
