"""The best model so far in every cell, and the trial of a support that may replace one."""

import math
from typing import NamedTuple

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import step
from pysubshrink.search.newton.allowed import Allowed, is_needed, look_at
from pysubshrink.search.newton.moves import Moves
from pysubshrink.search.newton.newton import minimise
from pysubshrink.search.newton.objective import Newton, Objective


class Cells(NamedTuple):
    """Arrays indexed [i_lam, k]. Supports begin with the free columns."""

    lams: Floats
    objective: Floats
    sizes: Ints
    supports: Ints
    betas: Floats
    keys: Ints  # a hash of each support
    shared: Ints  # the key that each cell last offered to its neighbours along λ
    searched: Ints  # the key from which each cell last descended


class Notes(NamedTuple):
    """What the descents remember, and how hard they try."""

    tags: Ints  # a scrambled number for each column, from which keys are summed
    known_keys: Ints  # supports that have been fitted at some λ, as a hash table
    known_values: Floats
    by_pull: Ints  # the units, by falling pull at the null model
    barred: Ints  # 1 for a unit that may not enter
    random_state: Ints  # one number
    chosen: Floats  # the coefficients of the best move so far
    trials: int  # how many moves of a kind are fitted exactly
    tolerance: float  # of a fit's last step; the objective that it reports is far more accurate
    tie: float  # objectives that differ by less are equal
    perfect: float  # at this objective nothing is left to explain, and the search stops


@step
def key_of(notes: Notes, support: Ints, first: int, m: int) -> int:
    key = 0
    for i in range(first, m):
        key += notes.tags[support[i]]
    return key


@step
def _without_idle_units(
    moves: Moves, allowed: Allowed | None, support: Ints, beta: Floats, first: int, m: int
) -> tuple[int, int]:
    """Close up the units whose coefficients are all zero, but for parents that the rest need.

    Counts the columns and the units that are left.
    """
    if allowed is not None:
        look_at(allowed, moves, support, first, m)
    while True:
        size, count, i = first, 0, first
        while i < m:
            unit = moves.unit_of[support[i]]
            end, is_used = i + moves.starts[unit + 1] - moves.starts[unit], False
            for t in range(i, end):
                is_used |= beta[t] != 0
            if allowed is not None:
                is_used = is_used or is_needed(allowed, unit)
            if is_used:
                for t in range(i, end):
                    support[size], beta[size] = support[t], beta[t]
                    size += 1
                count += 1
            i = end
        if size == m:
            return size, count
        m = size  # what has gone may have been the only child of another


@step
def is_known_to_lose(notes: Notes, key: int, row: int, to_beat: float) -> bool:
    slot = (key + row * 40503) & (len(notes.known_keys) - 1)
    return notes.known_keys[slot] == key + row + 1 and notes.known_values[slot] >= to_beat


@step
def try_support(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
    row: int,
    m: int,
    to_beat: float,
) -> float:
    """Fit the support in `work`, and give it every cell of the row that it improves.

    Returns its objective, or infinity unless that is below `to_beat`.
    """
    key = key_of(notes, work.support, goal.n_free, m)
    value = minimise(goal, work, m, cells.lams[row], notes.tolerance, to_beat)
    slot = (key + row * 40503) & (len(notes.known_keys) - 1)
    notes.known_keys[slot], notes.known_values[slot] = key + row + 1, value
    if not value < to_beat:
        return math.inf
    offer(goal, work, moves, cells, notes, allowed, row, m, value)
    return value


@step
def offer(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
    row: int,
    m: int,
    value: float,
) -> None:
    """Give the model in `work`, of this objective, every cell of the row that it improves."""
    for i in range(m):
        work.active[i], work.trial[i] = work.support[i], work.beta[i]
    size, count = _without_idle_units(moves, allowed, work.active, work.trial, goal.n_free, m)
    key = key_of(notes, work.active, goal.n_free, size)
    for k in range(count, cells.objective.shape[1]):
        if value < cells.objective[row, k] - notes.tie:
            cells.objective[row, k], cells.sizes[row, k], cells.keys[row, k] = value, size, key
            for i in range(size):
                cells.supports[row, k, i], cells.betas[row, k, i] = work.active[i], work.trial[i]


@step
def adopt(
    moves: Moves, allowed: Allowed | None, support: Ints, beta: Floats, first: int, m: int
) -> None:
    """Make this the present model."""
    for i in range(m):
        moves.support[i], moves.beta[i] = support[i], beta[i]
    moves.size[0] = _without_idle_units(moves, allowed, moves.support, moves.beta, first, m)[0]
