"""Delimited text to rows of fields, a block of lines at a time.

The `csv` module says what the fields are. It makes a Python string of each, so a block whose
quotes are all in the usual places is cut with array operations instead, to the same result.
"""

import csv
import io
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from .columns import Column
from .rows import Rows

_BLOCK = 2**18  # characters: few enough to stay in the processor's cache
_QUOTE, _NEWLINE = b'"\n'
_DROPPED, _END = 0xFE, 0xFF  # bytes that UTF-8 never uses


class _Block(NamedTuple):
    fields: pa.Array
    lengths: np.ndarray  # of each row
    last_lines: np.ndarray  # of each row, counting from the start of the text


def blocks_of(text: str) -> Iterator[str]:
    """Runs of whole lines. A StringIO of the entire text would take four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end


def rows_of(text: str, separator: str) -> Rows:
    lengths, last_lines = [], [np.zeros(1, np.int64)]

    def fields() -> Iterator[pa.Array]:
        for lines in (blocks := blocks_of(text or "\n")):
            above = int(last_lines[-1][-1])
            block = _at_once(lines, separator, above) or _by_row(lines, separator, above, blocks)
            lengths.append(block.lengths)
            last_lines.append(block.last_lines)
            yield block.fields

    cells = Column.of_fields(fields())
    return Rows.cut(cells, np.concatenate(lengths), np.concatenate(last_lines)[:-1] + 1)


def _by_row(lines: str, separator: str, above: int, following: Iterator[str]) -> _Block:
    """Any block. It takes in the following ones for as long as a quoted cell runs on."""
    waiting = deque(io.StringIO(lines))

    def feed() -> Iterator[str]:
        while waiting:
            yield waiting.popleft()
            if not waiting:
                waiting.extend(io.StringIO(next(following, "")))

    reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True)
    fields: list[str] = []
    lengths, last_lines = [], [above]
    try:
        while waiting:
            row = next(reader)
            fields += row
            lengths.append(len(row))
            last_lines.append(above + reader.line_num)
    except csv.Error as error:
        raise ValueError(
            f"Row {last_lines[-1] + 1} has a quotation mark that is unclosed or out of place "
            f"({error}). Remove it, or save the file again from a spreadsheet."
        ) from None
    return _Block(pa.array(fields, pa.string()), np.array(lengths), np.array(last_lines[1:]))


def _at_once(lines: str, separator: str, above: int) -> _Block | None:
    """None unless every quote encloses a whole field, or is doubled inside one."""
    if not separator.isascii() or separator == '"':
        return None
    # With a line end on each side, every byte of the block has two neighbours.
    padded = bytearray(b"\n" + lines.encode().removesuffix(b"\n") + b"\n")
    data = np.frombuffer(padded, np.uint8)
    newline, quote = data == _NEWLINE, data == _QUOTE
    end = newline | (data == ord(separator))
    if quote.any():
        inside = np.logical_xor.accumulate(quote)
        opening, closing, border = quote & inside, quote & ~inside, end | quote
        if inside[-1] or (opening[1:] & ~border[:-1]).any() or (closing[:-1] & ~border[1:]).any():
            return None
        end &= ~inside
        quote[1:] &= ~(opening[1:] & closing[:-1])  # the second of a pair stays
        data |= quote * np.uint8(_DROPPED)  # a quote's code is even, so this replaces it
    if separator == " ":  # spaces that start a field are skipped
        skipped = np.append(False, end[:-1]) & end & ~newline
        data[skipped] = _DROPPED
        end &= ~skipped
    ends = np.flatnonzero(end)
    if np.diff(ends).max() > csv.field_size_limit():  # most likely, two stray quotes
        return None
    row_ends = np.flatnonzero(newline[ends])
    last_lines = above + np.searchsorted(np.flatnonzero(newline), ends[row_ends[1:]])
    data[ends] = _END
    if _DROPPED in padded:
        padded = padded.translate(None, bytes([_DROPPED]))
        ends = np.flatnonzero(np.frombuffer(padded, np.uint8) == _END)
    offsets = (ends - np.arange(len(ends))).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(padded.translate(None, bytes([_END])))]
    fields = pa.Array.from_buffers(pa.string(), len(ends) - 1, buffers)
    return _Block(fields, np.diff(row_ends), last_lines)
