"""The error of a fit's whole recipe, tuning included, by nested cross-validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import listing, option
from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.fitting.plan import DEFAULT_K_MAX
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.refitting import fit_rows
from pysubshrink.fitting.result import Result
from pysubshrink.problem import Coefficients, Data
from pysubshrink.tuning import Fold, Workers, fittable_folds
from pysubshrink.uncertainty.averaging import average_rows
from pysubshrink.uncertainty.clusters import warn_of_ignored_folds
from pysubshrink.uncertainty.conformal import calibration_from
from pysubshrink.uncertainty.outer_folds import held_out_eta, in_outer_folds


@dataclass(frozen=True, eq=False)
class Assessed:
    """What an `Assessment` holds. Its predictors are "model", "null" and perhaps "average"."""

    family: Family
    table: pd.DataFrame  # a row for each predictor
    differences: pd.DataFrame  # a row for each rival of the model
    fold_errors: pd.DataFrame  # a row for each fold, and a column for each predictor
    predictions: pd.DataFrame  # each row's fold, outcome and held-out means
    notes: tuple[str, ...]
    held_out: Predictions | None = None  # the model's own, from which its measures come


def assess(result: Result, count: int, average: bool, seed: int, workers: Workers) -> Assessed:
    """Assess in `count` outer folds. The result's prediction intervals then rest on these."""
    training, record = result.training_for("assess()"), result.record
    training.require_memory("assess()")
    data, family = record.plan.within(training.data), record.family
    warn_of_ignored_folds(record, "assess()")
    folds = fittable_folds(data, count, seed, "assess()")
    fitted = in_outer_folds(partial(_recipes, data, record, average), folds, workers, "Assessing")
    models = {name: [one[name] for one in fitted] for name in fitted[0]}
    etas = {name: held_out_eta(data, folds, each) for name, each in models.items()}
    scores = etas
    if family.words.ranking:
        scores = {
            name: held_out_eta(data, folds, each, centred=True) for name, each in models.items()
        }
    etas = etas if family.has_intercept else scores
    labels = np.full(len(data.y), -1)
    for label, fold in enumerate(folds):
        labels[fold.test] = label

    rows = data.counted
    y, weights, in_fold = data.y[rows], data.row_weights[rows], labels[rows]
    units = data.units[rows]
    units = in_fold if family.compares_rows else units
    losses = {name: _losses(data, family, folds, models[name], etas[name])[rows] for name in etas}
    table = pd.DataFrame(
        [_mean_and_se(loss, weights, units) for loss in losses.values()],
        index=list(losses),
        columns=["error", "se"],
    )
    table["size"] = [np.mean([len(m.support) for m in ms]) for ms in models.values()]
    if not family.compares_rows:
        table["rsquared"] = 1 - _ratio(table["error"], table["error"]["null"])
    measures = [
        _measures(family, y, etas[name][rows], scores[name][rows], weights, in_fold)
        for name in etas
    ]
    rivals = [name for name in losses if name != "model"]
    differences = pd.DataFrame(
        [_mean_and_se(losses["model"] - losses[name], weights, units) for name in rivals],
        index=rivals,
        columns=["difference", "se"],
    )
    differences["ratio"] = _ratio(table["error"]["model"], table["error"][rivals])
    fold_errors = {
        name: np.bincount(in_fold, weights * loss) / np.bincount(in_fold, weights)
        for name, loss in losses.items()
    }
    predictions = {"fold": labels, "observed": family.outcome(data.y)}
    predictions |= {name: family.mean(eta) for name, eta in etas.items()}
    if "intervals" in family.abilities:
        result.calibration = calibration_from(data, family, etas["model"])
    return Assessed(
        family,
        table.join(pd.DataFrame(measures, index=table.index)),
        differences,
        pd.DataFrame(fold_errors).rename_axis("fold"),
        pd.DataFrame({name: training.by_row(values) for name, values in predictions.items()}),
        _notes(data, record),
    )


def _recipes(data: Data, record: Record, average: bool, rows: Ints) -> dict[str, Coefficients]:
    """Each predictor, from these rows alone. The plan holds nothing learnt from the others."""
    bare = replace(data, keep=data.keep[:0], constraints=None)
    null = fit_rows(bare, record.penalty, replace(record.plan, k=0, lam=record.lam), rows)
    if not average:
        single = fit_rows(data, record.penalty, record.plan, rows, first_k=DEFAULT_K_MAX)
        return {"model": single, "null": null}
    single, averaged = average_rows(data, record.penalty, record.plan, rows)
    return {"model": single, "null": null, "average": averaged}


def _losses(
    data: Data, family: Family, folds: Sequence[Fold], models: Sequence[Coefficients], eta: Floats
) -> Floats:
    """Each row's held-out deviance. Rows that are compared with each other share their fold's."""
    losses = np.zeros(len(eta))
    if not family.compares_rows:
        rows = data.counted
        losses[rows] = family.deviances(data.y[rows], eta[rows])
        return losses
    for fold, model in zip(folds, models, strict=True):
        seen, new = fold.sets(data)
        losses[fold.test] = (
            family.held_out_deviance(new, seen, partial(_eta, model)).item() / new.nobs
        )
    return losses


def _eta(model: Coefficients, rows: Data) -> list[Floats]:
    return [model.linear_predictor(rows)[None]]


def _mean_and_se(values: Floats, weights: Floats, units: Ints) -> tuple[float, float]:
    """The weighted mean, and its standard error if the units are independent."""
    shares, places = weights / weights.sum(), np.unique(units, return_inverse=True)[1]
    mean = float(shares @ values)
    parts = np.bincount(places, shares * (values - mean))
    return mean, float(np.hypot.reduce(parts) * np.sqrt(len(parts) / (len(parts) - 1)))


def _ratio(errors: Floats, others: Floats) -> Floats:
    """NaN where there is no error to compare with."""
    return np.asarray(errors / np.where(others > 0, others, np.nan))


def _measures(
    family: Family, y: Floats, eta: Floats, score: Floats, weights: Floats, folds: Ints
) -> dict[str, float]:
    name = family.words.ranking
    ranking = {name.lower(): family.ranking(y, score, weights, folds)} if name else {}
    return ranking | family.accuracy(y, eta, weights)


def _notes(data: Data, record: Record) -> tuple[str, ...]:
    """What a reader of the table needs to know."""
    family, plan = record.family, record.plan
    units = "folds" if family.compares_rows else "rows" if data.clusters is None else "clusters"
    parts = ["the intercept"] * data.intercept + ["the offset"] * (data.offset is not None)
    null = f"has only {' and '.join(parts)}" if parts else "has no coefficients"
    error = family.words.error if family.words.error.isupper() else f"mean {family.words.error}"
    notes = [
        f"The error is the {error}, with its standard error over {units}. "
        f"The size is the mean number of columns. The null model {null}."
    ]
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
    return tuple(notes)
