"""Classes, grades and several responses: measures of the whole, and of each part alone."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.families.measures import paired_within, pairs_by_row
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.validation import measures
from pysubshrink.validation.estimates import (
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
from pysubshrink.validation.measures import LOGISTIC, calibration_slope, share_in_order

LARGEST_LOG_ODDS = 700.0


class Part(NamedTuple):
    """A class against the rest, the grades above one against the rest, or one response."""

    name: str  # empty if the predictions are not divided
    family: Family
    found: Predictions

    def label(self, measure: str) -> str:
        return f"{measure}[{self.name}]" if self.name else measure


def parts_of(family: Family, found: Predictions) -> list[Part]:
    """Predictions with one linear predictor each. Most families' are one part."""
    if not family.outputs:
        return [Part("", family, found)]
    names, y, etas, alone = family.columns, found.y, found.eta, LOGISTIC
    if "classes" not in family.abilities:
        alone = GAUSSIAN
    elif family.is_ordered:
        names = tuple(f"> {name}" for name in names[:-1])
        y = 1.0 * (y[:, None] > np.arange(len(names)))
    else:
        y = np.eye(len(names))[y.astype(np.intp)]
        etas = logit(family.mean(etas)).clip(-LARGEST_LOG_ODDS, LARGEST_LOG_ODDS)
    ys = (alone.encode(one[:, None], "") for one in y.T)
    return [
        Part(str(name), alone, found._replace(y=one, eta=eta, relative=None))
        for name, one, eta in zip(names, ys, etas.T, strict=True)
    ]


def measures_of(family: Family, found: Predictions, alpha: float = 0.05) -> pd.DataFrame:
    """A row for each measure that applies. One that these rows cannot determine is NaN."""
    if not family.outputs:
        return measures.measures_of(family, found, alpha)
    if "classes" in family.abilities:
        with np.errstate(divide="ignore", invalid="ignore"):
            return table_of(dict(_of_classes(family, found, alpha)))
    each = [(one, measures.measures_of(*one[1:], alpha)) for one in parts_of(family, found)]
    rows = [t.loc[name].rename(one.label(name)) for name in ("rmse", "rsquared") for one, t in each]
    return pd.DataFrame(rows)


def _of_classes(family: Family, found: Predictions, alpha: float) -> Iterator[tuple[str, Limits]]:
    y, weights = found.y, found.weights
    sample = Sample(weights, found.units, found.has_counts)
    limits = partial(sample.limits, alpha=alpha)
    is_right = family.mean(found.eta).argmax(axis=1) == y
    yield "accuracy", sample.share_limits(mean_of(1.0 * is_right, weights), weights, alpha)
    aucs = {
        part.label("auc"): _concordance(part.found.eta, part.family.outcome(part.found.y), found)
        for part in parts_of(family, found)
    }
    if family.is_ordered:
        yield "concordance", limits(_concordance(found.score[:, 0], y, found), SHARE)
    else:
        known = [auc for auc in aucs.values() if np.isfinite(auc.value)] or [unknown(len(y))]
        mean = Estimate(*(np.mean(values, axis=0) for values in zip(*known, strict=True)))
        yield "auc", limits(mean, SHARE)
    squares = np.sum(family.residuals(y, found.eta) ** 2, axis=1)
    yield "brier", limits(mean_of(squares, weights), POSITIVE)
    if family.is_ordered:
        grades, ranks = np.unique(y, return_inverse=True)  # the rows may lack some
        slope = calibration_slope(
            family.named(tuple(grades)), 1.0 * ranks, found.score[:, 0], weights
        )
        yield "calibration_slope", limits(slope, PLAIN)
    yield from ((name, limits(auc, SHARE)) for name, auc in aucs.items())


def _concordance(score: Floats, grades: Floats, found: Predictions) -> Estimate:
    """Among pairs of rows whose grades differ. Of two grades, it is the AUC."""
    sets = paired_within(grades / max(grades.max(), 1), found.weights, found.fold)
    pairs = partial(pairs_by_row, score, -grades, np.ones(len(grades)), found.weights)
    return share_in_order(pairs, sets, found.units)
