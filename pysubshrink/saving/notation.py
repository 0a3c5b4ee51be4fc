"""Trees in the notation of an equation, and splines and polynomials as polynomial pieces.

Beside the nodes of a file, a tree here may have {"code": text}, for what no file could hold.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.design.formulas.transforms import as_columns
from pysubshrink.fitting.written import (
    Basis,
    Curve,
    Piece,
    Sum,
    Written,
    exact,
    location,
    minus,
    name,
)

from .functions import FUNCTIONS
from .scalars import scalar
from .trees import Tree, width_of

BASES = ("bs", "ns", "cr", "cc", "poly")
LOGIC, TEST, SUM, PRODUCT, POWER, ATOM = range(6)  # how tightly a text binds
# Each function's text, how tightly that binds, and how tightly each argument must.
_FORMS: dict[str, tuple[str, int, tuple[int, ...]]] = {
    "+": ("{0} + {1}", SUM, (SUM, PRODUCT)),
    "-": ("{0} - {1}", SUM, (SUM, PRODUCT)),
    "*": ("{0} * {1}", PRODUCT, (PRODUCT, POWER)),
    "/": ("{0} / {1}", PRODUCT, (PRODUCT, POWER)),
    "//": ("floor({0} / {1})", ATOM, (PRODUCT, POWER)),
    "%": ("mod({0}, {1})", ATOM, (SUM, SUM)),
    **dict.fromkeys(("**", "power"), ("{0}^{1}", POWER, (ATOM, ATOM))),
    "square": ("{0}^2", POWER, (ATOM,)),
    "negative": ("-{0}", SUM, (ATOM,)),
    "log": ("ln({0})", ATOM, (SUM,)),
    "log1p": ("ln(1 + {0})", ATOM, (PRODUCT,)),
    "expm1": ("exp({0}) - 1", SUM, (SUM,)),
    "exp2": ("2^{0}", POWER, (ATOM,)),
    "round": ("round_half_even({0})", ATOM, (SUM,)),
    "minimum": ("min({0}, {1})", ATOM, (SUM, SUM)),
    "maximum": ("max({0}, {1})", ATOM, (SUM, SUM)),
    "where": ("if({0}, {1}, {2})", ATOM, (LOGIC, SUM, SUM)),
    **dict.fromkeys(
        ("fillna", "combine_first"), ("if({0} is missing, {1}, {0})", ATOM, (SUM, SUM))
    ),
    **dict.fromkeys(("isna", "isnan"), ("{0} is missing", TEST, (SUM,))),
    "notna": ("not ({0} is missing)", LOGIC, (SUM,)),
    "==": ("{0} = {1}", TEST, (SUM, SUM)),
    **{sign: (f"{{0}} {sign} {{1}}", TEST, (SUM, SUM)) for sign in ("!=", "<", "<=", ">", ">=")},
    "&": ("{0} and {1}", LOGIC, (TEST, TEST)),
    "|": ("{0} or {1}", LOGIC, (TEST, TEST)),
    "^": ("{0} != {1}", TEST, (SUM, SUM)),
    "not": ("not ({0})", LOGIC, (LOGIC,)),
}
_UNCHANGED = ("C", "number", "real", "integer", "flag")
_AS_IT_STANDS = "Braces hold code as the formula has it, and a number after them picks its column."


class Text(NamedTuple):
    text: str
    binds: int = ATOM

    def within(self, least: int) -> str:
        """In brackets if it is a condition that counts as 1 or 0, or if it binds too loosely."""
        if self.binds >= least:
            return self.text
        return f"[{self.text}]" if self.binds < SUM <= least else f"({self.text})"


class Notation:
    """Fills a `Written`, variable by variable."""

    def __init__(self, digits: int) -> None:
        self.digits, self.written = digits, Written()
        self._bases: dict[str, Basis] = {}

    def number(self, node: Tree, label: str, position: int = 0) -> Sum:
        """One column of a numeric variable, which the formula calls `label`."""
        if node.get("function") in BASES:
            return {Curve.column(self._basis(node, label), position): 1.0}
        return {self.text(node, label, position).within(PRODUCT): 1.0}

    def factor(self, node: Tree, label: str, levels: Sequence[Any], codes: Sequence[float]) -> Sum:
        """The column that has one of `codes` for each level."""
        variable = self.text(node, label)
        if not all(isinstance(level, bool) for level in levels):
            self.written.levels[variable.within(SUM)] = levels
        pairs = zip(levels, codes, strict=True)
        return {f"[{_equals(variable, level)}]": float(code) for level, code in pairs if code}

    def add_offset(self, node: Tree | None) -> None:
        """None stands for one that was given as a vector."""
        text = self.text(node, "the offset").within(PRODUCT) if node else "offset"
        self.written.offsets.append(text)

    def add_strata(self, trees: Sequence[Tree], labels: Sequence[Sequence[Any]]) -> None:
        """Each label has a value for each of `trees`. Strata from a vector have no trees."""
        parts = [self.text(node, "the strata") for node in trees] or [Text("stratum")]
        self.written.strata = [" and ".join(map(_equals, parts, label)) for label in labels]

    def text(self, node: Tree, label: str, position: int = 0, *, rounds: bool = True) -> Text:
        """A threshold is not rounded, since a row may lie just on it."""
        if "column" in node:
            return Text(name(node["column"]))
        if "code" in node:
            self.written.notes.append(_AS_IT_STANDS)
            return Text(f"{{{node['code']}}}" + f"[{position + 1}]" * (node.get("width", 1) > 1))
        if "constant" in node:
            value = scalar(node["constant"])
            if rounds and isinstance(value, float):
                value = location(value, self.digits)
            return Text(exact(value), SUM if exact(value).startswith("-") else ATOM)
        function, options = node["function"], node["parameters"]
        if function in BASES:
            return Text(
                Curve.column(self._basis(node, label), position).called(self.written.curves)
            )
        form, binds, needs = _FORMS.get(function, ("", ATOM, ()))
        rounds = rounds and binds >= SUM
        parts = [self.text(one, label, position, rounds=rounds) for one in node["arguments"]]
        if form:
            return Text(form.format(*map(Text.within, parts, needs)), binds)
        first = parts[0]
        match function:
            case "scale":
                return self._scaled(first, position, **options)
            case "powers":
                return Text(f"{first.within(ATOM)}^{position + 1}", POWER) if position else first
            case "isin":
                values = ", ".join(exact(scalar(value)) for value in options["values"])
                return Text(f"{first.within(SUM)} in ({values})", TEST)
            case "astype" if options["dtype"] == "int64" and first.binds >= SUM:
                return Text(f"trunc({first.text})")
            case "clip":
                for limit, end, part in zip(
                    ("max", "min"), node["arguments"][1:], parts[1:], strict=True
                ):
                    if end != {"constant": None}:
                        first = Text(f"{limit}({first.within(SUM)}, {part.within(SUM)})")
                return first
            case _ if function in (*_UNCHANGED, "astype"):
                return first
        return Text(f"{function}({', '.join(part.within(SUM) for part in parts)})")

    def _scaled(self, x: Text, position: int, center: list[float], scale: list[float]) -> Text:
        middle, spread = center[position % len(center)], scale[position % len(scale)]
        if middle != 0:
            x = Text(minus(x.within(SUM), location(middle, self.digits)), SUM)
        return (
            x if spread == 1 else Text(f"{x.within(PRODUCT)} / {spread:.{self.digits}g}", PRODUCT)
        )

    def _basis(self, node: Tree, label: str) -> Basis:
        if (key := repr(node)) in self._bases:
            return self._bases[key]
        options = dict(node["parameters"])
        if options.get("extrapolation") == "warn":
            options["extrapolation"] = "extend"
        x = self.text(node["arguments"][0], label).within(SUM)
        if wraps := node["function"] == "cc" and options["extrapolation"] == "extend":
            start, end = options["lower_bound"], options["upper_bound"]
            x = minus(f"mod({minus(x, start)}, {exact(end - start)})", -start)
        pieces = _pieces(node["function"], options, self.digits)
        pieces = pieces[1:-1] if wraps else pieces
        return self._bases.setdefault(key, Basis(label, x, width_of(node), tuple(pieces)))


def _equals(variable: Text, level: Any) -> str:
    if variable.binds < SUM and isinstance(level, bool):
        return variable.text if level else f"not ({variable.text})"
    return f"{variable.within(SUM)} = {exact(level)}"


def _pieces(function: str, options: dict[str, Any], digits: int) -> list[Piece]:
    """They are found from the values that predictions use, so one way serves every basis."""

    def basis(x: Floats) -> Floats:
        return as_columns(FUNCTIONS[function].apply(x, **options)).to_numpy(np.float64)

    if function == "poly":
        mean, sd = options["alpha"][0], np.sqrt(options["norms2"][1] / options["norms2"][0])
        ends = mean - 2 * sd, mean + 2 * sd
        return [Piece.of(basis, len(options["alpha"]), "any x", location(mean, digits), ends)]
    degree, beyond = options.get("degree", 3), options.get("extrapolation", "extend")
    stated = [options["lower_bound"], *options["knots"], options["upper_bound"]]
    knots = sorted(set(stated))
    is_smooth = degree > 0 and len(knots) == len(stated) and beyond in ("extend", "clip")
    shown = [location(knot, digits) if is_smooth else knot for knot in knots]
    span = knots[-1] - knots[0]
    conditions = [f"x < {exact(knot)}" for knot in shown[:-1]]
    conditions += [f"x <= {exact(shown[-1])}", f"x > {exact(shown[-1])}"]
    ranges = pairwise([knots[0] - span, *knots, knots[-1] + span])
    return [
        Piece(condition, origin, span, None)
        if beyond in ("raise", "na") and not knots[0] <= ends[0] < knots[-1]
        else Piece.of(basis, degree, condition, origin, ends)
        for condition, origin, ends in zip(conditions, [shown[0], *shown], ranges, strict=True)
    ]
