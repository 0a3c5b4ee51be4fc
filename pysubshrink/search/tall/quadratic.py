"""A loss near one model, which is a least-squares problem that needs no rows."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.families.losses import evaluate_each
from pysubshrink.families.observed import Observed, new_slopes
from pysubshrink.problem import Data
from pysubshrink.problem.moments import Moments
from pysubshrink.search.constrained import least_squares_type
from pysubshrink.search.squares.problem import GaussianProblem

CONSTANT = 1e-12  # a spread below this share of a column's sum of squares is rounding error


@lru_cache(maxsize=2)  # a pass asks once for each of its models
def _observed(family: Family, block: Data) -> Observed:
    return family.observed(block.y, block.weights, None)[1]


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The loss and its derivatives at `model`, in the intercept and the `columns`.

    A model is a vector: the linear predictor at `origin`, and then every column's coefficient in
    the user's units. Quadratics of different rows can be added.
    """

    model: Floats
    columns: Ints
    loss: float
    pull: Floats  # minus the gradient
    hessian: Floats

    @classmethod
    def of(
        cls, family: Family, origin: Floats, model: Floats, columns: Ints, block: Data
    ) -> Quadratic:
        Z = np.ones((len(block.y), 1 + len(columns)))
        X = block.X if len(columns) == len(origin) else block.columns(columns)
        np.subtract(X, origin[columns], out=Z[:, 1:])
        eta = block.with_offset(Z @ model[np.r_[0, 1 + columns]])
        rows, loss = _observed(family, block), np.empty(1)
        evaluate_each(rows, slopes := new_slopes(rows), np.array([eta]), loss)
        pull = slopes.residual @ Z
        Z *= np.sqrt(slopes.curvature)[:, None]
        return cls(model, columns, float(loss[0]), pull, Z.T @ Z)

    def __add__(self, other: Quadratic) -> Quadratic:
        pull, hessian = self.pull + other.pull, self.hessian + other.hessian
        return replace(self, loss=self.loss + other.loss, pull=pull, hessian=hessian)

    @property
    def places(self) -> Ints:
        return np.r_[0, 1 + self.columns]

    def distances(self, models: Floats) -> Floats:
        """The squared distance of each of these models, as the Hessian measures it."""
        steps = (models - self.model)[..., self.places]
        return np.asarray(np.sum(steps @ self.hessian * steps, axis=-1))

    def as_least_squares(self, like: Data, scale: Floats) -> GaussianProblem:
        """On the columns (x − origin) / scale. Those that this quadratic lacks are constant."""
        unit = np.r_[1.0, scale[self.columns]]
        H, count = self.hessian / np.outer(unit, unit), self.hessian[0, 0]
        cross = (self.hessian @ self.model[self.places] + self.pull) / unit
        mean = np.r_[H[0, 1:], cross[0]] / count
        inner, cross = H[1:, 1:] - np.outer(H[0, 1:], mean[:-1]), cross[1:] - cross[0] * mean[:-1]
        varies = np.diag(inner) > CONSTANT * np.diag(H)[1:]
        inner, cross = inner[np.ix_(varies, varies)], cross[varies]
        norms = np.sqrt(np.diag(inner))
        best = np.linalg.lstsq(inner / np.outer(norms, norms), cross / norms, rcond=None)[0]
        squares = best @ (cross / norms) + 2 * self.loss  # any more than is explained would do

        p = len(scale)
        means, scatter, at = (
            np.zeros(p + 1),
            np.zeros((p + 1, p + 1)),
            np.r_[self.columns[varies], p],
        )
        means[np.r_[self.columns, p]] = mean
        scatter[np.ix_(at, at)] = np.block([[inner, cross[:, None]], [cross, squares]])
        rules = like.constraints
        if rules is not None and rules.lower is not None and rules.upper is not None:
            rules = replace(rules, lower=rules.lower * scale, upper=rules.upper * scale)
        plain = replace(like, family=GAUSSIAN, standardize=False, constraints=rules)
        data = Moments(count, means, scatter).as_data(plain)
        data = replace(data, indicator_rows=like.indicator_rows)
        return least_squares_type(data).of(data)
