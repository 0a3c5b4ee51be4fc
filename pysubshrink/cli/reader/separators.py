"""Which character separates the fields of a text file. A space stands for any white space."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice
from statistics import mode

from .cells import is_number

_SEPARATORS = "\t;|,"  # in a tie the comma loses, since it may be a decimal mark
SAMPLE = 50  # lines


def separator_of(text: str) -> str:
    """The separator that splits the most lines."""
    if re.match(r'\n*"[^"\n]*"( "|\n"[^"\n]*" )', text):  # the default of R's write.table
        return " "
    lines = [_bare(line) for line in islice(filter(str.strip, lines_of(text)), SAMPLE)]
    counts = {separator: sum(separator in line for line in lines) for separator in _SEPARATORS}
    best = max(counts, key=lambda separator: counts[separator])
    if counts[best] <= len(lines) / 2 and all(len(line.split()) > 1 for line in lines):
        return " "
    if best == "\t" and counts[best] and _mixes_spaces_and_tabs(lines):
        return " "
    return " " if best == "," and _commas_are_in_numbers(lines) else best


def lines_of(text: str) -> Iterator[str]:
    """One line at a time, with its end. A StringIO would take four bytes a character."""
    return (line[0] for line in re.finditer(r".+\n?|\n", text))


def fields_of(line: str, separator: str) -> list[str]:
    """A line's fields, good enough to count them and to tell numbers from words."""
    fields = _bare(line).split(None if separator == " " else separator)
    return [field.strip() for field in fields]


def _bare(line: str) -> str:
    """The line with 0 for each quoted number, and _ for any other quoted text."""
    return re.sub(r'"([^"]*)"', lambda m: "0" if is_number(m[1]) else "_", line).strip(" \n")


def _mixes_spaces_and_tabs(lines: list[str]) -> bool:
    """Tell whether white space makes a table of the lines, and tabs alone do not."""
    width = mode(len(line.split()) for line in lines)
    table = list(dropwhile(lambda line: len(line.split()) != width, lines))  # after any title
    if len(table) < 2 or any(len(line.split()) != width for line in table):
        return False
    header, *body = rows = [line.split("\t") for line in table]
    if len(set(map(len, rows))) == 1 or len({x.rstrip().count("\t") for x in table}) == 1:
        return not any(map(is_number, table[0].split())) and all(
            any(map(_is_several_numbers, row)) for row in body
        )
    # write.table leaves the row names without a name, so its header is one field short.
    named = all(row[0] == str(i) or not is_number(row[0]) for i, row in enumerate(body, 1))
    return not (named and all(len(row) == len(header) + 1 == width for row in body))


def _is_several_numbers(field: str) -> bool:
    parts = field.split()
    return len(parts) > 1 and all(map(is_number, parts)) and not is_number(field.strip())


def _commas_are_in_numbers(lines: list[str]) -> bool:
    rows = [line.split() for line in lines]
    if len(set(map(len, rows))) != 1 or len(rows[0]) < 2:
        return False
    return all(is_number(x) and x[0] != "," != x[-1] for row in rows for x in row if "," in x)
