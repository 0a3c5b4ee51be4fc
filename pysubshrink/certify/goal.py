"""What every solver is asked, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.problem import Penalty, Problem, Solution
from pysubshrink.search import LeastSquares, refit

# Why a solver stopped. "finished" means that it closed the gap, or had nothing left to try.
Stop = Literal["finished", "time limit", "memory limit", "interrupted"]

MEMORY = 1 << 30  # bytes, for the trees and their copies of the data
SMALLEST_GAP = 1e-10  # below this, a gap is rounding error
PERFECT = 1e-20  # an objective below this share of ‖y‖² is a perfect fit
TIE = 1e-12  # a model must gain this share to displace another
REFUTED = 1e-6  # a bound that exceeds a real model by this share is wrong, not rounded


@dataclass(frozen=True, eq=False)
class Goal(ABC):
    """Minimise a problem's objective at this λ, with at most k units, whatever the loss."""

    problem: Problem
    penalty: Penalty
    lam: float
    k: int
    inside: tuple[int, ...] = ()  # units that must be in; only the native solver takes these
    outside: tuple[int, ...] = ()  # and units that must not

    subsets_per_second: ClassVar[float] = 1e4  # that its tree gets through with no help from bounds

    @property
    def units(self) -> Ints:
        """For each column, the unit that it counts as in k. Units are numbered from 0."""
        return self.problem.units

    @property
    def most_columns(self) -> int:
        """How many columns a model can have."""
        return self.problem.most_columns(self.k)

    @property
    def usable(self) -> Flags:
        """For each unit, whether it can add something, or is the parent of one that can."""
        usable = np.bincount(self.units, self.problem.curvature) > 0
        if rules := self.problem.rules:
            usable[list(rules.with_ancestors(np.flatnonzero(usable).tolist()))] = True
        return usable

    @property
    def has_dead_parent(self) -> bool:
        """Whether a unit that can add nothing is needed all the same."""
        return bool((self.usable & (np.bincount(self.units, self.problem.curvature) == 0)).any())

    @property
    def is_bounded(self) -> bool:
        return self.problem.data.is_bounded

    @property
    def floor(self) -> float:
        """The loss of a perfect fit. Shares of an objective are measured from here."""
        return 0.0

    @property
    @abstractmethod
    def perfect(self) -> float:
        """An objective this close to the floor is a perfect fit."""

    @property
    def response_size(self) -> float:
        """The size of y, if the bounds take higher powers of it than a fit does. Otherwise 0."""
        return 0.0

    def refit(self, support: Ints) -> Solution:
        return self.problem.refit(self.penalty, self.lam, support)

    def units_of(self, model: Solution) -> frozenset[int]:
        """Those that count in k."""
        return frozenset(self.units[np.setdiff1d(model.support, self.problem.data.keep)].tolist())

    def importance(self, model: Solution) -> Floats:
        """For each unit, roughly how much of the model's fit it gives."""
        parts = model.sizes**2 * self.problem.curvature[model.support]
        return np.bincount(self.units[model.support], parts, self.problem.n_units).astype(float)

    def allows(self, units: frozenset[int]) -> bool:
        rules = self.problem.rules
        fits = len(units) <= self.k and units >= set(self.inside) and units.isdisjoint(self.outside)
        return fits and (rules is None or rules.allows(units))

    def gap(self, lower: float, upper: float) -> float:
        """(upper − lower) / (upper − floor), and 0 for a perfect fit."""
        height = upper - self.floor
        return 0.0 if height <= self.perfect else max(upper - lower, 0.0) / height

    def beats(self, one: Solution, other: Solution) -> bool:
        """Whether `one` is better by more than a tie."""
        return one.objective - self.floor < (other.objective - self.floor) * (1 - TIE)


@dataclass(frozen=True, eq=False)
class SquaresGoal(Goal):
    """A goal of least squares."""

    problem: LeastSquares  # type: ignore[assignment]
    subsets_per_second = 1e7

    @property
    def perfect(self) -> float:
        return PERFECT * self.problem.yy

    @property
    def response_size(self) -> float:
        return float(np.sqrt(self.problem.total / self.problem.nobs))

    def refit(self, support: Ints) -> Solution:
        if self.problem.data.constraints:
            return super().refit(support)
        return refit(self.problem, self.penalty, self.lam, support)


@dataclass(frozen=True)
class Limits:
    """When to stop. `report` is called now and then with the lower and the upper bound."""

    time_limit: float = 60.0
    gap: float = 1e-4
    big_m: float | Literal["auto"] | None = None
    report: Callable[[float, float], None] | None = None
    threads: int = 1  # for the trees that can use them

    @property
    def tolerance(self) -> float:
        """The largest gap that counts as closed."""
        return max(self.gap, SMALLEST_GAP)

    @property
    def aim(self) -> float:
        """The gap that a tree prunes by: a little less, so that rounding cannot leave it open."""
        return 0.9 * self.tolerance


@dataclass(frozen=True, eq=False)
class Proof:
    """The best model found, whose objective is the upper bound, and how far down others may go."""

    solution: Solution
    lower_bound: float
    stop: Stop
    conditional_bound: float | None = None  # holds only if the guessed big-M does
    compile_time: float = 0.0  # seconds that the time limit does not count


def settled(goal: Goal, start: Solution, proof: Proof) -> Proof:
    """What may be reported of a solver's answer, whatever the loss, the solver and the data.

    The model is allowed, and no worse than `start`, which keeps a tie. The bounds lie
    between the floor and its objective, and one that this model refutes proves nothing.
    """
    found = proof.solution
    best = found if goal.allows(goal.units_of(found)) and goal.beats(found, start) else start

    def checked(bound: float) -> float:
        floor = min(goal.floor, best.objective)
        holds = 0 <= bound - floor <= (best.objective - floor) * (1 + REFUTED)  # false for NaN
        return float(min(bound, best.objective)) if holds else floor

    conditional = proof.conditional_bound
    return replace(
        proof,
        solution=best,
        lower_bound=checked(proof.lower_bound),
        conditional_bound=None if conditional is None else min(conditional, best.objective),
    )


def is_optimal(goal: Goal, proof: Proof, limits: Limits) -> bool:
    return goal.gap(proof.lower_bound, proof.solution.objective) <= limits.tolerance
