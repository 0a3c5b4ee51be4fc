"""What to adjust for: the columns that predict the outcome, or predict a kept column.

This is the double selection of Belloni, Chernozhukov and Hansen (2014). A confounder that is left
out biases the effect, while a needless column costs little. So each search errs on the large side,
whatever k and rule the fit had. A relative of a kept column is no confounder of it, and is costly:
that column's search never takes one, and the others only on strong evidence.

A kept column's search weights each row by the variance of its outcome, as in Belloni, Chernozhukov
and Wei (2016). They do not cover Cox's model, where it is unweighted and within the strata.

Constraints describe the outcome, so only its search obeys them. But a rival of a kept column stands
for that column, and is never adjusted for.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.grouped import centred_by
from pysubshrink.problem import PENALTIES, Data, SearchOptions, indicators
from pysubshrink.search import pose
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.relatives import Relatives
from pysubshrink.uncertainty.rivals import possible

ROWS_PER_NEEDLESS = 12  # all searches together may take one needless column for this many rows
MOST_NEEDLESS = 10  # in one search
AIC_LEVEL = 0.1573  # the share of needless columns that AIC admits
ROWS_PER_UNIT = 3  # no search takes more units than one for this many rows
WIDE = 0.25  # with more candidates per row than this, a lenient criterion never stops
FIRST_K = 12
MARGIN = 3  # a size is final once this many larger ones are no better


class Chosen(NamedTuple):
    columns: Ints
    needed: Ints  # the columns that a strict criterion takes
    is_cut_short: bool = False  # whether the rows allowed fewer than were clearly needed


def double_selection(data: Data, relatives: Relatives, seed: int, workers: Workers) -> list[Chosen]:
    """The choice for the outcome, and then that for each kept column."""
    n_searches, columns = 1 + len(data.keep), possible(data)
    if len(data.keep) == len(columns):
        return [Chosen(data.keep[:0], data.keep[:0])] * n_searches
    choose = partial(_wary, relatives.of(data.keep), n_searches, seed)
    for_outcome = choose(data)
    plain = _for_least_squares(data, for_outcome.columns)
    barred = np.setdiff1d(np.arange(data.X.shape[1]), columns[~indicators.too_rare(data)[columns]])

    def for_kept(column: int) -> Chosen:
        own = np.r_[column, relatives.of(np.array([column])), barred]
        return choose(replace(plain, y=plain.columns(own[:1])[:, 0]).without(own))

    return [for_outcome, *workers.run([partial(for_kept, j) for j in data.keep], "Selecting")]


def _for_least_squares(data: Data, for_outcome: Ints) -> Data:
    """The columns as the search for a kept one sees them, with no response yet."""
    weights = data.row_weights * _information(data, for_outcome)
    weights = weights * data.copies.sum() / weights.sum()
    X = data.X
    if data.strata.any():
        X = centred_by(data.strata, data.columns(slice(None)), weights)
    return data.columns_alone(X=X, weights=weights, constraints=None, min_count=1, standardize=True)


def _information(data: Data, columns: Ints) -> Floats:
    """Of each row, in the unshrunk fit of these columns. Equal if that fit is infinite."""
    found = pose(data).estimate(PENALTIES["none"], 0.0, columns)
    if len(found.diverging) or not found.converged:
        return np.ones(len(data.y))
    return found.family.information(found.coefficients.linear_predictor(data))


def _wary(relatives: Ints, n_searches: int, seed: int, data: Data) -> Chosen:
    """A generous choice, which has only such `relatives` as are clearly needed."""
    chosen = _generous(data, n_searches, seed)
    doubtful = np.setdiff1d(relatives, chosen.needed)
    if np.isin(doubtful, chosen.columns).any():
        return _generous(data.without(doubtful), n_searches, seed)
    return chosen


def _generous(data: Data, n_searches: int, seed: int) -> Chosen:
    """The best subset, unshrunk, by a criterion that admits a few needless columns."""
    from scipy import stats

    problem, unshrunk = pose(data), PENALTIES["none"]
    n, p = min(problem.sample_size, float(data.copies.sum())), problem.n_candidates
    if p == 0:
        return Chosen(data.keep[:0], data.keep[:0])
    needless = int(np.clip(n / ROWS_PER_NEEDLESS / n_searches, 1, MOST_NEEDLESS))
    lenient = stats.chi2.isf(min(needless / p, AIC_LEVEL), 1)
    strict = max(np.log(max(n, 1) * p), 2 * np.log(p), lenient)
    most = int(np.clip((n - len(data.keep)) // ROWS_PER_UNIT, 1, p))
    k_max = min(FIRST_K, most)
    while True:
        surface = problem.search(unshrunk, np.zeros(1), k_max, SearchOptions(seed=seed))
        misfit, sizes = problem.misfit(surface, None)[0], surface.sizes[0]
        needed = int(np.argmin(misfit + strict * sizes))
        limit = needed + needless if p > WIDE * n else k_max
        k = int(np.argmin((misfit + lenient * sizes)[: limit + 1]))
        if k + MARGIN <= k_max or k_max == most:
            return Chosen(surface.support(0, k), surface.support(0, needed), needed == most < p)
        k_max = min(k_max + max(k_max // 2, MARGIN), most)
