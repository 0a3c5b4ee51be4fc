"""The Python expressions in a formula, such as `log(x)`: what they name, and their values."""

import ast
import builtins
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door
from pysubshrink.design.formulas import transforms
from pysubshrink.design.formulas.across_rows import fix_summaries
from pysubshrink.design.formulas.context import freeze, thaw
from pysubshrink.design.formulas.conversions import spell_out
from pysubshrink.design.formulas.operands import HELPERS, kind_of, operand
from pysubshrink.design.tables.table import Table

QUOTED = r"""`[^`]*`|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""

# A value of these may be sound in a row where their argument is missing.
_GAP_TESTS = {"isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
_GAP_AWARE = {"fillna", "nan_to_num", "ffill", "bfill", "interpolate", "shift", "lag", *_GAP_TESTS}
# These pick among their arguments, and are missing where the one that they pick is.
_CHOICES = {
    "where",
    "mask",
    "select",
    "fmax",
    "fmin",
    "combine_first",
    "nanmax",
    "nanmin",
    "nanmean",
}
_HIDING = {"isin", "between", "astype", "contains", "startswith", "endswith", "map", "apply"}


@dataclass(frozen=True)
class Expression:
    """Code from a formula. Two expressions are equal when their code is."""

    code: str  # every column appears as Q('name'), so that no name is ever run
    text: str = field(compare=False)  # as the user wrote it, evenly spaced
    columns: tuple[str, ...] = field(compare=False)
    required: tuple[str, ...] = field(compare=False)  # a gap in one is a gap in the value
    borrowed: dict[str, Any] = field(compare=False)  # the caller's functions and constants
    provided: tuple[str, ...] = field(compare=False)  # the names of our own transforms
    kinds: dict[str, str] = field(compare=False, default_factory=dict)  # what each column held

    def __str__(self) -> str:
        return self.text

    @property
    def scope(self) -> dict[str, Any]:
        """What each name in the code stands for, the columns aside."""
        scope = HELPERS | {name: transforms.lookup(name) for name in self.provided}
        return scope | {name: thaw(value) for name, value in self.borrowed.items()}

    def arguments(self) -> list[ast.AST]:
        """The code of each argument of Surv() or cbind(), or else that of the whole."""
        match whole := ast.parse(self.code, mode="eval").body:
            case ast.Call(ast.Name("Surv" | "cbind"), args, keywords) | ast.Call(
                ast.Name("_call_on_integers"), [ast.Name("Surv" | "cbind"), _, *args], keywords
            ):
                return [*args, *keywords]
        return [whole]

    def argument_names(self) -> list[str]:
        """Each of the `arguments`: the column itself, or else its code as the user wrote it."""
        texts, depth = [""], 0
        for piece in re.findall(rf"{QUOTED}|.", self.text[self.text.find("(") + 1 : -1]):
            depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
            texts = [*texts, ""] if piece == "," and not depth else [*texts[:-1], texts[-1] + piece]
        columns = {f"Q({name!r})": name for name in self.columns}
        codes = map(ast.unparse, self.arguments())
        return [
            columns.get(code) or text.strip()
            for code, text in zip_longest(codes, texts, fillvalue="")
        ]

    def parts(self) -> list[tuple[str, ...]]:
        """The columns behind each of the `arguments`."""
        nodes = self.arguments()
        return [tuple(_columns_in(node)) for node in nodes] if nodes[1:] else [self.columns]

    @property
    def texts(self) -> set[str]:
        """The pieces of text in the code, but for the names of columns."""
        tree = ast.parse(self.code, mode="eval")
        found = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
        return {text for text in found if isinstance(text, str)} - set(self.columns)

    def read(self, table: Table, name: str) -> pd.Series:
        """Return one of the columns, in the form that it had in fitting."""
        table = table if name in self.required else table.unfilled  # the code sees to its gaps
        return operand(table.column(name), self.kinds.get(name, "other"))

    def evaluate(self, table: Table, memory: transforms.Memory) -> Any:
        """Return the value over all rows of the table."""
        table.require(self.columns)
        try:
            with np.errstate(all="ignore"):  # NaN and infinity are reported by name afterwards
                return self.compute(table, memory)
        except Exception as error:
            raise ValueError(f"Cannot evaluate {self.text!r} in the formula: {error}") from error

    def compute(self, table: Table, memory: transforms.Memory) -> Any:
        scope = {name: memory.bind(value) for name, value in self.scope.items()}
        return eval(self.code, scope | {"Q": partial(self.read, table)})


Source = str | Expression  # a column's name, or code


def _columns_in(code: ast.AST) -> dict[str, None]:
    calls = (node for node in ast.walk(code) if isinstance(node, ast.Call))
    return {ast.literal_eval(c.args[0]): None for c in calls if getattr(c.func, "id", "") == "Q"}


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
    tree = names.visit(tree)
    written = Expression(
        code=ast.unparse(tree),
        text=shown,
        columns=tuple(names.columns),
        required=tuple(name for name, required in names.columns.items() if required),
        borrowed=names.borrowed,
        provided=tuple(names.provided),
        kinds={name: kind_of(table.column(name)) for name in names.columns},
    )
    return _as_meant(written, tree, table)


def _as_meant(written: Expression, tree: ast.expr, table: Table) -> Expression:
    """Write the conversions, and the summaries of the training rows, into the code."""
    scope, fixed = written.scope, {}
    tree = spell_out(tree, written.text, written.kinds, scope)

    def evaluate(code: str) -> Any:
        memory = transforms.Memory([], np.ones(len(table), dtype=bool))
        return replace(written, code=code).evaluate(table, memory)

    if len(table):  # data on Dask show no rows yet
        fixed = fix_summaries(tree, evaluate, scope, len(table))
    return replace(written, code=ast.unparse(tree), borrowed=written.borrowed | fixed)


def _picked(node: ast.AST, is_option: bool = False) -> Iterator[ast.AST]:
    """The parts that a choice may pass over. A condition or a comparison would hide a gap."""
    if isinstance(node, ast.Compare | ast.BoolOp | ast.Lambda):
        return
    if is_option:
        yield node
    parts = list(ast.iter_child_nodes(node))
    match node:
        case ast.Call(func=ast.Attribute(attr=name) | ast.Name(id=name)):
            if name in ("where", "mask", "select"):
                parts = [part for part in parts if part not in node.args[:1]]
            if name in _HIDING:
                return
            is_option = is_option or name in _CHOICES
    for part in parts:
        yield from _picked(part, is_option)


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
        self.gap_aware = set(_picked(tree))
        self.gap_tests: set[ast.AST] = set()
        self.tested: set[str] = set()  # the user has said what a gap in these columns means
        for node in ast.walk(tree):
            match node:
                case ast.arg(arg=name) | ast.Name(id=name, ctx=ast.Store()):
                    self.local.add(name)
                case ast.keyword(value=value):
                    self.options.add(value)
                case ast.Call(func=ast.Attribute(attr=name) | ast.Name(id=name)):
                    if name in _GAP_AWARE:
                        self.gap_aware.update(ast.walk(node))
                    if name in _GAP_TESTS:
                        self.gap_tests.update(ast.walk(node))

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
        if node in self.gap_tests:
            self.tested.add(name)
        is_required = self.columns.get(name, False) or node not in self.gap_aware
        self.columns[name] = is_required and name not in self.tested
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
            raise ValueError(
                f"The formula calls {name!r}, which is unknown. "
                + by_door(
                    "Define or import it.",
                    shell="Use a built-in transform, such as log, poly or bs.",
                )
            )
        elif not hasattr(builtins, name):
            self.table.require([name])
