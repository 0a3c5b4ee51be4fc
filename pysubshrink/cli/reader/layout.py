"""Rows to named columns: find the header, and refuse what is not one table."""

import re
import warnings
from collections import Counter
from dataclasses import dataclass, field
from itertools import takewhile
from statistics import median_high

import numpy as np

from pysubshrink.basics.messages import listing

from .cells import MISSING_TEXT, Cell, as_text, is_number
from .columns import Column
from .rows import Row, Rows

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|mean|average):?", re.IGNORECASE)
_TOP = 100  # the header is sought in this many rows


@dataclass(frozen=True)
class Cells:
    """A table whose columns have names but no types yet."""

    columns: dict[str, Column]
    rows: np.ndarray  # each row's number in the file
    row_names: list[str] | None = None
    levels: dict[str, list[str]] = field(default_factory=dict)  # of the file's own factors
    usual_decimal: str | None = None  # the mark that the format implies, if any
    labelled: dict[str, Column] = field(default_factory=dict)  # numbers behind labels
    ordered: dict[str, bool] = field(default_factory=dict)  # whether a factor's levels are ranked


def arrange(
    rows: Rows, header_row: int | None, *, spare_names: bool = False
) -> tuple[dict[str, Column], np.ndarray, list[str] | None]:
    """The columns, the row numbers and the row names. `spare_names` allows write.table's."""
    if not rows.size:
        raise ValueError("The file is empty. Save or export it again.")
    header = _find_header(rows) if header_row is None else _row_numbered(header_row, rows)
    body = rows.where(rows.numbers > header.number)
    if not body.size:
        raise ValueError(f"There are no rows of data below the header in row {header.number}.")
    names = [as_text(cell) for cell in header.cells]
    if spare_names and _header_lacks_row_names(names, body):
        names.insert(0, "")
    while not names[-1]:
        names.pop()
    refuse_duplicates(names)
    _refuse_ragged(body, header, len(names))
    columns: dict[str, Column] = {}
    row_names = None
    for j, name in enumerate(names):
        column = body.column(j)
        _refuse_total(column, body.numbers[-1])
        if name not in ("", "Unnamed: 0"):  # the second is pandas' index, saved twice
            columns[name] = column
        elif column.filled().any():
            if columns:
                raise ValueError(
                    f"Column {j + 1} has values but no name in row {header.number}. Name it or "
                    "delete it, or give the header's row with --header."
                )
            row_names = [as_text(cell) for cell in column]
    return columns, body.numbers, row_names


def refuse_duplicates(names: list[str]) -> None:
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise ValueError(
            f"More than one column is named {listing(map(repr, repeated))}. "
            "Rename or delete the duplicates."
        )


def _row_numbered(number: int, rows: Rows) -> Row:
    if number in rows.numbers:
        return rows.row(int(np.searchsorted(rows.numbers, number)))
    raise ValueError(f"--header names row {number}, which is empty. Rows count from 1.")


def _find_header(rows: Rows) -> Row:
    """Of the rows about as wide as the data, the fullest before the numbers begin."""
    top = [rows.row(i) for i in range(min(_TOP, rows.size))]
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
    if header is not top[0]:
        message = f"The header is row {header.number}; the rows above it are skipped."
        warnings.warn(message, stacklevel=1)
    return header


def _is_datum(cell: Cell) -> bool:
    return is_number(cell) or cell in MISSING_TEXT


def _header_lacks_row_names(names: list[str], body: Rows) -> bool:
    return bool(
        (body.lengths == len(names) + 1).all()
        and body.column(len(names)).filled().any()
        and len(body.column(0).counts()) == body.size
    )


def _refuse_ragged(body: Rows, header: Row, width: int) -> None:
    for i in np.flatnonzero((body.lengths < width) | body.filled_beyond(width)):
        number, cells = body.row(int(i))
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


def _refuse_total(column: Column, last_row: int) -> None:
    last = column[-1]
    labelled = isinstance(last, str) and _TOTAL.fullmatch(last)
    if labelled and len(column) > 2 and column.counts()[last] == 1:
        raise ValueError(
            f"Row {last_row}, labelled {last!r}, looks like a summary of the rows above. "
            "Delete it, or move it up if it is data."
        )
