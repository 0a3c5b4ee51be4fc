"""Lower bounds and proofs of optimality for one cell of the grid."""

from pysubshrink.certify.all_sizes import best_of_each_size, suits_all_sizes
from pysubshrink.certify.goal import Cell, Goal, Limits, Proof, default_gap, is_optimal, settled
from pysubshrink.certify.ranking import Ranking, best_few
from pysubshrink.problem import Penalty, Problem, Solution
from pysubshrink.search import LeastSquares

__all__ = [
    "SOLVERS",
    "Cell",
    "Goal",
    "Limits",
    "Proof",
    "Ranking",
    "best_few",
    "best_of_each_size",
    "cell_of",
    "default_gap",
    "is_optimal",
    "prove",
    "settled",
    "suits_all_sizes",
]

SOLVERS = ("native", "gurobi", "scip")


def cell_of(problem: Problem, penalty: Penalty, lam: float, k: int) -> Cell:
    """The cell of the kind that knows how to bound this problem's loss."""
    k = min(k, problem.n_units)
    if isinstance(problem, LeastSquares):
        return Goal(problem, penalty, lam, k)
    from pysubshrink.certify.likelihood import LikelihoodGoal, LikelihoodProblem

    assert isinstance(problem, LikelihoodProblem)
    return LikelihoodGoal(problem, penalty, lam, k)


def prove(goal: Cell, start: Solution, solver: str, limits: Limits) -> Proof:
    """Bound the optimum from below, and improve on `start` if a better model turns up."""
    return settled(goal, start, goal.solve(start, solver, limits))
