"""The Python expressions in a formula, such as `log(x)`: what they name, and their values."""

import ast
import builtins
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from . import transforms
from .context import freeze, thaw
from .table import Table, as_numbers, holds_numbers

QUOTED = r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""

# A value of these may be sound in a row where their argument is missing.
_GAP_AWARE = {"fillna", "isna", "isnull", "notna", "notnull", "isnan", "nan_to_num", "shift", "lag"}


@dataclass(frozen=True)
class Expression:
    """Code from a formula. Two expressions are equal when their code is."""

    code: str  # every column appears as Q('name'), so that no name is ever run
    text: str = field(compare=False)  # as the user wrote it, evenly spaced
    columns: tuple[str, ...] = field(compare=False)
    required: tuple[str, ...] = field(compare=False)  # a gap in one is a gap in the value
    borrowed: dict[str, Any] = field(compare=False)  # the caller's functions and constants
    provided: tuple[str, ...] = field(compare=False)  # the names of our own transforms

    def __str__(self) -> str:
        return self.text

    def evaluate(self, table: Table, memory: transforms.Memory) -> Any:
        """Return the value over all rows of the table."""
        table.require(self.columns)
        scope = {name: transforms.lookup(name) for name in self.provided}
        scope |= {name: thaw(value) for name, value in self.borrowed.items()}
        scope = {name: memory.bind(value) for name, value in scope.items()}
        scope["Q"] = lambda name: _operand(table.column(name))
        try:
            with np.errstate(all="ignore"):  # NaN and infinity are reported by name afterwards
                return eval(self.code, scope)
        except Exception as error:
            raise ValueError(f"Cannot evaluate {self.text!r} in the formula: {error}") from error


Source = str | Expression  # a column's name, or code


def _operand(values: pd.Series) -> pd.Series:
    """Return a copy on which arithmetic is safe: x**2 overflows in a small integer type."""
    values = values.reset_index(drop=True).copy()
    if values.dtype.kind in "iu" and not values.hasnans:
        wide = np.abs(values.to_numpy(dtype=np.float64)).max(initial=0) > 2**53
        return values if wide else values.astype(np.float64)
    if values.dtype.kind == "b" and not values.hasnans:
        return values.astype(bool)
    if values.dtype.kind in "iuf" or _numbers_as_objects(values):
        return pd.Series(as_numbers(values, str(values.name)))
    return values


def _numbers_as_objects(values: pd.Series) -> bool:
    try:
        return values.dtype == object and holds_numbers(values, "")
    except ValueError:  # dates and mixed types are for the expression to convert
        return False


def resolve(text: str, table: Table, context: Mapping[str, Any]) -> Source:
    """Turn one operand of a formula into a column name or an expression."""
    if re.fullmatch(r"`[^`]*`|[\w.]+", text) and (name := text.strip("`")) in table:
        return name
    quoted: dict[str, str] = {}

    def hide(match: re.Match[str]) -> str:
        if not match[0].startswith("`"):
            return match[0]
        alias = f"_quoted_{len(quoted)}_"
        quoted[alias] = match[0][1:-1]
        return alias

    code = re.sub(QUOTED, hide, text)
    if code.startswith("{") and code.endswith("}"):
        code = f"I({code[1:-1]})"
    try:
        tree = ast.parse(code, mode="eval").body
    except SyntaxError as error:
        raise ValueError(
            f"Cannot read {text!r} in the formula. Join terms with +, close every bracket, "
            "and put an awkward column name in backticks: `my column`."
        ) from error
    shown = re.sub(r"_quoted_\d+_", lambda m: f"`{quoted.get(m[0], m[0])}`", ast.unparse(tree))
    names = _Names(tree, table, context, quoted)
    if (column := names.column(tree)) is not None:
        return column
    if isinstance(tree, ast.Name):
        table.require([tree.id])
    return Expression(
        code=ast.unparse(names.visit(tree)),
        text=shown,
        columns=tuple(names.columns),
        required=tuple(name for name, required in names.columns.items() if required),
        borrowed=names.borrowed,
        provided=tuple(names.provided),
    )


class _Names(ast.NodeTransformer):
    """Sort the names in an expression into columns, the caller's objects and our transforms."""

    def __init__(
        self, tree: ast.AST, table: Table, context: Mapping[str, Any], quoted: dict[str, str]
    ) -> None:
        self.table, self.context, self.quoted = table, context, quoted
        self.columns: dict[str, bool] = {}
        self.borrowed: dict[str, Any] = {}
        self.provided: list[str] = []
        self.local: set[str] = set()  # bound by a lambda or a comprehension
        self.options: set[ast.AST] = set()  # knots=k is no column, whatever its length
        self.gap_aware: set[ast.AST] = set()
        for node in ast.walk(tree):
            match node:
                case ast.arg(arg=name) | ast.Name(id=name, ctx=ast.Store()):
                    self.local.add(name)
                case ast.keyword(value=value):
                    self.options.add(value)
                case ast.Call(func=ast.Attribute(attr=name) | ast.Name(id=name)):
                    if name in _GAP_AWARE:
                        self.gap_aware.update(ast.walk(node))

    def column(self, node: ast.AST) -> str | None:
        """Return the name of the column that the node stands for, if any."""
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=label)]):
                name = str(label)
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Name(id=key)]) if key in self.context:
                name = str(self.context[key])
            case ast.Call(func=ast.Name(id="Q")):
                raise ValueError("Q() takes the name of a column in quotes, as in Q('my column').")
            case ast.Name(id=alias) if alias in self.quoted:
                name = self.quoted[alias]
            case ast.Attribute() if ast.unparse(node) in self.table:  # Sepal.Length
                name = ast.unparse(node)
            case ast.Name(id=name) if name not in self.local:
                if name not in self.table and not self.adopt(name, node):
                    return None
            case _:
                return None
        self.table.require([name])
        return name

    def adopt(self, name: str, node: ast.AST) -> bool:
        """Treat a vector of the caller's, with one value per row, as a column."""
        value = self.context.get(name)
        kinds = (np.ndarray, pd.Series, pd.DataFrame, pd.Categorical, list)
        if node in self.options or not isinstance(value, kinds):
            return False
        if np.shape(value)[:1] != (len(self.table),):
            return False
        if np.ndim(value) > 1:
            raise ValueError(
                f"{name!r} is a table outside the data. Put its columns in the data, and name them."
            )
        self.table.add(name, value)
        return True

    def visit(self, node: ast.AST) -> Any:
        name = self.column(node)
        if name is None:
            return super().visit(node)
        self.columns[name] = self.columns.get(name, False) or node not in self.gap_aware
        return ast.Call(ast.Name("Q", ast.Load()), [ast.Constant(name)], [])

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name):  # a column named C or scale hides no function
            self.find(node.func.id, called=True)
        else:
            node.func = self.visit(node.func)
        node.args = [self.visit(argument) for argument in node.args]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        self.find(node.id, called=False)
        return node

    def find(self, name: str, *, called: bool) -> None:
        if name in self.local:
            return
        value = self.context.get(name)
        callers = name in self.context and (callable(value) or not called)
        # patsy's own bs or center, called directly, would forget what it learnt.
        package = str(getattr(value, "__module__", "")).partition(".")[0]
        if name in transforms.NAMES and (not callers or package in ("patsy", "formulaic")):
            self.provided.append(name)
        elif callers:
            self.borrowed[name] = freeze(value)
        elif called and not hasattr(builtins, name):
            raise ValueError(f"The formula calls {name!r}, which is unknown. Define or import it.")
        elif not hasattr(builtins, name):
            self.table.require([name])
