"""Branch and bound that asks a problem only to refit: slow, but right for any loss and any rows.

No subset of some units does better than all of them together, with the penalty and the bounds.
"""

import heapq
from contextlib import suppress
from itertools import count
from time import perf_counter

import numpy as np

from pysubshrink.basics.arrays import Flags, Ints
from pysubshrink.certify.goal import SMALLEST_GAP, Cell, Limits, Proof, Stop
from pysubshrink.certify.implications import FREE, IN, OUT, implications_of, imply
from pysubshrink.problem import Solution


def solve_plain(goal: Cell, start: Solution, limits: Limits) -> Proof:
    deadline, share = perf_counter() + limits.time_limit, 1 - 0.9 * max(limits.gap, SMALLEST_GAP)
    best, order, rules = start, count(), implications_of(goal)
    # A node is its bound, a tie-break, and the state of each unit.
    nodes: list[tuple[float, int, Ints]] = [(goal.floor, next(order), rules.root)]

    def is_allowed(chosen: Flags) -> bool:
        return bool(chosen.sum() <= goal.k) and imply(rules, np.where(chosen, IN, OUT).astype("i1"))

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
            elif imply(rules, state := heapq.heappop(nodes)[2]):
                if np.sum(state == IN) == goal.k:
                    state[state == FREE] = OUT
                whole = goal.refit(np.flatnonzero(state[goal.units] != OUT))
                weights = goal.importance(whole)
                if is_allowed(used := (weights > 0) | (state == IN)):
                    whole = goal.refit(np.flatnonzero(used[goal.units]))
                    best = whole if whole.objective < best.objective else best
                    continue
                unit = np.argmax(np.where(state == FREE, weights, -1.0))
                for choice in (OUT, IN):
                    state[unit] = choice
                    heapq.heappush(nodes, (whole.objective, -next(order), state.copy()))
    return Proof(best, lower, stop)
