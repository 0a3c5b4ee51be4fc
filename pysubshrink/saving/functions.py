"""Every function that a saved formula may call. The work of each is bounded by its input."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.formulas.operands import CONVERSIONS
from pysubshrink.design.formulas.transforms import Categories, lookup

from .kinds import Kind, count, finite, flag, list_of, matrix, one_of, optional, require
from .scalars import scalar

MAX_DEGREE = 100
MAX_KNOTS = 1000


@dataclass(frozen=True)
class Function:
    """`apply` takes `arity` values, then the parameters, which are constants, by name."""

    apply: Callable[..., Any]
    arity: int = 1
    parameters: Mapping[str, Kind] = field(default_factory=dict)
    learnt: bool = False  # the parameters come from the training rows


def _arithmetic(apply: Callable[..., Any], *operands: Any) -> Any:
    """Text times a number, or a tower of Python's unbounded integers, could fill the memory."""
    for operand in operands:
        if isinstance(operand, pd.Series):
            kind = operand.dtype.kind
        else:
            kind = "f" if type(operand) is int else np.asarray(operand).dtype.kind
        if kind not in "biufmM":
            raise TypeError("arithmetic needs numbers, not text")
    if all(type(operand) in (int, bool) for operand in operands):
        operands = tuple(map(float, operands))
    return apply(*operands)


def _degree(value: Any) -> int:
    require(count(value) <= MAX_DEGREE, f"must be at most {MAX_DEGREE}")
    return int(value)


def _scale(x: np.ndarray, center: list[float], scale: list[float]) -> np.ndarray:
    return np.asarray((x - np.array(center)) / np.array(scale))


def _powers(x: np.ndarray, degree: int) -> np.ndarray:
    return np.stack([np.power(x, k) for k in range(1, degree + 1)], axis=1)


def _orthogonal(x: np.ndarray, alpha: list[float], norms2: list[float]) -> np.ndarray:
    """P₀ = 1, P_{i+1} = (x − α_i) P_i − (‖P_i‖² / ‖P_{i−1}‖²) P_{i−1}; each over its norm."""
    P = np.ones((len(x), len(norms2)))
    for i, centre in enumerate(alpha):
        P[:, i + 1] = (x - centre) * P[:, i]
        if i > 0:
            P[:, i + 1] -= norms2[i] / norms2[i - 1] * P[:, i - 1]
    return np.asarray(P / np.sqrt(norms2))[:, 1:]


def _spline(name: str, x: np.ndarray, **parameters: Any) -> Any:
    """Given its knots and bounds, a spline learns nothing from `x`."""
    return lookup(name)(x, **parameters)


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": partial(_arithmetic, operator.sub),
    "*": partial(_arithmetic, operator.mul),
    "/": partial(_arithmetic, operator.truediv),
    "//": partial(_arithmetic, operator.floordiv),
    "%": partial(_arithmetic, operator.mod),
    "**": partial(_arithmetic, operator.pow),
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ELEMENTWISE = (
    *("log", "log2", "log10", "log1p", "exp", "exp2", "expm1", "sqrt", "cbrt", "square"),
    *("abs", "sign", "floor", "ceil", "round", "isnan"),
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "arcsinh"),
)
NUMPY = {
    **{name: Function(partial(_arithmetic, getattr(np, name))) for name in _ELEMENTWISE},
    "power": Function(partial(_arithmetic, np.power), 2),
    "minimum": Function(np.minimum, 2),
    "maximum": Function(np.maximum, 2),
    "fmin": Function(np.fmin, 2),
    "fmax": Function(np.fmax, 2),
    "clip": Function(np.clip, 3),
    "where": Function(np.where, 3),
}
METHODS = {
    "fillna": Function(lambda x, value: x.fillna(value), 2),
    "combine_first": Function(lambda x, other: x.combine_first(other), 2),
    "isna": Function(lambda x: x.isna()),
    "notna": Function(lambda x: x.notna()),
    "isin": Function(lambda x, values: x.isin(values), 1, {"values": list_of(scalar)}),
    "astype": Function(lambda x, dtype: x.astype(dtype), 1, {"dtype": one_of("int64", "float64")}),
    "shift": Function(lambda x, periods: x.shift(periods), 2),
}
_KNOTS: dict[str, Kind] = {
    "knots": list_of(finite, MAX_KNOTS),
    "lower_bound": finite,
    "upper_bound": finite,
}
_SPLINE = {**_KNOTS, "extrapolation": one_of("raise", "clip", "na", "zero", "extend", "warn")}
_CUBIC = {**_SPLINE, "constraints": optional(matrix)}
_LEARNT: dict[str, tuple[Callable[..., Any], dict[str, Kind]]] = {
    "scale": (_scale, dict.fromkeys(("center", "scale"), list_of(finite, MAX_KNOTS))),
    "powers": (_powers, {"degree": _degree}),
    "poly": (_orthogonal, dict.fromkeys(("alpha", "norms2"), list_of(finite, MAX_DEGREE + 1))),
    "bs": (partial(_spline, "bs"), {**_SPLINE, "degree": _degree, "include_intercept": flag}),
    "cr": (partial(_spline, "cr"), _CUBIC),
    "ns": (partial(_spline, "ns"), {**_KNOTS, "intercept": flag}),
    "cc": (partial(_spline, "cc"), _CUBIC),
}
FUNCTIONS = {
    **{name: Function(apply, 2) for name, apply in OPERATORS.items()},
    "negative": Function(operator.neg),
    "not": Function(operator.invert),
    "C": Function(Categories),
    **{name: Function(apply) for name, apply in CONVERSIONS.items()},
    **NUMPY,
    **METHODS,
    **{name: Function(apply, 1, kinds, learnt=True) for name, (apply, kinds) in _LEARNT.items()},
}
