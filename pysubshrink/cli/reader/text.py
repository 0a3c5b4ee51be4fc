"""The bytes of a delimited text file to rows of cells."""

import codecs
import re
import warnings

from .fields import rows_of
from .notes import without_notes
from .rows import Rows
from .separators import separator_of

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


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
    text = text.removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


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
    return rows_of(text, separator), separator, re.match(r'\n*"', text) is not None
