"""statsmodels' model of grades, with exact derivatives.

Its own are differences, whose steps are far too long for a column in large units.
"""

from typing import Any

import numpy as np
from statsmodels.miscmodels.ordinal_model import OrderedModel

from pysubshrink.basics.arrays import Floats


class OrderedLogit(OrderedModel):  # type: ignore[misc]
    """The parameters are the slopes, the first threshold, and the log of each gap after it."""

    def score_obs(self, params: Floats, **_: Any) -> Floats:
        return np.asarray(sum(pull[:, None] * slopes for pull, _, slopes in self._ends(params)))

    def score(self, params: Floats) -> Floats:
        return np.asarray(self.score_obs(params).sum(axis=0))

    def hessian(self, params: Floats) -> Floats:
        scores = self.score_obs(params)
        of_gaps = scores.sum(axis=0) * (np.arange(len(params)) > self.k_vars)
        bends = sum(slopes.T * bend @ slopes for _, bend, slopes in self._ends(params))
        return np.asarray(bends - scores.T @ scores + np.diag(of_gaps))

    def _ends(self, params: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """For each end of a row's grade: the first two derivatives of the grade's probability in
        that end, as shares of the probability, and the slopes of the end in the parameters."""
        low, high = self._bounds(params)
        chances = np.maximum(self.prob(low, high), 1e-300)
        steps = np.r_[1.0, np.exp(params[self.k_vars + 1 :])]
        ends = []
        for end, side, sign in ((low, 0, -1), (high, 1, 1)):
            pull = sign * self.pdf(end) / chances
            passed = np.arange(len(steps)) < self.endog[:, None] + side
            ends.append((pull, pull * np.tanh(-end / 2), np.hstack([-self.exog, passed * steps])))
        return ends
