"""Whether a dense model would predict better, by one look at ridge regression on all columns."""

from functools import partial

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.problem import Data, Folded, Split
from pysubshrink.search import pose
from pysubshrink.search.ridge import has_many_components, ridge_path
from pysubshrink.tuning import Choice, Workers
from pysubshrink.tuning.growth import CLEAR

NEAR_EDGE = 0.75  # a k of this share of the largest tried suggests that more columns would help
TALL = 10  # with this many rows for each column, k grows as far as it helps


def dense_gain(folded: Folded, choice: Choice, workers: Workers) -> float | None:
    """How far ridge's error is below the chosen cell's on the same folds, if clearly."""
    data, errors = folded.rows, choice.scores.folds
    is_plain = data.constraints is None and not (
        has_many_components(data) or data.family.has_matrix
    )
    has_room = 2 * choice.k < folded.problem.n_candidates and data.nobs < TALL * data.X.shape[1]
    if errors is None or choice.k < NEAR_EDGE * choice.ks[-1] or not (is_plain and has_room):
        return None
    folds = folded.first_round().folds
    ridge = np.array(workers.run([partial(_errors, data, fold) for fold in folds], "Trying ridge"))
    errors = errors._replace(sizes=errors.sizes[: len(folds)], repeats=1)
    own = errors.means[: len(folds), choice.i_lam, choice.k]
    best = ridge[:, np.argmin(errors.sizes @ ridge)]
    is_clear = errors.gain(own, best) > CLEAR
    return float(np.average(own - best, weights=errors.sizes)) if is_clear else None


def _errors(data: Data, fold: Split) -> Floats:
    """The fold's mean deviance at each of ridge's penalties."""
    seen, new = fold.sets(data)
    problem = pose(seen)
    path = ridge_path(problem, is_large=False)
    found = problem.family.held_out_deviance(new, seen, lambda rows: [rows.linear_predictors(path)])
    return found / new.nobs
