"""The bytes of a delimited text file to rows of cells."""

import csv
import re
import warnings
from collections.abc import Iterator

from charset_normalizer import from_bytes

from .columns import Column
from .notes import without_notes
from .rows import Rows
from .separators import lines_of, separator_of

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_BATCH = 2**15  # fields: so few are Python strings at any one time


def decode(content: bytes, encoding: str | None) -> str:
    """The text, with plain line ends and no byte-order mark or NUL."""
    try:
        text = content.decode(encoding) if encoding else _as_text(content)
    except (LookupError, UnicodeError):
        raise ValueError(
            f"The file cannot be read as {encoding or 'Unicode or cp1252'} text. Save it as UTF-8, "
            "or name its encoding with --encoding, such as cp1252, cp1251 or shift_jis."
        ) from None
    if "\0" in text:
        message = "NUL bytes are skipped. For UTF-16, pass --encoding utf-16-le or utf-16-be."
        warnings.warn(message, stacklevel=1)
    return text.removeprefix("\ufeff").replace("\0", "").replace("\r\n", "\n").replace("\r", "\n")


def _as_text(content: bytes) -> str:
    # A table is not prose. With no sample to judge, the first encoding that fits is taken.
    match = from_bytes(
        content, steps=1, chunk_size=0, cp_isolation=_ENCODINGS, preemptive_behaviour=False
    ).best()
    if match is None:
        raise UnicodeError
    if match.encoding == "cp1252":
        message = "The file is not UTF-8, so it is read as cp1252. --encoding names another."
        warnings.warn(message, stacklevel=1)
    return str(match)


def split(text: str, header_row: int | None) -> tuple[Rows, str, bool]:
    """The rows, the separator, and whether the first field is in quotes."""
    if fenced := re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.DOTALL):  # pasted from Markdown
        text = fenced[1]
    separator = None
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    text = without_notes(text, separator, header_row)
    separator = separator or separator_of(text)
    if separator == " ":
        text = text.replace("\t", " ")
    elif '"' in text and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    return _rows(text, separator), separator, re.match(r'\n*"', text) is not None


def _rows(text: str, separator: str) -> Rows:
    reader = csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True, strict=True)
    lengths, first_lines = [], [1]

    def batches() -> Iterator[list[str]]:
        fields: list[str] = []
        for row in reader:
            fields += row
            lengths.append(len(row))
            first_lines.append(reader.line_num + 1)
            if len(fields) >= _BATCH:
                yield fields
                fields = []
        yield fields

    try:
        cells = Column.of_fields(batches())
    except csv.Error as error:
        raise ValueError(
            f"Row {first_lines[-1]} has a quotation mark that is unclosed or out of place "
            f"({error}). Remove it, or save the file again from a spreadsheet."
        ) from None
    return Rows.cut(cells, lengths, first_lines[:-1])
