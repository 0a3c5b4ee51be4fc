"""`levels=`: which level of a factor is its reference, if any is."""

from collections.abc import Sequence
from typing import NamedTuple

from pysubshrink.design.columns.coding import Column
from pysubshrink.design.columns.rows import Reading
from pysubshrink.design.formulas.expressions import Source

CODINGS = ("first", "common", "all")


class Factor(NamedTuple):
    """A main effect with a column for each level but its reference."""

    name: str
    reference: str
    columns: tuple[int, ...]


def uncoded(reading: Reading) -> set[Source]:
    """The factors whose contrasts and levels the formula leaves open."""
    return {
        source
        for source, value in reading.values.items()
        if reading.variables[source].levels and value.contrasts is None and value.levels is None
    }


def with_reference(columns: Sequence[Column], reading: Reading) -> tuple[Factor, ...]:
    """Those of the `uncoded` factors that are main effects against their first level."""
    open_, places = uncoded(reading), dict[Source, list[int]]()
    for j, column in enumerate(columns if open_ else ()):
        match column:
            case ((source, _, False),) if source in open_:
                places.setdefault(source, []).append(j)
    return tuple(
        Factor(str(source), str((reading.variables[source].levels or [""])[0]), tuple(at))
        for source, at in places.items()
    )
