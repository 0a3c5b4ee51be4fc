"""How far a bound that comes from a Gram matrix may be off."""

from functools import cached_property

import numpy as np

from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.native.gram_goal import EIGEN_COLUMNS

OF_Y = 1e-14  # as a share of ‖y‖²
OF_TERMS = 1e-15  # as a share of Σ‖Z_jβ_j‖², which is large where close columns cancel


class GramRounding:
    def __init__(self, goal: SquaresGoal) -> None:
        self.goal = goal

    def at(self, upper: float) -> float:
        """The error in the objective of an optimum, given that this is at most `upper`."""
        goal, problem = self.goal, self.goal.problem
        if goal.lam == 0:  # the bounds then come from QR factors
            return 0.0
        with np.errstate(over="ignore"):
            squares = (np.float64(upper) / goal.lam) ** (2 / goal.penalty.degree)  # ≥ ‖β‖²
            terms = squares * problem.diagonal.max()
        if OF_TERMS * terms > OF_Y * problem.yy and self._least_eigenvalue > 0:
            terms = min(terms, problem.yy / self._least_eigenvalue)
        return float(OF_Y * problem.yy + OF_TERMS * terms)

    @cached_property
    def _least_eigenvalue(self) -> float:
        """That of the columns' correlations, or 0 where it is not known to be positive."""
        problem = self.goal.problem
        used = np.flatnonzero(problem.diagonal)
        if not 0 < len(used) <= min(len(problem.y), EIGEN_COLUMNS):
            return 0.0
        norms = np.sqrt(problem.diagonal[used])
        values = np.linalg.eigvalsh(problem.gram(used) / np.outer(norms, norms))
        return max(float(values[0] - OF_Y * values[-1]), 0.0)
