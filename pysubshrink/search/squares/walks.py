"""Descents and tabu walks from the cells of the leaderboard.

A descent takes the best move until none gains. A tabu walk goes on, uphill if need be, and is kept
from turning back by a ban: a column that leaves may not return for a few moves.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, kernel, step
from pysubshrink.problem.penalties import L1, L2, RIDGE
from pysubshrink.search.squares.curves import Curve, GramProblem
from pysubshrink.search.squares.leaderboard import TIE, Leaderboard, offer
from pysubshrink.search.squares.walker import (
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

RECENT = 16  # every ban is over within this many moves
SHORTEST_BAN = 3  # moves for which a column that leaves stays out
BAN_SPREAD = 8  # a random number of moves, fewer than this, is added to each ban
MOST_EXPELLED = 15  # the most members that are expelled before a walk
REACH = 3  # a tabu walk starts from a cell up to this far from its own k
EVERY_ROW = 20  # a support with fewer columns than this may descend at every λ
SLACK = 0.2  # a support of size m is offered if it is within SLACK / (m + 2) of the best


class WalkHistory(NamedTuple):
    """What the walks remember."""

    moves: Ints  # one number: the moves made so far
    random_state: Ints  # one number
    held_until: Ints  # the move up to which each column must stay in, or stay out
    dropped: Ints  # the last columns to leave, as a ring
    descended_from: Ints  # the key of the support from which each cell last descended
    ample_k: Ints  # for each λ, the k from which the limit on k no longer binds
    visits: Ints  # how often each column has entered
    to_beat: Floats  # for each size, the best objective so far, on the walker's scale
    thorough: bool  # whether every row descends, however large its support


def new_history(board: Leaderboard, seed: int) -> WalkHistory:
    n_lams, n_ks = board.objective.shape
    return WalkHistory(
        moves=np.zeros(1, dtype=np.int64),
        random_state=np.array([seed], dtype=np.int64),
        held_until=np.zeros(len(board.tags), dtype=np.int64),
        dropped=np.zeros(RECENT, dtype=np.int64),
        descended_from=np.full((n_lams, n_ks), -1, dtype=np.int64),
        ample_k=np.full(n_lams, n_ks, dtype=np.int64),
        visits=np.zeros(len(board.tags), dtype=np.int64),
        to_beat=np.zeros(n_ks + 1),
        thorough=False,
    )


@step
def random_below(state: Ints, n: int) -> int:
    """A number in range(n), from Knuth's linear congruential generator, which wraps at 2⁶⁴."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return int(((state[0] >> 33) & 0x7FFFFFFF) % n)


@step
def _best(scores: Floats) -> int:
    """The place of the largest score.

    Counting the scores that beat the best so far vectorises, and searching does not. So a block is
    searched only if its count is above zero.
    """
    best, top = 0, scores[0]
    for first in range(0, len(scores), 64):
        block, higher = scores[first : first + 64], 0
        for j in range(len(block)):
            higher += block[j] > top
        if higher:
            for j in range(len(block)):
                if block[j] > top:
                    best, top = first + j, block[j]
    return best


@step
def _ban(history: WalkHistory, column: int) -> None:
    """Keep a column that is leaving out for a few moves."""
    history.moves[0] += 1
    now = history.moves[0]
    history.dropped[now % RECENT] = column
    history.held_until[column] = now + SHORTEST_BAN + random_below(history.random_state, BAN_SPREAD)


@step
def _best_allowed(walker: Walker, history: WalkHistory, record: float) -> int:
    """The best column that is not banned. A move that would set a record overrides its ban."""
    needed = 2 * (walker.state[OBJECTIVE] - record)
    for column in history.dropped:
        if history.held_until[column] > history.moves[0] and not walker.scores[column] > needed:
            walker.scores[column] = -math.inf
    return _best(walker.scores)


@inline
def _offer_nearby(
    problem: GramProblem, board: Leaderboard, curve: Curve, walker: Walker, history: WalkHistory
) -> float:
    """Offer the walker's support, and its best neighbours one size down and up, if they look good.

    A near miss at this λ may be the best at another, hence the slack. Afterwards
    `walker.scores` has the score for adding each column, and the best of those is returned.
    """
    m, objective = walker.size[0], walker.state[OBJECTIVE]
    score_adds(walker)
    entering, weakest, least = _best(walker.scores), 0, math.inf
    for i in range(m):
        cost = drop_cost(walker.beta[i], walker.inverse[i, i])
        if cost < least:
            weakest, least = i, cost
    for size in range(max(m - 1, 1), min(m + 2, board.objective.shape[1])):
        value = objective
        if size < m:
            value += least / 2
        elif size > m:
            value -= walker.scores[entering] / 2
        leader = history.to_beat[size]
        if not value < leader + SLACK / (size + 2) * min(leader, problem.yy / 2 - leader):
            continue
        for i in range(m):
            curve.support[i], curve.signs[i] = walker.support[i], walker.signs[i]
        if size < m:
            curve.support[weakest], curve.signs[weakest] = curve.support[size], curve.signs[size]
        elif size > m:
            sign = math.copysign(1.0, walker.g[entering]) if problem.penalty == L1 else 0.0
            curve.support[m], curve.signs[m] = entering, sign
        offer(problem, board, curve, size, size)
        if size == m:
            history.to_beat[size] = min(leader, value)
    return float(walker.scores[entering])


@inline
def start(
    problem: GramProblem,
    board: Leaderboard,
    walker: Walker,
    history: WalkHistory,
    row: int,
    k: int,
    patience: int,
) -> bool:
    """Put the walker on a cell's support. For l2 it is a ridge walker.

    The best l2 support is the best ridge support at its own μ = λ/‖β‖. That is unknown, so a
    descent takes the μ of the present support, and a tabu walk a random one near it.
    """
    if patience > 0:
        nearby = k + random_below(history.random_state, 2 * REACH + 1) - REACH
        k = min(max(nearby, 1), board.least_k.shape[1] - 1)
    least_k, lam = board.least_k[row, k], problem.lams[row]
    m = board.sizes[row, least_k]
    mu = 2 * lam if problem.penalty == RIDGE else board.mu[row, least_k]
    if problem.penalty == L2:
        if m == 0:
            return False
        if patience > 0:
            mu *= math.exp(random_below(history.random_state, 201) / 100 - 1)
    walker.state[MU], walker.state[LAM] = mu, lam if problem.penalty == L1 else 0.0
    if not place(problem, walker, board.supports[row, least_k], board.signs[row, least_k], m):
        return False
    offset = board.objective[row, k] - walker.state[OBJECTIVE]
    for size in range(board.objective.shape[1]):
        history.to_beat[size] = board.objective[row, size] - offset
    history.moves[0] += RECENT  # so that the bans of the walk before are over
    return True


@inline
def _walk(
    problem: GramProblem,
    board: Leaderboard,
    curve: Curve,
    walker: Walker,
    history: WalkHistory,
    row: int,
    k: int,
    patience: int,
) -> None:
    """Take the best allowed move, uphill too, until `patience` moves in a row set no record."""
    tie, record, idle = TIE * problem.yy, history.to_beat[k], 0
    if patience > 0:
        n_expelled = random_below(history.random_state, min(walker.size[0], MOST_EXPELLED) + 1)
        for _ in range(max(walker.size[0] - k, n_expelled)):
            expelled = random_below(history.random_state, walker.size[0])
            _ban(history, walker.support[expelled])
            drop(walker, expelled)
        patience += k - walker.size[0]
    for _ in range(20 * (k + patience)):
        gain = _offer_nearby(problem, board, curve, walker, history)
        if walker.state[OBJECTIVE] < record - tie:
            record, idle = walker.state[OBJECTIVE], 0
        if not gain > tie:
            history.ample_k[row] = min(history.ample_k[row], walker.size[0] + 1)
            return
        now = history.moves[0]
        swapping = walker.size[0] == k
        if swapping:
            score_swaps(walker, history.held_until, now)
        column = _best_allowed(walker, history, record - tie)
        score = walker.scores[column]
        idle += not walker.state[OBJECTIVE] - score / 2 < record - tie
        if idle > patience or not score > (-math.inf if swapping else 0.0):
            return
        if swapping:
            partner = best_partner(walker, column, history.held_until, now)
            if partner < 0:
                return
            _ban(history, walker.support[partner])
            drop(walker, partner)
        else:
            history.moves[0] += 1
        if not add(problem, walker, column, problem.penalty == L1):
            return
        history.visits[column] += 1
        stay = random_below(history.random_state, min(2, k)) if patience else 0
        history.held_until[column] = history.moves[0] + stay


@step
def _needs_descent(board: Leaderboard, history: WalkHistory, row: int, k: int) -> bool:
    """Whether a descent from this cell is due. If so, it is noted as done.

    It is not if the cell has descended from this support before, or if the λ on both sides have the
    same support. Large supports cost more, so they descend only at every `stride`-th λ.
    """
    size = board.sizes[row, board.least_k[row, k]]
    every_row = history.thorough or k == board.least_k.shape[1] - 1
    stride = 1 if every_row else 1 + size * size // (EVERY_ROW * EVERY_ROW)
    key, last = board.keys[row, board.least_k[row, k]], len(board.keys) - 1
    if (last - row) % stride or k >= history.ample_k[row] or history.descended_from[row, k] == key:
        return False
    if (
        stride <= row < last + 1 - stride
        and board.least_k[row, k] == k
        and board.keys[row - stride, board.least_k[row - stride, k]] == key
        and board.keys[row + stride, board.least_k[row + stride, k]] == key
    ):
        return False
    history.descended_from[row, k] = key
    return True


@inline
def worth_a_walk(board: Leaderboard, history: WalkHistory, row: int, k: int, patience: int) -> bool:
    """Whether to start from this cell: a tabu walk if there is `patience`, or else a descent."""
    if patience > 0:
        return bool(k < history.ample_k[row])
    return _needs_descent(board, history, row, k)


@kernel
def run_walks(
    problem: GramProblem,
    board: Leaderboard,
    curve: Curve,
    walker: Walker,
    history: WalkHistory,
    seeds: Ints,
    plan: Ints,
) -> int:
    """Walk from each (row, k, patience) in `plan`, and count the walks.

    First the leading 1, 2, ... columns of `seeds` are offered as supports.
    """
    for m in range(1, len(seeds) + 1):
        for i in range(m):
            curve.support[i], curve.signs[i] = seeds[i], 0.0
        offer(problem, board, curve, m, m)
    walks = 0
    for t in range(len(plan)):
        row, k, patience = plan[t, 0], plan[t, 1], plan[t, 2]
        if worth_a_walk(board, history, row, k, patience):
            if start(problem, board, walker, history, row, k, patience):
                _walk(problem, board, curve, walker, history, row, k, patience)
            walks += 1
    return walks
