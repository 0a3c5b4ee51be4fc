"""Proofs for the losses that Newton's method fits."""

from dataclasses import dataclass

from pysubshrink.certify.goal import Cell, Limits, Proof
from pysubshrink.certify.plain import solve_plain
from pysubshrink.search import Solution
from pysubshrink.search.likelihood.problem import LikelihoodProblem

__all__ = ["LikelihoodGoal", "LikelihoodProblem"]

PERFECT = 1e-12  # the share of the null model's loss that a fit leaves when classes separate


@dataclass(frozen=True, eq=False)
class LikelihoodGoal(Cell):
    problem: LikelihoodProblem

    @property
    def floor(self) -> float:
        return self.problem.least_loss

    @property
    def perfect(self) -> float:
        return PERFECT * max(self.problem.null.objective - self.floor, abs(self.floor))

    def solve(self, start: Solution, solver: str, limits: Limits) -> Proof:
        return solve_plain(self, start, limits)
