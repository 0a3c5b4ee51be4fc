"""Predictions for new rows, which need a model's record and encoder but none of its data."""

from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.model.design import Encoder
from pysubshrink.model.record import Record


def predict(record: Record, encoder: Encoder, data: Any, offset: Any = None) -> pd.Series:
    """One prediction per row of `data`, with its index, and NaN where a needed value is missing."""
    columns, index = encoder.encode(data, list(record.support))
    values = columns @ np.array(record.coefficients) + (record.intercept or 0.0)
    return pd.Series(values + encoder.offset(data, offset, index), index=index.copy())
