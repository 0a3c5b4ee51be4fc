"""The prediction error of every cell of a (λ, k) grid, with its standard error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.problem import (
    Coefficients,
    Data,
    Folded,
    ManyCoefficients,
    Penalty,
    Problem,
    SearchOptions,
    Split,
    Surface,
)
from pysubshrink.search import pose
from pysubshrink.tuning.threads import Workers

# Folds are only sketched, unless more than the usual effort is asked for. They then get this share.
FOLD_EFFORT = 0.4
TINY = 1200  # entries of X, up to which a descent in every cell costs next to nothing


@dataclass(frozen=True, eq=False)
class Grid:
    """What to search: the cells `lams` × (0, …, k_max) of one penalty."""

    penalty: Penalty
    lams: np.ndarray
    k_max: int
    options: SearchOptions

    def search(self, problem: Problem, factor: float = 1.0) -> Surface:
        """Search with every λ multiplied by `factor`. A k above p means the same as p."""
        return problem.search(self.penalty, self.lams * factor, self.k_max, self.options)

    def for_folds(self, data: Data) -> "Grid":
        """A harder search of each fold costs many times as much, and chooses no better."""
        effort = self.options.effort
        if effort > 1:
            return replace(self, options=replace(self.options, effort=FOLD_EFFORT * effort))
        is_sketch = data.size * data.X.shape[1] > TINY
        return replace(self, options=replace(self.options, effort=0.0, is_sketch=is_sketch))


class FoldErrors(NamedTuple):
    """Each fold's mean deviance, as [fold, ...], with the folds' sizes."""

    means: np.ndarray
    sizes: np.ndarray
    repeats: float

    def error_and_se(self) -> tuple[np.ndarray, np.ndarray]:
        """Repeats hold out the same rows again, so the standard error is that of one round."""
        error = np.average(self.means, axis=0, weights=self.sizes)
        spread = _spread(self.means - error, self.sizes)
        return error, spread / np.sqrt(max(len(self.sizes) / self.repeats - 1, 1))

    def gain(self, before: np.ndarray, after: np.ndarray) -> float:
        """How far the folds' errors fall from `before` to `after`, in paired standard errors."""
        fall, se = self._replace(means=before - after).error_and_se()
        return float(fall / (se + 1e-10 * np.abs(before).mean() + 1e-300))


class Scores(NamedTuple):
    """Each cell's mean deviance on held-out rows and its standard error, as [i_lam, k].

    A criterion stands in the place of the error, and has NaN for a standard error.
    """

    lams: np.ndarray
    error: np.ndarray
    se: np.ndarray
    surface: Surface | None = None  # the search on all rows, if scoring needed it
    folds: FoldErrors | None = None
    # From a cell to each fold's model there, for the families that report how held-out rows rank.
    models: Callable[[int, int], list[Coefficients]] | None = None


def search_grid(problem: Problem, grid: Grid, workers: Workers) -> Surface:
    """The search on all rows, run just as it is during tuning."""
    return workers.run([partial(grid.search, problem)], f"Searching k ≤ {grid.k_max}")[0]


def validate(problem: Problem, grid: Grid, workers: Workers, *, held_out: Data) -> Scores:
    """Score the search on all rows against other data."""
    surface = search_grid(problem, grid, workers)
    return Scores(grid.lams, *_error_over_rows(problem, surface, held_out), surface)


def cross_validate(folded: Folded, grid: Grid, workers: Workers) -> Scores:
    """Score each cell by fits that have not seen the rows they predict."""
    problem, folds, rows, repeats = folded
    # A single split has no spread between folds, so its standard error comes from its rows.
    measure = _error_over_rows if len(folds) == 1 else type(problem).held_out_loss
    tasks = [partial(_score_fold, rows, grid, fold, measure) for fold in folds]
    results = workers.run(tasks, f"Cross-validating k ≤ {grid.k_max}")
    scores, sizes, fitted = zip(*results, strict=True)
    width = np.shape(scores[0])[-1]
    models = fitted[0] and (lambda i_lam, k: [one.model(i_lam * width + k) for one in fitted])
    if len(folds) == 1:
        return Scores(grid.lams, scores[0][0], scores[0][1], models=models)
    errors = FoldErrors(np.array(scores) / np.array(sizes)[:, None, None], np.array(sizes), repeats)
    return Scores(grid.lams, *errors.error_and_se(), folds=errors, models=models)


def _score_fold(
    data: Data,
    grid: Grid,
    fold: Split,
    measure: Callable[[Problem, Surface, Data], Any],
) -> tuple[Any, float, ManyCoefficients | None]:
    """The fold's score, its size, and the models of all its cells if rows are to be ranked."""
    # Nothing learnt from all rows enters here: not the centring, the scaling or any support.
    seen, held_out = fold.sets(data)
    train = pose(seen)
    factor = grid.penalty.factor_for(seen, data)
    surface, models = grid.for_folds(data).search(train, factor), None
    if data.family.words.ranking:
        models = train.in_user_units(surface, *np.indices(surface.sizes.shape).reshape(2, -1))
    return measure(train, surface, held_out), held_out.size, models


def _error_over_rows(
    problem: Problem, surface: Surface, held_out: Data
) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of the rows' deviances, and its standard error (0 for one row)."""
    error, spread = np.empty((2, *surface.objective.shape))
    for i_lam, losses in enumerate(problem.row_losses(surface, held_out)):
        error[i_lam] = np.average(losses, axis=1, weights=held_out.weights)
        spread[i_lam] = _spread(losses.T - error[i_lam], held_out.weights)
    return error, spread / np.sqrt(max(held_out.size - 1, 1))


def _spread(deviations: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The root mean square along the first axis. It is scaled first, so no square overflows."""
    unit = np.ldexp(1.0, np.frexp(np.abs(deviations).max(axis=0))[1])
    return np.asarray(unit * np.sqrt(np.average((deviations / unit) ** 2, 0, weights)))
