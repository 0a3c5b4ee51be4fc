"""New rows without the missing codes, such as -999, that a model was fitted with."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.design.tables.table import as_frame


def without_codes(data: Any, codes: Sequence[str] | None) -> Any:
    """`data` with NaN for each value that spells a code, or is the same number as one."""
    if not codes:
        return data
    if isinstance(data, pd.Series):
        return _masked(data, codes)
    frame = as_frame(data, "the new data")
    if frame is None:  # only a formula's model has codes, and it refuses such data
        return data
    frame = frame.copy(deep=False)
    for j in range(frame.shape[1]):
        frame.isetitem(j, _masked(frame.iloc[:, j], codes))
    return frame


def _masked(values: pd.Series, codes: Sequence[str]) -> pd.Series:
    numbers = pd.to_numeric(pd.Series(codes), errors="coerce").dropna().to_numpy(float)
    if values.dtype.kind in "iuf":
        if values.dtype.kind == "f" and values.dtype.itemsize == 4:  # -999.9 is stored rounded
            numbers = numbers.astype(np.float32).astype(float)
        coded = np.isin(values.to_numpy(float, na_value=np.nan), numbers)
    elif values.dtype.kind in "OU":
        texts = values.astype(str).str.strip()
        coded = texts.isin(codes) | pd.to_numeric(texts, errors="coerce").isin(numbers)
    else:
        return values
    return values.mask(coded) if coded.any() else values
