"""Branch and bound that asks a problem only to refit: slow, but right for any loss and any rows.

No subset of some units does better than all of them together, with the penalty and the bounds.
"""

import heapq
from itertools import count

import numpy as np

from pysubshrink.basics.arrays import Flags, Ints
from pysubshrink.certify.clock import Clock, Spells
from pysubshrink.certify.goal import Goal, Limits, Proof
from pysubshrink.certify.implications import FREE, IN, OUT, implications_of, imply
from pysubshrink.problem import Solution


def solve_plain(goal: Goal, start: Solution, limits: Limits, clock: Clock) -> Proof:
    best, lower, order, rules = start, goal.floor, count(), implications_of(goal)
    # A node is its bound, a tie-break, and the state of each unit.
    nodes: list[tuple[float, int, Ints]] = [(goal.floor, next(order), rules.root)]

    def is_allowed(chosen: Flags) -> bool:
        return bool(chosen.sum() <= goal.k) and imply(rules, np.where(chosen, IN, OUT).astype("i1"))

    def spells() -> Spells:
        nonlocal best, lower
        while True:
            lower = min(nodes[0][0] if nodes else np.inf, best.objective)
            clock.report(lower, best.objective)
            if lower - goal.floor >= (1 - limits.aim) * (best.objective - goal.floor):
                return
            yield None
            if imply(rules, state := heapq.heappop(nodes)[2]):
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

    stop = clock.run(spells())
    return Proof(best, lower, stop)
