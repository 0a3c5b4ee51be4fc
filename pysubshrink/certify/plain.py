"""Branch and bound that asks a problem only to refit: slow, but right for any loss and any rows.

No subset of some units does better than all of them together, penalty included.
"""

import heapq
from contextlib import suppress
from itertools import count
from time import perf_counter

import numpy as np

from pysubshrink.certify.goal import SMALLEST_GAP, Cell, Limits, Proof, Stop
from pysubshrink.search import Solution

Units = tuple[int, ...]


def solve_plain(goal: Cell, start: Solution, limits: Limits) -> Proof:
    deadline, share = perf_counter() + limits.time_limit, 1 - 0.9 * max(limits.gap, SMALLEST_GAP)
    best, order, sizes = start, count(), goal.problem.curvature
    everything = tuple(np.unique(goal.units[sizes > 0]).tolist())
    # A node is its bound, a tie-break, the units that are in, and those that are free.
    nodes: list[tuple[float, int, Units, Units]] = [(goal.floor, next(order), (), everything)]

    def fit(units: Units) -> Solution:
        return goal.refit(np.flatnonzero(np.isin(goal.units, units)))

    lower = goal.floor
    stop: Stop = "interrupted"
    with suppress(KeyboardInterrupt):
        while stop == "interrupted":
            lower = min(nodes[0][0] if nodes else np.inf, best.objective)
            if limits.report:
                limits.report(lower, best.objective)
            if lower - goal.floor >= share * (best.objective - goal.floor):
                stop = "finished"
            elif perf_counter() >= deadline:
                stop = "time limit"
            else:
                _, _, inside, free = heapq.heappop(nodes)
                room = goal.k - len(inside)
                whole = fit(inside + free if room else inside)
                if not room or len(free) <= room:
                    best = whole if whole.objective < best.objective else best
                    continue
                parts = whole.beta**2 * sizes[whole.support]
                weights = np.bincount(goal.units[whole.support], parts, goal.problem.n_units)
                unit = free[int(np.argmax(weights[list(free)]))]
                rest = tuple(other for other in free if other != unit)
                for child in (inside, (*inside, unit)):
                    heapq.heappush(nodes, (whole.objective, -next(order), child, rest))
    return Proof(best, lower, stop)
