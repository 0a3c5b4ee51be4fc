"""Rows to named columns: find the header, and refuse what is not one table."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from statistics import median_high
from typing import NamedTuple

from pysubshrink.design.table import listing

from .cells import MISSING_TEXT, Cell, as_text, is_number

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_TOP = 100  # the header is sought in this many rows


class Row(NamedTuple):
    """A row and its number in the file, from 1."""

    number: int
    cells: list[Cell]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True)
class Cells:
    """A table whose columns have names but no types yet."""

    columns: dict[str, Sequence[Cell]]
    rows: list[int]  # each row's number in the file
    row_names: list[str] | None = None
    levels: dict[str, list[str]] = field(default_factory=dict)  # of the file's own factors
    usual_decimal: str | None = None  # the mark that the format implies, if any
    labelled: dict[str, Sequence[Cell]] = field(default_factory=dict)  # numbers behind labels


def arrange(
    rows: list[Row], header_row: int | None, *, spare_names: bool = False
) -> tuple[dict[str, Sequence[Cell]], list[int], list[str] | None]:
    """The columns, the row numbers and the row names. `spare_names` allows write.table's."""
    rows = [row for row in rows if row.filled]
    if not rows:
        raise ValueError("The file is empty. Save or export it again.")
    header = _find_header(rows) if header_row is None else _row_numbered(header_row, rows)
    body = [row for row in rows if row.number > header.number]
    if not body:
        raise ValueError(f"There are no rows of data below the header in row {header.number}.")
    names = [as_text(cell) for cell in header.cells]
    if spare_names and _header_lacks_row_names(names, body):
        names.insert(0, "")
    while not names[-1]:
        names.pop()
    refuse_duplicates(names)
    _refuse_ragged(body, header, len(names))
    columns: dict[str, Sequence[Cell]] = {}
    row_names = None
    cells = zip(*(row.cells[: len(names)] for row in body), strict=True)
    for j, (name, column) in enumerate(zip(names, cells, strict=True)):
        _refuse_total(column, body[-1].number)
        if name not in ("", "Unnamed: 0"):  # the second is pandas' index, saved twice
            columns[name] = column
        elif any(cell != "" for cell in column):
            if columns:
                raise ValueError(
                    f"Column {j + 1} has values but no name in row {header.number}. Name it or "
                    "delete it, or give the header's row with --header."
                )
            row_names = [as_text(cell) for cell in column]
    return columns, [row.number for row in body], row_names


def refuse_duplicates(names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise ValueError(
            f"More than one column is named {listing(map(repr, repeated))}. "
            "Rename or delete the duplicates."
        )


def _row_numbered(number: int, rows: list[Row]) -> Row:
    for row in rows:
        if row.number == number:
            return row
    raise ValueError(f"--header names row {number}, which is empty. Rows count from 1.")


def _find_header(rows: list[Row]) -> Row:
    """Of the rows about as wide as the data, the fullest before the numbers begin."""
    top = rows[:_TOP]
    width = median_high(row.filled for row in top[len(top) // 2 :])
    # A corner left empty above the row names counts as a cell.
    wide = [row for row in top if 2 * row.filled + (row.cells[0] == "") > width]
    wordy = list(takewhile(lambda row: not any(map(_is_datum, row.cells)), wide))
    header = max(wordy, key=lambda row: row.filled) if 0 < len(wordy) < len(wide) else wide[0]
    if all(is_number(cell) for cell in header.cells if cell != ""):
        raise ValueError(
            f"Row {header.number} holds numbers where the column names should be. Add a row of "
            f"names, or pass --header {header.number} if these are the names."
        )
    if header is not rows[0]:
        message = f"The header is row {header.number}; the rows above it are skipped."
        warnings.warn(message, stacklevel=1)
    return header


def _is_datum(cell: Cell) -> bool:
    return is_number(cell) or cell in MISSING_TEXT


def _header_lacks_row_names(names: list[str], body: list[Row]) -> bool:
    return (
        all(len(row.cells) == len(names) + 1 for row in body)
        and any(row.cells[-1] != "" for row in body)
        and len({row.cells[0] for row in body}) == len(body)
    )


def _refuse_ragged(body: list[Row], header: Row, width: int) -> None:
    for number, cells in body:
        if len(cells) < width:
            raise ValueError(
                f"Row {number} has only {len(cells)} of the {width} fields that the header in "
                f"row {header.number} has. Complete it, or delete it if it is a note."
            )
        if extra := [cell for cell in cells[width:] if cell != ""]:
            raise ValueError(
                f"Row {number} has {as_text(extra[0])!r} beyond the last column that row "
                f"{header.number} names. Name that column, quote any value that contains the "
                "separator, or give the header's row with --header."
            )


def _refuse_total(column: Sequence[Cell], last_row: int) -> None:
    last = column[-1]
    labelled = isinstance(last, str) and _TOTAL.fullmatch(last)
    if labelled and len(column) > 2 and column.count(last) == 1:
        raise ValueError(
            f"Row {last_row}, labelled {last!r}, looks like a summary of the rows above. "
            "Delete it, or move it up if it is data."
        )
