"""A fit's design matrix, for its training rows or for new ones."""

from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design import is_dask
from pysubshrink.design.imputations import are_imputations
from pysubshrink.design.tables.sparse import as_csc, is_sparse
from pysubshrink.fitting.inputs.missing_codes import without_codes
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.tables.params import intercept_of


def design_matrix(fit: Result, data: Any, *, selected: bool, unseen: str = "raise") -> Any:
    """The intercept, and every column or the selected ones. All of a sparse matrix stay sparse."""
    record = fit.record
    columns = list(record.support) if selected else range(len(record.names))
    if data is None:
        training = fit.training_for("design_matrix() without new data")
        training.require_memory("design_matrix()")
        X, index = training.design.X, training.design.index
        if (count := training.imputations) > 1:
            index = pd.concat(
                dict.fromkeys(range(count), pd.Series(0, index)), names=["imputation"]
            ).index
        if training.data.sparse and not selected:
            return _sparse(record, X)
        values = training.data.columns(np.array(columns, dtype=np.intp))
    elif are_imputations(data):
        raise TypeError("design_matrix() takes one imputation at a time, not a list of them.")
    elif is_dask(data):
        raise ValueError("design_matrix() takes rows in memory. Call compute() on the data first.")
    elif fit.training is None and not selected:
        raise ValueError(
            "A model loaded from JSON knows how to make only its selected columns. "
            "Use design_matrix(data, selected=True)."
        )
    elif _is_bare_sparse(data) and not selected and not fit.encoder.variables:
        fit.encoder.encode(data, [])  # which refuses a matrix that does not suit the model
        X = as_csc(data.reshape(1, -1) if data.ndim == 1 else data)
        return _sparse(record, fit.encoder.sparse_columns(X))
    else:
        values, index = fit.encoder.encode(
            without_codes(data, record.missing_codes), columns, unseen
        )
    names = [record.names[column] for column in columns]
    if intercept_of(record) is not None:
        values, names = np.column_stack([np.ones(len(values)), values]), ["Intercept", *names]
    return pd.DataFrame(values, index=index.copy(), columns=names)


def _is_bare_sparse(data: Any) -> bool:
    return is_sparse(data) and not isinstance(data, pd.DataFrame)


def _sparse(record: Record, X: Any) -> Any:
    from scipy import sparse

    ones = sparse.csc_array(np.ones((X.shape[0], int(intercept_of(record) is not None))))
    return sparse.csc_array(sparse.hstack([ones, X], format="csc"))
