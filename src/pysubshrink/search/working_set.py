"""Which columns of a wide problem are worth a place in the Gram matrix."""

import numpy as np

from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.problem import Problem
from pysubshrink.search.surface import Surface

# Up to this many columns, the search sees them all at once.
ALL_COLUMNS = 1200
T = dict(fresh=600, probes=24, exact=0)


def first_columns(problem: Problem, k_max: int) -> Ints:
    """All columns of a narrow problem; otherwise those that best explain y on their own."""
    count = T["fresh"] + 2 * k_max
    if problem.p <= max(ALL_COLUMNS, count):
        return np.arange(problem.p)
    return np.sort(_largest(np.abs(problem.c), count))


def next_columns(problem: Problem, surface: Surface, rng: np.random.Generator) -> Ints:
    """The columns in use, and those that best explain what a spread of cells leaves of y."""
    n_lams, n_ks = surface.sizes.shape
    count = T["fresh"] + 2 * (n_ks - 1)
    used = surface.columns()
    rank = np.full(problem.p, np.inf)
    for t in range(T["probes"]):
        row = int(rng.integers(n_lams))
        k = int((n_ks) * np.sqrt((t + rng.random()) / T["probes"]))
        s = surface.solution(row, k)
        Z = problem.columns(s.support)
        r = problem.y - Z @ s.beta
        score = problem.correlations(r[None])[0] ** 2
        if T["exact"] and len(s.support):
            Q = np.linalg.qr(Z)[0]
            d = problem.diagonal - (problem.correlations(Q.T) ** 2).sum(0)
            score /= d + 1e-3
        score[used] = 0
        top = _largest(score, count)
        rank[top] = np.minimum(rank[top], np.arange(count))
    return np.union1d(used, _largest(-rank, count))


def _largest(scores: Floats, count: int) -> Ints:
    """The places of the `count` largest scores, largest first."""
    top = np.argpartition(-scores, count - 1)[:count]
    return top[np.argsort(-scores[top], kind="stable")]
