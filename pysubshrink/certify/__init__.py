"""Lower bounds and proofs of optimality for one cell of the grid."""

from dataclasses import replace

from pysubshrink.certify.goal import Goal, Limits, Proof, default_gap, is_optimal
from pysubshrink.search import Solution

__all__ = ["SOLVERS", "Goal", "Limits", "Proof", "default_gap", "is_optimal", "prove"]

SOLVERS = ("native", "gurobi", "scip")


def prove(goal: Goal, start: Solution, solver: str, limits: Limits) -> Proof:
    """Bound the optimum from below, and improve on `start` if a better model turns up."""
    if solver == "native":
        from pysubshrink.certify.native import solve_native as solve
    elif solver == "gurobi":
        from pysubshrink.certify.mip import solve_gurobi as solve
    else:
        from pysubshrink.certify.mip import solve_scip as solve
    proof = solve(goal, start, limits)
    # A tie keeps the user's model.
    better = proof.solution.objective < start.objective * (1 - 1e-12)
    best = proof.solution if better else start
    return replace(
        proof, solution=best, lower_bound=min(max(proof.lower_bound, 0.0), best.objective)
    )
