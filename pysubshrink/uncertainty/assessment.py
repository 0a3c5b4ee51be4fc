"""The error of a fit's whole recipe, tuning included, by nested cross-validation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.grouped import sums_by
from pysubshrink.basics.messages import listing, option
from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions, out_of_fold
from pysubshrink.fitting.plan import DEFAULT_K_MAX
from pysubshrink.fitting.prediction import competing_notes
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.refitting import fit_rows
from pysubshrink.fitting.result import Result
from pysubshrink.problem import Coefficients, Data
from pysubshrink.tuning import Fold, Workers, fittable_folds, limits
from pysubshrink.uncertainty.averaging import average_rows
from pysubshrink.uncertainty.clusters import warn_of_ignored_folds
from pysubshrink.uncertainty.conformal import calibration_from
from pysubshrink.uncertainty.horizons import (
    checked_horizon,
    require_follow_up,
    risk_by,
    short_notes,
)
from pysubshrink.uncertainty.outer_folds import held_out_eta, in_outer_folds
from pysubshrink.uncertainty.scoring import Scored, predictions_of, table_note, tables

# From a fold's training rows to a model: `Coefficients`, or anything with their `support` and
# `linear_predictor(data)`, which may be given any of the rows.
Recipe = Callable[[Ints], Any]


@dataclass(frozen=True, eq=False)
class Assessed:
    """What an `Assessment` holds. Its predictors are "model", "null", and any others asked for."""

    family: Family
    table: pd.DataFrame  # a row for each predictor
    differences: pd.DataFrame  # a row for each rival of the model
    fold_errors: pd.DataFrame  # a row for each fold, or one for a cohort; a column per predictor
    predictions: pd.DataFrame  # each row's fold, outcome and held-out means
    notes: tuple[str, ...]
    held_out: Predictions | None = None  # the model's own, from which its measures come


def assess(
    result: Result,
    workers: Workers,
    *,
    cv: int = 10,
    seed: int = 0,
    repeats: int = 1,
    average: bool = False,
    kept: bool = False,
    horizon: Any = None,
    recipe: Recipe | None = None,
) -> Assessed:
    """Assess `recipe` in outer folds, with the options of `Fit.assess`.

    By default it is the result's own, whose prediction intervals then rest on these folds.
    """
    training, record = result.training_for("assess() without new data"), result.record
    training.require_memory("assess()")
    data, family = record.plan.within(training.data), record.family
    count, seed = limits.count("cv", cv, minimum=2), checks.whole_number("seed", seed)
    repeats = limits.count("repeats", repeats, minimum=1)
    average, kept = checks.flag("average", average), checked_kept(record, kept)
    if average:
        family.require_vector(option("average", True))
    if (horizon := checked_horizon(family, horizon)) is not None:
        require_follow_up(data, horizon, "the training rows")
    warn_of_ignored_folds(record, "assess()")
    rounds = [fittable_folds(data, count, seed + i, "assess()") for i in range(repeats)]
    folds, count = [fold for one in rounds for fold in one], len(rounds[0])
    recipes = partial(_recipes, data, record, recipe, average, kept)
    fitted = in_outer_folds(recipes, folds, workers, "Assessing")
    models = {name: [one[name] for one in fitted] for name in fitted[0]}

    rows = np.concatenate([fold.test for fold in folds])
    scored = {name: _scored(data, record, folds, each) for name, each in models.items()}
    source = f"{repeats} repeats of " * (repeats > 1) + f"{count} outer folds"
    held_out, notes = (
        scored["model"].held_out._replace(source=source),
        _notes(data, record, repeats),
    )
    if repeats > 1:
        held_out = held_out._replace(units=data.units[rows])
    if family.compares_rows:
        found = tables(family, scored, held_out.fold, repeats)
    else:
        found = tables(family, scored, data.units[rows])

    labels = np.full(len(data.y), -1)
    for label, fold in enumerate(rounds[0]):
        labels[fold.test] = label
    means = {name: _mean_of(record, one.held_out) for name, one in scored.items()}
    if horizon is not None:
        risk, n_short = _risks(data, folds, models["model"], horizon)
        held_out, means["risk"] = held_out._replace(horizon=horizon, risk=risk), risk
        notes += short_notes(n_short, len(rows)) + competing_notes(record)
    by_row = {"fold": labels, "observed": family.outcome(data.y)}
    for name, values in means.items():
        by_row[name] = sums_by(rows, values, len(data.y)) / repeats
        by_row[name][~data.counted] = np.nan
    if recipe is None and "intervals" in family.abilities:
        eta = held_out_eta(data, rounds[0], models["model"][:count])
        result.calibration = calibration_from(data, family, eta)
    by_row = {name: training.by_row(values).to_numpy() for name, values in by_row.items()}
    predictions = predictions_of(family, by_row, training.design.index)
    return Assessed(family, *found, predictions, tuple(notes), held_out)


def checked_kept(record: Record, kept: Any) -> bool:
    if checks.flag("kept", kept) and not record.kept:
        raise ValueError(
            f"{option('kept', True)} compares the model with its kept columns alone, but it has "
            f"none. Fit it with {option('keep')}."
        )
    return bool(kept)


def kept_alone(data: Data, record: Record, rows: Ints) -> Coefficients:
    """The model of these rows that selects nothing."""
    return fit_rows(data, record.penalty, replace(record.plan, k=0, lam=record.lam), rows)


def _recipes(
    data: Data, record: Record, recipe: Recipe | None, average: bool, kept: bool, rows: Ints
) -> dict[str, Any]:
    """Each predictor, from these rows alone. The plan holds nothing learnt from the others."""
    rivals = {"null": kept_alone(replace(data, keep=data.keep[:0], constraints=None), record, rows)}
    if kept:
        rivals["kept"] = kept_alone(data, record, rows)
    if average:
        single, rivals["average"] = average_rows(data, record.penalty, record.plan, rows)
    elif recipe is None:
        single = fit_rows(data, record.penalty, record.plan, rows, first_k=DEFAULT_K_MAX)
    return {"model": single if recipe is None else recipe(rows)} | rivals


def _scored(
    data: Data, record: Record, folds: Sequence[Fold], models: Sequence[Coefficients]
) -> Scored:
    """Each row's loss is its deviance. Rows that are compared together share their fold's."""
    family, held_out = record.family, out_of_fold(data, folds, models)
    if family.compares_rows:
        means = []
        for fold, model in zip(folds, models, strict=True):
            seen, new = fold.sets(data)
            means.append(
                family.held_out_deviance(new, seen, partial(_eta, model)).item() / new.nobs
            )
        losses = np.array(means)[held_out.fold]
    else:
        losses = family.deviances(held_out.y, held_out.eta)
    return Scored(held_out, losses, losses, float(np.mean([len(m.support) for m in models])))


def _eta(model: Coefficients, rows: Data) -> list[Floats]:
    return [model.linear_predictor(rows)[None]]


def _mean_of(record: Record, held_out: Predictions) -> Floats:
    """If η has no origin of its own, the folds' models share that of their means."""
    return record.family.mean(held_out.eta if record.family.has_intercept else held_out.score)


def _risks(
    data: Data, folds: Sequence[Fold], models: Sequence[Coefficients], horizon: float
) -> tuple[Floats, int]:
    """As `risk_by`. Each fold has the baseline hazard of its own training rows."""
    found, strata = [], data.strata
    for (train, test), model in zip(folds, models, strict=True):
        if not np.isin(strata[test], strata[train]).all():
            raise ValueError(
                f"{option('horizon')} needs a baseline hazard for each held-out row, but a whole "
                f"stratum lies in one outer fold. Leave {option('horizon')} out, or assess on "
                "other rows of the same strata."
            )
        eta = model.linear_predictor(data)
        hazards = data.family.baseline(data.y, eta, data.only(train).weights) or ()
        found.append(risk_by(horizon, hazards, eta[test], strata[test]))
    return np.concatenate([risk for risk, _ in found]), sum(count for _, count in found)


def _notes(data: Data, record: Record, repeats: int) -> list[str]:
    """What a reader of the table needs to know."""
    family, plan = record.family, record.plan
    units = "folds" if family.compares_rows else "rows" if data.clusters is None else "clusters"
    notes = [table_note(family, units, data.intercept, data.offset is not None)]
    if repeats > 1:
        notes.append(
            "Repeats steady the estimates. They add no rows, so the standard errors hardly fall."
        )
    if data.clusters is not None:
        notes.append("The folds keep clusters whole, so the error is that for new clusters.")
    if data.imputations > 1:
        notes.append(
            f"The error is the mean over {data.imputations} imputations, and a row's copies share "
            "a fold. If the imputer saw the response, the error is too low for new rows with gaps."
        )
    if plan.barred:
        names = listing((record.names[column] for column in plan.barred), 10)
        notes.append(f"The model is a runner-up: the best without {names}. So is each fold's.")
    if plan.is_fixed:
        notes.append(
            f"k and {option('lam')} were given, so each fold only selects and fits afresh. If you "
            "chose them by looking at these rows, the error is too low."
        )
    elif plan.k is not None:
        notes.append("k was given. If you chose it by looking at these rows, the error is too low.")
    if record.tuning and record.tuning.source == "validation":
        notes.append(f"Each fold is tuned by {plan.folds}-fold CV, not on the validation rows.")
    if record.proof:
        notes.append("The folds' models come from the search, without a proof.")
    return notes
