"""Turn a solver's answers, which hold only within its tolerances, into a proof."""

from dataclasses import replace

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.certify.goal import Limits, Proof, SquaresGoal, Stop
from pysubshrink.certify.mip.bounds import Region, loosened, proven_region, triangle, within_bounds
from pysubshrink.certify.mip.clock import CallbackClock
from pysubshrink.certify.mip.formulation import LARGEST_M, SHAPES, Formulation, Shape
from pysubshrink.certify.mip.program import TOLERANCE, Backend, LicenceError, Outcome, Run
from pysubshrink.certify.root import kind, root_bound
from pysubshrink.problem import Solution
from pysubshrink.problem.exact import DEPENDENT

TIGHTENING = 0.2  # the share of the time that bounds on the coefficients may take
HEURISTIC_M = 2.0  # the paper's τ in M = τ‖β̂‖∞
MAX_ROUNDS = 50
UNRESOLVED = 1e-5  # solvers take columns that are this close to dependent as dependent


def solve_with(backend: Backend, goal: SquaresGoal, start: Solution, limits: Limits) -> Proof:
    clock = CallbackClock(limits.time_limit, limits.report)
    attempt = _Attempt(backend, goal, start, limits, clock)
    with clock.running():
        attempt.run()
    stop: Stop = "finished"
    if not attempt.closed() and not clock.seconds_left():
        stop = "interrupted" if clock.interrupted else "time limit"
    upper = attempt.best.objective
    conditional = None if limits.big_m is None else min(attempt.bound(), upper)
    return Proof(attempt.best, min(attempt.lower, upper), stop, conditional)


class _Attempt:
    """Solve, and refit the support exactly. If that leaves a gap, rule it out and solve again."""

    def __init__(
        self,
        backend: Backend,
        goal: SquaresGoal,
        start: Solution,
        limits: Limits,
        clock: CallbackClock,
    ) -> None:
        self.backend, self.goal, self.limits, self.clock = backend, goal, limits, clock
        self.best = self.start = start
        self.loose = loosened(goal)
        self.lower = root_bound(self.loose, start)
        self.conditional = 0.0
        self.tried: list[Ints] = []

    def bound(self) -> float:
        return max(self.lower, self.conditional)

    def closed(self) -> bool:
        return self.goal.gap(self.bound(), self.best.objective) <= self.limits.tolerance

    def run(self) -> None:
        goal, clock = self.goal, self.clock
        usable = np.flatnonzero(goal.usable & (goal.k > 0))
        if goal.allows(frozenset(usable.tolist())):  # nothing to choose
            self._consider(np.flatnonzero(np.isin(goal.units, usable)))
            self.lower = self.best.objective
            return
        self._consider(self.start.support)
        clock.pass_on(self.lower, self.best.objective)
        if self.closed() or not clock.seconds_left():
            return
        shapes = [shape for shape in SHAPES if self.backend.allows(shape.variables(goal))]
        if not shapes:
            raise LicenceError(SHAPES[-1].variables(goal))
        R, t = triangle(goal)
        if len(R) > R.shape[1]:
            self.lower = max(self.lower, float(t[-1]) ** 2 / 2)  # least squares on all columns
        for _ in range(MAX_ROUNDS):
            if self.closed() or not clock.seconds_left():
                return
            try:
                if not self._round(R, t, shapes[0]):
                    return
            except LicenceError:  # the solver's own variables took the model over the limit
                del shapes[0]
                if not shapes:
                    raise

    def _consider(self, support: Ints) -> None:
        solution = self.goal.refit(support)
        self.lower = max(self.lower, root_bound(self.loose, solution))
        if solution.objective < self.best.objective:
            self.best = solution

    def _round(self, R: Floats, t: Floats, shape: Shape) -> bool:
        """One call of the solver. Say whether another may help."""
        goal, clock, before = self.goal, self.clock, self.best
        rows = (R, t) if self.loose is goal else triangle(self.loose)
        proven = proven_region(self.loose, *rows, before, clock.share(TIGHTENING))
        proven, guess = within_bounds(goal, proven), self._guess()
        most = np.full(goal.problem.p, guess)
        most[goal.problem.data.bounded_keep] = np.inf
        guessed = bool(np.any(most < np.maximum(proven.below, proven.above)))
        region = replace(
            proven, below=np.minimum(proven.below, most), above=np.minimum(proven.above, most)
        )
        if not clock.seconds_left():
            return False
        model = Formulation(goal, R, t, before, region, shape)
        for units in self.tried:
            model.choice.exclude(units)
        trusted = _resolvable(goal, R, region, model.scale)

        def report(bound: float) -> None:
            found = (bound - TOLERANCE) * model.scale if trusted and not guessed else 0.0
            clock.pass_on(min(max(self.lower, found), before.objective), before.objective)

        outcome = self.backend.solve(
            model.program, Run(min(self.limits.gap / 2, 0.5), clock.seconds_left, report)
        )
        clock.interrupted |= outcome.interrupted
        # The model holds the supports not yet tried. Those that were are no better than `best`.
        known = self._known_in_model(before, guess)
        if outcome.point is not None:
            self.tried.append(model.choice.units(outcome.point))
            self._consider(np.flatnonzero(np.isin(goal.units, self.tried[-1])))
        if self.best is not before:
            known = self.best.objective if np.all(np.abs(self.best.beta) <= guess) else known
        if trusted:
            self._accept(outcome, model.scale, known, guessed)
        return outcome.point is not None and (trusted or self.best is not before)

    def _known_in_model(self, solution: Solution, guess: float) -> float:
        """The objective of `solution` if it is surely a point of the model, and otherwise ∞."""
        inside = not self.tried and np.all(np.abs(solution.beta) <= guess)
        return solution.objective if inside else np.inf

    def _accept(self, outcome: Outcome, scale: float, known: float, guessed: bool) -> None:
        bound = (outcome.bound - TOLERANCE) * scale
        if bound > known:  # a point of the model refutes it: the solver lost its way
            return
        bound = min(bound, self.best.objective)
        if guessed:
            self.conditional = max(self.conditional, bound)
        else:
            self.lower = max(self.lower, bound)

    def _guess(self) -> float:
        """The assumed bound on every |β_j|."""
        if self.limits.big_m is None:
            return np.inf
        if self.limits.big_m != "auto":
            return float(self.limits.big_m)
        if len(self.start.beta):
            return HEURISTIC_M * float(np.abs(self.start.beta).max())
        problem = self.goal.problem  # with no coefficient to go by, use the one-column fits
        live = problem.diagonal > 0
        return HEURISTIC_M * float(np.abs(problem.c[live] / problem.diagonal[live]).max())


def _resolvable(goal: SquaresGoal, R: Floats, region: Region, scale: float) -> bool:
    """False if huge coefficients on nearly dependent columns could hide a fit from the solver."""
    norms = np.sqrt(goal.problem.diagonal)
    live = norms > 0
    reach = np.maximum(region.below, region.above)[live] * norms[live]
    if kind(goal) != "none" and reach.max() <= LARGEST_M * np.sqrt(scale):
        return True
    columns = R[:, live] / norms[live]
    distances = [np.linalg.svd(columns, compute_uv=False)]
    # With p > n the singular values miss a close pair. Sorting by a projection makes it adjacent.
    key = np.cos(np.arange(len(columns))) @ columns
    ordered = (columns * np.where(key < 0, -1.0, 1.0))[:, np.argsort(np.abs(key))]
    distances.append(np.linalg.norm(np.diff(ordered, axis=1), axis=0))
    found = np.concatenate(distances)
    return not np.any((found > DEPENDENT / 10) & (found < UNRESOLVED))
