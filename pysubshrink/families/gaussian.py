"""Least squares."""

from pysubshrink.basics.arrays import Floats
from pysubshrink.families.family import Family


class Gaussian(Family):
    """The deviance is the sum of squared residuals."""

    name = "gaussian"

    def mean(self, eta: Floats) -> Floats:
        return eta

    def residuals(self, y: Floats, eta: Floats) -> Floats:
        return y - eta
