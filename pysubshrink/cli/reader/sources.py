"""A file to cells. The format is told from the content, since extensions often mislead."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from pathlib import Path

from pysubshrink.basics.messages import listing
from pysubshrink.cli.options import ReadOptions

from . import text, typed
from .cells import as_cell, is_number
from .codes import MissingCodes
from .layout import Cells, arrange
from .rows import Row, Rows

# A cell whose formula has no saved value. With t="str", that value is an empty text.
_UNCOMPUTED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>|</c>)')

# How the formats that are not read start, and the way out of each.
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": "an xls or a locked workbook. Save it as plain xlsx or CSV",
    rb"\$FL[23]@": "an SPSS file. Export it as CSV, xlsx or Stata",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file. Export it as CSV, xlsx or Stata",
    rb"X\n\0\0\0|A\n[23]\n\d{6}\n": "an RDS file. In R, save the table with write.csv()",
    rb"RD[AX][23]\n": "an RData file. In R, save the table with write.csv()",
    rb"ARROW1\0|FEA1\0": "a Feather file. Save it as Parquet or CSV",
    rb"\x93NUMPY": "a NumPy array. Save it as CSV, with a row of column names",
    rb"\x80[\x04\x05]\x95": "a Python pickle. Save the table as Parquet or CSV",
    rb"\x89HDF|MATLAB \d\.\d MAT": "an HDF5 or MATLAB file. Export the table as CSV",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"%PDF-": "a PDF. Export the table from its source as CSV",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf": "compressed with zstd or 7-Zip. Unpack it first",
    rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:': "JSON. Give a table, such as a CSV file",
}


def read_cells(path: Path, options: ReadOptions) -> Cells:
    """Read delimited text, Parquet, Stata or xlsx, any of which may be compressed."""
    content = _unpacked(path.read_bytes())
    if content.startswith(b"PK\x03\x04"):
        return Cells(*arrange(Rows.of(_sheet_rows(content, options.sheet)), options.header))
    if options.sheet is not None:
        raise ValueError(f"--sheet is for xlsx workbooks, and {path} is not one. Leave it out.")
    if content.startswith(b"PAR1\x15"):
        return typed.read_parquet(content, MissingCodes(options))
    if typed.STATA.match(content):
        return typed.read_stata(content, MissingCodes(options))
    for start, kind in _NOT_READ.items():
        if re.match(start, content):
            raise ValueError(f"{path} cannot be read: it is {kind}.")
    rows, separator, quoted = text.split(text.decode(content, options.encoding), options.header)
    # Between commas, a spare field could be half of a number. R would have quoted the header.
    table = arrange(rows, options.header, spare_names=separator != "," or quoted)
    return Cells(*table, usual_decimal="." if separator == "," else None)


def _unpacked(content: bytes) -> bytes:
    try:
        if content.startswith(b"\x1f\x8b"):
            return gzip.decompress(content)
        if re.match(rb"BZh[1-9]1AY&SY", content):
            return bz2.decompress(content)
        return lzma.decompress(content) if content.startswith(b"\xfd7zXZ") else content
    except (EOFError, OSError, ValueError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"The compressed file is damaged ({error}). Copy it again.") from None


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
        padded = ([*map(as_cell, row), *[""] * (width - len(row))] for row in rows)
        sheets[title] = [Row(number, cells) for number, cells in enumerate(padded, 1)]
    return sheets
