"""Lines that start with #: notes, the column names as NumPy writes them, or rows like #N/A,1,2."""

import re
import warnings
from collections.abc import Iterator
from itertools import islice
from statistics import mode

from pysubshrink.basics.messages import listing

from .cells import MISSING_NUMBER, is_number
from .separators import SAMPLE, fields_of, separator_of

_MARK = re.compile(r"[ \t]*#+[ \t]*")


def without_notes(text: str, separator: str | None, header_row: int | None) -> str:
    """Empty each note, so that rows keep their numbers, and take the # off the names."""
    if "#" not in text or not (_MARK.match(text) or re.search(r"\n[ \t]*#", text)):
        return text
    lines = text.split("\n")
    marked = set(_marked(lines))
    plain = list(islice((x for i, x in enumerate(lines) if i not in marked and x.strip()), SAMPLE))
    sample = plain if len(plain) > 1 else [line for line in lines if line.strip()][-SAMPLE:]
    separator = separator or separator_of("\n".join(sample))
    width = mode(len(fields_of(line, separator)) for line in reversed(sample))

    def is_note(line: str) -> bool:
        fields = fields_of(line, separator)
        if len(fields) != width or not any(fields[1:] or fields):
            return True
        spaced = re.match(r" *#+ ", line) is not None
        return spaced and (len(plain) > 1 or not any(map(is_number, fields)))

    notes = {i for i in marked if is_note(lines[i])}
    header = _header(lines, notes, separator, width) if header_row is None else header_row - 1
    if header in marked:
        notes.discard(header)
        lines[header] = _names(lines[header], separator, width)
    if among := sorted(i + 1 for i in notes if i > header):
        message = f"Lines that start with # are skipped as notes: row {listing(among)}."
        warnings.warn(f"{message} If one is data, put its first cell in quotes.", stacklevel=1)
    return "\n".join("" if i in notes else line for i, line in enumerate(lines))


def _marked(lines: list[str]) -> Iterator[int]:
    """The lines that start with #, unless they continue a quoted cell."""
    quotes = 0
    for i, line in enumerate(lines):
        if quotes % 2 == 0 and _MARK.match(line):
            yield i
        else:
            quotes += line.count('"')


def _header(lines: list[str], notes: set[int], separator: str, width: int) -> int:
    """The first line that is no note or, if that is data, the last note with a name a column."""
    top = list(islice((i for i, x in enumerate(lines) if i not in notes and x.strip()), SAMPLE))
    if not top:
        return len(lines)
    if _is_data([fields_of(lines[i], separator) for i in top]):
        for i in sorted((i for i in notes if i < top[0]), reverse=True):
            names = fields_of(_names(lines[i], separator, width), separator)
            worded = (re.search(r"\w", name) and not is_number(name) for name in names)
            if len(names) == width and 2 * sum(map(bool, worded)) > width:
                if len([j for j in notes if j < top[0]]) > 1:
                    message = f"The header is row {i + 1}; --header names another."
                    warnings.warn(message, stacklevel=1)
                return i
    return top[0]


def _is_data(rows: list[list[str]]) -> bool:
    """Tell whether the first row has numbers or gaps wherever the others have numbers."""
    first, *others = rows
    numeric = {j for row in others or rows for j, cell in enumerate(row) if is_number(cell)}
    above = [cell for j, cell in enumerate(first) if j in numeric]
    return bool(above) and all(is_number(x) or x.lower() in MISSING_NUMBER for x in above)


def _names(line: str, separator: str, width: int) -> str:
    """The header without its mark, unless that is a name ('#') or part of one ('# of rooms')."""
    fields = fields_of(line, separator)
    if len(fields) == width and (fields[0] == "#" or fields[0].lower().startswith("# of ")):
        return line
    return _MARK.sub("", line, count=1)
