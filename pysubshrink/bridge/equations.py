"""The actions that write a model out as text, and that give its ratios for other steps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pysubshrink.bridge.models import Plain, restored, vector
from pysubshrink.fitting.written import Sum
from pysubshrink.model import SubsetShrinkage
from pysubshrink.report.equation import digits_for, equation
from pysubshrink.report.ratios import ratios
from pysubshrink.saving.notation import Notation


def _equation(
    model: SubsetShrinkage,
    *,
    fitted: Plain,
    columns: list[list[Plain]],
    offsets: list[Plain | None],
    fills: list[Plain],
    strata: Plain | None,
    notes: list[str],
    times: Any = None,
    digits: Any = None,
) -> Plain:
    """R describes its variables as the trees of a model file. An offset of None is a vector.

    Each of the selected `columns` is a product. `strata` has the `trees` of its variables, and
    their values for each stratum as `labels`.
    """
    record = restored(model, **fitted).record
    notation = Notation(digits := digits_for(record, digits))

    def part(tree: Plain, label: str, position: int = 0, **factor: Any) -> Sum:
        if factor:
            return notation.factor(tree, label, **factor)
        return notation.number(tree, label, position)

    written = notation.written
    written.columns = [[part(**one) for one in column] for column in columns]
    for tree in offsets:
        notation.add_offset(tree)
    if strata:
        notation.add_strata(**strata)
    written.fills = {fill["column"]: fill["value"] for fill in fills}
    written.notes += notes
    return {"text": str(equation(record, written, vector(times), digits))}


def _ratios(model: SubsetShrinkage, *, fitted: Plain, per: Any, bases: list[int]) -> Plain:
    """The `note` takes the place of the `usual` one."""
    record = restored(model, **fitted).record
    found, usual = ratios(record, per, bases), ratios(record)
    assert found
    assert usual
    numbers = {"values": np.array(found.values), "steps": np.array(found.steps)}
    return numbers | {"note": found.notes[0], "usual": usual.notes[0]}


ACTIONS: dict[str, Callable[..., Any]] = {"equation": _equation, "ratios": _ratios}
