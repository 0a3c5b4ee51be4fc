"""Hierarchy and exclusion as masks on moves, and the bundles that bring in a unit's parents."""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, step
from pysubshrink.constraints import Rules
from pysubshrink.search.newton.moves import ADDS, DROPS, SWAPS, Moves, entry_gain, hessian_entry
from pysubshrink.search.newton.objective import Newton, Objective, room_towards, threshold_of

NO_RIVAL, NEVER = -1, -2  # otherwise a unit's rival is a member, for which it may be swapped


class Allowed(NamedTuple):
    """`Rules` on the units of a working set, and the model that they are asked about."""

    need_starts: Ints  # unit u has the needs need_starts[u]:need_starts[u + 1]
    parent_starts: Ints  # need i is met by any of parents[parent_starts[i]:parent_starts[i + 1]]
    parents: Ints
    seat_starts: Ints  # unit u has the rows seat_starts[u]:seat_starts[u + 1] of `seats`
    seats: Ints
    inside: Ints  # 1 for each unit of the model
    members: Ints  # those units
    n_members: Ints  # one number
    rivals: Ints  # work space, for each unit
    pulls: Floats  # each unit's squared pull at the null model
    bundle_sizes: Ints  # how many units enter if this one does; 0 unless some are its parents
    bundle_gains: Floats
    merits: Floats  # as one row: work space to rank the bundles
    columns: Ints  # work space for one bundle
    block: Floats
    slopes: Floats


def new_allowed(rules: Rules, units: Ints, pulls: Floats, width: int) -> Allowed:
    """`units` are the problem's numbers for those of the working set."""
    numbers = units.tolist()
    place = {unit: i for i, unit in enumerate(numbers)}
    needs = [rules.needs.get(unit, ()) for unit in numbers]
    parents = [[place[u] for u in need if u in place] for own in needs for need in own]
    seats = [rules.seats.get(unit, ()) for unit in numbers]
    n, side = len(numbers), width if parents else 0

    def starts(lists: list) -> Ints:
        return np.cumsum([0, *map(len, lists)], dtype=np.int64)

    return Allowed(
        need_starts=starts(needs),
        parent_starts=starts(parents),
        parents=np.array([u for need in parents for u in need], dtype=np.int64),
        seat_starts=starts(seats),
        seats=np.array([seat for own in seats for seat in own], dtype=np.int64).reshape(-1, 2),
        inside=np.zeros(n, dtype=np.int64),
        members=np.zeros(width + 1, dtype=np.int64),
        n_members=np.zeros(1, dtype=np.int64),
        rivals=np.zeros(n, dtype=np.int64),
        pulls=pulls,
        bundle_sizes=np.zeros(n, dtype=np.int64),
        bundle_gains=np.zeros(n),
        merits=np.zeros((1, n)),
        columns=np.zeros(side, dtype=np.int64),
        block=np.zeros((side, side)),
        slopes=np.zeros(side),
    )


@inline
def _enter(allowed: Allowed, unit: int) -> None:
    allowed.inside[unit], allowed.members[allowed.n_members[0]] = 1, unit
    allowed.n_members[0] += 1


@inline
def keep_first(allowed: Allowed, count: int) -> None:
    """Take every later member out."""
    for i in range(count, allowed.n_members[0]):
        allowed.inside[allowed.members[i]] = 0
    allowed.n_members[0] = count


@step
def look_at(allowed: Allowed, moves: Moves, support: Ints, first: int, m: int) -> None:
    """Make this the model that is asked about."""
    keep_first(allowed, 0)
    for i in range(first, m):
        if not allowed.inside[moves.unit_of[support[i]]]:
            _enter(allowed, moves.unit_of[support[i]])


@inline
def _is_met(allowed: Allowed, need: int) -> bool:
    found = 0
    for i in range(allowed.parent_starts[need], allowed.parent_starts[need + 1]):
        found += allowed.inside[allowed.parents[i]]
    return found > 0


@inline
def unmet_need(allowed: Allowed, unit: int) -> int:
    """One of the unit's needs that the model does not meet, or −1."""
    for need in range(allowed.need_starts[unit], allowed.need_starts[unit + 1]):
        if not _is_met(allowed, need):
            return need
    return -1


@step
def any_unmet_need(allowed: Allowed) -> int:
    """The same for all the members that are `inside`."""
    for i in range(allowed.n_members[0]):
        need = unmet_need(allowed, allowed.members[i])
        if need >= 0 and allowed.inside[allowed.members[i]]:
            return need
    return -1


@step
def is_needed(allowed: Allowed, unit: int) -> bool:
    """Whether the other members need this one. If they do not, it is no longer `inside`."""
    allowed.inside[unit] = 0
    allowed.inside[unit] = any_unmet_need(allowed) >= 0
    return allowed.inside[unit] > 0


@step
def _rival(allowed: Allowed, unit: int) -> int:
    """The one member that excludes this unit, or NO_RIVAL, or NEVER if several do."""
    rival, starts, seats = NO_RIVAL, allowed.seat_starts, allowed.seats
    for own in range(starts[unit], starts[unit + 1]):
        for i in range(allowed.n_members[0]):
            for other in range(starts[allowed.members[i]], starts[allowed.members[i] + 1]):
                if seats[own, 0] == seats[other, 0] and seats[own, 1] != seats[other, 1]:
                    rival = i if rival in (NO_RIVAL, i) else NEVER
    return rival


@step
def mask_moves(allowed: Allowed, moves: Moves, first: int) -> None:
    """Strike out the scores of the moves that lead to a model which is not allowed."""
    look_at(allowed, moves, moves.support, first, moves.size[0])
    inside, rivals, adds = allowed.inside, allowed.rivals, moves.gains[ADDS]
    for u in range(len(inside)):
        rivals[u] = NEVER if inside[u] or unmet_need(allowed, u) >= 0 else NO_RIVAL
        if rivals[u] == NO_RIVAL and allowed.seat_starts[u] < allowed.seat_starts[u + 1]:
            rivals[u] = _rival(allowed, u)
        adds[u] = adds[u] if rivals[u] == NO_RIVAL else -math.inf
    for i in range(allowed.n_members[0]):
        line = moves.gains[SWAPS + i]
        for u in range(len(line)):
            line[u] = line[u] if (rivals[u] == NO_RIVAL) | (rivals[u] == i) else -math.inf
        if len(allowed.parents) == 0:
            continue
        inside[allowed.members[i]] = 0
        orphaned = any_unmet_need(allowed)
        if orphaned >= 0:
            moves.gains[DROPS, i] = -math.inf
        for u in range(len(line)):
            if line[u] > -math.inf:
                inside[u] = 1
                is_mended = orphaned < 0 or (
                    _is_met(allowed, orphaned) and any_unmet_need(allowed) < 0
                )
                if not is_mended or unmet_need(allowed, u) >= 0:
                    line[u] = -math.inf
                inside[u] = 0
        inside[allowed.members[i]] = 1


@step
def enter_with_parents(allowed: Allowed, unit: int, merits: Floats, most: int) -> bool:
    """Bring in a unit and the parents of most merit that it needs, to `most` members in all.

    If that cannot be done, the model stays as it was.
    """
    before = allowed.n_members[0]
    checked, entering = before, unit
    while entering >= 0 and allowed.n_members[0] < most and _rival(allowed, entering) == NO_RIVAL:
        _enter(allowed, entering)
        need = -1
        while checked < allowed.n_members[0] and need < 0:
            need = unmet_need(allowed, allowed.members[checked])
            checked += need < 0
        if need < 0:
            return True
        entering = -1
        for i in range(allowed.parent_starts[need], allowed.parent_starts[need + 1]):
            parent = allowed.parents[i]
            is_better = entering < 0 or merits[parent] > merits[entering]
            if is_better and _rival(allowed, parent) == NO_RIVAL:
                entering = parent
    keep_first(allowed, before)
    return False


@inline
def _bundle_gain(
    goal: Objective, work: Newton, moves: Moves, allowed: Allowed, count: int, lam: float
) -> float:
    """The quadratic's gain as the columns of the members after `count` enter, best first."""
    m, H, W = moves.size[0], moves.products, moves.solved
    columns, D, g, n = allowed.columns, allowed.block, allowed.slopes, 0
    for i in range(count, allowed.n_members[0]):
        for j in range(moves.starts[allowed.members[i]], moves.starts[allowed.members[i] + 1]):
            columns[n], g[n], D[n, n] = j, H[m, j], moves.left[j]
            for b in range(n):
                entry = hessian_entry(goal, work, j, columns[b], b == 0)
                for t in range(m):
                    entry -= H[t, j] * W[t, columns[b]]
                D[n, b] = D[b, n] = entry
            n += 1
    total = 0.0
    for _ in range(n):
        best, top, room = -1, 0.0, 0.0
        for a in range(n):
            own_room = room_towards(goal, columns[a], g[a])
            gain = entry_gain(g[a], D[a, a], moves.diagonal[columns[a]], lam, own_room)
            if gain > top:
                best, top, room = a, gain, own_room
        if best < 0:
            break
        pivot, total = D[best, best], total + top
        length = min((abs(g[best]) - lam) / pivot, room)
        value, share = math.copysign(length, g[best]), 1 / pivot if length < room else 0.0
        for a in range(n):
            if a != best:
                g[a] -= value * D[best, a]
                for b in range(n):
                    D[a, b] -= D[best, a] * D[best, b] * share
        D[best, best] = -math.inf
    return total


@step
def score_bundles(
    goal: Objective, work: Newton, moves: Moves, allowed: Allowed, lam: float, most: int
) -> None:
    """Score the entry of each unit with the parents that it lacks, to `most` members in all.

    It follows `score_moves`, whose scores it needs before any are struck out.
    """
    look_at(allowed, moves, moves.support, goal.n_free, moves.size[0])
    count, threshold = allowed.n_members[0], threshold_of(goal, lam)
    for u in range(len(allowed.inside)):
        allowed.bundle_sizes[u] = 0
        lacks_parents = not allowed.inside[u] and unmet_need(allowed, u) >= 0
        if lacks_parents and enter_with_parents(allowed, u, moves.gains[ADDS], most):
            allowed.bundle_sizes[u] = allowed.n_members[0] - count
            allowed.bundle_gains[u] = _bundle_gain(goal, work, moves, allowed, count, threshold)
            keep_first(allowed, count)
