"""What k counts: columns or groups, leaving out those that are always in."""

import numpy as np

from pysubshrink.search import LeastSquares, Surface


def n_candidates(problem: LeastSquares) -> int:
    """The number of columns, or of groups, that there are to choose from."""
    if problem.groups is None:
        return problem.p - len(problem.data.keep)
    return int(np.count_nonzero(np.bincount(np.delete(problem.groups, problem.data.keep))))


def n_chosen(problem: LeastSquares, surface: Surface) -> np.ndarray:
    """The number of columns, or of groups, in each cell, as [i_lam, k]."""
    if problem.groups is None:
        return surface.sizes
    filled = np.arange(surface.supports.shape[2]) < surface.sizes[:, :, None]
    groups = np.full(filled.shape, -1)
    groups[filled] = problem.groups[surface.supports[filled]]
    return np.asarray(np.count_nonzero(np.diff(np.sort(groups), prepend=-1), axis=2))


def fixed_df(problem: LeastSquares) -> int:
    """The degrees of freedom of the intercept and the kept columns: their rank."""
    return problem.data.intercept + int(problem.kept_X.any(axis=1).sum())
