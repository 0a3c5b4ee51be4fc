"""The flags of `subshrink fit` that state constraints."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from typing import Any, NamedTuple


class Bound(NamedTuple):
    name: str | None  # None for all columns
    limits: tuple[float, float]


def add_constraint_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("constraints").add_argument
    add(
        "--bounds",
        action="append",
        type=_bound,
        metavar="[NAME=]LOW:HIGH",
        help="limits on coefficients: 0: for all, or dose=0:5 for one; may be repeated",
    )
    add(
        "--hierarchy",
        choices=["strong", "weak"],
        help="an interaction needs all of its parents, or one",
    )
    add(
        "--exclusive",
        action="append",
        nargs="+",
        metavar="NAME",
        help="at most one of these is selected; may be repeated",
    )


def _bound(text: str) -> Bound:
    name, equals, limits = text.rpartition("=")  # a term's name may hold both = and :
    try:
        low, high = (end.strip() for end in limits.split(":"))
        pair = float(low or "-inf"), float(high or "inf")
    except ValueError:
        pair = math.nan, math.nan
    if any(map(math.isnan, pair)):
        raise ArgumentTypeError(
            f"cannot read {text!r}. Write LOW:HIGH for all columns or NAME=LOW:HIGH for one, and "
            "leave an end empty for no limit, as in dose=0:"
        )
    return Bound(name.strip() if equals else None, pair)


def given_constraints(arguments: Namespace, spelt: Callable[[str], str]) -> dict[str, Any]:
    """The options of `subshrink`. `spelt` gives a name as the table has it."""
    lists = arguments.exclusive
    return {
        "bounds": arguments.bounds and _bounds(arguments.bounds, spelt),
        "hierarchy": arguments.hierarchy,
        "exclusive": lists and [list(map(spelt, names)) for names in lists],
    }


def _bounds(bounds: list[Bound], spelt: Callable[[str], str]) -> Any:
    if len(bounds) == 1 and bounds[0].name is None:
        return bounds[0].limits
    named = {}
    for name, limits in bounds:
        if name is None:
            raise ValueError(
                "--bounds without a name holds for all columns, so it must be the only one. "
                "For different limits, name each column."
            )
        if spelt(name) in named:
            raise ValueError(f"--bounds names {name!r} twice. Give both limits at once: LOW:HIGH.")
        named[spelt(name)] = limits
    return named
