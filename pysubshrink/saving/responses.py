"""The part of a file that reads the response of new rows, on which a model is assessed."""

import ast
import re
from dataclasses import replace
from typing import Any

from pysubshrink.design.columns.variables import Variable
from pysubshrink.design.formulas.expressions import Expression
from pysubshrink.design.formulas.operands import is_kind

from .kinds import InvalidError, fields, list_of, optional, require, text
from .scalars import scalar, write_scalar
from .translation import translate
from .trees import SavedExpression, Tree, columns_of, tree

RESPONSE = fields(
    {
        "parts": list_of(tree),  # one for each of its columns; none if it is a column of the data
        "required": list_of(text),
        "kinds": list_of(fields({"column": text, "kind": text})),
        "levels": optional(list_of(scalar)),
    }
)
_SURV_ORDER = {"time": 0, "time2": 1, "event": 2}


def write_response(response: Variable) -> dict[str, Any]:
    """The field `response`. A column of numbers needs none, and a model can predict without it."""
    source, levels = response.source, response.levels
    if isinstance(source, str) and levels is None:
        return {}
    try:
        labels = None if levels is None else list(map(write_scalar, levels))
        if isinstance(source, str):
            return {"response": {"parts": [], "required": [], "kinds": [], "levels": labels}}
        parts = _trees(source, response.states)
    except InvalidError:
        return {}
    kinds = [{"column": name, "kind": kind} for name, kind in source.kinds.items()]
    required = list(source.required)
    return {"response": {"parts": parts, "required": required, "kinds": kinds, "levels": labels}}


def _trees(source: Expression, states: list[dict[str, Any]]) -> list[Tree]:
    if isinstance(source, SavedExpression):
        return list(source.root.get("parts", [source.root]))
    nodes = sorted(
        source.arguments(), key=lambda node: _SURV_ORDER.get(getattr(node, "arg", ""), -1)
    )
    codes = (ast.unparse(node.value if isinstance(node, ast.keyword) else node) for node in nodes)
    return [translate(replace(source, code=code), states) for code in codes]


def read_response(saved: dict[str, Any] | None, name: str) -> Variable:
    """Without a recipe, Surv() or cbind() of two columns is known by its `name`."""
    if saved is None:
        found = re.fullmatch(r"(?:Surv|cbind)\(([\w.]+), ([\w.]+)\)", name)
        names = list(found.groups() if found else ())
        saved = {
            "parts": [{"column": n} for n in names],
            "required": names,
            "kinds": [],
            "levels": None,
        }
    parts, required, levels = saved["parts"], tuple(saved["required"]), saved["levels"]
    require(
        levels is None or len(set(levels)) == len(levels) > 1, "the response's levels must differ"
    )
    if not parts:
        return Variable(name, levels=levels)
    kinds = {entry["column"]: entry["kind"] for entry in saved["kinds"]}
    require(all(map(is_kind, kinds.values())), "the response has a column of an unknown kind")
    columns = tuple(dict.fromkeys([*(c for part in parts for c in columns_of(part)), *required]))
    root = parts[0] if len(parts) == 1 else {"parts": parts}
    return Variable(
        SavedExpression("0", name, columns, required, {}, (), kinds, root), levels=levels
    )
