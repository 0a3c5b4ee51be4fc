"""Lower bounds and proofs of optimality for one cell of the grid."""

from pysubshrink.certify.goal import Goal, Limits, Proof, default_gap, is_optimal, settled
from pysubshrink.search import Solution

__all__ = ["SOLVERS", "Goal", "Limits", "Proof", "default_gap", "is_optimal", "prove", "settled"]

SOLVERS = ("native", "gurobi", "scip")


def prove(goal: Goal, start: Solution, solver: str, limits: Limits) -> Proof:
    """Bound the optimum from below, and improve on `start` if a better model turns up."""
    if solver == "native":
        from pysubshrink.certify.native import solve_native as solve
    elif solver == "gurobi":
        from pysubshrink.certify.mip import solve_gurobi as solve
    else:
        from pysubshrink.certify.mip import solve_scip as solve
    return settled(goal, start, solve(goal, start, limits))
