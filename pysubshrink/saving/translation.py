"""From the code of a fitted expression to a tree, with all that it learnt written in."""

import ast
import inspect
from typing import Any

import numpy as np

from pysubshrink.design.formulas import transforms
from pysubshrink.design.formulas.conversions import uses_data
from pysubshrink.design.formulas.expressions import Expression
from pysubshrink.design.formulas.operands import CONVERSIONS

from .functions import FUNCTIONS, NUMPY
from .kinds import InvalidError, require
from .scalars import write_scalar
from .trees import SavedExpression, Tree, tree

_OPERATORS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.BitAnd: "&",
    ast.BitOr: "|",
    ast.BitXor: "^",
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.USub: "negative",
    ast.Invert: "not",
}
# A column's methods: the function in the file, and the arguments with their defaults.
_NOTHING = ast.Constant(None)
_METHODS: dict[str, tuple[str, dict[str, ast.expr]]] = {
    "abs": ("abs", {}),
    "round": ("round", {}),
    "clip": ("clip", {"lower": _NOTHING, "upper": _NOTHING}),
    "fillna": ("fillna", {"value": _NOTHING}),
    "combine_first": ("combine_first", {"other": _NOTHING}),
    "shift": ("shift", {"periods": ast.Constant(1)}),
    "isin": ("isin", {"values": _NOTHING}),
    "astype": ("astype", {"dtype": _NOTHING}),
    **{name: ("isna", {}) for name in ("isna", "isnull")},
    **{name: ("notna", {}) for name in ("notna", "notnull")},
}
_STATEFUL = ("center", "scale", "standardize", "poly", "bs", "cr", "cc", "ns")  # cs is cr


def translate(expression: Expression, states: list[dict[str, Any]]) -> Tree:
    """Raise InvalidError, with the reason, if the expression needs what a file cannot hold."""
    if isinstance(expression, SavedExpression):
        return expression.root
    translator = _Translator(expression, states)
    root = translator.node(ast.parse(expression.code, mode="eval").body)
    require(not translator.states, "it uses a transform within the options of another")
    return tree(root)


def _call(name: str, arguments: list[Tree], **parameters: Any) -> Tree:
    return {"function": name, "arguments": arguments, "parameters": parameters}


def _bind(call: ast.Call, defaults: dict[str, ast.expr]) -> dict[str, ast.expr]:
    given = {str(keyword.arg): keyword.value for keyword in call.keywords}
    fits = len(call.args) <= len(defaults) and given.keys() <= defaults.keys()
    require(fits, f"it calls {_name(call)}() with options that a file cannot hold")
    return defaults | dict(zip(defaults, call.args, strict=False)) | given


def _name(call: ast.Call) -> str:
    if isinstance(call.func, ast.Attribute) and uses_data(call.func):
        return f".{call.func.attr}"
    return ast.unparse(call.func)


class _Translator:
    """Visits calls in the order in which Python makes them, which is the order of the states."""

    def __init__(self, expression: Expression, states: list[dict[str, Any]]) -> None:
        self.scope = expression.scope
        self.states = list(states)

    def constant(self, node: ast.expr) -> Any:
        """The value of a part of the user's own formula that names no column, such as np.pi."""
        require(not uses_data(node), "it has an option that is computed from the data")
        return eval(ast.unparse(node), dict(self.scope))

    def node(self, node: ast.expr) -> Tree:
        if not uses_data(node):
            return {"constant": write_scalar(self.constant(node))}
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=name)]):
                return {"column": name}
            case ast.UnaryOp(op=ast.UAdd()):
                return self.node(node.operand)
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _call(_OPERATORS[type(node.op)], [self.node(node.operand)])
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (
                type(op) in _OPERATORS
            ):
                return _call(_OPERATORS[type(op)], [self.node(left), self.node(right)])
            case ast.Call(func=ast.Attribute(value=owner, attr=name)) if name in _METHODS and (
                uses_data(owner)
            ):
                return self.method(name, owner, node)
            case ast.Call():
                return self.function(node)
            case ast.Attribute(attr=name):
                raise InvalidError(f"it uses .{name}")
        raise InvalidError(f"it uses Python's {type(node).__name__} syntax")

    def method(self, name: str, owner: ast.expr, call: ast.Call) -> Tree:
        name, defaults = _METHODS[name]
        first, options = self.node(owner), _bind(call, defaults)
        if name == "isin":
            values = self.constant(options["values"])
            return _call(name, [first], values=[write_scalar(value) for value in values])
        if name == "astype":
            dtype = self.constant(options["dtype"])
            require(dtype in (int, float, "int", "float"), "it calls .astype() for no number type")
            return _call(name, [first], dtype=np.dtype(dtype).name)
        return _call(name, [first, *map(self.node, options.values())])

    def function(self, call: ast.Call) -> Tree:
        """Functions are known by what they are: the caller's own `log` is not NumPy's."""
        if ast.unparse(call.func) == "_call_on_integers":
            return self.function(ast.Call(call.args[0], call.args[2:], call.keywords))
        require(ast.unparse(call.func) != "_look_up", "it uses Python's Subscript syntax")
        function = None if uses_data(call.func) else self.constant(call.func)
        known = [(getattr(np, name), name) for name in NUMPY] + [(abs, "abs")]
        known += [(apply, name) for name, apply in CONVERSIONS.items()]
        known += [(transforms.lookup(name), name) for name in ("I", "C", "lag")]
        if getattr(function, "__is_stateful_transform__", False):
            known += [(transforms.lookup(name), name) for name in _STATEFUL]
        name = next((name for candidate, name in known if candidate is function), None)
        if name is None:
            raise InvalidError(f"it calls {_name(call)}()")
        require(call.args, f"it calls {name}() with no positional argument")
        if name == "I":
            return self.node(call.args[0])
        if name == "C":  # the levels and contrasts are saved as values
            return _call(name, [self.node(call.args[0])])
        if name == "lag":
            options = _bind(call, {"values": _NOTHING, "offset": ast.Constant(1)})
            return _call("shift", [*map(self.node, options.values())])
        if name in _STATEFUL:
            return self.stateful(name, call)
        options = _bind(call, dict.fromkeys("abc"[: FUNCTIONS[name].arity], _NOTHING))
        return _call(name, [*map(self.node, options.values())])

    def stateful(self, name: str, call: ast.Call) -> Tree:
        """This alone reads formulaic's states. What it writes has a meaning of its own."""
        data = [self.node(call.args[0])]
        state = self.states.pop(0)
        if name == "ns":
            return _call(name, data, **state)
        if name in ("center", "scale", "standardize"):
            center = 0 if state["center"] is None else state["center"]
            scale = 1 if state["scale"] is None else state["scale"]
            return _call("scale", data, center=_floats(center), scale=_floats(scale))
        signature = inspect.signature(transforms.lookup(name))
        bound = signature.bind(*call.args, **{str(k.arg): k.value for k in call.keywords})
        bound.apply_defaults()

        def option(key: str) -> Any:
            value = bound.arguments[key]
            return self.constant(value) if isinstance(value, ast.expr) else value

        if name == "poly":
            degree = int(option("degree"))
            if option("raw"):
                return _call("powers", data, degree=degree)
            alpha = _floats([state["alpha"][i] for i in range(degree)])
            norms2 = _floats([state["norms2"][i] for i in range(degree + 1)])
            return _call(name, data, alpha=alpha, norms2=norms2)
        given = any(keyword.arg == "extrapolation" for keyword in call.keywords)
        beyond = None if given else transforms.default_extrapolation(transforms.lookup(name))
        beyond = beyond or option("extrapolation")
        common = {
            "lower_bound": float(state["lower_bound"]),
            "upper_bound": float(state["upper_bound"]),
            "extrapolation": getattr(beyond, "value", beyond),
        }
        if name == "bs":
            degree, whole = int(option("degree")), bool(option("include_intercept"))
            inner = _floats(state["knots"])[degree + 1 : -degree - 1]
            return _call(name, data, knots=inner, degree=degree, include_intercept=whole, **common)
        constraints = state["constraints"]
        if constraints is not None:
            constraints = [_floats(row) for row in constraints]
        inner = _floats(state["knots"])[1:-1]
        name = "cc" if state["cyclic"] else "cr"
        return _call(name, data, knots=inner, constraints=constraints, **common)


def _floats(values: Any) -> list[float]:
    return list(map(float, np.ravel(values)))
