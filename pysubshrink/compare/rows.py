"""Rows of data with their family, as they are split, fitted and scored."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pysubshrink.basics.messages import by_door, option
from pysubshrink.families import GAUSSIAN, Family

COMPARED: tuple[str, ...] = (
    "gaussian",
    "binomial",
    "poisson",
    "negative_binomial",
    "gamma",
    "tweedie",
    "cox",
)


def require_comparable(family: Family, y: np.ndarray | None = None) -> None:
    """Refuse what a comparison cannot split at random, or score as one `Estimate`."""
    if family.name not in COMPARED:
        what = option("family", family.name)
    elif y is not None and "survival" in family.abilities and family.decode(y)[0].shape[1] > 2:
        what = "start–stop times"
    else:
        return
    remedy = by_door("fit.assess()", shell="subshrink fit --assess")
    raise ValueError(f"A comparison is not available for {what}. For held-out error, use {remedy}.")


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
