"""Proportional odds, for grades: the log odds of a grade above j are Xβ − threshold j.

With a and b the log odds of reaching a grade and of passing it, its probability is

    σ(a) − σ(b) = σ(a) · σ(−b) · (1 − exp(b − a)).

So the loss is a logistic one, in which a row is a success at the threshold below it and a failure
at the one above. The last factor does not depend on X, and takes one more row for each grade.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import log_expit, logit

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families.family import Words
from pysubshrink.families.layout import Layout
from pysubshrink.families.observed import GAP, LOGISTIC
from pysubshrink.families.several import Classes

CERTAIN = 30.0  # the log odds at a threshold that every row passes, as when a fold lacks a grade


class Thresholds(Layout):
    """The rows of the loss: those above the lowest grade, those below the highest, and the gaps."""

    def __init__(self, grades: Ints, weights: Floats, n_grades: int) -> None:
        self.present, ranks = np.unique(grades, return_inverse=True)
        self.n_grades, self.ranks, self.totals = n_grades, ranks, np.bincount(ranks, weights)
        self.shares = weights / self.totals[ranks]
        self.above = np.flatnonzero(ranks > 0)
        self.below = np.flatnonzero(ranks < len(self.present) - 1)
        self.rows, self.n_gaps = np.r_[self.above, self.below], max(len(self.present) - 2, 0)
        passed = self.totals[::-1].cumsum()[::-1]
        super().__init__(len(grades), logit(passed[1:] / passed[0]))

    @property
    def constants(self) -> Floats:
        one = np.eye(len(self.start))
        cuts = np.r_[self.ranks[self.above] - 1, self.ranks[self.below]]
        return np.hstack([one[:, cuts], one[:, :-1] - one[:, 1:]])

    def spread(self, Zt: Floats) -> Floats:
        return np.hstack([Zt[:, self.rows], np.zeros((len(Zt), self.n_gaps))])

    def gather(self, values: Floats) -> Floats:
        sums, split = np.zeros((*values.shape[:-1], 1, self.n_rows)), len(self.above)
        sums[..., 0, self.above] = values[..., :split]
        sums[..., 0, self.below] += values[..., split : len(self.rows)]
        return sums

    def by_row(self, terms: Floats) -> Floats:
        gaps = np.pad(terms[len(self.rows) :], [(1, 1), (0, 0)])[self.ranks]
        return np.asarray(self.gather(terms.T)[:, 0].T + self.shares[:, None] * gaps)

    def intercepts(self, fitted: Floats) -> Floats:
        """A grade that no row has gets no room between its thresholds."""
        ends = np.full((*fitted.shape[:-1], 1), CERTAIN)
        cuts = np.searchsorted(self.present, np.arange(1, self.n_grades))
        return np.concatenate([ends, fitted, -ends], axis=-1)[..., cuts]


class Ordinal(Classes):
    """The intercepts are minus the thresholds. The signs are those of R's MASS::polr."""

    name, loss = "ordinal", LOGISTIC
    words = Words(
        "Proportional Odds",
        "½·deviance",
        "deviance",
        "probability",
        "odds ratio",
        linear="log odds of a higher grade",
    )
    assumption = "independent rows, and odds ratios that are the same at every threshold"
    is_ordered = True

    @property
    def outputs(self) -> tuple[Any, ...]:
        return tuple(f"{low}|{high}" for low, high in pairwise(self.labels))

    @property
    def n_intercepts(self) -> int:
        return len(self.labels) - 1

    def facts(self) -> list[tuple[str, str]]:
        return [("Grades", str(len(self.labels)))]

    def log_chances(self, eta: Floats) -> Floats:
        ends = np.full((*eta.shape[:-1], 1), np.inf)
        reached, passed = np.concatenate([ends, eta], -1), np.concatenate([eta, -ends], -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.log(-np.expm1(np.minimum(passed - reached, 0.0)))
            return np.asarray(log_expit(reached) + log_expit(-passed) + room)

    def information(self, eta: Floats) -> Floats:
        """Whitehead's (1993), for a shift of all the log odds."""
        return np.asarray(1 - np.sum(self.mean(eta) ** 3, axis=-1)) / 3

    def deviance_residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        """Positive if a lower grade was likelier than a higher one."""
        side = np.sum(self.mean(eta) * np.sign(y[:, None] - np.arange(len(self.labels))), axis=1)
        return np.asarray(np.copysign(super().deviance_residuals(y, eta), side))

    def layout(self, y: Floats, weights: Floats) -> Thresholds:
        return Thresholds(self.classes(y), weights, len(self.labels))

    def stacked(self, y: Floats, weights: Floats, offset: Floats) -> tuple[Floats, Floats, Floats]:
        own = self.layout(y, weights)
        outcome = np.repeat([1.0, 0.0, GAP], [len(own.above), len(own.below), own.n_gaps])
        return outcome, np.r_[weights[own.rows], own.totals[1:-1]], own.spread(offset[None])[0]
