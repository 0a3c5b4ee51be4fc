"""A model's predictions. Those for new rows need its record and encoder, but none of its data."""

from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import option, warn
from pysubshrink.design import Encoder, Numbered, alongside, is_dask, joined, partitions, whole_rows
from pysubshrink.design.imputations import are_imputations, frames_of
from pysubshrink.design.roles.response import DAY
from pysubshrink.design.tables.sparse import as_csc
from pysubshrink.fitting.inputs.missing_codes import without_codes
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.training import labelled

REFERENCES = ("zero", "sample", "strata")


def predictions(
    model: Result, data: Any, which: str, offset: Any, unseen: str, reference: str, strata: Any
) -> Any:
    """What `Fit.predict` gives: for the training rows if `data` is None, and over imputations."""
    record = model.record
    if which == "class":
        record.family.require("classes")
        return _likeliest(
            predictions(model, data, "mean", offset, unseen, reference, strata), record
        )
    if each := _imputations(model, data):
        return mean_of(predictions(*one, which, offset, unseen, reference, strata) for one in each)
    if (origins := origins_for(record, reference, strata, data)) is not None:
        eta = predictions(model, data, "linear", offset, unseen, "zero", None)
        eta = against(origins, eta, lambda: _strata(model, data, strata, eta.index, unseen))
        return on_scale(record, eta, which)
    if data is not None:
        return predict(record, model.encoder, data, offset, unseen, which)
    if offset is not None:
        raise ValueError("offset belongs to new rows. Give them as data, or leave it out.")
    training = model.training_for("Predicting without new data")
    if record.family.has_intercept:
        return training.fitted(record, which)
    return on_scale(record, training.fitted(record, "linear"), which)


def _likeliest(chances: pd.DataFrame, record: Record) -> pd.Series:
    """As categories, which are missing where there is no prediction."""
    codes = np.where(chances.isna().any(axis=1), -1, chances.to_numpy().argmax(axis=1))
    classes = pd.Categorical.from_codes(codes, chances.columns, record.family.is_ordered)
    return pd.Series(classes, index=chances.index)


def chances(
    model: Result, data: Any, times: Any, offset: Any, strata: Any, unseen: str, *, of_event: bool
) -> pd.DataFrame:
    """The chance of the event by each time, or of being free of it, with a column per time."""
    model.record.family.require("survival")
    if is_dask(data):
        model.record.family.require("dask")
    if each := _imputations(model, data):
        rest = times, offset, strata, unseen
        return mean_of(chances(*one, *rest, of_event=of_event) for one in each)
    eta = predictions(model, data, "linear", offset, unseen, "zero", None)
    numbers = _strata(model, data, strata, eta.index, unseen)
    return survival(model.record, eta, numbers, times, of_event=of_event)


def _imputations(model: Result, data: Any) -> list[tuple[Result, Any]]:
    """A model and its `data` for each imputation of the new rows, or of the training rows."""
    if are_imputations(data):
        return [(model, frame) for frame in frames_of(data)]
    training = model.training
    if data is not None or training is None or training.imputations == 1:
        return []
    return [(Result.of(model.record, one), None) for one in training.each_imputation()]


def _strata(model: Result, data: Any, given: Any, index: pd.Index, unseen: str) -> np.ndarray:
    if data is not None:
        data = without_codes(data, model.record.missing_codes)
        return model.encoder.stratum(data, given, index, unseen)
    if given is not None:
        raise ValueError("strata belongs to new rows. Give them as data, or leave it out.")
    return model.training_for("Predicting without new data").data.strata


def predict(
    record: Record,
    encoder: Encoder,
    data: Any,
    offset: Any = None,
    unseen: str = "raise",
    which: str = "mean",
) -> Any:
    """One prediction per row of `data`, with its index, and NaN where a needed value is missing."""
    if is_dask(data):
        if record.family.outputs:
            record.family.require("dask")
        return _lazily(record, encoder, whole_rows(data, "the new X"), offset, unseen, which)
    data = without_codes(data, record.missing_codes)
    columns, index = _columns(record, encoder, data, unseen)
    eta = (record.model.applied_to(columns).T + encoder.offset(data, offset, index)).T
    if record.family.outputs:
        return labelled(record.on_scale(eta, which), index, record.family)
    return on_scale(record, pd.Series(eta, index=index.copy()), which)


def _columns(record: Record, encoder: Encoder, data: Any, unseen: str) -> tuple[Any, pd.Index]:
    """The model's columns. Sparse ones stay so, since an average's would have no room if dense."""
    from scipy.sparse import issparse

    support = list(record.support)
    is_numbered = isinstance(record.names, Numbered) or (encoder.flags and not encoder.named)
    if not (issparse(data) and is_numbered):
        return encoder.encode(data, support, unseen)
    index = encoder.encode(data, [], unseen)[1]
    columns = encoder.sparse_columns(as_csc(data))[:, support]
    if np.isinf(columns.data).any():  # the encoder refuses such a column by name
        encoder.encode(data, [support[columns.tocoo().col[np.isinf(columns.data).argmax()]]])
    return columns, index


def mean_of(values: Iterable[Any]) -> Any:
    """Over imputations, of Series or of frames."""
    first, *others = values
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


def survival(
    record: Record, eta: pd.Series, strata: np.ndarray, times: Any, *, of_event: bool = False
) -> pd.DataFrame:
    """`chances`, for rows with these linear predictors and these numbers of strata."""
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
    values = np.full((len(eta), len(times)), np.nan)
    present = np.unique(strata[np.isfinite(strata)]).astype(int)
    for number in present:
        rows, hazard = strata == number, hazards[number]
        values[rows] = (hazard.risk if of_event else hazard.survival)(eta.to_numpy()[rows], times)
    ends = [hazards[i].last_time + hazards[i].slack for i in present]
    if times.max(initial=0) > (end := min(ends, default=np.inf)):
        where = " in some stratum" * (len(hazards) > 1)
        warn(
            f"Follow-up ended at time {end:g}{where}. Later survival is unknown, and is shown as "
            "staying level."
        )
    return pd.DataFrame(values, index=eta.index.copy(), columns=pd.Index(times, name="time"))


def competing_notes(record: Record) -> list[str]:
    if record.likelihood is None or record.likelihood.competing is None:
        return []
    return [
        f"Rows with {record.likelihood.competing} count as censored. If those are competing "
        "events, the hazard ratios are cause-specific, and 1 − survival overstates the risk. "
        f"{option('family', 'fine_gray')} models that risk."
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
