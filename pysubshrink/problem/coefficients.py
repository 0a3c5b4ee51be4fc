"""Models in the user's units. Their supports include the kept columns."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import Family
from pysubshrink.problem.data import Data


class Coefficients(NamedTuple):
    """One model."""

    support: Ints
    values: Floats
    intercept: float

    def linear_predictor(self, data: Data) -> Floats:
        """η for each row, with its offset."""
        return data.with_offset(data.columns(self.support) @ self.values + self.intercept)


class ManyCoefficients(NamedTuple):
    """Several models. Their supports and values lie end to end, `sizes[i]` of them for model i."""

    sizes: Ints
    support: Ints
    values: Floats
    intercepts: Floats

    def model(self, i: int) -> Coefficients:
        first = int(self.sizes[:i].sum())
        part = first + np.argsort(self.support[first : first + self.sizes[i]])
        return Coefficients(self.support[part], self.values[part], float(self.intercepts[i]))

    def as_matrix(self) -> tuple[Ints, Floats]:
        """The columns that some model uses, and their coefficients as [model, column]."""
        columns, places = np.unique(self.support, return_inverse=True)
        matrix = np.zeros((len(self.sizes), len(columns)))
        matrix[np.repeat(np.arange(len(self.sizes)), self.sizes), places] = self.values
        return columns, matrix


class Estimate(NamedTuple):
    """One model, and how well it fits the training rows."""

    coefficients: Coefficients
    standardized: Floats
    objective: float
    deviance: float
    null_deviance: float  # of the intercept and the offset alone
    family: Family  # with what it has estimated from this model
    converged: bool = True
    least_deviance: float = 0.0  # only Cox's, with ties or weights, is not 0
    diverging: Ints = np.zeros(0, dtype=np.intp)  # columns whose best coefficient is infinite

    @property
    def explained(self) -> float:
        """The share of the null deviance that the model explains; NaN if there is none."""
        room = self.null_deviance - self.least_deviance
        return 1 - (self.deviance - self.least_deviance) / room if room else np.nan
