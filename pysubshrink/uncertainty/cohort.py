"""The error of a fitted model, as it is, on another cohort."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Flags, Floats
from pysubshrink.basics.messages import literal, option
from pysubshrink.design import Encoder
from pysubshrink.design.encoder import UNSEEN
from pysubshrink.design.roles.per_row import PerRow, as_counts, weights_in_use
from pysubshrink.families import Family, Hazard
from pysubshrink.fitting import prediction
from pysubshrink.fitting.held_out import out_of_fold
from pysubshrink.fitting.inputs.cohorts import Predict, Roles, Rows, read_cohort, usable_rows
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Result
from pysubshrink.problem import PENALTIES, Coefficients, Data
from pysubshrink.search import pose
from pysubshrink.tuning import Fold, count_clusters
from pysubshrink.uncertainty.assessment import Assessed, checked_kept, kept_alone
from pysubshrink.uncertainty.averaging import with_model
from pysubshrink.uncertainty.horizons import (
    as_asked,
    checked_horizon,
    require_follow_up,
    risk_by,
    short_notes,
)
from pysubshrink.uncertainty.scoring import Scored, predictions_of, table_note, tables


class Subject(NamedTuple):
    """What a cohort's assessment needs to know of the model, besides its predictions."""

    family: Family
    response: str
    intercept: bool
    sizes: Mapping[str, int]  # the columns of each predictor
    weights: str | None  # what the training rows were weighted by
    cluster: str | None  # and clustered by
    weight_type: str | None
    baseline: Sequence[Hazard]
    cautions: Sequence[str]  # about risks


def subject_of(record: Record, sizes: Mapping[str, int]) -> Subject:
    return Subject(
        record.family,
        record.response,
        record.intercept is not None,
        sizes,
        record.weights,
        record.cluster,
        record.weight_type,
        (record.likelihood and record.likelihood.baseline) or (),
        prediction.competing_notes(record),
    )


def assess_cohort(
    record: Record,
    encoder: Encoder,
    data: Any,
    predict: Predict | None = None,
    *,
    rivals: Mapping[str, Record] | None = None,
    horizon: Any = None,
    weights: Any = None,
    offset: Any = None,
    strata: Any = None,
    cluster: Any = None,
    unseen: str = "raise",
) -> Assessed:
    """Score a model on `data`, with the options of `Fit.assess`.

    `predict(data, offset=, unseen=)` gives η, by default from the record's coefficients. Risks
    at a horizon come from that η and the record's baseline hazard.
    """
    horizon = checked_horizon(record.family, horizon)
    roles = Roles(weights, offset, strata, cluster, checks.one_of("unseen", unseen, UNSEEN))
    records = {"model": record, **(rivals or {})}
    predictors: dict[str, Predict] = {
        name: partial(_linear, one, encoder) for name, one in records.items()
    }
    predictors["model"] = predict or predictors["model"]
    subject = subject_of(record, {name: len(one.support) for name, one in records.items()})
    versions = read_cohort(record, encoder, data, predictors, roles, horizon is not None)
    return score_cohort(subject, versions, horizon)


def _linear(record: Record, encoder: Encoder, data: Any, **options: Any) -> Any:
    """η. Where the outputs share one, `predict` leaves out their intercepts."""
    eta = prediction.predict(record, encoder, data, which="linear", **options)
    if record.family.outputs and eta.ndim == 1:
        return pd.DataFrame(np.add.outer(eta.to_numpy(), record.model.intercept))
    return eta


def kept_rival(result: Result, kept: Any) -> dict[str, Record]:
    """If `kept`, the record that predicts from the kept columns alone, as fitted to all rows."""
    if not checked_kept(record := result.record, kept):
        return {}
    training = result.training_for(option("kept", True))
    training.require_memory(option("kept", True))
    rows = np.flatnonzero(training.data.counted)
    return {"kept": with_model(record, kept_alone(training.data, record, rows))}


def refuse_options(has_data: bool, nested: Mapping[str, bool], cohort: Mapping[str, bool]) -> None:
    """Each mapping says which options of that kind of assessment were given."""
    for name in (name for name, is_given in nested.items() if is_given and has_data):
        raise ValueError(
            f"{option(name)} is for outer folds of the training rows, and {option('data')} scores "
            "the model as it is on other rows. Leave one of them out."
        )
    for name in (name for name, is_given in cohort.items() if is_given and not has_data):
        raise ValueError(
            f"{option(name)} describes new rows. Give them as {option('data')}, or leave it out."
        )


def score_cohort(subject: Subject, versions: Sequence[Rows], horizon: float | None) -> Assessed:
    """`versions` are the imputations of the new rows, or the one table."""
    family = subject.family
    used, notes = usable_rows(versions, subject.response)
    data = _stacked(subject, versions, used)
    rows, count = np.flatnonzero(data.counted), data.imputations
    etas = {name: np.concatenate([v.etas[name][used] for v in versions]) for name in subject.sizes}
    etas = {"model": etas["model"], "null": _null_eta(data)} | etas
    scored = {name: _scored(data, eta, subject.sizes.get(name, 0)) for name, eta in etas.items()}
    held_out = scored["model"].held_out._replace(source=f"{data.n_counted:,} new rows")
    means = {
        name: family.mean(eta if family.has_intercept else data.about_mean(eta))
        for name, eta in etas.items()
    }
    notes += _notes(subject, data, versions[0])
    if horizon is not None:
        require_follow_up(data, horizon, "the new rows")
        if horizon > (end := max(hazard.last_time + hazard.slack for hazard in subject.baseline)):
            raise ValueError(
                f"{as_asked(horizon)} is past the follow-up of the training rows, which "
                f"ended at {end:g}, so the model knows no risk for it. Give an earlier time."
            )
        means["risk"], n_short = risk_by(horizon, subject.baseline, etas["model"], data.strata)
        held_out = held_out._replace(horizon=horizon, risk=means["risk"][rows])
        notes += [*short_notes(n_short, len(data.y)), *subject.cautions]
    by_row: dict[str, Any] = {"fold": np.full(len(used), -1)}
    by_row["fold"][used] += data.counted[: used.sum()]
    for name, values in ({"observed": family.outcome(data.y)} | means).items():
        by_row[name] = np.full((len(used), *values.shape[1:]), np.nan)
        by_row[name][used] = np.mean(np.split(values, count), axis=0)
    predictions = predictions_of(family, by_row, versions[0].index)
    found = tables(family, scored, data.units[rows])
    return Assessed(family, *found, predictions, tuple(notes), held_out)


def _stacked(subject: Subject, versions: Sequence[Rows], used: Flags) -> Data:
    """The rows in use, with no columns. Imputations are stacked as those of a fit are."""
    family, count = subject.family, len(versions)
    parts = []
    for number, rows in enumerate(versions):
        y = family.encode(rows.response[used], subject.response)
        if family.compares_rows:
            y = family.with_strata(y, _in_use(rows.strata, used, 0.0) + number / count)
        given = None if rows.weights is None else PerRow("weights", rows.weights)
        weights = family.row_weights(y, as_counts(weights_in_use(given, used), subject.weight_type))
        parts.append(
            (y, np.ones(len(y)) if weights is None else weights, _in_use(rows.offset, used, 0.0))
        )
    y, weights, offset = map(np.concatenate, zip(*parts, strict=True))
    first = versions[0]
    data = Data(
        np.zeros((len(y), 0)),
        y,
        intercept=subject.intercept,
        weights=weights / count,
        offset=None if first.offset is None else offset,
        family=family,
        clusters=None
        if first.clusters is None
        else np.tile(first.clusters[used].astype(np.intp), count),
        weight_type=subject.weight_type,
        imputations=count,
    )
    if lack := family.lacks_to_score(y[data.counted]):
        raise ValueError(
            f"The new rows have {lack} in {literal(subject.response)}, so they cannot assess a "
            "model. Check that the response is coded as in the training rows, or use more rows."
        )
    if count_clusters(data) < 2:
        what = "row of positive weight" if data.clusters is None else "cluster"
        raise ValueError(
            f"The new rows have only one {what}, which gives no standard error."
            + " To take its rows as independent, leave out the column that labels it."
            * (data.clusters is not None)
        )
    return data


def _in_use(values: Floats | None, used: Flags, default: float) -> Floats:
    return np.full(used.sum(), default) if values is None else values[used]


def _null_eta(data: Data) -> Floats:
    """The offset, and the intercept that suits these rows best."""
    bare = replace(data, X=np.zeros((len(data.y), 1)), family=data.family.held())
    null = pose(bare).estimate(PENALTIES["none"], 0.0, data.keep)
    return null.coefficients.linear_predictor(bare)


def _scored(data: Data, eta: Floats, size: int) -> Scored:
    family, rows = data.family, np.flatnonzero(data.counted)
    X = eta.reshape(len(eta), -1)
    unchanged = np.eye(X.shape[1]) if family.outputs else np.ones(1)
    as_columns = Coefficients(np.arange(X.shape[1]), unchanged, 0.0)
    held_out = out_of_fold(replace(data, X=X, offset=None), [Fold(rows, rows)], [as_columns])
    y, eta, weights = held_out.y, held_out.eta, held_out.weights * data.imputations
    losses = influences = family.deviances(y, eta, weights)
    if family.compares_rows:  # a row also adds to the others' deviance: twice its expected events
        influences = losses + 2 * (family.outcome(y) - family.residuals(y, eta, weights))
    return Scored(held_out, losses, influences, size)


def _notes(subject: Subject, data: Data, rows: Rows) -> list[str]:
    units = "rows" if data.clusters is None else f"{count_clusters(data):,} clusters"
    notes = [table_note(subject.family, units, data.intercept, data.offset is not None)]
    notes[0] += " It is fitted to the new rows, and the model is not." * data.intercept
    if subject.weights is not None and rows.weights is None:
        notes.append(
            f"The training rows had weights, but these have none. See {option('weights')}."
        )
    if subject.cluster is not None and rows.clusters is None:
        notes.append(
            "The training rows had clusters, but these are taken as independent. "
            f"See {option('cluster')}."
        )
    if data.imputations > 1:
        notes.append(f"The error is the mean over {data.imputations} imputations of the new rows.")
    return notes
