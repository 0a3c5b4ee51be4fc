"""Our own branch and bound. Compiled code runs in short spells, so it can always be stopped."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from pysubshrink.certify.goal import PERFECT, SMALLEST_GAP, Goal, Limits, Proof, Stop, is_optimal
from pysubshrink.certify.native.incumbent import CLOSED_BOUND, UPPER, new_incumbent
from pysubshrink.certify.native.leaps import LeapsTree
from pysubshrink.certify.native.rounding import GramRounding
from pysubshrink.certify.native.shrunk import ShrunkTree
from pysubshrink.certify.plain import solve_plain
from pysubshrink.certify.root import root_bound
from pysubshrink.search import PENALTIES, Data, Solution, standardize

MEMORY = 1 << 30  # bytes, for the tree and its copy of the data
SPELL = 0.05  # seconds between looks at the clock and at Ctrl-C
SLIGHT = 0.12  # a penalty below this share of the objective gives weak bounds
LEAPS_COLUMNS = 80  # up to this many columns, leaps and bounds then does better


def solve_native(goal: Goal, start: Solution, limits: Limits) -> Proof:
    problem = goal.problem
    if goal.k == 0 or start.objective <= PERFECT * problem.yy:
        return Proof(start, start.objective, "finished")
    goal = replace(goal, k=min(goal.k, problem.n_units))
    tree_type = LeapsTree if _barely_shrunk(goal, start) else ShrunkTree
    if tree_type.bytes_needed(goal) > MEMORY:
        return Proof(start, root_bound(goal, start), "memory limit")
    # A little inside the gap, so that rounding cannot leave it just open.
    gap = 0.9 * max(limits.gap, SMALLEST_GAP)
    best = new_incumbent(start.objective, problem.most_columns(goal.k), gap)
    rounding = GramRounding(goal)

    lower, budget, compile_time = 0.0, 1, 0.0
    stop: Stop = "interrupted"
    with suppress(KeyboardInterrupt):
        began = time.perf_counter()
        _compile(tree_type)
        compile_time = time.perf_counter() - began
        deadline = time.perf_counter() + limits.time_limit
        tree = tree_type(goal, start, best, MEMORY)
        while stop == "interrupted":
            began = time.perf_counter()
            tree.advance(budget)
            open_bound = tree.open_bound()
            lower = min(open_bound, best.values[CLOSED_BOUND], best.values[UPPER])
            if limits.report:
                upper = float(best.values[UPPER])
                limits.report(max(lower - rounding.at(start.objective), 0.0), upper)
            now = time.perf_counter()
            if open_bound == np.inf or best.values[UPPER] <= PERFECT * problem.yy:
                stop = "finished"
            elif now >= deadline:
                stop = "time limit"
            budget = next_budget(budget, now - began, deadline - now)
    support = best.support[best.support >= 0]
    found = goal.refit(support) if len(support) else start
    found = found if found.objective < start.objective else start
    lower -= rounding.at(found.objective)
    if stop != "finished":  # the tree may not have got as far as its first bound
        lower = max(lower, root_bound(goal, found))
    proof = Proof(found, float(lower), stop, compile_time=compile_time)
    if stop != "finished" or goal.lam == 0 or is_optimal(goal, proof, limits):
        return proof
    # The Gram matrix holds too few digits to close the gap, so go back to the columns.
    plain = solve_plain(goal, found, replace(limits, time_limit=deadline - time.perf_counter()))
    lower = max(plain.lower_bound, proof.lower_bound)
    return replace(plain, lower_bound=lower, compile_time=compile_time)


def next_budget(budget: int, took: float, left: float) -> int:
    """The work that should fill the next spell, given the seconds that the last one took."""
    pace = min(SPELL, max(left, 0.0)) / max(took, 1e-9)
    return max(1, int(budget * min(pace, 4)))


def _barely_shrunk(goal: Goal, start: Solution) -> bool:
    """Whether the penalty is too slight to bound with, and p small enough to do without."""
    share = goal.lam * goal.penalty.value(start.beta) / start.objective
    return goal.lam == 0 or (0 < share < SLIGHT and goal.problem.p <= LEAPS_COLUMNS)


@cache
def _compile(tree_type: type[ShrunkTree] | type[LeapsTree]) -> None:
    """Compile or load a tree's kernels on a toy problem, so that the clock need not count it."""
    goal = Goal(standardize(Data(np.eye(3), np.arange(3.0))), PENALTIES["l2"], 1.0, 1)
    start = goal.refit(np.zeros(0, dtype=int))
    tree_type(goal, start, new_incumbent(start.objective, 1, 0.1), 1 << 12).advance(1)
