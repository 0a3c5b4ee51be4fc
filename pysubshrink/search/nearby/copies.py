"""Units that are exact duplicates: any of them gives the same model, under the same constraints."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.constraints import Rules
from pysubshrink.problem import Penalty, Problem
from pysubshrink.problem.penalties import L2, RIDGE
from pysubshrink.search.newton.problem import LikelihoodProblem
from pysubshrink.search.squares.least_squares import LeastSquares

SAME = 1e-9  # columns of norm 1 are copies if no random projection tells them further apart
PROJECTIONS = 6


class Copies:
    """Sets of duplicates. A subset is written with the first ones of each set."""

    def __init__(
        self, problem: Problem, penalty: Penalty, lam: float, preferred: Iterable[int] = ()
    ) -> None:
        """The `preferred` units come first in their sets."""
        first = set(preferred)
        found = _sets(problem, lam)
        self.sets = [tuple(sorted(own, key=lambda u: (u not in first, u))) for own in found]
        self.set_of = {unit: own for own in self.sets for unit in own}
        # Two copies can share a coefficient, and so escape some of a penalty or of a bound.
        shares = lam > 0 and penalty.code in (L2, RIDGE)
        capped = _capped(problem)
        self.adding_up = {own for own in self.sets if shares or own[0] in capped}

    def standard(self, units: Iterable[int]) -> frozenset[int]:
        """The way to write this subset."""
        if not self.sets:
            return frozenset(units)
        inside = set(units)
        for own, count in Counter(self.set_of[u] for u in inside if u in self.set_of).items():
            inside.difference_update(own)
            inside.update(own[: count if own in self.adding_up else 1])
        return frozenset(inside)

    def spare(self, k: int) -> list[int]:
        """The units that no subset of at most k is written with."""
        return [unit for own in self.sets for unit in own[k if own in self.adding_up else 1 :]]


def _capped(problem: Problem) -> set[int]:
    """The units with a bound other than 0."""
    if (constraints := problem.data.constraints) is None:
        return set()
    limits = np.array(constraints.limits(np.arange(len(problem.units))))
    return set(problem.units[(np.isfinite(limits) & (limits != 0)).any(axis=0)].tolist())


def _sets(problem: Problem, lam: float) -> list[list[int]]:
    rows = problem.columns.scaled if isinstance(problem, LikelihoodProblem) else problem
    assert isinstance(rows, LeastSquares)
    live = np.setdiff1d(np.flatnonzero(problem.curvature > 0), problem.data.keep)
    norms = np.sqrt(rows.diagonal[live])
    originals, signs = _originals(rows, live, norms)
    limits = np.array([[-np.inf], [np.inf]]).repeat(len(live), axis=1)
    if problem.data.constraints is not None:
        limits = np.array(problem.data.constraints.limits(live))
    limits = np.sort(limits * signs * norms * rows.scale[live], axis=0) + 0.0  # no −0
    units, is_copy = problem.units[live], np.bincount(originals)[originals] > 1
    marks = defaultdict(list)
    for at in np.flatnonzero(~np.isin(units, units[~is_copy])):
        sizes = (*limits[:, at], norms[at] if lam > 0 else 1.0)  # only a penalty sees the scale
        marks[int(units[at])].append((originals[at], *(f"{size:.9g}" for size in sizes)))
    roles, sets = _roles(problem.rules, marks), defaultdict(list)
    for unit, own in marks.items():
        sets[tuple(sorted(own)), roles.get(unit)].append(unit)
    return [own for own in sets.values() if len(own) > 1]


def _originals(rows: LeastSquares, live: Ints, norms: Floats) -> tuple[Ints, Floats]:
    """For each live column, a number that only its copies share, and which way it points."""
    probes = np.random.default_rng(0).normal(size=(PROJECTIONS, len(rows.y)))
    prints = rows.correlations(probes)[:, live] / norms
    signs = np.where(prints[0] < 0, -1.0, 1.0)
    prints *= signs
    originals, order = np.arange(len(live)), np.argsort(prints[0])
    edges = np.r_[0, 1 + np.flatnonzero(np.diff(prints[0, order]) > SAME), len(live)]
    for run in np.flatnonzero(np.diff(edges) > 1):
        rest = order[edges[run] : edges[run + 1]]
        while len(rest):
            is_same = np.abs(prints[:, rest] - prints[:, rest[:1]]).max(axis=0) <= SAME
            originals[rest[is_same]], rest = rest[0], rest[~is_same]
    return originals, signs


def _roles(rules: Rules | None, units: Iterable[int]) -> dict[int, Hashable]:
    """For each of these units, something that is equal for those that the rules treat alike."""
    if rules is None:
        return {}
    serves = defaultdict(set)
    for child, needs in rules.needs.items():
        for need in needs:
            for parent in need:
                serves[parent].add((child, need))
    taken = Counter(seat for own in rules.seats.values() for seat in own)
    return {
        unit: (
            rules.needs.get(unit),
            frozenset(serves[unit]),
            # Rivals that each have a place to themselves can change places.
            frozenset(seat if taken[seat] > 1 else seat[:1] for seat in rules.seats.get(unit, ())),
            unit in rules.barred,
        )
        for unit in units
    }
