"""Least squares."""

from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families.family import Family, Words
from pysubshrink.families.observed import SQUARES


class Gaussian(Family):
    """The deviance is the sum of squared residuals."""

    name, loss, glm = "gaussian", SQUARES, ("Gaussian", "Identity")
    words = Words(
        "Subset Selection with Shrinkage",
        "½‖y − Xβ‖²",
        "MSE",
        "fitted value",
        deviance="rss",
        inverse_link="eta",
    )
    has_identity_link = has_noise_level = True
    assumption = "a linear model with independent normal errors of equal variance"
    abilities = frozenset(
        {"dfo", "theory", "sigma", "gurobi", "scip", "dask", "ssr", "intervals", "threads"}
    )
    measures = ("calibration_intercept", "calibration_slope", "rmse", "rsquared")

    def mean(self, eta: Floats) -> Floats:
        return eta

    def link(self, mean: float) -> float:
        return mean

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        return (y - eta) ** 2

    def log_likelihood(self, deviance: Any, nobs: float, constant: float) -> Any:
        with np.errstate(divide="ignore"):
            return -nobs / 2 * (np.log(2 * np.pi * np.float64(deviance) / nobs) + 1)
