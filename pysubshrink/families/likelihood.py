"""What families other than the Gaussian have in common: Newton's method fits them."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families.family import Family
from pysubshrink.families.losses import Observed, losses_and_residuals

LARGEST_ETA = 300.0  # a wild prediction for a held-out row gets a huge loss, but a finite one


class Likelihood(Family):
    """By default the link is the logarithm."""

    loss: ClassVar[int]
    overdispersion_remedy: ClassVar[str] = "Look for outliers, or for variables that are missing."
    has_noise_level: ClassVar[bool] = (
        False  # whether the likelihood has a scale that the loss lacks
    )

    def mean(self, eta: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(eta)

    def link(self, mean: float) -> float:
        return float(np.log(mean))

    def observed(
        self, y: Floats, weights: Floats | None, offset: Floats | None
    ) -> tuple[Ints, Observed]:
        """The positions of the rows that count, and those rows as compiled code reads them."""
        order = self.ordered(y, np.arange(len(y)) if weights is None else np.flatnonzero(weights))
        outcome = np.array(self.outcome(y)[order], dtype=np.float64)
        none = np.zeros(0, dtype=np.int64)
        rows = Observed(
            loss=self.loss,
            y=outcome,
            log_y=np.log(np.where(outcome > 0, outcome, 1.0)),
            weights=np.ones(len(order)) if weights is None else weights[order].astype(np.float64),
            offset=np.zeros(len(order)) if offset is None else offset[order].astype(np.float64),
            size=0.0,
            constant=0.0,
            starts=none,
            continues=none,
        )
        return order, self.completed(rows, y[order])

    def ordered(self, y: Floats, positions: Ints) -> Ints:
        """These rows in the order that the loss needs."""
        return positions

    def completed(self, rows: Observed, y: Floats) -> Observed:
        """`rows` with the fields that only this family uses."""
        return rows

    def least_loss(self, rows: Observed) -> float:
        """No η has a lower loss."""
        return 0.0

    def classes(self, y: Floats) -> Ints | None:
        return (self.outcome(y) > 0).astype(np.intp)

    def baseline(self, y: Floats, eta: Floats, weights: Floats | None) -> tuple[Any, ...] | None:
        """What the model leaves free of any formula, for a family that has such a part."""
        return None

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
    def needs_pilot(self) -> bool:
        """Whether the loss itself has a parameter that must be estimated before any search."""
        return False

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

    def noise_level_of_logs(self, sigma: float) -> float:
        """The coefficient of variation of a response whose logarithm has the noise level σ."""
        return sigma

    def at_noise_level(self, sigma: float | None) -> Likelihood:
        """The family for a criterion: at this coefficient of variation, or each model's own."""
        return self


def clipped(eta: Floats) -> Floats:
    return np.clip(eta, -LARGEST_ETA, LARGEST_ETA)
