"""Solve a node's relaxation on the few units that matter, and bound it on all of them.

The set only finds a good residual. Every bound is taken over all the columns, so a poor set can
weaken one and never break it.
"""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, step
from pysubshrink.certify.implications import FREE, IN, OUT
from pysubshrink.certify.native.gram_goal import GramGoal, correlate, entry
from pysubshrink.certify.native.relaxation import (
    Relaxation,
    bound_here,
    is_settled,
    new_relaxation,
    relax,
)
from pysubshrink.problem.penalties import L1

WIDEST = 256  # columns, unless k + 1 units need more
NEWCOMERS = 24  # the most units that join at a time
NEAR = 0.75  # a unit belongs in the set if its weight is this share of what it takes to enter
ROUGH = 0.3  # the accuracy asked of a bound on all columns, each of which costs many iterations
ITERATIONS, BETWEEN_CHECKS, CHECKS = 60, 20, 8  # the most at one node


class WorkingSet(NamedTuple):
    counts: Ints  # two numbers: its units and its columns
    members: Ints  # its units
    columns: Ints  # theirs, in the same order
    is_member: Ints  # for each unit of the goal
    starts: Ints  # unit u has the columns by_unit[starts[u] : starts[u + 1]]
    by_unit: Ints
    newcomers: Ints
    # The goal and the node on these columns alone.
    gram: Floats
    c: Floats
    units: Ints
    state: Ints
    work: Relaxation


def new_working_set(goal: GramGoal, work: Relaxation, least_width: int) -> WorkingSet:
    """An empty set, with room for at least `least_width` columns."""
    width = min(max(WIDEST, least_width), len(goal.c))
    members, columns, units = np.zeros((3, width), dtype=np.int64)
    return WorkingSet(
        counts=np.zeros(2, dtype=np.int64),
        members=members,
        columns=columns,
        is_member=np.zeros(len(work.sizes), dtype=np.int8),
        starts=np.r_[0, np.cumsum(np.bincount(goal.units))],
        by_unit=np.argsort(goal.units, kind="stable"),
        newcomers=np.zeros(NEWCOMERS, dtype=np.int64),
        gram=np.zeros((width, width + 8)),  # padded, or its rows would compete for the cache
        c=np.zeros(width),
        units=units,
        state=np.zeros(width, dtype=np.int8),
        work=new_relaxation(width, width, goal.k, 0)._replace(numbers=work.numbers),
    )


@inline
def admit(chosen: WorkingSet, unit: int) -> None:
    """Add a unit, if it is new and there is room."""
    n, width = chosen.counts[0], chosen.counts[1]
    start, size = chosen.starts[unit], chosen.starts[unit + 1] - chosen.starts[unit]
    if not chosen.is_member[unit] and width + size <= len(chosen.columns):
        chosen.members[n], chosen.is_member[unit] = unit, 1
        for i in range(size):
            chosen.columns[width + i], chosen.units[width + i] = chosen.by_unit[start + i], n
        chosen.counts[0], chosen.counts[1] = n + 1, width + size


@inline
def empty(chosen: WorkingSet) -> int:
    """Remove every unit, and count them. They stay in `members` until others take their place."""
    n = int(chosen.counts[0])
    for i in range(n):
        chosen.is_member[chosen.members[i]] = 0
    chosen.counts[0] = chosen.counts[1] = 0
    return n


@step
def _solve(
    goal: GramGoal, chosen: WorkingSet, work: Relaxation, state: Ints, m: int, cutoff: float
) -> tuple[float, int]:
    """Improve `work.beta` within the set. Return the weight it takes to enter, and the steps."""
    for unit in range(len(state)):  # the relaxation ranks m + 1 free units
        if chosen.counts[0] > goal.k:
            break
        if state[unit] != OUT:
            admit(chosen, unit)
    n, w, columns, own = chosen.counts[0], chosen.counts[1], chosen.columns, chosen.work
    for i in range(n):
        chosen.state[i] = state[chosen.members[i]]
    for i in range(w):
        chosen.c[i], own.beta[i] = goal.c[columns[i]], work.beta[columns[i]]
        row = chosen.gram[i]
        if len(goal.gram):
            source = goal.gram[columns[i]]
            for j in range(w):
                row[j] = source[np.uint64(columns[j])]  # unsigned, to skip the test for j < 0
        else:
            for j in range(i + 1):
                row[j] = chosen.gram[j, i] = entry(goal, columns[i], columns[j])
    part = GramGoal(
        chosen.gram,
        goal.Zt,
        chosen.c[:w],
        goal.yy,
        goal.penalty,
        goal.lam,
        goal.k,
        chosen.units[:w],
        goal.shift,
        goal.rules,
    )
    small = Relaxation(
        own.numbers,
        own.beta[:w],
        own.g[:w],
        own.last_beta[:w],
        own.last_g[:w],
        own.point[:w],
        own.point_g[:w],
        own.fitted,
        own.sizes[:n],
        own.weights[:n],
        own.shares[:n],
        own.leaders,
    )
    done = relax(part, small, chosen.state[:n], m, cutoff, BETWEEN_CHECKS)
    for j in range(len(work.beta)):
        work.beta[j] = 0.0
    for unit in range(len(state)):
        work.sizes[unit] = 0.0
    for i in range(w):
        work.beta[columns[i]] = own.beta[i]
    for i in range(n):
        work.sizes[chosen.members[i]] = own.sizes[i]
    is_lasso = goal.penalty == L1 and goal.shift == 0
    return goal.lam * goal.lam if is_lasso else own.weights[own.leaders[m - 1]], done


@step
def _renew(chosen: WorkingSet, work: Relaxation, state: Ints, level: float) -> None:
    """Let go of idle units whose weight is under `level`, and take in the heaviest above it."""
    weights, newcomers, found, least = work.weights, chosen.newcomers, 0, level
    for unit in range(len(state)):
        if weights[unit] > least and state[unit] == FREE and not chosen.is_member[unit]:
            place = min(found, len(newcomers) - 1)
            while place > 0 and weights[newcomers[place - 1]] < weights[unit]:
                newcomers[place] = newcomers[place - 1]
                place -= 1
            newcomers[place], found = unit, min(found + 1, len(newcomers))
            least = weights[newcomers[found - 1]] if found == len(newcomers) else level
    for i in range(empty(chosen)):
        unit = chosen.members[i]
        if state[unit] == IN or work.sizes[unit] > 0 or weights[unit] > level:
            admit(chosen, unit)
    for i in range(found):
        admit(chosen, newcomers[i])


@inline
def bound_node(
    goal: GramGoal, chosen: WorkingSet, work: Relaxation, state: Ints, m: int, cutoff: float
) -> tuple[float, int]:
    """Work until the node is pruned or must branch. Return its bound, and the operations spent.

    The set must hold the units that are in, and none that is out.
    """
    best, iterations, spent = 0.0, 0, 0
    for _ in range(CHECKS):
        entering, done = _solve(goal, chosen, work, state, m, cutoff)
        correlate(goal, work.beta, work.g, work.fitted)
        best, iterations = max(best, bound_here(goal, work, state, m)), iterations + done
        w, rows = chosen.counts[1], goal.Zt.shape[1]
        spent += w * (done * (w + 150) + w * (4 + rows)) + len(goal.c) * (max(w, rows) + 40)
        if best >= cutoff:
            break
        _renew(chosen, work, state, NEAR * entering)
        if iterations >= ITERATIONS or is_settled(work.numbers, best, cutoff, ROUGH):
            break
    return best, spent
