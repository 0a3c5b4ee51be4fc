"""Descents and tabu walks from the cells of the table."""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.search.curves import Curve, Task
from pysubshrink.search.penalties import L1, L2, RIDGE
from pysubshrink.search.table import TIE, Table, offer
from pysubshrink.search.walker import (
    LAM,
    MU,
    OBJECTIVE,
    Walker,
    add,
    best_partner,
    drop,
    drop_cost,
    place,
    score_adds,
    score_swaps,
)

RECENT = 16  # no column stays barred for this many moves
BARRED = (3, 8)  # a column that leaves stays out for the first plus up to the second, at random
KICK = 15  # the most members that are expelled before a walk
REACH = 3  # a tabu walk starts from a cell up to this far from its own k
EVERY_ROW = 20  # with fewer columns than this, any row may descend
SLACK = 0.2  # a support is offered when it is within this share, over k, of the best


class Memory(NamedTuple):
    """What the walks remember."""

    clock: Ints  # the move count, and the state of the random generator
    until: Ints  # the move up to which each column must stay in, or stay out
    dropped: Ints  # the last columns to leave, as a ring
    settled: Ints  # the key of the support from which each cell last descended
    solved: Ints  # for each λ, the k from which the limit on k no longer binds
    visits: Ints  # how often each column has entered
    bars: Floats  # the walker's objective that would equal the table's, for each size
    thorough: bool  # whether every row descends, however large its support


def new_memory(table: Table, seed: int) -> Memory:
    n_lams, n_ks = table.objective.shape
    return Memory(
        clock=np.array([0, seed], dtype=np.int64),
        until=np.zeros(len(table.tags), dtype=np.int64),
        dropped=np.zeros(RECENT, dtype=np.int64),
        settled=np.full((n_lams, n_ks), -1, dtype=np.int64),
        solved=np.full(n_lams, n_ks, dtype=np.int64),
        visits=np.zeros(len(table.tags), dtype=np.int64),
        bars=np.zeros(n_ks + 1),
        thorough=False,
    )


@step
def random_below(clock: Ints, n: int) -> int:
    """A number in range(n), from Knuth's linear congruential generator."""
    clock[1] = clock[1] * 6364136223846793005 + 1442695040888963407
    return int(((clock[1] >> 33) & 0x7FFFFFFF) % n)


@step
def _best(scores: Floats) -> int:
    """The place of the largest score. Counting vectorises, and lets most blocks be skipped."""
    best, top = 0, scores[0]
    for first in range(0, len(scores), 64):
        block, higher = scores[first : first + 64], 0
        for j in range(len(block)):
            higher += block[j] > top
        for j in range(len(block) if higher else 0):
            if block[j] > top:
                best, top = first + j, block[j]
    return best


@step
def _bar(memory: Memory, column: int) -> None:
    """Keep a column that is leaving out for a few moves."""
    memory.clock[0] += 1
    now = memory.clock[0]
    memory.dropped[now % RECENT] = column
    memory.until[column] = now + BARRED[0] + random_below(memory.clock, BARRED[1])


@step
def _best_allowed(walker: Walker, memory: Memory, record: float) -> int:
    """The best column that is not barred, or that would set a record in spite of the bar."""
    needed = 2 * (walker.state[OBJECTIVE] - record)
    for column in memory.dropped:
        if memory.until[column] > memory.clock[0] and not walker.scores[column] > needed:
            walker.scores[column] = -math.inf
    return _best(walker.scores)


@inline
def _report(task: Task, table: Table, curve: Curve, walker: Walker, memory: Memory) -> float:
    """Offer the walker's support, and its best neighbours one size down and up, if they look good.

    A near miss at this λ may be the best at another, hence the slack. Leaves the add scores,
    and returns the best.
    """
    m, objective = walker.size[0], walker.state[OBJECTIVE]
    score_adds(walker)
    entering, weakest, least = _best(walker.scores), 0, math.inf
    for i in range(m):
        cost = drop_cost(walker.beta[i], walker.inverse[i, i])
        if cost < least:
            weakest, least = i, cost
    for size in range(max(m - 1, 1), min(m + 2, table.objective.shape[1])):
        value = objective
        if size < m:
            value += least / 2
        elif size > m:
            value -= walker.scores[entering] / 2
        bar = memory.bars[size]
        if not value < bar + SLACK / (size + 2) * min(bar, task.yy / 2 - bar):
            continue
        for i in range(m):
            curve.support[i], curve.signs[i] = walker.support[i], walker.signs[i]
        if size < m:
            curve.support[weakest], curve.signs[weakest] = curve.support[size], curve.signs[size]
        elif size > m:
            curve.support[m] = entering
            curve.signs[m] = math.copysign(1.0, walker.g[entering]) if task.penalty == L1 else 0.0
        offer(task, table, curve, size, size)
        if size == m:
            memory.bars[size] = min(bar, value)
    return float(walker.scores[entering])


@inline
def start(
    task: Task, table: Table, walker: Walker, memory: Memory, row: int, k: int, patience: int
) -> bool:
    """Put the walker on a cell's support. For l2 it is a ridge walker.

    The best l2 support is the best ridge support at its own μ = λ/‖β‖. That is unknown, so a
    descent takes the μ of the present support, and a tabu walk a random one near it.
    """
    if patience > 0:
        k = min(
            max(k + random_below(memory.clock, 2 * REACH + 1) - REACH, 1), table.homes.shape[1] - 1
        )
    home, lam = table.homes[row, k], task.lams[row]
    m = table.sizes[row, home]
    mu = 2 * lam if task.penalty == RIDGE else table.mu[row, home]
    if task.penalty == L2:
        if m == 0:
            return False
        if patience > 0:
            mu *= math.exp(random_below(memory.clock, 201) / 100 - 1)
    walker.state[MU], walker.state[LAM] = mu, lam if task.penalty == L1 else 0.0
    if not place(task, walker, table.supports[row, home], table.signs[row, home], m):
        return False
    offset = table.objective[row, k] - walker.state[OBJECTIVE]
    for size in range(table.objective.shape[1]):
        memory.bars[size] = table.objective[row, size] - offset
    memory.clock[0] += RECENT  # past every bar of the walk before
    return True


@inline
def _walk(
    task: Task,
    table: Table,
    curve: Curve,
    walker: Walker,
    memory: Memory,
    row: int,
    k: int,
    patience: int,
) -> None:
    """Take the best allowed move, uphill too, until `patience` moves in a row set no record."""
    tie, record, idle = TIE * task.yy, memory.bars[k], 0
    if patience > 0:
        kicks = random_below(memory.clock, min(walker.size[0], KICK) + 1)
        for _ in range(max(walker.size[0] - k, kicks)):
            expelled = random_below(memory.clock, walker.size[0])
            _bar(memory, walker.support[expelled])
            drop(walker, expelled)
        patience += k - walker.size[0]
    for _ in range(20 * (k + patience)):
        gain = _report(task, table, curve, walker, memory)
        if walker.state[OBJECTIVE] < record - tie:
            record, idle = walker.state[OBJECTIVE], 0
        if not gain > tie:
            memory.solved[row] = min(memory.solved[row], walker.size[0] + 1)
            return
        now = memory.clock[0]
        swapping = walker.size[0] == k
        if swapping:
            score_swaps(walker, memory.until, now)
        column = _best_allowed(walker, memory, record - tie)
        score = walker.scores[column]
        idle += not walker.state[OBJECTIVE] - score / 2 < record - tie
        if idle > patience or not score > (-math.inf if swapping else 0.0):
            return
        if swapping:
            partner = best_partner(walker, column, memory.until, now)
            if partner < 0:
                return
            _bar(memory, walker.support[partner])
            drop(walker, partner)
        else:
            memory.clock[0] += 1
        if not add(task, walker, column, task.penalty == L1):
            return
        memory.visits[column] += 1
        memory.until[column] = memory.clock[0] + (
            random_below(memory.clock, min(2, k)) if patience else 0
        )


@step
def unsettled(table: Table, memory: Memory, row: int, k: int) -> bool:
    """Whether a cell ends a run of λ with one support, and has not descended from it yet.

    Large supports cost more and change more often along λ, so only some of their rows descend.
    """
    size = table.sizes[row, table.homes[row, k]]
    every_row = memory.thorough or k == table.homes.shape[1] - 1
    stride = 1 if every_row else 1 + size * size // EVERY_ROW**2
    key, last = table.keys[row, table.homes[row, k]], len(table.keys) - 1
    if (last - row) % stride or k >= memory.solved[row] or memory.settled[row, k] == key:
        return False
    if (
        stride <= row < last + 1 - stride
        and table.homes[row, k] == k
        and table.keys[row - stride, table.homes[row - stride, k]] == key
        and table.keys[row + stride, table.homes[row + stride, k]] == key
    ):
        return False
    memory.settled[row, k] = key
    return True


@kernel
def run_walks(
    task: Task, table: Table, curve: Curve, walker: Walker, memory: Memory, seeds: Ints, plan: Ints
) -> int:
    """Offer each prefix of `seeds`, walk from each (row, k, patience), and count the walks."""
    for m in range(1, len(seeds) + 1):
        for i in range(m):
            curve.support[i], curve.signs[i] = seeds[i], 0.0
        offer(task, table, curve, m, m)
    walks = 0
    for t in range(len(plan)):
        row, k, patience = plan[t, 0], plan[t, 1], plan[t, 2]
        if k < memory.solved[row] if patience > 0 else unsettled(table, memory, row, k):
            if start(task, table, walker, memory, row, k, patience):
                _walk(task, table, curve, walker, memory, row, k, patience)
            walks += 1
    return walks
