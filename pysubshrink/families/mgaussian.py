"""Least squares for several responses, which share one subset."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.messages import by_door, literal, option
from pysubshrink.families.family import Words
from pysubshrink.families.gaussian import Gaussian
from pysubshrink.families.layout import Sides
from pysubshrink.families.observed import SQUARES
from pysubshrink.families.several import MOST_OUTPUTS, Several


@dataclass(frozen=True)
class MultiGaussian(Several):
    """y has a column for each response. The deviance is the sum of all the squared residuals."""

    variance: float | None = None  # of the noise, if a criterion takes it as known

    name, loss = "mgaussian", SQUARES
    words = Words("Several Responses", "½‖Y − Xβ‖²", "MSE", "fitted value", deviance="rss")
    assumption = "linear models with independent normal errors, all of one variance"
    abilities = frozenset({"ssr"})
    widths = range(2, MOST_OUTPUTS + 1)
    has_matrix = has_noise_level = True

    def wrong_width(self, name: str, width: int) -> str:
        return (
            f"{option('family', self.name)} takes from 2 to {MOST_OUTPUTS} responses, but "
            f"{literal(name)} has {width:,}. Write cbind(a, b) in a formula"
            f"{by_door(', or give y as several columns', shell='')}. For one response, use "
            f"{option('family', 'gaussian')}."
        )

    @property
    def width(self) -> int:
        return len(self.labels)

    def facts(self) -> list[tuple[str, str]]:
        return [("Responses", str(self.width))]

    def encode(self, values: Floats, name: str) -> Floats:
        return values

    def classes(self, y: Floats) -> None:
        return None

    def mean(self, eta: Floats) -> Floats:
        return eta

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        return np.asarray(np.sum((y - eta) ** 2, axis=-1))

    def deviance_residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        return y - eta

    def accuracy(self, y: Floats, eta: Floats, weights: Floats) -> dict[str, float]:
        """Over all the responses."""
        mean = np.average(self.deviances(y, eta), weights=weights) / self.width
        return {"rmse": float(np.sqrt(mean))}

    def log_likelihood(self, deviance: Any, nobs: float, constant: float) -> Any:
        count = nobs * self.width
        if self.variance is None:
            return Gaussian().log_likelihood(deviance, count, constant)
        return -(count * np.log(2 * np.pi * self.variance) + deviance / self.variance) / 2

    def at_noise_level(self, sigma: float | None) -> MultiGaussian:
        return replace(self, variance=None if sigma is None else max(sigma**2, 1e-300))

    def as_least_squares(self, y: Floats) -> list[Floats]:
        return list(y.T.copy())

    def layout(self, y: Floats, weights: Floats) -> Sides:
        means = np.average(y, axis=0, weights=weights)
        layout = Sides(len(y), means, np.eye(self.width))
        spread = np.sqrt(np.average((y - means) ** 2, axis=0, weights=weights))
        layout.spread_of_y = np.where(spread > 0, spread, np.inf)
        return layout

    def stacked(self, y: Floats, weights: Floats, offset: Floats) -> tuple[Floats, Floats, Floats]:
        return y.T.ravel(), np.tile(weights, self.width), np.zeros(y.size)
