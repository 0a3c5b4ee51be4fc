"""The parts of an expression that look across rows, such as `x.median()` or `x.rank()`."""

import ast
import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.formulas.conversions import function_of, uses_data
from pysubshrink.design.formulas.operands import HELPERS

_SUMMARIES = {
    *("mean", "median", "std", "var", "min", "max", "sum", "mode", "quantile", "percentile"),
    *("nanquantile", "nanpercentile", "value_counts", "unique", "count", "size", "to_dict"),
}
_WINDOWS = {
    *("shift", "diff", "pct_change", "rank", "cumsum", "cumprod", "cummax", "cummin", "rolling"),
    *("expanding", "ewm", "groupby", "ffill", "bfill", "interpolate", "duplicated", "factorize"),
}


def fix_summaries(
    tree: ast.expr, evaluate: Callable[[str], Any], scope: Mapping[str, Any], n_rows: int
) -> dict[str, Any]:
    """Put a name in place of each summary of the training rows, and return their values."""
    fixed: dict[str, Any] = {}

    class Fixer(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> Any:
            if node is tree or not _may_summarise(node, scope):
                return self.generic_visit(node)
            code = ast.unparse(node)
            try:
                value = evaluate(code)
            except ValueError:  # it needs a lambda's argument, or fails again in its place
                return self.generic_visit(node)
            is_table = _called(node) in _SUMMARIES and np.shape(value)[:1] != (n_rows,)
            if not (pd.api.types.is_scalar(value) or is_table) or value is None:
                return self.generic_visit(node)
            name = "_fixed_" + hashlib.sha256(code.encode()).hexdigest()[:16]
            fixed[name] = value
            return ast.Name(name, ast.Load())

    Fixer().visit(tree)
    return fixed


def _called(node: ast.AST) -> str:
    return getattr(getattr(node, "func", None), "attr", "")


def _may_summarise(node: ast.AST, scope: Mapping[str, Any]) -> bool:
    if isinstance(node, ast.Call):
        if ast.unparse(node.func) == "Q" or _is_elementwise(node, scope):
            return False
    elif not isinstance(node, ast.Subscript) and getattr(node, "attr", "") != "size":
        return False
    calls = [function_of(n.func, scope) for n in ast.walk(node) if isinstance(n, ast.Call)]
    return uses_data(node) and not any(hasattr(f, "__is_stateful_transform__") for f in calls)


def _is_elementwise(call: ast.Call, scope: Mapping[str, Any]) -> bool:
    name, function = ast.unparse(call.func), function_of(call.func, scope)
    if name in ("Q", "I", "C") or (name in HELPERS and name.startswith("_as_")):
        return True
    is_ufunc = isinstance(function, np.ufunc) and function.signature is None
    return is_ufunc or hasattr(function, "__is_stateful_transform__")


def is_rowwise(code: str, scope: Mapping[str, Any]) -> bool | None:
    """Tell from the code whether each value needs only its own row; None if that is unclear."""
    verdict: bool | None = True
    for node in filter(uses_data, ast.walk(ast.parse(code, mode="eval"))):
        if isinstance(node, ast.Call) and not _is_elementwise(node, scope):
            owner = getattr(node.func, "value", None)
            on_column = owner is not None and uses_data(owner) and not hasattr(owner, "attr")
            along_row = any(keyword.arg == "axis" for keyword in node.keywords)
            if on_column and not along_row and _called(node) in _SUMMARIES | _WINDOWS:
                return False
            verdict = None
        elif isinstance(node, ast.Subscript | ast.Attribute | ast.MatMult | ast.comprehension):
            verdict = None
    return verdict


def trial_batches(columns: list[pd.Series], rows: np.ndarray) -> list[np.ndarray]:
    """Return batches of `rows` in which a term that looks across rows is likely to change.

    Caps bite at the extremes, fills at the gaps, and windows when the order changes.
    """
    at = np.flatnonzero(rows)
    alone = {at[0], at[len(at) // 2], at[-1]}
    for column in columns:
        values = column.iloc[at].reset_index(drop=True)
        alone.update(at[values.isna().to_numpy()][:2])
        if values.dtype.kind in "biufmM" and values.notna().any():
            alone.update(at[[values.argmin(), values.argmax()]])
        elif pd.api.types.infer_dtype(values) in ("string", "categorical"):
            codes = pd.factorize(values)[0] + 1
            alone.add(at[np.bincount(codes)[codes].argmin()])
    mixed = np.random.default_rng(0).permutation(at)[: min(500, (len(at) + 1) // 2)]
    return [*(np.array([i]) for i in sorted(alone)), mixed]
