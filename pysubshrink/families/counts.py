"""Poisson and negative binomial regression."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import betaln, digamma, gammaln, xlogy

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import by_door, option
from pysubshrink.families.family import CALIBRATION, Words, are_fractional, refuse_values
from pysubshrink.families.likelihood import Likelihood, clipped
from pysubshrink.families.observed import NEGATIVE_BINOMIAL, POISSON, Observed

LEAST_DISPERSION = 1e-8  # counts that vary no more than Poisson's get this one
DISPERSION_RANGE = (1e-6, 1e6)  # where the likelihood's maximum is sought


@dataclass(frozen=True)
class _Counts(Likelihood):
    takes_rates: bool = field(default=False, kw_only=True)

    abilities = frozenset({"intervals", "calibration", "dask"})
    measures = (*CALIBRATION, "rmse")

    def with_rates(self) -> _Counts:
        return replace(self, takes_rates=True)

    def learn(self, values: Floats) -> _Counts:
        return replace(self, takes_rates=self.takes_rates and bool(are_fractional(values).any()))

    def encode(self, values: Floats, name: str) -> Floats:
        counts = values[:, 0]
        remedy = (
            f"{option('family', self.name)} takes counts. Correct those rows, or "
            f"{by_door('set them to missing', shell='empty those cells')}."
        )
        refuse_values(counts, counts < 0, name, "a negative count", remedy)
        if self.takes_rates:
            return counts
        remedy = (
            "For a rate, give the count as the response and the log of the exposure as the "
            f"offset. For positive amounts, use {option('family', 'gamma')}."
        )
        refuse_values(counts, are_fractional(counts), name, "a fractional count", remedy)
        return np.round(counts)

    def lacks(self, y: Floats) -> str | None:
        return None if y.any() else "no count above 0"

    def within(self, mean: Floats, radius: float) -> tuple[Floats, Floats]:
        """Of counts, whole numbers. If none is near enough, the two on either side of the mean."""
        lower, upper = super().within(mean, radius)
        if self.takes_rates:
            return lower, upper
        lower, upper = np.abs(np.ceil(lower - 1e-9)), np.floor(upper + 1e-9)
        return np.minimum(lower, upper), np.maximum(lower, upper)


class Poisson(_Counts):
    """The variance is the mean."""

    name, loss, glm = "poisson", POISSON, ("Poisson", "Log")
    words = Words(
        "Poisson Regression",
        "½·deviance",
        "deviance",
        "expected count",
        "rate ratio",
        linear="log expected count",
        total="Total count",
    )
    assumption = (
        "independent counts whose log mean is linear in the columns, and whose variance is "
        "proportional to the mean"
    )
    variance_is_mean = True

    def overdispersion_remedy(self) -> str:
        return f"Try {option('family', 'negative_binomial')}."

    def information(self, eta: Floats) -> Floats:
        return np.exp(clipped(eta))

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        return np.asarray(2 * (xlogy(y, y) - y * eta - y + np.exp(clipped(eta))))

    def pearson_squares(self, y: Floats, eta: Floats) -> Floats:
        mean = np.exp(clipped(eta))
        return np.asarray((y - mean) ** 2 / mean)

    def likelihood_constant(self, y: Floats, weights: Floats) -> float:
        return float(weights @ (xlogy(y, y) - y - gammaln(y + 1)))


@dataclass(frozen=True)
class NegativeBinomial(_Counts):
    """The variance is mean + dispersion · mean². R's theta is 1 / dispersion."""

    dispersion: float | None = None  # None until it is estimated
    is_given: bool = False

    name, loss, glm = "negative_binomial", NEGATIVE_BINOMIAL, ("NegativeBinomial", "Log")
    assumption = (
        "independent counts whose log mean is linear in the columns, and whose variance is "
        "mean + dispersion · mean²"
    )
    words = Poisson.words._replace(title="Negative Binomial Regression")

    @property
    def size(self) -> float:
        assert self.dispersion is not None
        return 1 / self.dispersion

    def information(self, eta: Floats) -> Floats:
        return np.asarray(1 / (np.exp(-clipped(eta)) + 1 / self.size))

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        """In a form whose two terms do not cancel at huge counts."""
        mean, size = np.exp(clipped(eta)), self.size
        ratio, change = (mean + size) / (y + size), (mean - y) / (y + size)
        own = _log(np.where(y > 0, y / mean * ratio, 1.0), -change * size / mean)
        return np.asarray(2 * (y * own + size * _log(ratio, change)))

    def pearson_squares(self, y: Floats, eta: Floats) -> Floats:
        mean = np.exp(clipped(eta))
        return np.asarray((y - mean) ** 2 / mean / (1 + mean / self.size))

    def completed(self, rows: Observed, y: Floats) -> Observed:
        return rows._replace(size=self.size)

    def likelihood_constant(self, y: Floats, weights: Floats) -> float:
        size = self.size
        ways = -np.log(y + size) - betaln(y + 1, size)
        return float(weights @ (ways + xlogy(y, y / (y + size)) - size * np.log1p(y / size)))

    @property
    def n_extra_parameters(self) -> int:
        return int(not self.is_given)

    def facts(self) -> list[tuple[str, str]]:
        source = "given" if self.is_given else "estimated"
        theta = by_door("", r=f", so theta is {1 / (self.dispersion or np.nan):.5g}")
        return [
            ("Variance", "μ + αμ²"),
            ("Dispersion α", f"{self.dispersion:.5g} ({source}){theta}"),
        ]

    def held(self) -> NegativeBinomial:
        return replace(self, is_given=True)

    def with_dispersion(self, dispersion: float) -> NegativeBinomial:
        return replace(self, dispersion=dispersion, is_given=True)

    @property
    def needs_pilot(self) -> bool:
        return not self.is_given

    def is_near(self, other: Likelihood) -> bool:
        return isinstance(other, NegativeBinomial) and abs(self.size / other.size - 1) < 1e-9

    def refitted(self, y: Floats, eta: Floats, weights: Floats, df: float) -> NegativeBinomial:
        """By maximum likelihood, with the means held."""
        from scipy.optimize import brentq

        if self.is_given:
            return self
        mean = np.exp(clipped(eta))
        counts, places = np.unique(y, return_inverse=True)
        count_weights = np.bincount(places, weights)

        def score(log_dispersion: float) -> float:
            """The log-likelihood's derivative in the size, which falls as the dispersion rises."""
            size = np.exp(-log_dispersion)
            rest = (mean - y) / (mean + size) - np.log1p(mean / size)
            return float(count_weights @ (digamma(counts + size) - digamma(size)) + weights @ rest)

        low, high = np.log(DISPERSION_RANGE)
        if score(low) >= 0:
            return replace(self, dispersion=LEAST_DISPERSION)
        found = brentq(score, low, high, xtol=1e-12) if score(high) > 0 else high
        return replace(self, dispersion=float(np.exp(found)))


def _log(ratio: Floats, change: Floats) -> Floats:
    """The logarithm of `ratio`, which is 1 + `change`, from whichever is the more accurate."""
    return np.where(np.abs(change) < 0.5, np.log1p(np.clip(change, -0.5, 0.5)), np.log(ratio))
