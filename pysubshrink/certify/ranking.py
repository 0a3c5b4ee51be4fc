"""The n best subsets of one cell, from solvers that find only the best.

The subsets are split into regions, each with some units in and some out, until every listed model
is alone in its own. A solver then shows that no other region holds a model to beat the n-th.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.certify.clock import Clock, Spells
from pysubshrink.certify.goal import Goal, Limits, Stop, is_optimal
from pysubshrink.certify.solve import solve_native
from pysubshrink.problem import Solution

NO_COLUMNS = np.zeros(0, dtype=np.intp)
WIDEST_GAP = 1e-7  # the runners-up lie close together, so a list needs more digits than a fit


class Ranking(NamedTuple):
    solutions: list[Solution]  # distinct, best first, at most n
    proven: bool  # no better subset is missing
    stop: Stop | Literal["out of reach"]  # the last if no tree was given the time to try


def best_few(
    goal: Goal,
    known: Sequence[Solution],
    n: int,
    limits: Limits,
    *,
    exactly: bool = False,
    left_out: Ints = NO_COLUMNS,
) -> Ranking:
    """The n best allowed subsets of at most k units, or of `exactly` k.

    Subsets are the same if their refits have the same support. `known` are refitted models that
    seed the list. A unit is ignored if all its columns are `left_out`.
    """
    ignored = np.setdiff1d(goal.units, np.delete(goal.units, left_out))
    goal = replace(goal, outside=tuple(ignored.tolist()))
    listed = _Shortlist(goal, n, exactly)
    for model in [*known, listed.null]:
        listed.offer(model)
    clock = Clock(limits.time_limit, limits.report)
    stop = clock.run(_complete(listed, replace(limits, gap=min(limits.gap, WIDEST_GAP)), clock))
    return Ranking(list(listed.models.values()), stop == "finished" and not listed.has_gap, stop)


class _Shortlist:
    """The best models so far, in order, by their units. The earlier of two keeps a tie."""

    def __init__(self, goal: Goal, n: int, exactly: bool) -> None:
        self.goal, self.n, self.least_size = goal, n, goal.k if exactly else 0
        self.null = goal.refit(NO_COLUMNS)
        self.models: dict[frozenset[int], Solution] = {}
        self.has_gap = False  # whether a solver finished a region without closing its gap

    def offer(self, model: Solution) -> None:
        units = self.goal.units_of(model)
        if len(units) >= self.least_size and self.goal.allows(units) and units not in self.models:
            entries = [*self.models.items(), (units, model)]
            self.models = dict(sorted(entries, key=lambda entry: entry[1].objective)[: self.n])

    @property
    def last(self) -> Solution:
        """The model to beat. Any subset that selects something beats the null model."""
        return [*self.models.values()][-1] if len(self.models) == self.n else self.null

    def splitting(self, region: Goal) -> Solution | None:
        """The best listed model in this region that has more units than the region requires."""
        inside = frozenset(region.inside)
        found = (m for units, m in self.models.items() if inside < units and region.allows(units))
        return next(found, None)


def _complete(listed: _Shortlist, limits: Limits, clock: Clock) -> Spells:
    """Find the models that are missing, one region in each spell."""
    goal = listed.goal
    regions = [goal] if goal.k else []
    while regions:
        region = regions.pop()
        if model := listed.splitting(region):
            regions += _lacking_some_of(model, region)
            if len(units := goal.units_of(model)) < goal.k:
                regions.append(replace(region, inside=tuple(units)))
            continue
        yield None
        last = listed.last
        proof = solve_native(region, last, limits, clock)
        if goal.beats(proof.solution, last):
            # It is the region's best, so a subset that holds all its units gives the same fit.
            listed.offer(proof.solution)
            regions += _lacking_some_of(proof.solution, region)
        if proof.stop != "finished":
            yield proof.stop
        listed.has_gap |= not is_optimal(region, proof, limits)


def _lacking_some_of(model: Solution, region: Goal) -> list[Goal]:
    """Regions that share out the subsets which lack a unit of the model, the likeliest last."""
    weights = region.importance(model)
    units = sorted(region.units_of(model) - set(region.inside), key=lambda unit: -weights[unit])
    return [
        replace(region, inside=(*region.inside, *units[:i]), outside=(*region.outside, unit))
        for i, unit in enumerate(units)
        if len(region.inside) + i <= region.k
    ]
