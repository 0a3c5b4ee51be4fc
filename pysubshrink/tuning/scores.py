"""The prediction error of every cell of a (λ, k) grid, with its standard error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.search import (
    Data,
    LeastSquares,
    Penalty,
    SearchOptions,
    Surface,
    search,
    standardize,
)
from pysubshrink.tuning.folds import Fold, Folds, MomentFold
from pysubshrink.tuning.threads import Workers

# The last of a search's effort goes on cells that overfit, which cross-validation rejects anyway.
FOLD_EFFORT = 0.4


@dataclass(frozen=True, eq=False)
class Grid:
    """What to search: the cells `lams` × (0, …, k_max) of one penalty."""

    penalty: Penalty
    lams: np.ndarray
    k_max: int
    options: SearchOptions

    def search(self, problem: LeastSquares, factor: float = 1.0) -> Surface:
        """Search with every λ multiplied by `factor`. A k above p means the same as p."""
        return search(problem, self.penalty, self.lams * factor, self.k_max, self.options)


class Scores(NamedTuple):
    """The search on all rows, and the mean squared error and its standard error, [i_lam, k].

    A criterion stands in the place of the error, and has NaN for a standard error.
    """

    surface: Surface
    error: np.ndarray
    se: np.ndarray


def search_grid(problem: LeastSquares, grid: Grid, workers: Workers) -> Surface:
    """The search on all rows, run just as it is during tuning."""
    return workers.run([partial(grid.search, problem)], f"Searching k ≤ {grid.k_max}")[0]


def validate(problem: LeastSquares, grid: Grid, workers: Workers, *, held_out: Data) -> Scores:
    """Score the search on all rows against other data."""
    surface = search_grid(problem, grid, workers)
    return Scores(surface, *_error_over_rows(problem, surface, held_out))


def cross_validate(
    problem: LeastSquares, grid: Grid, workers: Workers, *, folds: Folds, rows: Data | None = None
) -> Scores:
    """Score each cell by fits that have not seen the rows they predict.

    Positions in `folds` are among `rows`, by default the problem's own.
    """
    data = problem.data if rows is None or isinstance(folds[0], MomentFold) else rows
    label = f"Cross-validating k ≤ {grid.k_max}"
    # A single split has no spread between folds, so its standard error comes from its rows.
    measure = _error_over_rows if len(folds) == 1 else LeastSquares.squared_errors
    tasks: list[Callable[[], Any]] = [partial(grid.search, problem)]
    tasks += [partial(_score_fold, data, grid, fold, measure) for fold in folds]
    surface, *results = workers.run(tasks, label)
    scores, sizes = zip(*results, strict=True)
    if len(folds) == 1:
        return Scores(surface, *scores[0])
    return Scores(surface, *_error_over_folds(np.array(scores), np.array(sizes)))


def _score_fold(
    data: Data,
    grid: Grid,
    fold: Fold | MomentFold,
    measure: Callable[[LeastSquares, Surface, Data], Any],
) -> tuple[Any, float]:
    """The fold's score and its size."""
    # Nothing learnt from all rows enters here: not the centring, the scaling or any support.
    seen, held_out = fold.sets(data)
    train = standardize(seen)
    factor = grid.penalty.fold_factor(train.nobs / data.nobs, data.standardize)
    quicker = replace(grid, options=replace(grid.options, effort=FOLD_EFFORT * grid.options.effort))
    return measure(train, quicker.search(train, factor), held_out), held_out.nobs


def _error_over_folds(sums: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the folds' mean squared errors, weighted by size, and its standard error."""
    means = sums / sizes[:, None, None]
    error = np.average(means, axis=0, weights=sizes)
    variance = np.average((means - error) ** 2, axis=0, weights=sizes)
    return error, np.sqrt(variance / (len(sizes) - 1))


def _error_over_rows(
    problem: LeastSquares, surface: Surface, held_out: Data
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the rows' squared errors, and its standard error (0 for one row)."""
    weights, used = held_out.weights, surface.columns()
    Z, y = problem.transform(held_out, used)
    error, variance = np.empty((2, *surface.objective.shape))
    for i_lam, sizes in enumerate(surface.sizes):
        ks, places = np.nonzero(np.arange(surface.supports.shape[2]) < sizes[:, None])
        columns, at = np.unique(surface.supports[i_lam, ks, places], return_inverse=True)
        betas = np.zeros((len(sizes), len(columns)))
        betas[ks, at] = surface.betas[i_lam, ks, places]
        squares = (y - betas @ Z[:, np.searchsorted(used, columns)].T) ** 2  # [k, row]
        error[i_lam] = np.average(squares, axis=1, weights=weights)
        variance[i_lam] = np.average((squares - error[i_lam, :, None]) ** 2, 1, weights)
    return error, np.sqrt(variance / max(held_out.nobs - 1, 1))
