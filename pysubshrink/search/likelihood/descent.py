"""The best model so far in every cell, and the descents that improve them."""

import math
from typing import NamedTuple

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.search.likelihood.moves import (
    ADDS,
    DROPS,
    SWAPS,
    Moves,
    count_members,
    lay_out,
    score_moves,
    warm_start,
)
from pysubshrink.search.likelihood.newton import Newton, Objective, minimise, start_from_null
from pysubshrink.search.penalties import L2
from pysubshrink.search.walks import random_below

TOLERANCE = 1e-7  # of a fit's last step; the objective that it reports is far more accurate
TIE = 1e-10  # objectives that differ by less than this share of the null loss are equal
PERFECT = 1e-7  # below this share of the null loss the classes are separated, and search stops
DOUBT = 0.5  # the quadratic's score of a move may be off by this share of the move's size
NEAR = 0.1  # the neighbours of a model within this share of its cell's best may win theirs
PASSED_OVER = 8  # the most of the best additions that are passed over after a kick
KICK = 6  # the most members that are expelled before a descent

# What a line of a plan asks for at its cell.
SHARE, DESCEND, DESCEND_AT_ENDS, KICK_AND_DESCEND = range(4)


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


@step
def _key_of(notes: Notes, support: Ints, first: int, m: int) -> int:
    key = 0
    for i in range(first, m):
        key += notes.tags[support[i]]
    return key


@step
def _without_zero_units(
    moves: Moves, support: Ints, beta: Floats, first: int, m: int
) -> tuple[int, int]:
    """Close up the units whose coefficients are all zero. Count the columns and units left."""
    size, count, i = first, 0, first
    while i < m:
        unit = moves.unit_of[support[i]]
        end, is_used = i + moves.starts[unit + 1] - moves.starts[unit], False
        for t in range(i, end):
            is_used |= beta[t] != 0
        if is_used:
            for t in range(i, end):
                support[size], beta[size] = support[t], beta[t]
                size += 1
            count += 1
        i = end
    return size, count


@step
def _is_known_to_lose(notes: Notes, key: int, row: int, to_beat: float) -> bool:
    slot = (key + row * 40503) & (len(notes.known_keys) - 1)
    return notes.known_keys[slot] == key + row + 1 and notes.known_values[slot] >= to_beat


@step
def _try(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    row: int,
    m: int,
    to_beat: float,
) -> float:
    """Fit the support in `work`, and give it every cell of the row that it improves.

    Returns its objective, or infinity unless that is below `to_beat`.
    """
    key = _key_of(notes, work.support, goal.n_free, m)
    value = minimise(goal, work, m, cells.lams[row], TOLERANCE, to_beat)
    slot = (key + row * 40503) & (len(notes.known_keys) - 1)
    notes.known_keys[slot], notes.known_values[slot] = key + row + 1, value
    if not value < to_beat:
        return math.inf
    for i in range(m):
        work.active[i], work.trial[i] = work.support[i], work.beta[i]
    size, count = _without_zero_units(moves, work.active, work.trial, goal.n_free, m)
    key = _key_of(notes, work.active, goal.n_free, size)
    for k in range(count, cells.objective.shape[1]):
        if value < cells.objective[row, k] - TIE * (goal.null_loss - goal.least_loss):
            cells.objective[row, k], cells.sizes[row, k], cells.keys[row, k] = value, size, key
            for i in range(size):
                cells.supports[row, k, i], cells.betas[row, k, i] = work.active[i], work.trial[i]
    return value


@step
def _take_largest(gains: Floats, first: int, end: int) -> tuple[int, int, float]:
    """The row, the place and the value of the largest of gains[first:end], which is struck out."""
    best_row, best, top = first, 0, -math.inf
    for i in range(first, end):
        line, higher = gains[i], 0
        for u in range(len(line)):  # counting vectorises, and lets most lines be skipped
            higher += line[u] > top
        if higher:
            for u in range(len(line)):
                if line[u] > top:
                    best_row, best, top = i, u, line[u]
    gains[best_row, best] = -math.inf
    return best_row, best, top


@step
def _adopt(moves: Moves, support: Ints, beta: Floats, first: int, m: int) -> None:
    """Make this the present model."""
    for i in range(m):
        moves.support[i], moves.beta[i] = support[i], beta[i]
    moves.size[0] = _without_zero_units(moves, moves.support, moves.beta, first, m)[0]


@step
def _best_move(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    row: int,
    lines: tuple[int, int],
    objective: float,
    to_beat: float,
    trials: int,
) -> tuple[float, int, int]:
    """Fit the most promising moves in these lines of the gains.

    Returns the objective of the best that gets below `to_beat`, or else infinity, with the member
    that leaves and the unit that enters. Its coefficients are in `notes.chosen`.
    """
    tie = TIE * (goal.null_loss - goal.least_loss)
    best = math.inf, -1, -1
    for _ in range(trials):
        line, place, gain = _take_largest(moves.gains, lines[0], lines[1])
        leaving = place if line == DROPS else max(line - SWAPS, -1)
        entering = -1 if line == DROPS else place
        size = gain if line == ADDS else moves.costs[min(leaving, len(moves.costs) - 1)]
        if not (size > tie and objective - gain - DOUBT * size < to_beat - tie):
            continue
        m = lay_out(moves, work, leaving, entering)
        if _is_known_to_lose(
            notes, _key_of(notes, work.support, goal.n_free, m), row, to_beat - tie
        ):
            continue
        warm_start(goal, work, moves, m, leaving, entering, cells.lams[row])
        value = _try(goal, work, moves, cells, notes, row, m, to_beat - tie)
        if value < math.inf:
            best, to_beat = (value, leaving, entering), value
            for i in range(m):
                notes.chosen[i] = work.beta[i]
            if line >= SWAPS:  # the next scores will be better informed than the rest of these
                break
    return best


@inline
def _descend(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    row: int,
    k: int,
    objective: float,
    is_kicked: bool,
) -> None:
    """From the present model, add units up to k, and then swap them while that gains.

    If it ends near the cell's best, the best models with one unit more and one fewer are offered to
    their cells. After a kick, the first unit to enter is one of the best few, at random.
    """
    span, k_max = goal.null_loss - goal.least_loss, cells.objective.shape[1] - 1
    for turn in range(10 * k + 20):
        if objective - goal.least_loss <= PERFECT * span:
            return
        count = score_moves(goal, work, moves, cells.lams[row])
        for u in range(len(notes.barred)):
            if notes.barred[u]:
                moves.gains[ADDS, u] = -math.inf
                for i in range(count):
                    moves.gains[SWAPS + i, u] = -math.inf
                notes.barred[u] = count < k  # a bar lasts until the first swap has been tried
        if is_kicked and turn == 0:
            for _ in range(random_below(notes.random_state, PASSED_OVER + 1)):
                _take_largest(moves.gains, ADDS, ADDS + 1)
        lines = (ADDS, ADDS + 1) if count < k else (SWAPS, SWAPS + count)
        trials = 1 if is_kicked and count < k else notes.trials
        value, leaving, entering = _best_move(
            goal, work, moves, cells, notes, row, lines, objective, objective, trials
        )
        if value == math.inf:
            for line, size in ((ADDS, count + 1), (DROPS, count - 1)):
                if 0 < size <= k_max and objective <= cells.objective[row, k] + NEAR * (
                    objective - goal.least_loss
                ):
                    lines, to_beat = (line, line + 1), cells.objective[row, size]
                    _best_move(
                        goal,
                        work,
                        moves,
                        cells,
                        notes,
                        row,
                        lines,
                        objective,
                        to_beat,
                        notes.trials,
                    )
            return
        m = lay_out(moves, work, leaving, entering)
        _adopt(moves, work.support, notes.chosen, goal.n_free, m)
        objective = value
        if _key_of(notes, moves.support, goal.n_free, moves.size[0]) == cells.searched[row, k]:
            return


@inline
def _kick(
    goal: Objective, work: Newton, moves: Moves, cells: Cells, notes: Notes, row: int
) -> float:
    """Expel some members at random, bar them, and return the objective of the rest."""
    count, m = count_members(moves, goal.n_free), moves.size[0]
    for _ in range(1 + random_below(notes.random_state, min(count, KICK))):
        member = random_below(notes.random_state, count_members(moves, goal.n_free))
        notes.barred[moves.unit_of[moves.support[moves.members[member]]]] = 1
        m = lay_out(moves, work, member, -1)
        _adopt(moves, work.support, work.beta, goal.n_free, m)
    objective = _try(goal, work, moves, cells, notes, row, m, math.inf)
    _adopt(moves, work.support, work.beta, goal.n_free, m)
    return objective


@inline
def _seed(
    goal: Objective, work: Newton, moves: Moves, cells: Cells, notes: Notes, row: int, k: int
) -> None:
    """Try the k units of largest pull. Under l2, they are the first to leave the null model."""
    m = goal.n_free
    for i in range(m):
        work.support[i] = i
    for unit in notes.by_pull[:k]:
        for column in range(moves.starts[unit], moves.starts[unit + 1]):
            work.support[m] = column
            m += 1
    start_from_null(goal, work, m)
    _try(goal, work, moves, cells, notes, row, m, cells.objective[row, k])


@kernel
def run_plan(
    goal: Objective, work: Newton, moves: Moves, cells: Cells, notes: Notes, plan: Ints
) -> int:
    """Do each line of the plan, and count those that had work to do.

    A line is (task, row, k, the row above, the row below). A row stands in for a neighbour that it
    lacks.
    """
    done, tie = 0, TIE * (goal.null_loss - goal.least_loss)
    for line in range(len(plan)):
        task, row, k = plan[line, 0], plan[line, 1], plan[line, 2]
        above, below = plan[line, 3], plan[line, 4]
        is_empty = cells.sizes[row, k] == goal.n_free
        if goal.penalty == L2 and is_empty and cells.lams[row] > 0:
            _seed(goal, work, moves, cells, notes, row, k)
            if cells.sizes[row, k] == goal.n_free:
                continue
        key = cells.keys[row, k]
        is_inner = above < row < below and cells.keys[above, k] == key == cells.keys[below, k]
        is_due = task != SHARE and cells.searched[row, k] != key
        is_kick = task == KICK_AND_DESCEND and cells.sizes[row, k] > goal.n_free
        if is_kick or (is_due and not (task == DESCEND_AT_ENDS and is_inner)):
            _adopt(
                moves, cells.supports[row, k], cells.betas[row, k], goal.n_free, cells.sizes[row, k]
            )
            objective = cells.objective[row, k]
            if is_kick and objective - goal.least_loss > PERFECT * tie / TIE:
                objective = _kick(goal, work, moves, cells, notes, row)
            _descend(goal, work, moves, cells, notes, row, k, objective, is_kick)
            for u in range(len(notes.barred)):
                notes.barred[u] = 0
            if not is_kick:
                cells.searched[row, k] = cells.keys[row, k]
            done += 1
        key, m = cells.keys[row, k], cells.sizes[row, k]
        if cells.shared[row, k] != key and m > goal.n_free:
            cells.shared[row, k] = key
            for other in (above, below):
                to_beat = cells.objective[other, k] - tie
                if cells.keys[other, k] != key and not _is_known_to_lose(
                    notes, key, other, to_beat
                ):
                    for i in range(m):
                        work.support[i] = cells.supports[row, k, i]
                        work.beta[i] = cells.betas[row, k, i]
                    _try(goal, work, moves, cells, notes, other, m, to_beat)
                    done += 1
    return done
