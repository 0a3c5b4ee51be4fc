"""A file to cells. The format is told from the content, since extensions often mislead."""

import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from numbers import Number
from pathlib import Path
from typing import Any

import pandas as pd

from pysubshrink.cli.options import ReadOptions
from pysubshrink.design.table import listing

from . import text
from .cells import Cell, as_text, clean, is_number
from .layout import Cells, Row, arrange, refuse_duplicates

# A cell whose formula has no saved value. With t="str", that value is an empty text.
_UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>|</c>)')


def read_cells(path: Path, options: ReadOptions) -> Cells:
    """Read delimited text, Parquet or xlsx, any of which may be compressed."""
    content = _unpacked(path.read_bytes())
    if content.startswith(b"PK\x03\x04"):
        return Cells(*arrange(_sheet_rows(content, options.sheet), options.header))
    if options.sheet is not None:
        raise ValueError(f"--sheet is for xlsx workbooks, and {path} is not one. Leave it out.")
    if content.startswith(b"PAR1\x15"):
        return _parquet(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an xls or a locked workbook. Save it as plain xlsx or CSV.")
    rows, separator, quoted = text.split(text.decode(content, options.encoding))
    # Between commas, a spare field could be half of a number. R would have quoted the header.
    table = arrange(rows, options.header, spare_names=separator != "," or quoted)
    return Cells(*table, usual_decimal="." if separator == "," else None)


def _unpacked(content: bytes) -> bytes:
    try:
        if content.startswith(b"\x1f\x8b"):
            return gzip.decompress(content)
        return lzma.decompress(content) if content.startswith(b"\xfd7zXZ") else content
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"The compressed file is damaged ({error}). Copy it again.") from None


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    if isinstance(value, Number) and not isinstance(value, bool):
        return float(value)  # type: ignore[arg-type]
    return clean(str(value))


def _sheet_rows(content: bytes, name: str | None) -> list[Row]:
    sheets = _sheets(content)
    if name is None:
        filled = [title for title, rows in sheets.items() if any(row.filled for row in rows)]
        tables = [title for title in filled if _holds_a_table(sheets[title])] or filled
        if len(tables) > 1:
            raise ValueError(
                f"The workbook has several sheets with data: {listing(map(repr, tables), 10)}. "
                "Choose one with --sheet."
            )
        if len(filled) > 1:
            warnings.warn(f"Reading the sheet {tables[0]!r}; --sheet names another.", stacklevel=1)
        return sheets[tables[0]] if tables else []
    if name not in sheets:
        raise ValueError(f"There is no sheet {name!r}, only {listing(map(repr, sheets), 10)}.")
    return sheets[name]


def _holds_a_table(rows: list[Row]) -> bool:
    return any(row.filled > 1 and any(map(is_number, row.cells)) for row in rows[1:])


def _sheets(content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    values = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs record a wrong size
                values[sheet.title] = list(sheet.iter_rows(values_only=True))
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        uncomputed = any(_UNCOMPUTED.search(archive.read(name)) for name in parts)
    except Exception as error:  # a damaged workbook fails in many ways
        raise ValueError(
            f"The file is not a sound xlsx workbook ({error}). Save it again as xlsx or CSV, "
            "or unpack it if it is a zip archive."
        ) from None
    if uncomputed:
        warnings.warn(
            "Some formulas in the workbook have no saved value, and are read as missing. "
            "Open it in a spreadsheet and save it to compute them.",
            stacklevel=1,
        )
    sheets = {}
    for title, rows in values.items():
        width = max(map(len, rows), default=0)
        padded = ([*map(_cell, row), *[""] * (width - len(row))] for row in rows)
        sheets[title] = [Row(number, cells) for number, cells in enumerate(padded, 1)]
    return sheets


def _parquet(content: bytes) -> Cells:
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read()
    except (OSError, pyarrow.ArrowException) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Write it again.") from None
    refuse_duplicates([clean(name) for name in table.column_names])
    frame = table.to_pandas(ignore_metadata=True).rename(columns=clean)
    columns: dict[str, Sequence[Cell]] = {}
    levels = {}
    for name, values in frame.items():
        columns[name] = [_cell(value) for value in values.astype(object).where(values.notna(), "")]
        if isinstance(values.dtype, pd.CategoricalDtype):
            labels = (as_text(_cell(level)) for level in values.cat.categories)
            levels[name] = list(dict.fromkeys(filter(None, labels)))
    index = columns.pop("__index_level_0__", None)
    row_names = None if index is None else [as_text(cell) for cell in index]
    return Cells(columns, list(range(1, len(frame) + 1)), row_names, levels, usual_decimal=".")
