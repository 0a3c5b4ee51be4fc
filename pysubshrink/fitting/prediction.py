"""Predictions for new rows, which need a model's record and encoder but none of its data."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import option, warn
from pysubshrink.design import Encoder, alongside, is_dask, joined, partitions, whole_rows
from pysubshrink.design.roles.response import DAY
from pysubshrink.fitting.inputs.missing_codes import without_codes
from pysubshrink.fitting.records.record import Record

REFERENCES = ("zero", "sample", "strata")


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
    return on_scale(record, pd.Series(eta, index=index.copy()), which)


def mean_of(predictions: Iterable[Any]) -> Any:
    """Over imputations, of Series or of frames."""
    first, *others = predictions
    return sum(others, first) / (1 + len(others))


def on_scale(record: Record, eta: pd.Series, which: str) -> pd.Series:
    """η itself, or the mean. A mean that no number can hold gets a warning."""
    if which == "linear":
        return eta
    family = record.family
    values, is_known = family.mean(eta.to_numpy()), np.isfinite(eta.to_numpy())
    lost = {"large to hold, and is shown as infinite": np.isinf(values)}
    remedy = "centre columns that lie far from 0, such as a year"
    if not family.has_intercept:  # only ratios of these mean anything
        lost["small to hold, and is shown as about 0"] = values < np.finfo(float).tiny
        remedy = f"{option('reference', 'sample')} to compare with the average training row"
    for fate, rows in lost.items():
        if count := int(np.count_nonzero(rows & is_known)):
            warn(
                f"The {family.words.mean} of {count} rows is too {fate}. "
                f"Use {option('which', 'linear')}, or {remedy}."
            )
    return pd.Series(values, index=eta.index)


def origins_for(record: Record, reference: Any, strata: Any, data: Any) -> Floats | None:
    """The η of the average training row: one, or one for each stratum. None for "zero"."""
    reference = checks.one_of("reference", reference, REFERENCES)
    if strata is not None and reference != "strata":
        raise ValueError(f"strata is used only with {option('reference', 'strata')}.")
    if reference == "zero":
        return None
    if record.family.has_intercept:
        raise ValueError(f"{option('reference', reference)} needs {option('family', 'cox')}.")
    if is_dask(data):
        record.family.require("dask")
    if not (origins := record.likelihood and record.likelihood.origins):
        raise ValueError(
            f"{option('reference', reference)} needs the average training row, which this model "
            "was saved without. Fit it again."
        )
    return np.array(origins[:1] if reference == "sample" else origins[1:])


def against(origins: Floats, eta: pd.Series, strata: Callable[[], np.ndarray]) -> pd.Series:
    """η less its origin. `strata` gives each row's number, or NaN, and is called only if needed."""
    if len(origins) == 1:
        return eta - origins[0]
    return eta - np.r_[origins, np.nan][np.nan_to_num(strata(), nan=-1).astype(np.intp)]


def survival(record: Record, eta: pd.Series, strata: np.ndarray, times: Any) -> pd.DataFrame:
    """The chance of being free of the event, with a row for each `eta` and a column per time."""
    hazards = record.likelihood and record.likelihood.baseline
    assert hazards
    for note in competing_notes(record):
        warn(note)
    if times is None:
        times = np.unique(np.concatenate([hazard.times for hazard in hazards]))
    times = np.atleast_1d(np.asarray(times, dtype=object))
    if times.ndim != 1:
        raise ValueError("times must be one number or a flat list of them.")
    days = (
        pd.Timedelta(t) / DAY if isinstance(t, timedelta | np.timedelta64) else t for t in times
    )
    times = np.array([checks.non_negative("A value in times", time) for time in days])
    chances = np.full((len(eta), len(times)), np.nan)
    present = np.unique(strata[np.isfinite(strata)]).astype(int)
    for number in present:
        rows = strata == number
        chances[rows] = hazards[number].survival(eta.to_numpy()[rows], times)
    ends = [hazards[i].last_time + hazards[i].slack for i in present]
    if times.max(initial=0) > (end := min(ends, default=np.inf)):
        where = " in some stratum" * (len(hazards) > 1)
        warn(
            f"Follow-up ended at time {end:g}{where}. Later survival is unknown, and is shown as "
            "staying level."
        )
    return pd.DataFrame(chances, index=eta.index.copy(), columns=pd.Index(times, name="time"))


def competing_notes(record: Record) -> list[str]:
    if record.likelihood is None or record.likelihood.competing is None:
        return []
    return [
        f"Rows with {record.likelihood.competing} count as censored. If those are competing "
        "events, the hazard ratios are cause-specific, and 1 − survival overstates the risk."
    ]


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
