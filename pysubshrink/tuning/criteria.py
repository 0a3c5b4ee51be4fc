"""BIC and extended BIC of every cell."""

import numpy as np

from pysubshrink.problem import Problem, Surface
from pysubshrink.tuning.scores import Grid, Scores, search_grid
from pysubshrink.tuning.threads import Workers


def information_scores(
    problem: Problem, grid: Grid, workers: Workers, *, extended: bool, sigma: float | None
) -> Scores:
    """−2 log-likelihood + df·log n, plus 2 log C(p, size) if `extended`.

    With groups, p and the size count groups.
    """
    surface = search_grid(problem, grid, workers)
    df = problem.degrees_of_freedom(grid.penalty, surface)
    value = problem.misfit(surface, sigma) + df * np.log(problem.sample_size)
    if extended:
        p, sizes = problem.n_candidates, np.arange(1, surface.sizes.shape[1])
        log_subsets = np.r_[0.0, np.cumsum(np.log(np.maximum(p - sizes + 1, 1) / sizes))]
        # Past p/2 the count of subsets falls again, which must not reward a larger model.
        value += 2 * np.maximum.accumulate(log_subsets)[_units_chosen(problem, surface)]
    return Scores(grid.lams, value, np.full(value.shape, np.nan), surface)


def _units_chosen(problem: Problem, surface: Surface) -> np.ndarray:
    """The number of columns, or of groups, in each cell."""
    filled = np.arange(surface.supports.shape[2]) < surface.sizes[:, :, None]
    units = np.full(filled.shape, -1)
    units[filled] = problem.units[surface.supports[filled]]
    return np.asarray(np.count_nonzero(np.diff(np.sort(units), prepend=-1), axis=2))
