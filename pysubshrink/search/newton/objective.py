"""What compiled code knows of an objective, and of a model that it is fitting."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.constraints.columns import ROUNDING
from pysubshrink.families.observed import Observed, Slopes
from pysubshrink.problem.penalties import L1, L2
from pysubshrink.search.small import dot


class Objective(NamedTuple):
    """A loss on some columns, and its penalty.

    Least squares needs no rows: given `cross`, its `Zt` is ZᵀZ and `rows.constant` is ½‖y‖².
    """

    rows: Observed
    Zt: Floats  # a row for each column, the free ones first
    n_free: int
    penalty: int
    null_beta: Floats  # the fit of the free columns alone
    null_loss: float
    least_loss: float
    pull: Floats  # −∂loss/∂β_j at that fit
    lower: Floats = np.zeros(0)  # each column's bounds; empty if no column has any
    upper: Floats = np.zeros(0)
    cross: Floats = np.zeros(0)  # Zᵀy
    width: int = 1  # the columns that stand for one of the data's. l1 takes the norm of each run
    sides: int = 1  # if above 1, column j is 0 outside run j % sides of the rows

    def of_columns(self, places: Ints) -> Objective:
        """The same on these rows of `Zt`, of which the free ones come first."""
        per_column = ("Zt", "pull", "lower", "upper") if len(self.lower) else ("Zt", "pull")
        return self._replace(**{name: getattr(self, name)[places] for name in per_column})


class Newton(NamedTuple):
    """A support and its coefficients, and the work space to fit them."""

    support: Ints
    beta: Floats
    move: Floats  # the last step that was proposed
    converged: Ints  # one number
    at: Slopes
    columns: Floats  # a copy of the support's rows of Zt
    bent: Floats  # the Hessian in η times each of those, and then the residual
    products: Floats  # the product of `bent` and `columns`
    hessian: Floats
    gradient: Floats  # of minus the loss
    factor: Floats
    trial: Floats
    spare: Floats | None  # None where `at.classes` is, and for the same reason
    signs: Floats
    loose: Ints  # 1 for a coefficient that neither a bound nor l1's zero holds
    active: Ints
    places: Ints  # 0, 1, 2, ...


@step
def norm_of(beta: Floats, first: int, end: int) -> float:
    total = 0.0
    for i in range(first, end):
        total += beta[i] * beta[i]
    return sqrt(total)


@step
def penalty_of(goal: Objective, beta: Floats, m: int) -> float:
    """P(β), over the places from the free ones up to m."""
    total = 0.0
    if goal.penalty == L1 and goal.width > 1:
        for i in range(goal.n_free, m, goal.width):
            total += norm_of(beta, i, i + goal.width)
        return total
    for i in range(goal.n_free, m):
        total += abs(beta[i]) if goal.penalty == L1 else beta[i] * beta[i]
    return sqrt(total) if goal.penalty == L2 else total


@step
def promise_of(goal: Objective, work: Newton, move: Floats, m: int, lam: float) -> float:
    """How far the loss's quadratic and the penalty fall with this move. It uses `work.trial`."""
    promise = 0.0
    for i in range(m):
        promise += move[i] * (work.gradient[i] - dot(work.hessian[i], move, m) / 2)
        work.trial[i] = work.beta[i] + move[i]
    return promise + lam * (penalty_of(goal, work.beta, m) - penalty_of(goal, work.trial, m))


@inline
def threshold_of(goal: Objective, lam: float) -> float:
    """Under l1, the pull that some coefficient of a column must exceed for it to enter."""
    return lam / sqrt(goal.width) if goal.penalty == L1 else 0.0


@inline
def limits_of(goal: Objective, column: int) -> tuple[float, float]:
    if len(goal.lower) == 0:
        return -math.inf, math.inf
    return goal.lower[column], goal.upper[column]


@inline
def within(goal: Objective, column: int, value: float) -> float:
    """A coefficient, put on its bound if it is past it or only rounding away."""
    lower, upper = limits_of(goal, column)
    if value >= upper - ROUNDING * abs(upper):
        return upper
    return lower if value <= lower + ROUNDING * abs(lower) else value


@inline
def room_towards(goal: Objective, column: int, slope: float) -> float:
    """How far a coefficient may go from 0, in the direction of `slope`."""
    lower, upper = limits_of(goal, column)
    return upper if slope > 0 else -lower
