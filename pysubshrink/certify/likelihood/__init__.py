"""Proofs for the models that Newton's method fits: other families, and least squares in bounds."""

from dataclasses import dataclass

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.certify import goal
from pysubshrink.certify.likelihood.solver import NewtonGoal
from pysubshrink.problem import Solution
from pysubshrink.search import ConstrainedLeastSquares
from pysubshrink.search.newton.objective import Objective
from pysubshrink.search.newton.problem import LikelihoodProblem

__all__ = ["BoundedGoal", "LikelihoodGoal", "LikelihoodProblem"]

PERFECT = 1e-12  # the share of the null model's loss that a fit leaves when classes separate


@dataclass(frozen=True, eq=False)
class LikelihoodGoal(NewtonGoal):
    problem: LikelihoodProblem

    @property
    def floor(self) -> float:
        return self.problem.least_loss

    @property
    def perfect(self) -> float:
        return PERFECT * max(self.problem.null.objective - self.floor, abs(self.floor))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.problem.order), len(self.problem.free)

    def objective(self, columns: Ints) -> Objective:
        return self.problem.objective(self.penalty, columns)

    def terms(self, start: Solution) -> float:
        return float(np.linalg.norm(self.problem.null.residual) + abs(self.problem.null.objective))


@dataclass(frozen=True, eq=False)
class BoundedGoal(NewtonGoal):
    """Least squares with bounds on the coefficients."""

    problem: ConstrainedLeastSquares

    @property
    def perfect(self) -> float:
        return goal.PERFECT * self.problem.yy

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.problem.y), len(self.problem.bounded_kept)

    def objective(self, columns: Ints) -> Objective:
        return self.problem.objective(self.penalty, columns)

    def terms(self, start: Solution) -> float:
        return float(np.sqrt(max(self.problem.yy, start.objective)) * np.sqrt(start.objective))
