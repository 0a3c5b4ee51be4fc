"""What the families with several linear predictors have in common.

Their η has a last axis, with a place for each of the family's `outputs`. Their mean has one for
each of its `labels`.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import literal
from pysubshrink.families.family import Family, Responses
from pysubshrink.families.gaussian import Gaussian
from pysubshrink.families.likelihood import Likelihood
from pysubshrink.families.observed import Observed

LEAST_LOG = -300.0  # a class that a model rules out gets a huge loss, but a finite one
MOST_OUTPUTS = 50  # the work grows with their square


@dataclass(frozen=True)
class Several(Likelihood):
    labels: tuple[Any, ...] = ()  # the classes, or the names of the responses

    def named(self, labels: tuple[Any, ...]) -> Self:
        return replace(self, labels=labels)

    @property
    def outputs(self) -> tuple[Any, ...]:
        return self.labels

    @property
    def columns(self) -> tuple[Any, ...]:
        return self.labels

    def deviance_of(self, rows: Responses) -> Callable[[Floats], Floats]:
        return Family.deviance_of(self, rows)

    def observed(
        self, y: Floats, weights: Floats | None, offset: Floats | None
    ) -> tuple[Ints, Observed]:
        weights = np.ones(len(y)) if weights is None else weights.astype(np.float64)
        order = np.flatnonzero(weights)
        offset = np.zeros(len(order)) if offset is None else offset[order].astype(np.float64)
        outcome, weights, offset = self.stacked(y[order], weights[order], offset)
        rows = Gaussian().observed(outcome, weights, offset)[1]
        return order, rows._replace(loss=self.loss, sides=self.width)

    @abstractmethod
    def stacked(self, y: Floats, weights: Floats, offset: Floats) -> tuple[Floats, Floats, Floats]:
        """The same three, for the rows of the loss that `layout` makes of these rows."""


class Classes(Several):
    """y is each row's place among the `labels`. The mean is the probability of each."""

    takes_labels, most_classes = True, MOST_OUTPUTS
    abilities = frozenset({"classes", "calibration", "roc"})

    def lacks(self, y: Floats) -> str | None:
        absent = np.flatnonzero(np.bincount(self.classes(y), minlength=len(self.labels)) == 0)
        if (lack := self.lacks_to_score(y)) or not len(absent):
            return lack
        return f"nothing of the class {literal(self.labels[absent[0]])}"

    def lacks_to_score(self, y: Floats) -> str | None:
        return "only one class" if (y == y[:1]).all() else None

    def classes(self, y: Floats) -> Ints:
        return y.astype(np.intp)

    @abstractmethod
    def log_chances(self, eta: Floats) -> Floats:
        """The log of each class's probability."""

    def mean(self, eta: Floats) -> Floats:
        return np.exp(self.log_chances(eta))

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        own = self.log_chances(eta)[..., np.arange(len(y)), self.classes(y)]
        return -2 * np.maximum(own, LEAST_LOG)

    def residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        """For each class, 1 or 0 less its probability."""
        return np.eye(len(self.labels))[self.classes(y)] - self.mean(eta)

    def deviance_residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        return np.sqrt(np.maximum(self.deviances(y, eta), 0.0))

    def accuracy(self, y: Floats, eta: Floats, weights: Floats) -> dict[str, float]:
        """The share of rows whose likeliest class is right, and Brier's score over all classes."""
        is_right = self.log_chances(eta).argmax(axis=1) == y
        squares = np.sum(self.residuals(y, eta) ** 2, axis=1)
        means = np.average([is_right, squares], axis=1, weights=weights)
        return dict(zip(["accuracy", "brier"], means.tolist(), strict=True))
