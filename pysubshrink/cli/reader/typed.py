"""Files whose columns have types already: Parquet and Stata."""

import io
import re
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from .cells import as_cell, as_text, clean
from .codes import MissingCodes
from .columns import Column
from .layout import Cells, refuse_duplicates

# Before version 13, a file starts with its format's number, its byte order, and 1, 0.
STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00")


def read_parquet(content: bytes, codes: MissingCodes) -> Cells:
    import pyarrow.parquet

    try:
        table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content)).read()
        table.validate(full=True)
    except (OSError, UnicodeError, pyarrow.ArrowException) as error:
        raise ValueError(f"The Parquet file is damaged ({error}). Write it again.") from None
    refuse_duplicates([clean(name) for name in table.column_names])
    return _cells(table.replace_schema_metadata().to_pandas(), codes, "__index_level_0__")


def read_stata(content: bytes, codes: MissingCodes) -> Cells:
    """A column with a label for each of its values is a factor. Its numbers are kept as well."""
    try:
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    except Exception as error:  # a damaged file fails in many ways
        raise ValueError(
            f"The Stata file is damaged or of an unknown version ({error}). "
            "Save it again, or export it as CSV."
        ) from None
    from_pandas = "index" in frame and np.array_equal(frame["index"], range(len(frame)))
    cells = _cells(frame, codes, "index" if from_pandas else None)
    columns, levels = dict(cells.columns), {}
    labelled: dict[str, Column] = {}
    for name, labels in _value_labels(content).items():
        pairs = [
            ("", "") if number == "" or codes.has(label) else (number, label)
            for number, label in zip(columns[name], map(as_cell, labels), strict=True)
        ]
        used = sorted(set(pairs) - {("", "")})
        columns[name] = Column.of([label for _, label in pairs])
        labelled[name] = Column.of([number for number, _ in pairs])
        if all(isinstance(label, str) for _, label in used):
            levels[name] = list(dict.fromkeys(as_text(label) for _, label in used))
    ordered = dict.fromkeys(levels, True)  # by their numbers
    return replace(cells, columns=columns, levels=levels, labelled=labelled, ordered=ordered)


def _value_labels(content: bytes) -> dict[str, pd.Series]:
    try:
        frame = pd.read_stata(io.BytesIO(content))
    except Exception:
        warnings.warn(
            "The Stata file's value labels are repeated or damaged, so its labelled columns are "
            "read as numbers. Write C(name) for each that is a factor.",
            stacklevel=1,
        )
        return {}
    return {clean(name): x for name, x in frame.select_dtypes("category").items()}


def _cells(frame: pd.DataFrame, codes: MissingCodes, index: str | None) -> Cells:
    if frame.empty:
        raise ValueError("The file has no rows of data. Save or export it again.")
    columns: dict[str, Column] = {}
    levels, ordered = {}, {}
    for name, values in frame.rename(columns=clean).items():
        if values.dtype.kind in "iuf" and name != index:  # here, where the precision is known
            precision = np.float32 if values.dtype == np.float32 else np.float64
            columns[name] = Column.of_numbers(codes.mask(values.to_numpy(precision)))
            continue
        cells = values.astype(object).where(values.notna(), "")
        columns[name] = Column.of(list(map(as_cell, cells)))
        if isinstance(values.dtype, pd.CategoricalDtype):
            labels = (as_text(as_cell(level)) for level in values.cat.categories)
            levels[name] = list(dict.fromkeys(filter(None, labels)))
            ordered[name] = values.cat.ordered
    row_names = list(map(as_text, columns.pop(index))) if index in columns else None
    rows = np.arange(1, len(frame) + 1)
    return Cells(columns, rows, row_names, levels, usual_decimal=".", ordered=ordered)
