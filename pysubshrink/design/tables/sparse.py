"""Sparse matrices, which are read without ever being made dense."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, listing
from pysubshrink.design.columns.variables import Gaps


def is_sparse(data: Any) -> bool:
    """Tell a scipy matrix, or a frame whose columns all store only what is not zero."""
    if isinstance(data, pd.DataFrame):
        kinds = data.dtypes if data.shape[1] else [None]
        return all(isinstance(kind, pd.SparseDtype) and kind.fill_value == 0 for kind in kinds)
    return hasattr(data, "tocsc")


def as_csc(data: Any, columns: Sequence[int] | None = None) -> Any:
    """Return a float64 csc_array without duplicate entries. It may share the input's memory."""
    from scipy.sparse import csc_array

    if isinstance(data, pd.DataFrame):
        data = data.sparse.to_coo()
    if data.dtype.kind not in "biuf" or data.ndim != 2:
        raise ValueError("A sparse X must be a matrix of real numbers, with a row per observation.")
    if columns is not None:
        data = (data if data.format == "csr" else data.tocsc())[:, list(columns)]
    matrix = csc_array(data, dtype=np.float64)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()  # the user's own arrays must stay as they are
        matrix.sum_duplicates()
    return matrix


def sparse_gaps(X: Any, names: Sequence[str]) -> Gaps:
    """Return the gaps of the columns that have any, or of X as a whole if many do."""
    rows, columns = _where(X, np.isnan(X.data))
    distinct = np.unique(columns)
    if len(distinct) > 100:
        return {"X": np.bincount(rows, minlength=X.shape[0]) > 0}
    return {names[j]: np.bincount(rows[columns == j], minlength=X.shape[0]) > 0 for j in distinct}


def finite_rows(X: Any, names: Sequence[str], rows: np.ndarray) -> Any:
    """Return these rows, or refuse them if they hold an infinity."""
    X = X if rows.all() else X[rows]
    if (columns := np.unique(_where(X, np.isinf(X.data))[1])).size:
        raise ValueError(
            f"There are infinite values in {listing(repr(names[j]) for j in columns)}. Remove "
            "those rows, or "
            + by_door(
                "set the values to NaN to treat them as missing",
                shell="empty those cells to make them missing",
            )
            + "."
        )
    return X


def _where(X: Any, flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the flagged entries."""
    entries = np.flatnonzero(flags)
    return X.indices[entries], np.searchsorted(X.indptr, entries, side="right") - 1
