"""What to adjust for: the columns that predict the outcome, or predict a kept column.

This is the double selection of Belloni, Chernozhukov and Hansen (2014). A confounder that is left
out biases the effect, while a needless column costs little. So each search errs on the large side,
whatever k and rule the fit had.

Constraints describe the outcome, so only its search obeys them. But a rival of a kept column stands
for that column, and is never adjusted for.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.families import GAUSSIAN
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import pose
from pysubshrink.tuning import Workers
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
    is_cut_short: bool = False  # whether the rows allowed fewer than were clearly needed


def double_selection(data: Data, seed: int, workers: Workers) -> list[Chosen]:
    """The choice for the outcome, and then that for each kept column."""
    n_searches = 1 + len(data.keep)
    columns = possible(data)
    if len(data.keep) == len(columns):
        return [Chosen(data.keep[:0])] * n_searches
    tasks = [partial(_for_kept, data, columns, kept, n_searches, seed) for kept in data.keep]
    return workers.run([partial(_generous, data, n_searches, seed), *tasks], "Selecting")


def _for_kept(data: Data, columns: Ints, column: int, n_searches: int, seed: int) -> Chosen:
    """Least squares of a kept column on the other `columns`, of which the kept ones stay in."""
    others = columns[columns != column]
    keep = np.searchsorted(others, data.keep[data.keep != column])
    equation = Data(
        data.X[:, others],
        data.columns(np.array([column]))[:, 0],
        intercept=data.has_constant,
        weights=None if data.weights is None else data.copies * data.counted,
        keep=keep,
        groups=None if data.groups is None else data.groups[others],
        family=GAUSSIAN,
        min_count=data.min_count,
    )
    chosen = _generous(equation, n_searches, seed)
    return chosen._replace(columns=others[chosen.columns])


def _generous(data: Data, n_searches: int, seed: int) -> Chosen:
    """The best subset, unshrunk, by a criterion that admits a few needless columns."""
    from scipy import stats

    problem, unshrunk = pose(data), PENALTIES["none"]
    n, p = min(problem.sample_size, float(data.copies.sum())), problem.n_candidates
    if p == 0:
        return Chosen(data.keep[:0])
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
            return Chosen(surface.support(0, k), needed == most < p)
        k_max = min(k_max + max(k_max // 2, MARGIN), most)
