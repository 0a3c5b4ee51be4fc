"""What families other than the Gaussian have in common: Newton's method fits them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families.family import Family, Responses
from pysubshrink.families.layout import Layout
from pysubshrink.families.losses import losses_and_residuals
from pysubshrink.families.observed import Observed

LARGEST_ETA = 300.0  # a wild prediction for a held-out row gets a huge loss, but a finite one


class Likelihood(Family):
    """By default the link is the logarithm."""

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def link(self, mean: float) -> float:
        return float(np.log(mean))

    def classes(self, y: Floats) -> Ints | None:
        return (self.outcome(y) > 0).astype(np.intp)

    def deviance_of(self, rows: Responses) -> Callable[[Floats], Floats]:
        """By compiled code, and capped so that means and standard errors stay finite."""
        order, observed = self.observed(rows.y, rows.weights, None)
        return lambda etas: 2 * np.minimum(losses_and_residuals(observed, etas[:, order])[0], 1e100)

    def typical_eta(self, y: Floats, weights: Floats) -> float:
        """That of the mean response. It is finite even if a subsample has only one class."""
        with np.errstate(divide="ignore"):
            eta = self.link(float(np.average(self.outcome(y), weights=weights)))
        return eta if np.isfinite(eta) else np.sign(eta) * 30

    def layout(self, y: Floats, weights: Floats) -> Layout:
        """For the rows that count, in the order that `observed` gives them."""
        return Layout(len(y), np.array([self.typical_eta(y, weights)]))

    def score_terms(self, rows: Observed, eta: Floats, Z: Floats) -> Floats:
        """Each row's term of −∂loss/∂β, as [row, column], where η = Zβ + offset."""
        return np.asarray(losses_and_residuals(rows, eta[None])[1].T * Z)

    def pearson_squares(self, y: Floats, eta: Floats) -> Floats | None:
        """(response − mean)² / variance, before weights, if rows can vary more than is assumed."""
        return None

    def surprise(self, y: Floats, eta: Floats) -> Floats:
        return np.abs(self.deviance_residuals(y, eta))

    def within(self, mean: Floats, radius: float) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            eta = clipped(np.log(mean))
            if np.isinf(radius):
                return 0.0 * eta**2, np.inf + eta
            return self._furthest(eta, radius, -1.0), self._furthest(eta, radius, 1.0)

    def _furthest(self, eta: Floats, radius: float, side: float) -> Floats:
        """By bisection on the log of response / mean: the deviance rises on each side of 0."""

        def is_inside(log_ratio: Floats) -> Any:
            return self.deviances(np.exp(eta + log_ratio), eta) <= radius**2

        near, far = np.zeros_like(eta), np.full_like(eta, side)
        for _ in range(9):
            far = np.where(is_inside(far), 2 * far, far)
        for _ in range(50):
            middle = (near + far) / 2
            inside = is_inside(middle)
            near, far = np.where(inside, middle, near), np.where(inside, far, middle)
        return np.asarray(np.exp(eta + far))

    # A dispersion is learnt from a fitted model.

    @property
    def scale(self) -> float:
        """What the inverse Hessian is multiplied by, to give the coefficients' covariance."""
        return 1.0

    def refitted(self, y: Floats, eta: Floats, weights: Floats, df: float) -> Likelihood:
        """The family with its dispersion estimated from a model that has `df` coefficients."""
        return self

    def is_near(self, other: Likelihood) -> bool:
        """Whether the two have the same loss, to the accuracy of a fit."""
        return True

    def as_least_squares(self, y: Floats) -> list[Floats]:
        """Responses whose noise level under least squares tells this family's; perhaps none."""
        return []

    def noise_level_from(self, sigma: float) -> float:
        """This family's noise level, if those have σ."""
        return sigma


def clipped(eta: Floats) -> Floats:
    return np.clip(eta, -LARGEST_ETA, LARGEST_ETA)
