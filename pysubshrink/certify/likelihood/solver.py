"""The compiled tree, run in short spells so that it can always be stopped."""

from time import perf_counter

import numpy as np

from pysubshrink.certify.clock import Clock, Spells
from pysubshrink.certify.goal import MEMORY, Limits, Proof
from pysubshrink.certify.implications import implications_of
from pysubshrink.certify.likelihood.classes import as_risk_sets
from pysubshrink.certify.likelihood.goals import NewtonGoal
from pysubshrink.certify.likelihood.nodes import new_fitter
from pysubshrink.certify.likelihood.separation import careful_bounds
from pysubshrink.certify.likelihood.tree import STALE, advance, new_stack
from pysubshrink.certify.native.incumbent import CLOSED_BOUND, UPPER, new_incumbent
from pysubshrink.families.observed import MULTINOMIAL
from pysubshrink.problem import Solution

SPELL = 0.05  # seconds between looks at the clock and at Ctrl-C
ROUNDING = 1e-15  # the error of a loss, as a share of the terms that it is made of
# The most columns that Newton's method fits. With a penalty, proximal steps fit the wider nodes.
WIDEST_UNSHRUNK, WIDEST_SHRUNK = 256, 64
ROOT_FITS = 5  # every open node has the root's bound, so that is worth waiting for


def solve_by_newton(goal: NewtonGoal, start: Solution, limits: Limits, clock: Clock) -> Proof:
    if _Tree.bytes_needed(goal) > MEMORY:
        return Proof(start, goal.floor, "memory limit")
    tree = _Tree(goal, start, limits.aim)
    stop = clock.run(tree.spells(clock))
    return Proof(tree.best_model(), tree.lower, stop)


class _Tree:
    """The compiled tree on the columns that can add something, and its way back to the goal."""

    @staticmethod
    def width(goal: NewtonGoal) -> int:
        # With no penalty or bound, as many columns as rows fit perfectly, and bound nothing.
        useful = WIDEST_UNSHRUNK if goal.is_bounded else min(WIDEST_UNSHRUNK, goal.shape[0] - 2)
        widest = WIDEST_SHRUNK if goal.lam > 0 else useful
        each = goal.problem.width
        return min(max(widest, each * goal.most_columns), each * len(goal.units))

    @classmethod
    def bytes_needed(cls, goal: NewtonGoal) -> int:
        (n, n_free), p = goal.shape, goal.problem.width * len(goal.units)
        width = cls.width(goal) + n_free
        return 8 * (n * (p + 2 * width) + 3 * width**2 + 4 * p * (goal.k + 6))

    def __init__(self, goal: NewtonGoal, start: Solution, gap: float) -> None:
        problem = goal.problem
        self.goal, self.start, self.columns = goal, start, np.flatnonzero(problem.curvature)
        objective = goal.objective(self.columns)
        units, rules = goal.units[self.columns].repeat(problem.width), implications_of(goal)
        self.fitter = new_fitter(objective, float(goal.lam), units, rules, self.width(goal))
        beta = np.zeros((len(self.columns), problem.width))
        used = start.sizes > 0  # which leaves out a parent's constant column
        places = np.searchsorted(self.columns, start.support[used])
        beta[places] = start.beta[used].reshape(-1, problem.width)
        self.stack = new_stack(self.fitter, np.r_[objective.null_beta, beta.ravel()])
        most = problem.width * goal.most_columns
        self.best = new_incumbent(start.objective - goal.floor, most, gap)
        self.root_fits, self.lower = 0, goal.floor
        self.rounding = ROUNDING * goal.terms(start)

    def spells(self, clock: Clock) -> Spells:
        with clock.compiling():
            self.advance(0)
        budget = 1
        while True:
            began = perf_counter()
            ran_out = self.advance(budget)
            self.lower, upper = self.lower_bound(), float(self.best.values[UPPER])
            clock.report(self.lower, self.goal.floor + upper)
            if self.stack.top[0] == 0 or upper <= self.goal.perfect:
                return
            if ran_out:  # so its pace tells how many nodes will fill the next spell
                pace = min(SPELL, clock.seconds_left()) / max(perf_counter() - began, 1e-9)
                budget = max(1, int(budget * min(pace, 4)))
            yield None

    def advance(self, budget: int) -> bool:
        """Fit up to `budget` nodes, and say whether it got that far."""
        fitter, stack = self.fitter, self.stack
        is_early = budget > 0 and stack.bound[0] == 0 and self.root_fits < ROOT_FITS
        if is_early:
            stack.status[0], budget, self.root_fits = STALE, 1, self.root_fits + 1
        m = advance(fitter, stack, self.best, budget)
        if m >= 0:
            support, d = fitter.work.support[:m], stack.top[0] - 1
            objective = fitter.goal._replace(lower=fitter.limits[0], upper=fitter.limits[1])
            objective = objective.of_columns(support)
            if objective.rows.loss == MULTINOMIAL:
                objective = as_risk_sets(objective)
            lower, stack.value[d] = careful_bounds(objective, fitter.lam, self.best.gap)
            stack.bound[d] = max(stack.bound[d], lower)
        return m < 0 and not is_early

    def lower_bound(self) -> float:
        still_open = self.stack.bound[: self.stack.top[0]].min(initial=np.inf)
        height = min(still_open, self.best.values[CLOSED_BOUND], self.best.values[UPPER])
        return self.goal.floor + max(float(height) - self.rounding, 0.0)

    def best_model(self) -> Solution:
        places = self.best.support[self.best.support >= 0] - self.fitter.goal.n_free
        places = np.unique(places // self.goal.problem.width)
        return self.goal.refit(self.columns[places]) if len(places) else self.start
