"""The compiled tree, run in short spells so that it can always be stopped."""

import time
from abc import abstractmethod
from contextlib import suppress

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.certify.goal import SMALLEST_GAP, Cell, Limits, Proof, Stop
from pysubshrink.certify.implications import implications_of
from pysubshrink.certify.likelihood.nodes import new_fitter
from pysubshrink.certify.likelihood.separation import careful_bounds
from pysubshrink.certify.likelihood.tree import STALE, advance, new_stack
from pysubshrink.certify.native import MEMORY, next_budget
from pysubshrink.certify.native.incumbent import CLOSED_BOUND, UPPER, new_incumbent
from pysubshrink.certify.plain import solve_plain
from pysubshrink.problem import Solution
from pysubshrink.search.newton.objective import Objective

ROUNDING = 1e-15  # the error of a loss, as a share of the terms that it is made of
# The most columns that a node's fit takes. With a penalty, a fit of some gives a bound for all.
WIDEST_UNSHRUNK, WIDEST_SHRUNK = 256, 64
ROOT_FITS = 5  # every open node has the root's bound, so that is worth waiting for


class NewtonGoal(Cell):
    """A cell whose models are fitted by Newton's method."""

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]:
        """The number of rows, and of columns that are in every model."""

    @abstractmethod
    def objective(self, columns: Ints) -> Objective:
        """On those columns, and then these."""

    @abstractmethod
    def terms(self, start: Solution) -> float:
        """The size of what a loss near this model's is computed from."""

    def solve(self, start: Solution, solver: str, limits: Limits) -> Proof:
        return _solve(self, start, limits)


def _solve(cell: NewtonGoal, start: Solution, limits: Limits) -> Proof:
    if start.objective - cell.floor <= cell.perfect:
        return Proof(start, cell.floor, "finished")
    if cell.k == 0 or not cell.problem.curvature.any():
        return Proof(start, start.objective, "finished")
    if cell.has_dead_parent:
        return solve_plain(cell, start, limits)
    if _Tree.bytes_needed(cell) > MEMORY:
        return Proof(start, cell.floor, "memory limit")
    # A little inside the gap, so that rounding cannot leave it just open.
    tree = _Tree(cell, start, 0.9 * max(limits.gap, SMALLEST_GAP))
    lower, budget, compile_time = cell.floor, 1, 0.0
    stop: Stop = "interrupted"
    with suppress(KeyboardInterrupt):
        began = time.perf_counter()
        tree.advance(0)
        compile_time = time.perf_counter() - began
        deadline = time.perf_counter() + limits.time_limit
        while stop == "interrupted":
            began = time.perf_counter()
            ran_out = tree.advance(budget)
            lower = tree.lower_bound()
            if limits.report:
                limits.report(lower, tree.upper_bound())
            now = time.perf_counter()
            if tree.is_done():
                stop = "finished"
            elif now >= deadline:
                stop = "time limit"
            if ran_out:
                budget = next_budget(budget, now - began, deadline - now)
    return Proof(tree.best_model(), lower, stop, compile_time=compile_time)


class _Tree:
    """The compiled tree on the columns that can add something, and its way back to the cell."""

    @staticmethod
    def width(cell: NewtonGoal) -> int:
        # With no penalty or bound, as many columns as rows fit perfectly, and bound nothing.
        useful = WIDEST_UNSHRUNK if cell.is_bounded else min(WIDEST_UNSHRUNK, cell.shape[0] - 2)
        widest = WIDEST_SHRUNK if cell.lam > 0 else useful
        return min(max(widest, cell.most_columns), len(cell.units))

    @classmethod
    def bytes_needed(cls, cell: NewtonGoal) -> int:
        (n, n_free), p = cell.shape, len(cell.units)
        width = cls.width(cell) + n_free
        return 8 * (n * (p + 2 * width) + 3 * width**2 + 4 * p * (cell.k + 2))

    def __init__(self, cell: NewtonGoal, start: Solution, gap: float) -> None:
        problem = cell.problem
        self.cell, self.start, self.columns = cell, start, np.flatnonzero(problem.curvature)
        goal = cell.objective(self.columns)
        units, rules = cell.units[self.columns], implications_of(cell)
        self.fitter = new_fitter(goal, float(cell.lam), units, rules, self.width(cell))
        beta = np.r_[goal.null_beta, np.zeros(len(self.columns))]
        used = start.beta != 0  # which leaves out a parent's constant column
        beta[goal.n_free + np.searchsorted(self.columns, start.support[used])] = start.beta[used]
        self.stack = new_stack(self.fitter, beta)
        self.best = new_incumbent(start.objective - cell.floor, cell.most_columns, gap)
        self.root_fits = 0
        self.rounding = ROUNDING * cell.terms(start)

    def advance(self, budget: int) -> bool:
        """Fit up to `budget` nodes, and say whether it got that far."""
        fitter, stack = self.fitter, self.stack
        is_early = budget > 0 and stack.bound[0] == 0 and self.root_fits < ROOT_FITS
        if is_early:
            stack.status[0], budget, self.root_fits = STALE, 1, self.root_fits + 1
        m = advance(fitter, stack, self.best, budget)
        if m >= 0:
            support, d = fitter.work.support[:m], stack.top[0] - 1
            goal = fitter.goal._replace(lower=fitter.limits[0], upper=fitter.limits[1])
            goal = goal.of_columns(support)
            lower, stack.value[d] = careful_bounds(goal, fitter.lam, self.best.gap)
            stack.bound[d] = max(stack.bound[d], lower)
        return m < 0 and not is_early

    def is_done(self) -> bool:
        return bool(self.stack.top[0] == 0 or self.best.values[UPPER] <= self.cell.perfect)

    def lower_bound(self) -> float:
        still_open = self.stack.bound[: self.stack.top[0]].min(initial=np.inf)
        height = min(still_open, self.best.values[CLOSED_BOUND], self.best.values[UPPER])
        return self.cell.floor + max(float(height) - self.rounding, 0.0)

    def upper_bound(self) -> float:
        return self.cell.floor + float(self.best.values[UPPER])

    def best_model(self) -> Solution:
        places = self.best.support[self.best.support >= 0] - self.fitter.goal.n_free
        return self.cell.refit(self.columns[places]) if len(places) else self.start
