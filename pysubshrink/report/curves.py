"""The numbers behind the pictures of held-out predictions, which Python and R both draw."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import Family, measures
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.validation.events import events_of, observed_curve, observed_risk
from pysubshrink.validation.several import Part, parts_of

MOST_BINS, LEAST_BINS, ROWS_PER_BIN = 10, 3, 20
RISK_GROUPS = ("low", "middle", "high")
OF_ASSESSMENTS = ("calibration", "roc", "net_benefit")  # the kinds of picture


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
    if "calibration_intercept" not in family.measures:
        risk = events_of(family, found, "A calibration plot").risk
        places = measures.bins_of(risk, found.weights, count)
        means = np.bincount(places, found.weights * risk) / np.bincount(places, found.weights)
        risks = [observed_risk(family, found, places == place) for place in range(len(means))]
        return CalibrationCurve(means, *np.transpose(risks))
    mean, outcome = family.mean(found.eta), family.outcome(found.y)
    bins = measures.calibration_bins(mean, outcome, found.weights, count, found.units)
    return CalibrationCurve(bins.predicted, bins.observed, *family.limits_of_means(bins))


def calibration_axes(found: Predictions, family: Family) -> tuple[str, str]:
    """What is predicted and what is observed, in the plot of an assessment."""
    if found.horizon is None:
        return family.words.mean, f"observed {family.words.average}"
    return "predicted risk", "observed risk"


def caption(found: Predictions, bins: CalibrationCurve | None = None) -> str:
    """What an assessment's predictions are of."""
    if found.horizon is None:
        return found.source
    short = 0 if bins is None else np.isnan(bins.observed).sum()
    note = f"; {short} bin{'s' * int(short > 1)} not followed so long"
    return f"{found.source}; events by time {found.horizon:g}" + note * bool(short)


def roc(found: Predictions, family: Family) -> measures.Roc:
    events = events_of(family, found, "An ROC curve")
    happened, weights, _ = events.outcomes
    curve = measures.roc_within(events.score, happened, weights, events.sets)
    if np.isnan(curve.area):
        raise ValueError("The held-out rows have only one class, so they have no ROC curve.")
    return curve


def rocs(found: Predictions, family: Family) -> dict[str, measures.Roc]:
    """For each class or threshold that has rows on both sides, by its name in `parts_of`."""
    parts = parts_of(family, found) if "roc" in family.abilities else [Part("", family, found)]
    usable = [one for one in parts if not one.family.lacks(one.found.y)] or parts
    return {one.name: roc(one.found, one.family) for one in usable}


def risk_groups(found: Predictions, family: Family) -> list[RiskGroup]:
    """A row's group is the third of its fold's training rows among which its risk falls."""
    numbers = np.minimum(len(RISK_GROUPS) * found.standing, len(RISK_GROUPS) - 1).astype(np.intp)
    groups = []
    for number in np.unique(numbers):
        rows = numbers == number
        event, weights = family.outcome(found.y[rows]), found.weights[rows]
        curve = observed_curve(family, found, rows)
        groups.append(
            RiskGroup(RISK_GROUPS[number], float(weights.sum()), float(weights @ event), curve)
        )
    return groups
