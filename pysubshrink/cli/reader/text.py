"""The bytes of a delimited text file to rows of cells."""

import codecs
import csv
import io
import re
import warnings
from itertools import islice

from .cells import clean
from .layout import Row

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SEPARATORS = "\t;|,"  # in a tie the comma loses, since it may be a decimal mark
_SAMPLE = 50  # lines


def decode(content: bytes, encoding: str | None) -> str:
    """The text, with plain line ends and no byte-order mark."""
    encoding = encoding or _encoding_of(content)
    try:
        text = content.decode(encoding)
    except (LookupError, UnicodeError):
        raise ValueError(
            f"The file cannot be read as {encoding} text. Save it as UTF-8, or name its encoding "
            "with --encoding, such as cp1252, cp1251 or shift_jis."
        ) from None
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for encoding, high_bytes in [("utf-16-le", start[1::2]), ("utf-16-be", start[::2])]:
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeError:
        # Western accents come singly or in pairs. A longer run is another script.
        if not re.search(rb"[\x80-\xff]{4}", content):
            message = "The file is not UTF-8, so it is read as cp1252. --encoding names another."
            warnings.warn(message, stacklevel=1)
            return "cp1252"
    return "utf-8"


def split(text: str) -> tuple[list[Row], str, bool]:
    """The rows, the separator, and whether the first field is in quotes."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator_of(text)
    if separator != " ":
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    line = 1
    try:
        for fields in reader:
            rows.append(Row(line, [clean(field) for field in fields]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"Row {line} has a quotation mark that is unclosed or out of place ({error}). "
            "Remove it, or save the file again from a spreadsheet."
        ) from None
    return rows, separator, text.startswith('"')


def _separator_of(text: str) -> str:
    """The separator that splits the most lines."""
    if re.match(r'"[^"\n]*"( "|\n"[^"\n]*" )', text):  # the default of R's write.table
        return " "
    lines = list(islice(filter(str.strip, io.StringIO(text)), _SAMPLE))
    bare = [re.sub(r'"[^"]*"', "_", line).strip(" \n") for line in lines]
    counts = {separator: sum(separator in line for line in bare) for separator in _SEPARATORS}
    best = max(counts, key=lambda separator: counts[separator])
    if counts[best] <= len(bare) / 2 and all(" " in line for line in bare):
        return " "
    return best
