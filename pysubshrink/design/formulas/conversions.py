"""An expression's code, rewritten to say what a statistician means by it.

Each conversion is written into the code, so a stored expression keeps the meaning it was fitted
with.
"""

import ast
from collections.abc import Mapping
from typing import Any

import numpy as np

from pysubshrink.design.formulas import transforms

POWER_HINT = "A power is written **, as in I(x**2); ^ does not raise to a power inside a term."

_BITWISE = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.LShift, ast.RShift)
_KEEP_KIND = {"fillna", "shift", "abs", "clip", "ffill", "bfill"}
_TESTS = {"isin", "isna", "isnull", "notna", "notnull", "between", "isnan"}
_ARITHMETIC = {"add", "sub", "mul", "pow", "diff", "radd", "rsub"}
_LOGICAL = ("logical", "bitwise", "invert", "is", "maximum", "minimum", "abs")


def uses_data(node: ast.AST) -> bool:
    """Tell whether any part of the code reads a column."""
    return any(isinstance(part, ast.Name) and part.id == "Q" for part in ast.walk(node))


def function_of(node: ast.expr, scope: Mapping[str, Any]) -> Any:
    """Return what a name such as `np.log` stands for, and None for any other code."""
    if isinstance(node, ast.Attribute):
        return getattr(function_of(node.value, scope), node.attr, None)
    return scope.get(node.id) if isinstance(node, ast.Name) else None


def spell_out(
    tree: ast.expr, text: str, kinds: Mapping[str, str], scope: Mapping[str, Any]
) -> ast.expr:
    """Make booleans count in arithmetic, and integers whole in text, indexes and bit masks."""
    result: ast.expr = _Meaning(text, kinds, scope).visit(tree)
    return result


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _as(kind: str, node: ast.expr) -> ast.expr:
    return _call(f"_as_{kind}", node) if uses_data(node) else node


class _Meaning(ast.NodeTransformer):
    def __init__(self, text: str, kinds: Mapping[str, str], scope: Mapping[str, Any]) -> None:
        self.text, self.kinds, self.scope = text, kinds, scope

    def kind(self, node: ast.expr) -> str:
        """Infer from the code as written, and so alike for every batch of rows."""
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
                return self.kinds[str(name)]
            case ast.Constant() | ast.Name():
                value = node.value if isinstance(node, ast.Constant) else self.scope.get(node.id)
                return {bool: "boolean", int: "integer", float: "real"}.get(type(value), "other")
            case ast.Compare():
                return "boolean"
            case ast.UnaryOp(op=ast.Invert()):
                return "other" if self.kind(node.operand) == "other" else "boolean"
            case ast.UnaryOp():
                return self.kind(node.operand).replace("boolean", "integer")
            case ast.BinOp(left, op, right):
                both = {self.kind(left), self.kind(right)}
                if isinstance(op, _BITWISE) and "boolean" in both:
                    return "boolean"
                if isinstance(op, ast.Mult) and both == {"boolean"}:
                    return "boolean"
                if both <= {"boolean", "integer"} and not isinstance(op, ast.Div | ast.Pow):
                    return "integer"
            case ast.Call(func=ast.Attribute(value=owner, attr=name)):
                if name in _KEEP_KIND:
                    return self.kind(owner)
                if name in _TESTS:
                    return "boolean"
        return "other"

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        kind, both = self.kind(node), {self.kind(node.left), self.kind(node.right)}
        if isinstance(node.op, ast.BitXor) and kind != "boolean" and both & {"integer", "real"}:
            flips = "other" in both and ast.unparse(node.right) == "1"
            if not flips:
                raise ValueError(f"Cannot read {self.text!r} in the formula. {POWER_HINT}")
        if not isinstance(node.op, _BITWISE):
            wanted = "real" if isinstance(node.op, ast.Mult | ast.Pow) else "number"
        else:
            wanted = "flag" if kind == "boolean" and "real" not in both else "integer"
        left, right = self.visit(node.left), self.visit(node.right)
        node.left, node.right = _as(wanted, left), _as(wanted, right)
        return _as("flag", node) if kind == "boolean" and wanted == "real" else node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        is_flag = self.kind(node.operand) in ("boolean", "integer")
        node.operand = self.visit(node.operand)
        if isinstance(node.op, ast.USub):
            node.operand = _as("number", node.operand)
        elif isinstance(node.op, ast.Invert) and is_flag:
            node.operand = _as("flag", node.operand)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        indexes = self.kind(node.slice) == "integer" and uses_data(node.slice)
        self.generic_visit(node)
        return _call("_look_up", node.value, node.slice) if indexes else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        function, method = function_of(node.func, self.scope), node.func
        owner = self.kind(method.value) if isinstance(method, ast.Attribute) else "other"
        whole = [j for j, a in enumerate(node.args) if self.kind(a) == "integer" and uses_data(a)]
        self.generic_visit(node)
        if isinstance(method, ast.Attribute) and uses_data(method.value):
            if method.attr in _ARITHMETIC:
                method.value = _as("number", method.value)
            elif owner == "integer" and method.attr == "astype" and _names_text(node):
                method.value = _as("integer", method.value)
            elif owner == "integer" and method.attr in ("map", "apply"):
                method.value = _call("_as_objects", method.value)
        elif isinstance(function, np.ufunc) and any("d" in types for types in function.types):
            if not function.__name__.startswith(_LOGICAL):
                node.args = [_as("number", argument) for argument in node.args]
        elif whole and function is not None and not _takes_floats(function):
            at = ast.List([ast.Constant(j) for j in whole], ast.Load())
            return ast.Call(
                _call("_call_on_integers").func, [method, at, *node.args], node.keywords
            )
        return node


def _names_text(call: ast.Call) -> bool:
    return any(word in ast.unparse(a) for a in call.args for word in ("str", "object", "category"))


def _takes_floats(function: Any) -> bool:
    known = (np.where, np.clip, np.round, *map(transforms.lookup, ("I", "C", "lag")))
    return getattr(function, "__is_stateful_transform__", False) or any(
        function is f for f in known
    )
