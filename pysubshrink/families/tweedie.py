"""Tweedie regression with a log link, for amounts that may be exactly 0."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import option
from pysubshrink.families.family import refuse_values
from pysubshrink.families.gamma import LEAST_DISPERSION, Gamma
from pysubshrink.families.likelihood import Likelihood, clipped
from pysubshrink.families.observed import TWEEDIE, Observed

MANY_TERMS = 1e4  # an amount that sums this many claims has the saddlepoint density, to 1e-5


@dataclass(frozen=True)
class Tweedie(Likelihood):
    """A Poisson number of gamma amounts, summed. The variance is dispersion · mean^power."""

    power: float = 1.5
    dispersion: float | None = None  # Pearson's estimate, once there is a fitted model

    name, loss, glm = "tweedie", TWEEDIE, ("Tweedie", "Log")
    words = Gamma.words._replace(title="Tweedie Regression")
    assumption = (
        "independent amounts whose log mean is linear in the columns, and whose variance is "
        "proportional to the given power of the mean"
    )
    has_noise_level = needs_one_sigma = True
    abilities = frozenset({"intervals", "calibration", "power"})
    measures = Gamma.measures

    def with_option(self, name: str, value: Any) -> Tweedie:
        if not 1 < (power := checks.positive("power", value)) < 2:
            raise ValueError(
                f"{option('power')} must lie between 1 and 2, but is {power:g}. For 1 use "
                f"{option('family', 'poisson')}, and for 2 {option('family', 'gamma')}."
            )
        return replace(self, power=power)

    def encode(self, values: Floats, name: str) -> Floats:
        remedy = f"{option('family', self.name)} takes amounts of 0 or more. Correct those rows."
        refuse_values(values[:, 0], values[:, 0] < 0, name, "a negative amount", remedy)
        return values[:, 0]

    def lacks(self, y: Floats) -> str | None:
        return None if y.any() else "no amount above 0"

    def information(self, eta: Floats) -> Floats:
        return np.exp((2 - self.power) * clipped(eta))

    def _saturated(self, y: Floats) -> Floats:
        """The part of the loss that depends on η, where the mean is y itself."""
        return np.asarray(y ** (2 - self.power) / ((self.power - 1) * (2 - self.power)))

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        low, high, eta = self.power - 1, 2 - self.power, clipped(eta)
        loss = y * np.exp(-low * eta) / low + np.exp(high * eta) / high - self._saturated(y)
        return np.maximum(2 * loss, 0.0)

    def within(self, mean: Floats, radius: float) -> tuple[Floats, Floats]:
        """An interval that reaches 0 must hold it exactly, as many amounts are there."""
        lower, upper = super().within(mean, radius)
        at_zero = 2 * mean ** (2 - self.power) / (2 - self.power)  # the deviance
        return np.where(at_zero <= radius**2, 0.0, lower), upper

    def completed(self, rows: Observed, y: Floats) -> Observed:
        return rows._replace(size=self.power, constant=float(-rows.weights @ self._saturated(y)))

    def likelihood_constant(self, y: Floats, weights: Floats) -> float:
        """The log density of each amount at its own mean. That of 0 is then 0."""
        low, high, weights, y = self.power - 1, 2 - self.power, weights[y > 0], y[y > 0]
        terms = y**high / (high * self.scale)  # about how many claims make up the amount
        logs = -np.log(2 * np.pi * self.scale * y**self.power) / 2
        few = terms < MANY_TERMS
        shape = high / low
        with np.errstate(over="ignore"):
            series = special.log_wright_bessel(shape, 0, terms[few] * (shape * terms[few]) ** shape)
        exact = series - terms[few] / low - np.log(y[few])
        logs[few] = np.where(np.isfinite(exact), exact, logs[few])
        return float(weights @ logs)

    def log_likelihood(self, deviance: Any, nobs: float, constant: float) -> Any:
        return constant - deviance / (2 * self.scale)

    @property
    def scale(self) -> float:
        assert self.dispersion is not None
        return self.dispersion

    def facts(self) -> list[tuple[str, str]]:
        return [
            ("Variance", f"φμ^{self.power:g}"),
            ("Dispersion φ", f"{self.dispersion:.5g} (Pearson)"),
        ]

    def refitted(self, y: Floats, eta: Floats, weights: Floats, df: float) -> Tweedie:
        mean = np.exp(clipped(eta))
        pearson = weights @ ((y - mean) / mean ** (self.power / 2)) ** 2
        rows = weights.sum() - df if weights.sum() > df else weights.sum()
        return replace(self, dispersion=max(float(pearson / rows), LEAST_DISPERSION))

    def at_noise_level(self, sigma: float | None) -> Tweedie:
        return self if sigma is None else replace(self, dispersion=sigma**2)
