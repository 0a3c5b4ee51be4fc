"""One cell: its clean text, and whether it spells a number or a missing value."""

import re
import unicodedata
from numbers import Number
from typing import Any

Cell = str | float  # a float is a number that the file stores as one; "" is an empty cell

# These are missing among numbers. Among text, most could be a level: "None", "-", "?".
MISSING_NUMBER = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing"}
MISSING_NUMBER |= {".", "-", "--", "–", "—", "?", "\\n"}
MISSING_TEXT = {"NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "\\N"}

_INVISIBLE = dict.fromkeys(map(ord, "\0\x1a\u200b\ufeff"))


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+−]?\d+)?"
    return re.compile(rf"[-+−]?(?:{digits}|inf|infinity)", re.IGNORECASE)


NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}  # by decimal mark
_PLAIN = {
    ".": str.maketrans("−", "-", ", '’"),
    ",": str.maketrans("−,", "-.", ". '’"),
}


def clean(text: str) -> str:
    """Remove the differences that nobody can see: stray spaces, and accents stored apart."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return " ".join(text.split())


def as_cell(value: Any) -> Cell:
    """A value from a file that stores types."""
    if value is None:
        return ""
    if isinstance(value, Number) and not isinstance(value, bool):
        return float(value)  # type: ignore[arg-type]
    return clean(str(value))


def as_number(cell: Cell, decimal: str) -> float | None:
    """The number that a cell spells with this decimal mark, if any."""
    if isinstance(cell, float):
        return cell
    return float(cell.translate(_PLAIN[decimal])) if NUMBER[decimal].fullmatch(cell) else None


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return isinstance(cell, float) or any(pattern.fullmatch(cell) for pattern in NUMBER.values())


def as_text(cell: Cell) -> str:
    """A spreadsheet shows the number 2.0 as 2."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
