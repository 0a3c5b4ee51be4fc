"""The best supports so far. A support found at one cell is tried at every λ."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import kernel, step
from pysubshrink.problem.penalties import L1, NONE
from pysubshrink.search.small import cholesky, gather, solve
from pysubshrink.search.squares.curves import Curve, GramProblem, trace_ridged, trace_signed

# Objectives that differ by less than this share of ‖y‖² are equal, to rounding.
TIE = 1e-14


class Leaderboard(NamedTuple):
    """The best model for each cell [i_lam, k].

    One model often leads at several k, and is stored only at the least of them. If three columns
    are also the best at k = 4 and 5, `least_k` is 3 in all three cells.
    """

    objective: Floats
    least_k: Ints  # the k at which the cell's model is stored
    sizes: Ints  # in columns; this and the next four are read at [i_lam, least_k]
    supports: Ints
    signs: Floats
    mu: Floats  # the ridge weight that gives the model's coefficients
    keys: Ints  # a hash of each stored support
    tags: Ints  # a hash of each column of the working set; a key is the signed sum of these
    seen: Ints  # keys of supports already offered


PER_CELL = ("objective", "least_k", "sizes", "supports", "signs", "mu", "keys")


def new_leaderboard(n_lams: int, k_max: int, width: int, yy: float) -> Leaderboard:
    """A leaderboard with the zero model in every cell."""
    cells = (n_lams, k_max + 1)
    return Leaderboard(
        objective=np.full(cells, yy / 2),
        least_k=np.zeros(cells, dtype=np.int64),
        sizes=np.zeros(cells, dtype=np.int64),
        supports=np.zeros((*cells, width), dtype=np.int32),
        signs=np.zeros((*cells, width)),
        mu=np.zeros(cells),
        keys=np.zeros(cells, dtype=np.int64),
        tags=np.zeros(0, dtype=np.int64),
        seen=np.zeros(1 << 15, dtype=np.int64),
    )


def tags_of(columns: Ints) -> Ints:
    """Column numbers scrambled as SplitMix64 does, and cut to 56 bits so that sums fit."""
    x = (columns.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return (x >> np.uint64(8)).astype(np.int64)


def rows_of(board: Leaderboard, rows: Ints | slice) -> Leaderboard:
    return board._replace(**{name: getattr(board, name)[rows] for name in PER_CELL})


def columns_of(board: Leaderboard) -> Ints:
    """Every column that some cell uses, in rising order."""
    sizes = np.where(board.least_k == np.arange(board.least_k.shape[1]), board.sizes, 0)
    filled = np.arange(board.supports.shape[2]) < sizes[:, :, None]
    return np.unique(board.supports[filled])


def merged(first: Leaderboard, second: Leaderboard) -> Leaderboard:
    """The better of two leaderboards in every cell."""
    better = second.objective < first.objective
    cells = {}
    for name in PER_CELL:
        old, new = getattr(first, name), getattr(second, name)
        cells[name] = np.where(better if old.ndim == 2 else better[:, :, None], new, old)
    return second._replace(**cells)


@step
def _key_of(tags: Ints, support: Ints, signs: Floats, m: int) -> int:
    """A hash of a signed support that ignores its order."""
    key = 0
    for i in range(m):
        key += -tags[support[i]] if signs[i] < 0 else tags[support[i]]
    return key


@step
def offer(problem: GramProblem, board: Leaderboard, curve: Curve, m: int, least_k: int) -> None:
    """Enter the m columns of `curve.support` in every cell where they beat the leader.

    `least_k` is what they count towards k: m, or their number of groups.
    """
    key = _key_of(board.tags, curve.support, curve.signs, m)
    slot = key & (len(board.seen) - 1)
    if board.seen[slot] == key:
        return
    board.seen[slot] = key
    for row in range(len(problem.lams)):
        curve.to_beat[row], curve.mu[row] = board.objective[row, least_k], board.mu[row, least_k]
    if problem.penalty == L1 or problem.penalty == NONE:
        trace_signed(problem, curve, m)
    else:
        trace_ridged(problem, curve, m)
    for row in range(len(problem.lams)):
        value = curve.objective[row]
        if not value < board.objective[row, least_k] - TIE * problem.yy:
            continue
        board.sizes[row, least_k], board.keys[row, least_k] = m, key
        board.mu[row, least_k] = curve.mu[row]
        for i in range(m):
            board.supports[row, least_k, i] = curve.support[i]
            board.signs[row, least_k, i] = curve.signs[i]
        for k in range(least_k, board.objective.shape[1]):
            if board.objective[row, k] < value - TIE * problem.yy:
                break
            board.objective[row, k], board.least_k[row, k] = value, least_k


@kernel
def solve_cells(problem: GramProblem, board: Leaderboard, curve: Curve, betas: Floats) -> None:
    """Write the coefficients of every stored support to `betas`."""
    for k in range(1, board.least_k.shape[1]):
        factored = -1
        for row in range(len(problem.lams)):
            if board.least_k[row, k] != k:
                continue
            m, support, beta = board.sizes[row, k], board.supports[row, k], betas[row, k]
            same = factored >= 0 and board.mu[row, k] == board.mu[factored, k]
            same = same and m == board.sizes[factored, k]
            for i in range(m):
                same = same and support[i] == board.supports[factored, k, i]
            if not same:
                gather(problem.gram, support, m, board.mu[row, k], curve.A)
                cholesky(curve.A, m)
                factored = row
            for i in range(m):
                beta[i] = problem.c[support[i]] - problem.lams[row] * board.signs[row, k, i]
            solve(curve.A, m, beta)
