"""Gamma regression with a log link, for positive amounts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import gammaln, polygamma

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import option
from pysubshrink.families.family import CALIBRATION, Words, refuse_values
from pysubshrink.families.likelihood import Likelihood, clipped
from pysubshrink.families.observed import GAMMA

LEAST_DISPERSION = 1e-12  # what a perfect fit counts as


@dataclass(frozen=True)
class Gamma(Likelihood):
    """The variance is dispersion · mean². The loss does not depend on the dispersion."""

    dispersion: float | None = None  # Pearson's estimate, once there is a fitted model

    name, loss, glm = "gamma", GAMMA, ("Gamma", "Log")
    words = Words(
        "Gamma Regression",
        "½·deviance",
        "deviance",
        "expected value",
        "mean ratio",
        linear="log mean",
    )
    assumption = (
        "independent amounts whose log mean is linear in the columns, and whose standard deviation "
        "is proportional to the mean"
    )
    has_noise_level = True
    abilities = frozenset({"intervals", "calibration", "dask"})
    measures = (*CALIBRATION, "rmse")

    def encode(self, values: Floats, name: str) -> Floats:
        remedy = (
            f"{option('family', 'gamma')} takes positive numbers. Leave those rows out, or change "
            f"{option('family')}."
        )
        refuse_values(values[:, 0], values[:, 0] <= 0, name, "a value of 0 or less", remedy)
        return values[:, 0]

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        log_ratio = clipped(np.log(y) - eta)
        return np.asarray(2 * (np.expm1(log_ratio) - log_ratio))

    def likelihood_constant(self, y: Floats, weights: Floats) -> float:
        return float(-weights @ np.log(y))

    def log_likelihood(self, deviance: Any, nobs: float, constant: float) -> Any:
        """Without a dispersion, each model takes its mean deviance for one, as in R."""
        shape = 1 / np.maximum(self.dispersion or deviance / nobs, LEAST_DISPERSION)
        saturated = nobs * (shape * np.log(shape) - shape - gammaln(shape)) + constant
        return saturated - shape * deviance / 2

    @property
    def scale(self) -> float:
        assert self.dispersion is not None
        return self.dispersion

    def facts(self) -> list[tuple[str, str]]:
        return [("Variance", "φμ²"), ("Dispersion φ", f"{self.dispersion:.5g} (Pearson)")]

    def refitted(self, y: Floats, eta: Floats, weights: Floats, df: float) -> Gamma:
        pearson = weights @ np.expm1(clipped(np.log(y) - eta)) ** 2
        rows = weights.sum() - df if weights.sum() > df else weights.sum()
        return replace(self, dispersion=max(float(pearson / rows), LEAST_DISPERSION))

    def as_least_squares(self, y: Floats) -> list[Floats]:
        return [np.log(y)]

    def noise_level_from(self, sigma: float) -> float:
        """The logarithm's variance is trigamma(1 / dispersion)."""
        from scipy.optimize import brentq

        def excess(log_level: float) -> float:
            return float(np.log(polygamma(1, np.exp(-2 * log_level)) / sigma**2))

        return float(np.exp(brentq(excess, np.log(sigma) - 10, np.log(sigma) + 1)))

    def at_noise_level(self, sigma: float | None) -> Gamma:
        return replace(self, dispersion=None if sigma is None else sigma**2)
