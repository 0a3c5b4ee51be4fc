"""Which solver takes a goal. Each is imported only when a proof needs it."""

from contextlib import closing, nullcontext
from dataclasses import replace

from pysubshrink.basics.messages import option
from pysubshrink.certify.clock import Clock
from pysubshrink.certify.goal import Goal, Limits, Proof, SquaresGoal, is_optimal, settled
from pysubshrink.certify.likelihood.goals import BoundedGoal, LikelihoodGoal, NewtonGoal
from pysubshrink.certify.native.signs import has_few_signs
from pysubshrink.problem import Penalty, Problem, Solution
from pysubshrink.search import LeastSquares, LikelihoodProblem

SOLVERS = ("native", "gurobi", "scip")


def goal_of(problem: Problem, penalty: Penalty, lam: float, k: int) -> Goal:
    """The goal of the kind that knows how to bound this problem's loss."""
    k = min(k, problem.n_units)
    if isinstance(problem, LeastSquares):
        return SquaresGoal(problem, penalty, lam, k)
    assert isinstance(problem, LikelihoodProblem)
    return LikelihoodGoal(problem, penalty, lam, k)


def default_gap(penalty: Penalty, solver: str) -> float:
    """Unshrunk subsets often nearly tie, and the native solver can afford to tell them apart."""
    return 1e-9 if penalty.name == "none" and solver == "native" else 1e-4


def refuse_threads(goal: Goal, solver: str, n_jobs: int | None) -> None:
    """Only the native trees for least squares can be shared among threads."""
    if n_jobs in (None, 1) or (solver == "native" and isinstance(goal, SquaresGoal)):
        return
    what = "families other than the Gaussian" if solver == "native" else option("solver", solver)
    raise ValueError(
        f"{option('n_jobs', n_jobs)} is not available for {what}, whose proofs run on one thread. "
        f"Leave {option('n_jobs')} out."
    )


def prove(goal: Goal, start: Solution, solver: str, limits: Limits) -> Proof:
    """Bound the optimum from below, and improve on `start` if a better model turns up."""
    if solver != "native":
        assert isinstance(goal, SquaresGoal)
        return settled(goal, start, solve_mip(solver, goal, start, limits))
    clock = Clock(limits.time_limit, limits.report)
    proof = solve_native(goal, start, limits, clock)
    return settled(goal, start, replace(proof, compile_time=clock.compile_time))


def solve_mip(solver: str, goal: SquaresGoal, start: Solution, limits: Limits) -> Proof:
    from pysubshrink.certify.mip.attempt import solve_with
    from pysubshrink.certify.mip.gurobi import Gurobi
    from pysubshrink.certify.mip.scip import Scip

    with closing(Gurobi()) if solver == "gurobi" else nullcontext(Scip()) as backend:
        return solve_with(backend, goal, start, limits)


def solve_native(goal: Goal, start: Solution, limits: Limits, clock: Clock) -> Proof:
    """From the Gram matrix where that will do, as it is far quicker."""
    if not isinstance(goal, SquaresGoal):
        return _solve_by_fits(goal, start, limits, clock)
    if goal.k == 0 or start.objective <= goal.perfect:
        return Proof(start, start.objective, "finished")
    goal = replace(goal, k=min(goal.k, goal.problem.n_units))
    if goal.has_dead_parent or (goal.is_bounded and not has_few_signs(goal, start)):
        return _solve_by_fits(goal, start, limits, clock)
    with clock.compiling():
        from pysubshrink.certify.native.race import solve_by_race
    proof = solve_by_race(goal, start, limits, clock)
    is_exact = goal.lam == 0 and not goal.is_bounded
    if proof.stop != "finished" or is_exact or is_optimal(goal, proof, limits):
        return proof
    # The Gram matrix holds too few digits to close the gap, so go back to the columns.
    slow = _solve_by_fits(goal, proof.solution, limits, clock)
    return replace(slow, lower_bound=max(slow.lower_bound, proof.lower_bound))


def _solve_by_fits(goal: Goal, start: Solution, limits: Limits, clock: Clock) -> Proof:
    """By a tree that fits each node from its columns, within any bounds."""
    with clock.compiling():
        from pysubshrink.certify.likelihood.solver import solve_by_newton
        from pysubshrink.certify.plain import solve_plain
    if isinstance(goal, SquaresGoal) and goal.is_bounded:
        goal = BoundedGoal(**vars(goal))
    if isinstance(goal, NewtonGoal):
        if start.objective - goal.floor <= goal.perfect:
            return Proof(start, goal.floor, "finished")
        if goal.k == 0 or not goal.problem.curvature.any():
            return Proof(start, start.objective, "finished")
        if not goal.has_dead_parent:
            return solve_by_newton(goal, start, limits, clock)
    return solve_plain(goal, start, limits, clock)
