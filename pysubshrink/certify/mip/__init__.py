"""Proofs by a mixed-integer solver: one model, and a back end each for Gurobi and SCIP."""

from contextlib import closing

from pysubshrink.certify.goal import Goal, Limits, Proof
from pysubshrink.certify.mip.attempt import prove
from pysubshrink.certify.mip.gurobi import Gurobi
from pysubshrink.certify.mip.scip import Scip
from pysubshrink.problem import Solution

__all__ = ["solve_gurobi", "solve_scip"]


def solve_gurobi(goal: Goal, start: Solution, limits: Limits) -> Proof:
    with closing(Gurobi()) as gurobi:
        return prove(gurobi, goal, start, limits)


def solve_scip(goal: Goal, start: Solution, limits: Limits) -> Proof:
    return prove(Scip(), goal, start, limits)
