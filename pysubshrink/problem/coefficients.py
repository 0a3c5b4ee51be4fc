"""Models in the user's units. Their supports include the kept columns.

A family with several `outputs` has an intercept for each, and η has a last axis for them. The
outputs share one vector of values, or else the values have such an axis too.
"""

from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import Family
from pysubshrink.problem.data import Data


class Coefficients(NamedTuple):
    """One model."""

    support: Ints
    values: Floats
    intercept: Any  # a number, or an array

    def applied_to(self, columns: Any) -> Floats:
        """η without any offset, from the support's columns as [row, column]."""
        eta = columns @ self.values
        return np.asarray(
            (eta[:, None] if np.ndim(self.intercept) == eta.ndim else eta) + self.intercept
        )

    def linear_predictor(self, data: Data) -> Floats:
        """η for each row, with its offset."""
        return data.with_offset(self.applied_to(data.columns(self.support)))


class ManyCoefficients(NamedTuple):
    """Several models. Their supports and values lie end to end, `sizes[i]` of them for model i."""

    sizes: Ints
    support: Ints
    values: Floats
    intercepts: Floats

    def model(self, i: int) -> Coefficients:
        first = int(self.sizes[:i].sum())
        part = first + np.argsort(self.support[first : first + self.sizes[i]])
        intercept = self.intercepts[i] if self.intercepts.ndim > 1 else float(self.intercepts[i])
        return Coefficients(self.support[part], self.values[part], intercept)

    def as_matrix(self) -> tuple[Ints, Floats]:
        """The columns that some model uses, and their coefficients as [model, column]."""
        columns, places = np.unique(self.support, return_inverse=True)
        matrix = np.zeros((len(self.sizes), len(columns), *self.values.shape[1:]))
        matrix[np.repeat(np.arange(len(self.sizes)), self.sizes), places] = self.values
        return columns, matrix

    def linear_predictors(self, data: Data) -> Floats:
        """η as [model, row], with the offset."""
        columns, values = self.as_matrix()
        X = data.columns(columns)
        etas = values @ X.T if values.ndim == 2 else X @ values
        etas = etas[..., None] if self.intercepts.ndim == etas.ndim else etas
        return data.with_offset(etas + self.intercepts[:, None])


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
