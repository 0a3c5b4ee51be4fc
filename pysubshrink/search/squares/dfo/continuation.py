"""The paper's Algorithm 1, neighbourhood continuation, with its random swaps."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, kernel
from pysubshrink.problem import Penalty, Surface
from pysubshrink.search.squares.dfo.descent import Point, descend, new_point
from pysubshrink.search.squares.dfo.loss import Loss, new_loss
from pysubshrink.search.squares.dfo.polish import Block, new_block, polish
from pysubshrink.search.squares.least_squares import LeastSquares

RANDOM_SWEEPS = 3  # at an effort of 1, as in the paper's experiments
MAX_STEPS = 1000
# The paper stops at ‖Δβ‖² ≤ 1e-3, on unit columns with ‖y‖² near 10. As a share of ‖y‖², the same
# rule does not depend on the units of y.
TAU = 1e-4
NEIGHBOURS = ((-1, 0), (1, 0), (0, -1), (0, 1))


class DraftSurface(NamedTuple):
    """The arrays of a `Surface`, and a record of the starts that each cell has tried."""

    lams: Floats
    objective: Floats
    sizes: Ints
    supports: Ints
    betas: Floats
    versions: Ints  # how many models each cell has held
    tried: Ints  # [i_lam, k, neighbour]: the neighbour's version when last used as a start


def dfo_search(
    problem: LeastSquares, penalty: Penalty, lams: Floats, k_max: int, effort: float, seed: int
) -> Surface:
    shape = (len(lams), k_max + 1)
    cells = DraftSurface(
        lams,
        objective=np.full(shape, problem.yy / 2),
        sizes=np.zeros(shape, dtype=np.int64),
        supports=np.zeros((*shape, k_max), dtype=np.int64),
        betas=np.zeros((*shape, k_max)),
        versions=np.ones(shape, dtype=np.int64),
        tried=np.zeros((*shape, len(NEIGHBOURS)), dtype=np.int64),
    )
    if k_max > 0 and problem.c.any():  # otherwise the zero model is the best everywhere
        _sweep_until_settled(problem, penalty, cells, math.ceil(effort * RANDOM_SWEEPS), seed)
    objective = np.maximum(cells.objective, 0.0)  # a perfect fit can round below zero
    return Surface.from_least_k(
        lams, objective, cells.sizes, cells.sizes, cells.supports, cells.betas
    )


def _sweep_until_settled(
    problem: LeastSquares, penalty: Penalty, cells: DraftSurface, random_sweeps: int, seed: int
) -> None:
    k_max = cells.supports.shape[2]
    loss, point, block = new_loss(problem, k_max), new_point(problem.p, k_max), new_block(k_max)
    tau = TAU * problem.yy / float(problem.diagonal.max())
    rng = np.random.default_rng(seed)
    for sweep in count():
        before = cells.versions.sum()
        for row in range(len(cells.lams)):
            draws = rng.random((k_max if sweep < random_sweeps else 0, len(NEIGHBOURS), k_max, 2))
            _sweep_row(loss, point, block, cells, row, penalty.code, tau, draws)
        if sweep + 1 >= random_sweeps and cells.versions.sum() == before:
            return


@kernel
def _sweep_row(
    loss: Loss,
    point: Point,
    block: Block,
    cells: DraftSurface,
    row: int,
    penalty: int,
    tau: float,
    draws: Floats,
) -> None:
    """Run DFO at each k from each neighbour, and from its random swap if there are `draws`."""
    n_lams, n_ks = cells.sizes.shape
    lam = cells.lams[row]
    n_starts = 2 if len(draws) else 1  # the neighbour's model as it is, and then half swapped
    for k in range(n_ks - 1, 0, -1):
        for side in range(len(NEIGHBOURS)):
            row_step, k_step = NEIGHBOURS[side]
            near_row, near_k = row + row_step, k + k_step
            if not (0 <= near_row < n_lams and near_k < n_ks):
                continue
            for swapped in range(n_starts):
                m = cells.sizes[near_row, near_k]
                for i in range(m):
                    point.support[i] = cells.supports[near_row, m, i]
                    point.beta[i] = cells.betas[near_row, m, i]
                if swapped:
                    if swap_half(point, m, draws[k - 1, side]) == 0:
                        continue
                elif cells.tried[row, k, side] == cells.versions[near_row, near_k]:
                    continue  # the same start would lead to the same end
                else:
                    cells.tried[row, k, side] = cells.versions[near_row, near_k]
                m = descend(loss, point, m, k, penalty, lam, tau, MAX_STEPS)
                m, objective, rounding = polish(loss, point, block, m, penalty, lam)
                if m > 0 and objective < cells.objective[row, m] - rounding:
                    _register(cells, point, row, m, objective)


@inline
def swap_half(point: Point, m: int, draws: Floats) -> int:
    """Move half of the m coefficients to random columns outside the support, and count them."""
    support, beta, taken = point.support, point.beta, point.u
    p = len(taken)
    moves = min((m + 1) // 2, p - m)
    for j in range(p):
        taken[j] = 0.0
    for i in range(m):
        taken[support[i]] = 1.0
    for i in range(moves):
        leaving_draw, entering_draw = draws[i, 0], draws[i, 1]
        leaving = i + int(leaving_draw * (m - i))
        support[i], support[leaving] = support[leaving], support[i]
        beta[i], beta[leaving] = beta[leaving], beta[i]
        column, skips = -1, int(entering_draw * (p - m - i))
        while skips >= 0:
            column += 1
            skips -= taken[column] == 0
        support[i], taken[column] = column, 1.0
    return moves


@inline
def _register(cells: DraftSurface, point: Point, row: int, m: int, objective: float) -> None:
    """Store a model at its size, and give it to every k from there on that it improves."""
    for i in range(m):
        cells.supports[row, m, i], cells.betas[row, m, i] = point.support[i], point.beta[i]
    for k in range(m, cells.sizes.shape[1]):
        if cells.objective[row, k] < objective:
            break
        cells.objective[row, k], cells.sizes[row, k] = objective, m
        cells.versions[row, k] += 1
