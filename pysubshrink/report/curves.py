"""The numbers behind the pictures of held-out predictions, which Python and R both draw."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import Family, measures
from pysubshrink.fitting.held_out import Predictions

MOST_BINS, LEAST_BINS, ROWS_PER_BIN = 10, 3, 20
RISK_GROUPS = ("low", "middle", "high")


class CalibrationCurve(NamedTuple):
    """Each bin's mean prediction and mean response, with 95% limits for the latter."""

    predicted: Floats
    observed: Floats
    lower: Floats
    upper: Floats


class RiskGroup(NamedTuple):
    name: str
    size: float
    events: float
    curve: measures.Survival


def calibration(found: Predictions, family: Family) -> CalibrationCurve:
    size = max(found.weights.sum(), len(found.y))
    size = size if found.units is None else len(np.unique(found.units))
    count = int(np.clip(size // ROWS_PER_BIN, LEAST_BINS, MOST_BINS))
    mean, outcome = family.mean(found.eta), family.outcome(found.y)
    bins = measures.calibration_bins(mean, outcome, found.weights, count, found.units)
    return CalibrationCurve(bins.predicted, bins.observed, *family.limits_of_means(bins))


def roc(found: Predictions, family: Family) -> measures.Roc:
    curve = measures.roc_within(found.score, family.outcome(found.y), found.weights, found.fold)
    if np.isnan(curve.area):
        raise ValueError("The held-out rows have only one class, so they have no ROC curve.")
    return curve


def risk_groups(found: Predictions, family: Family) -> list[RiskGroup]:
    """A row's group is the third of its fold's training rows among which its risk falls."""
    numbers = np.minimum(len(RISK_GROUPS) * found.standing, len(RISK_GROUPS) - 1).astype(np.intp)
    groups = []
    for number in np.unique(numbers):
        rows = numbers == number
        (time, event, _), weights = family.follow_up(found.y[rows]), found.weights[rows]
        units = None if found.units is None else found.units[rows]
        curve = measures.kaplan_meier(time, event, weights, units)
        groups.append(
            RiskGroup(RISK_GROUPS[number], float(weights.sum()), float(weights @ event), curve)
        )
    return groups
