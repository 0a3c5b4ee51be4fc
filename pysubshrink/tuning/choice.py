"""Pick one cell from a scored grid, widening the grid while a larger k does better."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pysubshrink.tuning.growth import grown
from pysubshrink.tuning.scores import Grid, Scores

RULES = ("min", "1se")

SMALL_K = 15  # from an edge this low a look goes four times as far, and otherwise twice
WORTHWHILE = 0.25  # the standard errors that a look must gain
AT_ONCE = 1.6  # folds score a range this much longer than the first in one go
MARGIN = 1.25  # k then grows to this many times the best that the look found

Scorer = Callable[[Grid], Scores]


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen cell of `scores`, and the values of k that competed for it."""

    scores: Scores
    ks: np.ndarray
    i_lam: int
    k: int


def tune_by_folds(score: Scorer, grid: Grid, rule: str, *, k_min: int, k_limit: int) -> Choice:
    """As `tune`, for scores that have each fold's error, which shows whether a gain is clear."""
    first = grid.k_max
    if k_limit <= AT_ONCE * first:
        grid = replace(grid, k_max=max(k_limit, first))
    scores = grown(score, grid, score(grid), first, k_limit)
    i_lam, k = choose(scores.error, scores.se, rule, k_min)
    return Choice(scores, np.arange(k_min, scores.error.shape[1]), i_lam, k)


def tune(score: Scorer, grid: Grid, rule: str, *, k_min: int, k_limit: int) -> Choice:
    """Choose a cell with k ≥ k_min. The grid's k_max grows as needed, up to `k_limit`."""
    has_looked = False
    while True:
        scores = score(grid)
        # The minimum decides on growth under either rule, because it sets the 1se threshold.
        best = choose(scores.error, scores.se, "min", k_min)
        is_settled = grid.k_max >= k_limit or (has_looked and best[1] < grid.k_max)
        k_max = grid.k_max if is_settled else _wider(scores, best, score, grid, k_limit)
        if k_max == grid.k_max:
            i_lam, k = choose(scores.error, scores.se, rule, k_min)
            return Choice(scores, np.arange(k_min, grid.k_max + 1), i_lam, k)
        grid, has_looked = replace(grid, k_max=k_max), True


def _wider(scores: Scores, cell: tuple[int, int], look: Scorer, grid: Grid, k_limit: int) -> int:
    """The largest k to try next, which is the grid's own if no larger one seems to help.

    The error may rise for a few k and then fall again. So look further, cheaply: with a plain
    descent, at the best λ and at the largest k's best. While the best of a look is near its far
    end, look further still.
    """
    i_lam, k = cell
    lams = scores.lams[np.unique([i_lam, np.argmin(scores.error[:, -1])])]
    rough = replace(grid, lams=lams, options=replace(grid.options, effort=0.0))
    best, gain = grid.k_max, 0.0
    while best * MARGIN > rough.k_max and rough.k_max < k_limit:
        reach = 4 if k == rough.k_max <= SMALL_K else 2
        rough = replace(rough, k_max=min(reach * rough.k_max, k_limit))
        seen = look(rough)
        _, best = choose(seen.error, seen.se, "min")
        gain = seen.error[:, : grid.k_max + 1].min() - seen.error[:, best].min()
    if best > grid.k_max and gain > WORTHWHILE * np.nan_to_num(scores.se[cell]):
        return min(max(math.ceil(MARGIN * best), math.ceil(1.5 * grid.k_max)), k_limit)
    return min(2 * grid.k_max, k_limit) if k == grid.k_max else grid.k_max


def choose(error: np.ndarray, se: np.ndarray, rule: str, k_min: int = 0) -> tuple[int, int]:
    """The cell (i_lam, k) that `rule` picks. Ties go to the smaller k, then the larger λ.

    "1se" takes the smallest k within one standard error of the minimum, at that k's best λ.
    """
    # Cells that hold the same model differ by rounding, which must not decide between them.
    # The second term, relative to the empty model's error, serves fits that are perfect.
    highest_tie = error + 1e-10 * np.abs(error) + 1e-20 * abs(error[:, 0].min())

    def smallest_k_within(threshold: float) -> tuple[int, int]:
        k = k_min + int(np.argmax(error[:, k_min:].min(axis=0) <= threshold))
        return int(np.argmax(error[:, k] <= highest_tie[:, k].min())), k

    best = smallest_k_within(highest_tie[:, k_min:].min())
    return best if rule == "min" else smallest_k_within(highest_tie[best] + se[best])
