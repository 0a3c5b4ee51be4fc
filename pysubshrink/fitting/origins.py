"""The average training row, against which predictions from different models can be compared."""

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem import Data


def means_within(values: Floats, weights: Floats, sets: Ints) -> Floats:
    """The mean of each set, which is exact if its values are equal. NaN if it has no weight."""
    base = np.zeros(sets.max() + 1)
    base[sets[weights > 0]] = values[weights > 0]
    with np.errstate(invalid="ignore"):
        return base + np.bincount(sets, weights * (values - base[sets])) / np.bincount(
            sets, weights
        )


def relative(data: Data, eta: Floats, train: Ints) -> Floats:
    """η less its mean over the training rows of the stratum, or else over all its rows."""
    strata = data.strata
    seen, every = (means_within(eta, one.row_weights, strata) for one in (data.only(train), data))
    return np.asarray(eta - np.where(np.isnan(seen), every, seen)[strata])


def origins_of(data: Data, eta: Floats) -> tuple[float, ...] | None:
    """If η has no origin of its own: its mean over all rows, and then over each stratum."""
    if data.family.has_intercept:
        return None
    overall = float(np.average(eta, weights=data.row_weights))
    within = np.nan_to_num(means_within(eta, data.row_weights, data.strata), nan=overall)
    return overall, *within.tolist()
