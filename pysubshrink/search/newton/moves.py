"""What Newton's quadratic at one model says of every move: adding, dropping or swapping a unit.

The formulas are those of `squares/walker.py`, with the Hessian for the Gram matrix. They only
propose. An exact fit decides. A member that a bound holds is taken to stay where it is.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, step
from pysubshrink.families.losses import bend, curvatures
from pysubshrink.families.softmax import between_sides
from pysubshrink.problem.penalties import L2, RIDGE
from pysubshrink.search.newton.newton import bend_columns, gather_columns, loss_at, multiply
from pysubshrink.search.newton.objective import (
    Newton,
    Objective,
    limits_of,
    norm_of,
    room_towards,
    threshold_of,
    within,
)
from pysubshrink.search.newton.steps import propose_move
from pysubshrink.search.small import accumulate, cholesky, dot, solve

SPANNED = 1e-10  # a column of which the model leaves less than this share does not enter
ADDS, DROPS, SWAPS = range(3)  # the lines of `Moves.gains`


class Moves(NamedTuple):
    """The present model, and the scores of the moves from it. A unit's columns lie side by side."""

    unit_of: Ints  # for each column; −1 for the free ones
    starts: Ints  # unit u has the columns starts[u]:starts[u + 1]
    size: Ints  # one number: the model's columns, the free ones included
    support: Ints
    beta: Floats
    members: Ints  # member i has the places members[i]:members[i + 1] of the support
    products: Floats  # the Hessian's rows for the support, and then the gradient
    diagonal: Floats  # the Hessian's diagonal
    blocks: Floats  # flat: its block for each unit of several columns, from block_starts[u] on
    block_starts: Ints
    inverse: Floats  # A⁻¹
    solved: Floats  # W = A⁻¹ times the Hessian's rows
    scratch: Floats  # work space: one unit's rows of W
    left: Floats  # d: what the model leaves of each column's curvature
    gradient_after: Floats  # g and d once a member has gone
    left_after: Floats
    column_gains: Floats
    overlap: Floats  # each unit's gain, over the sum of its columns' own gains
    gains: Floats  # [ADDS, u] for adding unit u, [DROPS, i] and [SWAPS + i, u] for member i
    costs: Floats  # of dropping each member
    small: Floats  # work space for one unit
    vector: Floats


def new_moves(goal: Objective, units: Ints, width: int, k_max: int) -> Moves:
    """`units` numbers the columns after the free ones, from 0 and in order."""
    n_free = goal.n_free
    sizes, p = np.bincount(units), n_free + len(units)
    block_starts = np.r_[0, np.cumsum(np.where(sizes > 1, sizes**2, 0))]
    largest = int(sizes.max())
    return Moves(
        unit_of=np.r_[np.full(n_free, -1), units].astype(np.int64),
        starts=(n_free + np.r_[0, np.cumsum(sizes)]).astype(np.int64),
        size=np.zeros(1, dtype=np.int64),
        support=np.zeros(width, dtype=np.int32),
        beta=np.zeros(width),
        members=np.zeros(k_max + 2, dtype=np.int64),
        products=np.zeros((width + 1, p)),
        diagonal=np.diag(goal.Zt).copy() if len(goal.cross) else np.zeros(p),
        blocks=np.zeros(block_starts[-1]),
        block_starts=block_starts.astype(np.int64),
        inverse=np.zeros((width, width)),
        solved=np.zeros((width, p)),
        scratch=np.zeros((largest, p)),
        left=np.zeros(p),
        gradient_after=np.zeros(p),
        left_after=np.zeros(p),
        column_gains=np.zeros(p),
        overlap=np.ones(len(sizes)),
        gains=np.zeros((SWAPS + k_max, len(sizes))),
        costs=np.zeros(k_max + 1),
        small=np.zeros((largest, largest)),
        vector=np.zeros(largest),
    )


@step
def count_members(moves: Moves, n_free: int) -> int:
    """Fill in `members`, and count them."""
    count = 0
    for i in range(n_free, moves.size[0]):
        if moves.support[i] == moves.starts[moves.unit_of[moves.support[i]]]:
            moves.members[count] = i
            count += 1
    moves.members[count] = moves.size[0]
    return count


@inline
def entry_gain(g: float, d: float, diagonal: float, lam: float, room: float) -> float:
    """The fall in the objective as a column enters, and goes no further than `room` from 0."""
    excess = abs(g) - lam
    free = excess / d
    length = free if free < room else room
    usable = (excess > 0) & (d > SPANNED * diagonal) & (d > 0)
    return length * (excess - length * d / 2) if usable else 0.0


@step
def _score_units(
    goal: Objective, moves: Moves, g: Floats, d: Floats, lam: float, cost: float, out: Floats
) -> None:
    """Each unit's gain from its columns' g and d, less `cost`."""
    gains, first, diagonal = moves.column_gains, moves.starts[0], moves.diagonal
    if len(goal.lower):
        for j in range(len(gains)):
            down, up = -goal.lower[j], goal.upper[j]
            gains[j] = entry_gain(g[j], d[j], diagonal[j], lam, up if g[j] > 0 else down)
    else:
        for j in range(len(gains)):
            gains[j] = entry_gain(g[j], d[j], diagonal[j], lam, math.inf)
    if len(moves.blocks) == 0:
        for u in range(len(out)):
            out[u] = gains[first + u] - cost
    else:
        for u in range(len(out)):
            total = 0.0
            for j in range(moves.starts[u], moves.starts[u + 1]):
                total += gains[j]
            out[u] = total * moves.overlap[u] - cost
    for i in range(first, moves.size[0]):
        out[moves.unit_of[moves.support[i]]] = -math.inf


@step
def hessian_entry(goal: Objective, work: Newton, column: int, other: int, is_new: bool) -> float:
    """One entry of the Hessian. `is_new` says that the last call was for another `column`."""
    if len(goal.cross):
        return goal.Zt[column, other]
    if goal.sides > 1:
        return between_sides(goal.rows, work.at, work.at.classes, goal.Zt, column, other)
    if is_new:
        bend(goal.rows, work.at, goal.Zt[column : column + 1], work.bent)
    return dot(work.bent[0], goal.Zt[other], goal.Zt.shape[1])


@inline
def _score_group(
    goal: Objective, work: Newton, moves: Moves, H: Floats, W: Floats, u: int, mu: float, lam: float
) -> None:
    """Store a group's block of the Hessian, and find how far its columns' gains overlap."""
    first, size, m = moves.starts[u], moves.starts[u + 1] - moves.starts[u], moves.size[0]
    block, D, x = moves.blocks[moves.block_starts[u] :], moves.small, moves.vector
    apart = 0.0
    for a in range(size):
        for b in range(a + 1):
            entry = hessian_entry(goal, work, first + a, first + b, b == 0)
            block[a * size + b] = block[b * size + a] = entry
            if a == b and goal.sides > 1 and not len(goal.cross):
                moves.diagonal[first + a] = entry
                moves.left[first + a] += entry
            for i in range(m):
                entry -= H[i, first + a] * W[i, first + b]
            D[a, b] = entry
        D[a, a] += mu + 1e-8 * moves.diagonal[first + a]
        slope = H[m, first + a]
        is_pulled = abs(slope) > lam and room_towards(goal, first + a, slope) > 0
        x[a] = slope - math.copysign(lam, slope) if is_pulled else 0.0
        apart += x[a] * x[a] / D[a, a] if D[a, a] > 0 else 0.0
    cholesky(D, size)
    together = 0.0
    for a in range(size):
        x[a] = (x[a] - dot(D[a], x, a)) / D[a, a]
        together += x[a] * x[a]
    moves.overlap[u] = together / apart if apart > 0 else 1.0


@inline
def _is_held(goal: Objective, moves: Moves, i: int) -> bool:
    """Whether the coefficient at place i is at a bound, or is a lone column's 0."""
    column, value = moves.support[i], moves.beta[i]
    lower, upper = limits_of(goal, column)
    unit = moves.unit_of[column]
    is_lone = unit >= 0 and moves.starts[unit + 1] - moves.starts[unit] == 1
    return value in (lower, upper) or (value == 0 and is_lone)


@inline
def _drop_held(work: Newton, moves: Moves, i: int, mu: float, lam: float) -> float:
    """The cost of moving the held coefficient at place i to 0. Its effect on g goes to `_after`."""
    m, column, value, H = moves.size[0], moves.support[i], moves.beta[i], moves.products
    for t in range(m):
        work.trial[t] = value * ((1.0 if t == i else 0.0) - moves.solved[t, column])
    accumulate(moves.gradient_after, work.trial, H, work.places, m)
    return value * (H[m, column] - mu * value + moves.left[column] * value / 2) - lam * abs(value)


@inline
def _score_swaps(
    goal: Objective, work: Newton, moves: Moves, member: int, mu: float, lam: float
) -> None:
    """Take a member out of the quadratic, one column after another, and score the additions."""
    first, size = moves.members[member], moves.members[member + 1] - moves.members[member]
    L, x, g_after, d_after = moves.small, moves.vector, moves.gradient_after, moves.left_after
    g, W, cost = moves.products[moves.size[0]], moves.scratch, 0.0
    for j in range(len(g)):
        g_after[j], d_after[j] = g[j], moves.left[j]
    for a in range(size):
        for b in range(a + 1):
            L[a, b] = moves.inverse[first + a, first + b]
    cholesky(L, size)
    for a in range(size):
        if moves.beta[first + a] != 0 and _is_held(goal, moves, first + a):
            cost += _drop_held(work, moves, first + a, mu, lam)
        x[a] = (moves.beta[first + a] - dot(L[a], x, a)) / L[a, a]
        cost += x[a] * x[a] / 2
        w, source, reciprocal, shift = W[a], moves.solved[first + a], 1 / L[a, a], x[a]
        for j in range(len(w)):
            w[j] = source[j] * reciprocal
        for b in range(a):
            earlier, link = W[b], L[a, b] * reciprocal
            for j in range(len(w)):
                w[j] -= link * earlier[j]
        for j in range(len(w)):
            g_after[j] += shift * w[j]
            d_after[j] += w[j] * w[j]
    moves.costs[member], moves.gains[DROPS, member] = cost, -cost
    _score_units(goal, moves, g_after, d_after, lam, cost, moves.gains[SWAPS + member])


@inline
def _expand(goal: Objective, work: Newton, moves: Moves) -> None:
    """Fill in `products` and `diagonal`, at the present model."""
    m, p, H = moves.size[0], len(goal.Zt), moves.products
    if len(goal.cross):
        for i in range(m + 1):
            source, copy = goal.Zt[moves.support[i]] if i < m else goal.cross, H[i]
            for j in range(p):
                copy[j] = source[j]
        for i in range(m):
            work.trial[i] = -moves.beta[i]
        accumulate(H[m], work.trial, goal.Zt, moves.support, m)
        return
    for i in range(m):
        work.support[i] = moves.support[i]
    gather_columns(goal, work, m)
    loss_at(goal, work, moves.beta, m)
    bend_columns(goal, work, m)
    multiply(work.bent, m + 1, goal.Zt, p, H, False, goal.sides)
    if goal.sides == 1:  # or else each group's block of the Hessian has its own
        curvatures(goal.rows, work.at, goal.Zt, moves.diagonal)


@step
def score_moves(goal: Objective, work: Newton, moves: Moves, lam: float) -> int:
    """Score every move from the present model, and return its number of members."""
    m, first, p = moves.size[0], goal.n_free, len(goal.Zt)
    H, W = moves.products, moves.solved
    _expand(goal, work, moves)
    mu, threshold = 2 * lam if goal.penalty == RIDGE else 0.0, threshold_of(goal, lam)
    if goal.penalty == L2 and m > first:  # the best l2 support is the best for ridge at its own μ
        mu = lam / (norm_of(moves.beta, first, m) + 1e-300)
    for j in range(p):
        moves.left[j] = moves.diagonal[j] + mu

    for i in range(m):
        for t in range(i + 1):
            work.factor[i, t] = H[i, moves.support[t]]
        work.factor[i, i] += mu if i >= first else 0.0
        if _is_held(goal, moves, i):
            work.factor[i, i] = math.inf
    cholesky(work.factor, m)
    for i in range(m):
        inverse, w, h = moves.inverse[i], W[i], H[i]
        for t in range(m):
            inverse[t] = 1.0 if t == i else 0.0
        solve(work.factor, m, inverse)
        for j in range(p):
            w[j] = 0.0
        accumulate(w, inverse, H, work.places, m)
        for j in range(p):
            moves.left[j] -= w[j] * h[j]
    for u in range(len(moves.overlap)):
        if moves.starts[u + 1] - moves.starts[u] > 1:
            _score_group(goal, work, moves, H, W, u, mu, threshold)
    _score_units(goal, moves, H[m], moves.left, threshold, 0.0, moves.gains[ADDS])
    count = count_members(moves, first)
    for i in range(count, len(moves.overlap)):
        moves.gains[DROPS, i] = -math.inf
    for member in range(count):
        _score_swaps(goal, work, moves, member, mu, threshold)
    return count


@step
def lay_out(moves: Moves, work: Newton, leaving: int, entering: int) -> int:
    """Put the model in `work`, without a member and with a unit (−1 for none). Return its size."""
    m = 0
    for i in range(moves.size[0]):
        if leaving < 0 or not moves.members[leaving] <= i < moves.members[leaving + 1]:
            work.support[m], work.beta[m], work.active[m] = moves.support[i], moves.beta[i], i
            m += 1
    return m if entering < 0 else append_unit(moves, work, m, entering)


@step
def append_unit(moves: Moves, work: Newton, m: int, unit: int) -> int:
    for j in range(moves.starts[unit], moves.starts[unit + 1]):
        work.support[m], work.beta[m], work.active[m] = j, 0.0, -1
        m += 1
    return m


@step
def warm_start(
    goal: Objective, work: Newton, moves: Moves, m: int, leaving: int, entering: int, lam: float
) -> None:
    """After `lay_out`, move the coefficients to where the scored quadratic would have them."""
    if len(goal.cross):  # the fit is itself that step
        return
    old, H = moves.size[0], moves.products
    for i in range(m):
        column = work.support[i]
        work.gradient[i] = H[old, column]
        if leaving >= 0:
            for gone in range(moves.members[leaving], moves.members[leaving + 1]):
                work.gradient[i] += H[gone, column] * moves.beta[gone]
        for t in range(i + 1):
            if work.active[t] >= 0:
                entry = H[work.active[t], column]
            elif t == i:
                entry = moves.diagonal[column]
            else:
                first, size = (
                    moves.starts[entering],
                    moves.starts[entering + 1] - moves.starts[entering],
                )
                at = (column - first) * size + work.support[t] - first
                entry = moves.blocks[moves.block_starts[entering] + at]
            work.hessian[i, t] = work.hessian[t, i] = entry
    if propose_move(goal, work, m, lam, 1e-2) > 0:
        for i in range(m):
            work.beta[i] = within(goal, work.support[i], work.beta[i] + work.move[i])


@step
def take_largest(gains: Floats, first: int, end: int) -> tuple[int, int, float]:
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
