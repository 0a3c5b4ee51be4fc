"""Predictions for new rows, which need a model's record and encoder but none of its data."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option, warn
from pysubshrink.design import Encoder, alongside, is_dask, joined, partitions, whole_rows
from pysubshrink.fitting.inputs.missing_codes import without_codes
from pysubshrink.fitting.records.record import Record


def predict(
    record: Record,
    encoder: Encoder,
    data: Any,
    offset: Any = None,
    unseen: str = "raise",
    which: str = "mean",
) -> pd.Series:
    """One prediction per row of `data`, with its index, and NaN where a needed value is missing."""
    if is_dask(data):
        return _lazily(record, encoder, whole_rows(data, "the new X"), offset, unseen, which)
    data = without_codes(data, record.missing_codes)
    columns, index = encoder.encode(data, list(record.support), unseen)
    eta = columns @ np.array(record.coefficients) + (record.intercept or 0.0)
    eta = eta + encoder.offset(data, offset, index)
    values = eta if which == "linear" else record.family.mean(eta)
    if count := int(np.count_nonzero(np.isinf(values) & np.isfinite(eta))):
        warn(
            f"The {record.family.words.mean} of {count} rows is too large to hold, and is shown "
            f"as infinite. Use {option('which', 'linear')}, or centre columns that lie far from "
            "0, such as a year."
        )
    return pd.Series(values, index=index.copy())


def survival(record: Record, eta: pd.Series, strata: np.ndarray, times: Any) -> pd.DataFrame:
    """The chance of being free of the event, with a row for each `eta` and a column per time."""
    hazards = record.likelihood and record.likelihood.baseline
    assert hazards
    if times is None:
        times = np.unique(np.concatenate([hazard.times for hazard in hazards]))
    times = np.atleast_1d(np.asarray(times, dtype=object))
    if times.ndim != 1:
        raise ValueError("times must be one number or a flat list of them.")
    times = np.array([checks.non_negative("A value in times", time) for time in times])
    chances = np.full((len(eta), len(times)), np.nan)
    present = np.unique(strata[np.isfinite(strata)]).astype(int)
    for number in present:
        rows = strata == number
        chances[rows] = hazards[number].survival(eta.to_numpy()[rows], times)
    if len(present) and times.max(initial=0) > (end := min(hazards[i].last_time for i in present)):
        where = " in some stratum" * (len(hazards) > 1)
        warn(
            f"Follow-up ended at time {end:g}{where}. Later survival is unknown, and is shown as "
            "staying level."
        )
    return pd.DataFrame(chances, index=eta.index.copy(), columns=pd.Index(times, name="time"))


def _lazily(
    record: Record, encoder: Encoder, data: Any, offset: Any, unseen: str, which: str
) -> Any:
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
    one = delayed(partial(predict, record, encoder, unseen=unseen, which=which), traverse=False)
    return joined(list(map(one, parts, offsets)), data)
