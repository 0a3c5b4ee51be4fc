"""Predictions for new rows, which need a model's record and encoder but none of its data."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design import Encoder, alongside, is_dask, joined, partitions, whole_rows
from pysubshrink.families import FAMILIES
from pysubshrink.fitting.missing_codes import without_codes
from pysubshrink.fitting.record import Record


def predict(
    record: Record, encoder: Encoder, data: Any, offset: Any = None, unseen: str = "raise"
) -> pd.Series:
    """One prediction per row of `data`, with its index, and NaN where a needed value is missing."""
    if is_dask(data):
        return _lazily(record, encoder, whole_rows(data, "the new X"), offset, unseen)
    data = without_codes(data, record.missing_codes)
    columns, index = encoder.encode(data, list(record.support), unseen)
    eta = columns @ np.array(record.coefficients) + (record.intercept or 0.0)
    mean = FAMILIES[record.family].mean(eta + encoder.offset(data, offset, index))
    return pd.Series(mean, index=index.copy())


def _lazily(record: Record, encoder: Encoder, data: Any, offset: Any, unseen: str) -> Any:
    """The predictions as a Dask array or series, in the partitions of `data`."""
    from dask import delayed

    for variable in (*encoder.offsets, *encoder.behind(record.support)):
        if not variable.rowwise:
            raise ValueError(
                f"{str(variable.source)!r} depends on other rows, so it cannot be computed one "
                "partition at a time. Call compute() on the data first."
            )
    parts = partitions(data, alone=not is_dask(offset))
    offsets = (
        [offset] * len(parts) if np.isscalar(offset) else alongside(offset, "offset", data, parts)
    )
    one = delayed(partial(predict, record, encoder, unseen=unseen), traverse=False)
    return joined(list(map(one, parts, offsets)), data)
