"""Which columns of a wide problem are worth a place in the Gram matrix."""

import numpy as np

from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.problem import Problem
from pysubshrink.search.surface import Solution, Surface

ALL_COLUMNS = 1200  # up to this many, the search sees every column at once
FRESH = 900  # columns on trial, beside those that some cell uses
PROBES = 16  # cells that nominate them


def first_columns(problem: Problem, k_max: int) -> Ints:
    """All columns of a narrow problem; otherwise those that best explain y on their own."""
    count = FRESH + 2 * k_max
    if problem.p <= max(ALL_COLUMNS, count):
        return np.arange(problem.p)
    return np.sort(_largest(np.abs(problem.c), count))


def next_columns(problem: Problem, surface: Surface, rng: np.random.Generator) -> Ints:
    """The columns in use, and those that would most improve a random spread of cells."""
    n_lams, n_ks = surface.sizes.shape
    count = FRESH + 2 * (n_ks - 1)
    used = surface.columns()
    rank = np.full(problem.p, np.inf)
    for probe in range(PROBES):
        k = int(n_ks * np.sqrt((probe + rng.random()) / PROBES))  # large k is the harder
        cell = (n_lams - 1, n_ks - 1) if probe == PROBES - 1 else (int(rng.integers(n_lams)), k)
        scores = _gains(problem, surface.solution(*cell))
        scores[used] = 0.0
        top = _largest(scores, count)
        rank[top] = np.minimum(rank[top], np.arange(count))
    return np.union1d(used, _largest(-rank, count))


def _gains(problem: Problem, solution: Solution) -> Floats:
    """Roughly what each column would gain by joining a model: g² / d, as the walker has it."""
    Z = problem.columns(solution.support)
    basis = np.linalg.qr(Z)[0]
    products = problem.correlations(np.vstack([problem.y - Z @ solution.beta, basis.T]))
    unexplained = 1.001 * problem.diagonal - np.einsum("ij,ij->j", products[1:], products[1:])
    return np.asarray(products[0] ** 2 / np.maximum(unexplained, 1e-300))


def _largest(scores: Floats, count: int) -> Ints:
    """The places of the `count` largest scores, largest first."""
    top = np.argpartition(-scores, count - 1)[:count]
    return top[np.argsort(-scores[top], kind="stable")]
