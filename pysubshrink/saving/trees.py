"""An expression as a tree of columns, constants and listed functions. It is never run as code."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.formulas.expressions import Expression
from pysubshrink.design.formulas.transforms import Memory, cbind
from pysubshrink.design.tables.table import Table

from .functions import FUNCTIONS, Function
from .kinds import anything, fields, list_of, one_of, require, text
from .scalars import scalar

Tree = dict[str, Any]
MAX_NODES = 1000


def tree(value: Any) -> Tree:
    """Check a tree from a file, and return it as it is."""
    for number, _ in enumerate(_checked_nodes(value)):
        require(number < MAX_NODES, f"has more than {MAX_NODES} parts")
    return dict(value)


def columns_of(root: Tree) -> list[str]:
    return [node["column"] for node in _checked_nodes(root) if "column" in node]


def width_of(node: Tree) -> int:
    """The number of columns in the value."""
    parameters = node.get("parameters", {})
    match node.get("function"):
        case "powers":
            return int(parameters["degree"])
        case "poly":
            require(len(parameters["norms2"]) == len(parameters["alpha"]) + 1, "poly lacks a norm")
            return len(parameters["alpha"])
        case "bs":
            whole = parameters["include_intercept"]
            return int(len(parameters["knots"]) + parameters["degree"] + whole)
        case "ns":
            return int(len(parameters["knots"]) + 1 + parameters["intercept"])
        case "cr" | "cc" as name:
            constraints = parameters["constraints"] or []
            return len(parameters["knots"]) + 1 + (name == "cr") - len(constraints)
    width = max(map(width_of, node.get("arguments", [])), default=1)
    if node.get("function") == "scale":
        lengths = {len(values) for values in parameters.values()}
        require(lengths <= {1, width}, "scale needs one centre and one scale per column")
    return width


def _checked_nodes(node: Any) -> Iterator[Tree]:
    require(isinstance(node, dict), "must be an object")
    yield node
    if "column" in node:
        fields({"column": text})(node)
    elif "constant" in node:
        value = fields({"constant": scalar})(node)["constant"]
        require(not isinstance(value, tuple | Decimal), "a constant cannot be a tuple or a Decimal")
    else:
        kinds = {"function": one_of(*FUNCTIONS), "arguments": list_of(anything)}
        name, arguments, parameters = fields({**kinds, "parameters": anything})(node).values()
        function = FUNCTIONS[name]
        require(len(arguments) == function.arity, f"{name} takes {function.arity} argument(s)")
        fields(function.parameters)(parameters)
        for argument in arguments:
            yield from _checked_nodes(argument)


@dataclass(frozen=True)
class SavedExpression(Expression):
    """An expression from a file. Its `code` only tells it apart from the others."""

    root: Tree = field(compare=False, default_factory=dict)

    def compute(self, table: Table, memory: Memory) -> Any:
        value = partial(_value, read=partial(self.read, table), memory=memory)
        parts = self.root.get("parts")  # only a response of several columns has them
        return cbind(*map(value, parts)) if parts else value(self.root)


def _value(node: Tree, read: Callable[[str], pd.Series], memory: Memory) -> Any:
    if "column" in node:
        return read(node["column"])
    if "constant" in node:
        return scalar(node["constant"])
    function = FUNCTIONS[node["function"]]
    arguments = [_value(argument, read, memory) for argument in node["arguments"]]
    if {pd.Series, pd.DataFrame} <= set(map(type, arguments)):  # pandas would make it n × n
        raise TypeError("one column cannot be combined with several; write an interaction")
    apply = memory.bind(_Learnt(function)) if function.learnt else function.apply
    return apply(*arguments, **fields(function.parameters)(node["parameters"]))


@dataclass(frozen=True)
class _Learnt:
    """Passes for a stateful transform, so that gaps are handled as they were in fitting."""

    function: Function
    __is_stateful_transform__ = True

    def __call__(self, values: np.ndarray, *, _state: object, **parameters: Any) -> Any:
        one_column = values.ndim == 1 or self.function is FUNCTIONS["scale"]
        require(one_column, "a spline or polynomial takes one column")
        return self.function.apply(values, **parameters)
