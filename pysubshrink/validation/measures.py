"""Discrimination, calibration and accuracy, with intervals."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import FAMILIES, Family
from pysubshrink.families.measures import pairs_by_row
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import unshrunk
from pysubshrink.validation.estimates import (
    BELOW_ONE,
    PLAIN,
    POSITIVE,
    SHARE,
    Estimate,
    Limits,
    Sample,
    mean_of,
    table_of,
    unknown,
)
from pysubshrink.validation.events import Events, events_of, has_events

SCALES = {  # every measure, in the table's order
    "auc": SHARE,
    "concordance": SHARE,
    "brier": SHARE,
    "calibration_intercept": PLAIN,
    "calibration_slope": PLAIN,
    "observed_expected": POSITIVE,
    "rmse": POSITIVE,
    "rsquared": BELOW_ONE,
}
LOGISTIC = FAMILIES["binomial"]


def measures_of(family: Family, predictions: Predictions, alpha: float = 0.05) -> pd.DataFrame:
    """A row for each measure that applies. One that these rows cannot determine is NaN."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rows = {
            name: sample.limits(estimate, SCALES[name], alpha)
            for sample, estimates in _estimates(family, predictions)
            for name, estimate in estimates.items()
        }
    if "calibration_slope" in rows and not np.ptp(predictions.score):
        rows["calibration_slope"] = Limits(np.nan, np.nan, np.nan)  # empty models differ by fold
    return table_of({name: rows[name] for name in SCALES if name in rows})


def _estimates(family: Family, found: Predictions) -> Iterator[tuple[Sample, dict[str, Estimate]]]:
    sample = Sample(found.weights, found.units, found.has_counts)
    if "survival" in family.abilities:
        yield sample, _of_follow_up(family, found)
    if has_events(family, found):
        events = events_of(family, found)
        yield events.sample, _of_events(events)
    elif family.measures:
        yield sample, _of_means(family, found)


def _of_means(family: Family, found: Predictions) -> dict[str, Estimate]:
    y, eta, weights = found.y, found.eta, found.weights
    outcome, mean = family.outcome(y), family.mean(eta)
    observed, mse = mean_of(outcome, weights), mean_of((outcome - mean) ** 2, weights)
    variance = mean_of((outcome - observed.value) ** 2, weights)
    unexplained = mse.over(variance) if np.ptp(outcome) else unknown(len(y))
    rmse = np.sqrt(mse.value)
    every = {
        "calibration_intercept": _intercept(family, y, eta, weights),
        "calibration_slope": calibration_slope(family, y, eta, weights),
        "observed_expected": observed.over(mean_of(mean, weights)),
        "rmse": Estimate(rmse, mse.influence / (2 * rmse)),
        "rsquared": Estimate(1 - unexplained.value, -unexplained.influence),
    }
    return {name: every[name] for name in family.measures}


def _of_events(events: Events) -> dict[str, Estimate]:
    happened, weights, completed = events.outcomes
    y, sample = LOGISTIC.encode(happened[:, None], ""), events.sample
    # The AUC is the concordance of rows that have the event at once or never.
    pairs = partial(pairs_by_row, events.score, 1 - happened, happened, weights)
    weighted = {
        "auc": share_in_order(pairs, events.sets, sample.units),
        "brier": mean_of((happened - events.risk) ** 2, weights),
        "calibration_intercept": _intercept(LOGISTIC, y, events.log_odds, weights),
        "calibration_slope": calibration_slope(LOGISTIC, y, events.log_odds, weights),
    }
    expected = mean_of(events.risk, weights if events.enters_late else sample.weights)
    expected = completed(expected) if events.enters_late else expected
    ratio = completed(mean_of(happened, weights)).over(expected)
    return {name: completed(one) for name, one in weighted.items()} | {"observed_expected": ratio}


def _of_follow_up(family: Family, found: Predictions) -> dict[str, Estimate]:
    """η has no fixed origin, so rows are compared only within a fold and a stratum."""
    rows, weights = family.follow_up(found.y), found.weights
    pairs = partial(rows.pairs, found.score, weights)
    sets = _crossed(rows.stratum.astype(np.intp), found.fold)
    estimates = {"concordance": share_in_order(pairs, sets, found.units)}
    if found.horizon is None:
        y = family.with_strata(found.y, _crossed(rows.stratum, found.fold).astype(np.float64))
        estimates["calibration_slope"] = calibration_slope(family, y, found.eta, weights)
    return estimates


def _crossed(first: Floats | Ints, second: Ints) -> Ints:
    """A number for each pair of labels."""
    one, other = (np.unique(labels, return_inverse=True)[1] for labels in (first, second))
    return np.unique(one * (other.max() + 1) + other, return_inverse=True)[1]


def share_in_order(
    pairs_within: Callable[[Ints], Floats], sets: Ints, units: Ints | None
) -> Estimate:
    """The share of pairs that are in the right order. `pairs_within` is as `pairs_by_row`."""
    right, pairs = pairs_within(sets)
    if not pairs.any():
        return unknown(len(sets))
    total, share = pairs.sum() / 2, np.round(right.sum() / pairs.sum(), 13)
    if units is not None:  # a pair within one unit leaves with it once, and not twice
        right, pairs = np.array([right, pairs]) - pairs_within(_crossed(sets, units)) / 2
    return Estimate(share, (right - share * pairs) / total)


def _intercept(family: Family, y: Floats, eta: Floats, weights: Floats) -> Estimate:
    """What must be added to every η, for the predictions to be right on average."""
    # Newton's method starts from a guess that holds however far off the predictions are.
    guess = family.link(mean_of(family.outcome(y), weights).value) - mean_of(eta, weights).value
    ones = np.ones((len(y), 1))
    rest = _coefficient(Data(ones, y, False, weights=weights, offset=eta + guess, family=family))
    return rest._replace(value=guess + rest.value)


def calibration_slope(family: Family, y: Floats, eta: Floats, weights: Floats) -> Estimate:
    return _coefficient(Data(eta[:, None], y, family.has_intercept, weights=weights, family=family))


def _coefficient(data: Data) -> Estimate:
    """Of the one column, fitted without a penalty."""
    scaled = data.row_weights / data.row_weights[data.counted].mean()  # as if they counted rows
    rows = replace(data, weights=scaled, family=data.family.held()).rows(data.counted)
    try:
        fit = None if rows.family.lacks(rows.y) else unshrunk(rows)
    except ValueError:  # a prediction is too large to compute with
        fit = None
    if fit is None or not fit.known[0]:
        return unknown(len(data.y))
    influence = np.zeros(len(data.y))
    influence[data.counted] = fit.scores() @ fit.inverse_hessian[0]
    return Estimate(fit.estimate[0], influence)
