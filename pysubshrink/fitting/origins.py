"""The average training row, against which Cox's relative risks can be read."""

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.problem import Data


def origins_of(data: Data, eta: Floats) -> tuple[float, ...] | None:
    """If η has no origin of its own: its mean over all rows, and then over each stratum."""
    if data.family.has_intercept:
        return None
    strata, weights = data.strata, data.row_weights
    overall, totals = float(np.average(eta, weights=weights)), np.bincount(strata, weights)
    within = np.bincount(strata, weights * (eta - overall)) / np.where(totals > 0, totals, 1)
    return overall, *(overall + within).tolist()
