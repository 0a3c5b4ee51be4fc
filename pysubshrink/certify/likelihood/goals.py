"""What the tree that fits by Newton's method needs to know of each loss."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.certify.goal import PERFECT, Goal
from pysubshrink.problem import Solution
from pysubshrink.search import ConstrainedLeastSquares
from pysubshrink.search.newton.objective import Objective
from pysubshrink.search.newton.problem import LikelihoodProblem

SEPARATED = 1e-12  # the share of the null model's loss that a fit leaves when classes separate


class NewtonGoal(Goal):
    """A goal whose models are fitted by Newton's method."""

    problem: LikelihoodProblem | ConstrainedLeastSquares

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of rows, and of columns that are in every model."""

    def objective(self, columns: Ints) -> Objective:
        """On those columns, and then these."""
        return self.problem.objective(self.penalty, columns)

    @abstractmethod
    def terms(self, start: Solution) -> float:
        """The size of what a loss near this model's is computed from."""


@dataclass(frozen=True, eq=False)
class LikelihoodGoal(NewtonGoal):
    problem: LikelihoodProblem

    @property
    def floor(self) -> float:
        return self.problem.least_loss

    @property
    def perfect(self) -> float:
        return SEPARATED * max(self.problem.null.objective - self.floor, abs(self.floor))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.problem.rows.y), len(self.problem.free)

    def terms(self, start: Solution) -> float:
        return float(np.linalg.norm(self.problem.null.residual) + abs(self.problem.null.objective))


@dataclass(frozen=True, eq=False)
class BoundedGoal(NewtonGoal):
    """Least squares with bounds on the coefficients."""

    problem: ConstrainedLeastSquares

    @property
    def perfect(self) -> float:
        return PERFECT * self.problem.yy

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.problem.y), len(self.problem.bounded_kept)

    def terms(self, start: Solution) -> float:
        return float(np.sqrt(max(self.problem.yy, start.objective)) * np.sqrt(start.objective))
