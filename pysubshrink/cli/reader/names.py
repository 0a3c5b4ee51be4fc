"""The file's column for a name that the user spells a little differently."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.formulas.formula import parse
from pysubshrink.design.tables.table import Table

from .cells import clean
from .layout import Cells


def spelling(name: str, columns: Collection[str], taken: Collection[str] = ()) -> str:
    """The one column, not `taken`, that differs from `name` only in case or by a leading #."""
    if name in columns:
        return name
    if clean(name) in columns:
        return clean(name)
    key = _key(name)
    alike = [column for column in columns if _key(column) == key and column not in taken]
    return alike[0] if len(alike) == 1 else name


def term_spelling(term: str, columns: Collection[str]) -> str:
    """As `spelling`, for a column or an interaction of columns."""
    if (whole := spelling(term, columns)) in columns:
        return whole
    found = [spelling(part.strip("` "), columns) for part in term.split(":")]
    return ":".join(found) if all(part in columns for part in found) else term


def as_in_formula(cells: Cells, formula: str) -> Cells:
    """Rename the columns that the formula spells otherwise.

    Only the parser can tell a column from a function or an option, so it is asked what it lacks.
    """
    words = re.findall(r"`([^`]*)`|([\w.]+)", formula)
    written = {quoted or bare for quoted, bare in words}
    while lacking := _lacking(cells, formula):
        # Of Sepal.Length, the parser misses only Sepal.
        wanted = [*sorted(word for word in written if word.startswith(f"{lacking}.")), lacking]
        found = {spelling(name, cells.columns, written): name for name in wanted}
        old = next((x for x in found if x in cells.columns and x not in written), None)
        if old is None:
            break
        written.add(found[old])
        cells = _renamed(cells, old, found[old])
    return cells


def header_of(cells: Cells) -> Table:
    return Table(_no_rows(cells))


def _no_rows(cells: Cells) -> pd.DataFrame:
    return pd.DataFrame(np.empty((0, len(cells.columns))), columns=list(cells.columns))


def _key(name: str) -> str:
    return clean(name).casefold().removeprefix("#").strip()


class _WatchedHeader(Table):
    """A header that remembers the first column asked for in vain."""

    lacking: str | None = None

    def require(self, names: Iterable[str]) -> None:
        names = list(names)
        self.lacking = self.lacking or next((name for name in names if name not in self), None)
        super().require(names)


def _lacking(cells: Cells, formula: str) -> str | None:
    header = _WatchedHeader(_no_rows(cells))
    try:
        parse(formula, header, {}, adds_columns=True)
    except ValueError:  # any other fault is reported when the formula is read for use
        return header.lacking
    return None


def _renamed(cells: Cells, old: str, new: str) -> Cells:
    def rekeyed(by_name: dict[str, Any]) -> dict[str, Any]:
        return {new if name == old else name: value for name, value in by_name.items()}

    return replace(
        cells,
        columns=rekeyed(cells.columns),
        levels=rekeyed(cells.levels),
        labelled=rekeyed(cells.labelled),
        ordered=rekeyed(cells.ordered),
    )
