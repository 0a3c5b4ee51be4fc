"""The descents that improve the cells."""

import math

from pysubshrink.basics.arrays import Ints
from pysubshrink.basics.jit import kernel, step
from pysubshrink.problem.penalties import L2
from pysubshrink.search.newton.allowed import (
    Allowed,
    enter_with_parents,
    keep_first,
    look_at,
    mask_moves,
    score_bundles,
    unmet_need,
)
from pysubshrink.search.newton.cells import (
    Cells,
    Notes,
    adopt,
    is_known_to_lose,
    key_of,
    offer,
    try_support,
)
from pysubshrink.search.newton.moves import (
    ADDS,
    DROPS,
    SWAPS,
    Moves,
    append_unit,
    count_members,
    lay_out,
    score_moves,
    take_largest,
    warm_start,
)
from pysubshrink.search.newton.newton import start_from_null, with_old_hessian
from pysubshrink.search.newton.objective import Newton, Objective
from pysubshrink.search.squares.walks import random_below

DOUBT = 0.5  # the quadratic's score of a move may be off by this share of the move's size
NEAR = 0.1  # the neighbours of a model within this share of its cell's best may win theirs
PASSED_OVER = 8  # the most of the best additions that are passed over after a kick
KICK = 6  # the most members that are expelled before a descent

# What a line of a plan asks for at its cell.
SHARE, DESCEND, DESCEND_AT_ENDS, KICK_AND_DESCEND, ADVANCE = range(5)


@step
def _best_move(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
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
    tie = notes.tie
    best = math.inf, -1, -1
    for _ in range(trials):
        line, place, gain = take_largest(moves.gains, lines[0], lines[1])
        leaving = place if line == DROPS else max(line - SWAPS, -1)
        entering = -1 if line == DROPS else place
        size = gain if line == ADDS else moves.costs[min(leaving, len(moves.costs) - 1)]
        if not (size > tie and objective - gain - DOUBT * size < to_beat - tie):
            continue
        m = lay_out(moves, work, leaving, entering)
        if is_known_to_lose(notes, key_of(notes, work.support, goal.n_free, m), row, to_beat - tie):
            continue
        warm_start(goal, work, moves, m, leaving, entering, cells.lams[row])
        value = try_support(goal, work, moves, cells, notes, allowed, row, m, to_beat - tie)
        if value < math.inf:
            best, to_beat = (value, leaving, entering), value
            for i in range(m):
                notes.chosen[i] = work.beta[i]
            if line >= SWAPS:  # the next scores will be better informed than the rest of these
                break
    return best


@step
def _try_bundle(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed,
    row: int,
    unit: int,
    to_beat: float,
) -> tuple[float, int]:
    """Fit the present model with a unit and its parents. Returns as `try_support`, and the size."""
    look_at(allowed, moves, moves.support, goal.n_free, moves.size[0])
    count, m = allowed.n_members[0], lay_out(moves, work, -1, -1)
    enter_with_parents(allowed, unit, moves.gains[ADDS], count + allowed.bundle_sizes[unit])
    for i in range(count, allowed.n_members[0]):
        m = append_unit(moves, work, m, allowed.members[i])
    if is_known_to_lose(notes, key_of(notes, work.support, goal.n_free, m), row, to_beat):
        return math.inf, m
    return try_support(goal, work, moves, cells, notes, allowed, row, m, to_beat), m


@step
def _offer_bundles(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed,
    row: int,
    objective: float,
    room: int,
) -> float:
    """Offer larger cells the present model with one more unit and the parents that it lacks.

    Then take a good bundle that leaves at most `room` members, if any, and return the objective.
    """
    if len(allowed.parents) == 0:
        return objective
    count = score_moves(goal, work, moves, cells.lams[row])
    score_bundles(goal, work, moves, allowed, cells.lams[row], cells.objective.shape[1] - 1)
    sizes, gains, merits = allowed.bundle_sizes, allowed.bundle_gains, allowed.merits
    for u in range(len(sizes)):
        hope = objective - (1 + DOUBT) * gains[u]
        merits[0, u] = cells.objective[row, count + sizes[u]] - hope if sizes[u] else -math.inf
    for _ in range(notes.trials):
        _, unit, margin = take_largest(merits, 0, 1)
        if margin > notes.tie:
            to_beat = cells.objective[row, count + sizes[unit]] - notes.tie
            _try_bundle(goal, work, moves, cells, notes, allowed, row, unit, to_beat)
    if room <= count:
        return objective
    for u in range(len(sizes)):
        fits = 0 < sizes[u] <= room - count and not notes.barred[u]
        merits[0, u] = gains[u] / sizes[u] if fits else 0.0
    for _ in range(random_below(notes.random_state, PASSED_OVER + 1)):
        take_largest(merits, 0, 1)
    _, unit, merit = take_largest(merits, 0, 1)
    if merit > notes.tie:
        value, m = _try_bundle(goal, work, moves, cells, notes, allowed, row, unit, objective)
        if value < objective:
            adopt(moves, allowed, work.support, work.beta, goal.n_free, m)
            return value
    return objective


@step
def _descend(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
    row: int,
    k: int,
    objective: float,
    task: int,
) -> None:
    """From the present model, add units up to k, and then swap them while that gains.

    If it ends near the cell's best, the best models with one unit more and one fewer are offered to
    their cells. After a kick, the first unit to enter is one of the best few, at random. To
    advance is only to add.
    """
    state, k_max = (goal, work, moves, cells, notes), cells.objective.shape[1] - 1
    is_kicked = task == KICK_AND_DESCEND
    for turn in range(10 * k + 20):
        is_full = task == ADVANCE and count_members(moves, goal.n_free) >= k
        if is_full or objective <= notes.perfect:
            return
        count = score_moves(goal, work, moves, cells.lams[row])
        if allowed is not None:
            mask_moves(allowed, moves, goal.n_free)
        for u in range(len(notes.barred)):
            if notes.barred[u]:
                moves.gains[ADDS, u] = -math.inf
                for i in range(count):
                    moves.gains[SWAPS + i, u] = -math.inf
                notes.barred[u] = count < k  # a bar lasts until the first swap has been tried
        if is_kicked and turn == 0:
            for _ in range(random_below(notes.random_state, PASSED_OVER + 1)):
                take_largest(moves.gains, ADDS, ADDS + 1)
        value, leaving, entering = math.inf, -1, -1
        if count < k:
            trials = 1 if is_kicked else notes.trials
            value, leaving, entering = _best_move(
                *state, allowed, row, (ADDS, ADDS + 1), objective, objective, trials
            )
        # Under rules, a model with room to spare may still keep a better unit out.
        if value == math.inf and count > 0 and (count >= k or allowed is not None):
            value, leaving, entering = _best_move(
                *state, allowed, row, (SWAPS, SWAPS + count), objective, objective, notes.trials
            )
        if value == math.inf:
            if objective > cells.objective[row, k] + NEAR * (objective - goal.least_loss):
                return
            for line, size in ((ADDS, count + 1), (DROPS, count - 1)):
                if 0 < size <= k_max:
                    lines, to_beat = (line, line + 1), cells.objective[row, size]
                    _best_move(*state, allowed, row, lines, objective, to_beat, notes.trials)
            if allowed is not None:
                _offer_bundles(*state, allowed, row, objective, 0)
            return
        m = lay_out(moves, work, leaving, entering)
        adopt(moves, allowed, work.support, notes.chosen, goal.n_free, m)
        objective = value
        if key_of(notes, moves.support, goal.n_free, moves.size[0]) == cells.searched[row, k]:
            return


@step
def _orphan(moves: Moves, allowed: Allowed | None, first: int) -> int:
    """A member that lacks its parents, or −1."""
    if allowed is not None:
        look_at(allowed, moves, moves.support, first, moves.size[0])
        for member in range(allowed.n_members[0]):
            if unmet_need(allowed, allowed.members[member]) >= 0:
                return member
    return -1


@step
def _kick(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
    row: int,
    k: int,
) -> float:
    """Expel some members at random, bar them, and return the objective of the rest."""
    first = goal.n_free
    left = 1 + random_below(notes.random_state, min(count_members(moves, first), KICK))
    while moves.size[0] > first:
        count, member = count_members(moves, first), _orphan(moves, allowed, first)
        if member < 0 and left <= 0:
            break
        if member < 0:
            member = random_below(notes.random_state, count)
            notes.barred[moves.unit_of[moves.support[moves.members[member]]]] = 1
        moves.size[0], left = lay_out(moves, work, member, -1), left - 1
        for i in range(moves.size[0]):
            moves.support[i], moves.beta[i] = work.support[i], work.beta[i]
    m = moves.size[0]
    objective = try_support(goal, work, moves, cells, notes, allowed, row, m, math.inf)
    adopt(moves, allowed, work.support, work.beta, first, m)
    if allowed is not None:
        room = k * random_below(notes.random_state, 2)
        return _offer_bundles(goal, work, moves, cells, notes, allowed, row, objective, room)
    return objective


@step
def _seed(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
    row: int,
    k: int,
) -> None:
    """Try the k units of largest pull. Under l2, they are the first to leave the null model."""
    m, units = goal.n_free, notes.by_pull[:k]
    if allowed is not None:
        keep_first(allowed, 0)
        for unit in notes.by_pull:
            if not allowed.inside[unit]:
                enter_with_parents(allowed, unit, allowed.pulls, k)
        units = allowed.members[: allowed.n_members[0]]
    for i in range(m):
        work.support[i] = i
    for unit in units:
        m = append_unit(moves, work, m, unit)
    start_from_null(goal, work, m)
    try_support(goal, work, moves, cells, notes, allowed, row, m, cells.objective[row, k])


@step
def _follow(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
    row: int,
    k: int,
    above: int,
) -> None:
    """Fit a cell's support at each larger λ up to `above`, each from the one before."""
    m, value = cells.sizes[row, k], math.inf
    for i in range(m):
        work.support[i], work.beta[i] = cells.supports[row, k, i], cells.betas[row, k, i]
    for other in range(row - 1, above - 1, -1):
        if value < math.inf:
            before, lam = cells.lams[other + 1], cells.lams[other]
            value = with_old_hessian(goal, work, m, before, lam, value, notes.tolerance)
        # So near the null model, only an exact fit can tell whether a slope is left.
        if value < goal.null_loss - notes.tolerance * (goal.null_loss - goal.least_loss):
            offer(goal, work, moves, cells, notes, allowed, other, m, value)
            continue
        value = try_support(goal, work, moves, cells, notes, allowed, other, m, math.inf)
        if value >= goal.null_loss:
            return
        if not work.converged[0]:
            value = math.inf


@kernel
def run_plan(
    goal: Objective,
    work: Newton,
    moves: Moves,
    cells: Cells,
    notes: Notes,
    allowed: Allowed | None,
    plan: Ints,
) -> int:
    """Do each line of the plan, and count those that had work to do.

    A line is (task, row, k, the row above, the row below). A row stands in for a neighbour that it
    lacks. After an advance, the model is fitted at every row up to the one above.
    """
    done, tie, first = 0, notes.tie, goal.n_free
    for line in range(len(plan)):
        task, row, k = plan[line, 0], plan[line, 1], plan[line, 2]
        above, below = plan[line, 3], plan[line, 4]
        is_first = k == 1 and task != SHARE and cells.searched[row, 0] < 0
        if allowed is not None and is_first:
            cells.searched[row, 0] = 0  # the empty model has no descent to offer its bundles
            adopt(moves, allowed, cells.supports[row, 0], cells.betas[row, 0], first, first)
            _offer_bundles(goal, work, moves, cells, notes, allowed, row, goal.null_loss, 0)
        is_empty = cells.sizes[row, k] == first
        if goal.penalty == L2 and is_empty and cells.lams[row] > 0:
            _seed(goal, work, moves, cells, notes, allowed, row, k)
            if cells.sizes[row, k] == first:
                continue
        key = cells.keys[row, k]
        is_inner = above < row < below and cells.keys[above, k] == key == cells.keys[below, k]
        is_due = task != SHARE and cells.searched[row, k] != key
        is_kick = task == KICK_AND_DESCEND and cells.sizes[row, k] > first
        if is_kick or (is_due and not (task == DESCEND_AT_ENDS and is_inner)):
            adopt(
                moves,
                allowed,
                cells.supports[row, k],
                cells.betas[row, k],
                first,
                cells.sizes[row, k],
            )
            objective = cells.objective[row, k]
            if is_kick and objective > notes.perfect:
                objective = _kick(goal, work, moves, cells, notes, allowed, row, k)
            how = task if is_kick or task == ADVANCE else DESCEND
            _descend(goal, work, moves, cells, notes, allowed, row, k, objective, how)
            for u in range(len(notes.barred)):
                notes.barred[u] = 0
            if not is_kick:
                cells.searched[row, k] = cells.keys[row, k]
            done += 1
        key, m = cells.keys[row, k], cells.sizes[row, k]
        if task == ADVANCE:
            _follow(goal, work, moves, cells, notes, allowed, row, k, above)
        elif cells.shared[row, k] != key and m > first:
            cells.shared[row, k] = key
            for other in (above, below):
                to_beat = cells.objective[other, k] - tie
                if cells.keys[other, k] != key and not is_known_to_lose(notes, key, other, to_beat):
                    for i in range(m):
                        work.support[i] = cells.supports[row, k, i]
                        work.beta[i] = cells.betas[row, k, i]
                    try_support(goal, work, moves, cells, notes, allowed, other, m, to_beat)
                    done += 1
    return done
