"""Rows of data with their family, as they are split, fitted and scored."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pysubshrink.families import GAUSSIAN, Family


@dataclass(frozen=True, eq=False)
class Rows:
    """`y` is as the family encodes it. `offset` is added to every model's linear predictor."""

    X: np.ndarray
    y: np.ndarray
    family: Family = GAUSSIAN
    offset: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray) -> Rows:
        offset = None if self.offset is None else self.offset[rows]
        return replace(self, X=self.X[rows], y=self.y[rows], offset=offset)

    @property
    def weights(self) -> np.ndarray | None:
        """The trials of a binomial response, unless each row has one."""
        return self.family.row_weights(self.y, None)

    @property
    def features(self) -> frozenset[str]:
        """Which of "offsets", "strata" and "trials" a method must take, to fit these rows."""
        strata = self.family.decode(self.y)[1]
        found = {"offsets": self.offset, "strata": strata, "trials": self.weights}
        return frozenset(name for name, values in found.items() if values is not None)

    def deviance(self, linear: np.ndarray) -> Any:
        """Of one model's `intercept + X @ coef`, or of each row of many."""
        weights = self.weights
        eta = linear if self.offset is None else linear + self.offset
        each = self.family.deviances(self.y, eta, weights)
        return each.sum(axis=-1) if weights is None else each @ weights

    def mean_deviance(self, linear: np.ndarray) -> float:
        """Per row, or per trial. For least squares it is the mean squared error."""
        weights = self.weights
        return float(self.deviance(linear) / (len(self.y) if weights is None else weights.sum()))
