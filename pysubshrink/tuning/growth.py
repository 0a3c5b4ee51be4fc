"""How far k grows in cross-validation: only while larger models win by a clear margin."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pysubshrink.problem import Coefficients
from pysubshrink.tuning.scores import Grid, Scores

CLEAR = 1.0  # the paired standard errors by which a larger k must win
HOPEFUL = 0.5  # k is not looked at further if the best is below this share of the largest tried
NEARBY = 2  # values of λ on each side of the best, at which larger k are first tried


def grown(
    score: Callable[[Grid], Scores], grid: Grid, scores: Scores, first: int, k_limit: int
) -> Scores:
    """`scores` of `grid`, beyond k = `first` only if that is better. Cells not tried are infinite.

    k doubles at a time, near the best λ. The error may rise for a while and then fall again, so
    growth ends only when the best of a step is neither a clear gain nor near its far end.
    """
    kept, tried = _up_to(scores, first), scores
    if _gain(tried, *_best(kept), *_best(tried)) > CLEAR or first >= grid.k_max:
        kept = tried
    while (k_max := tried.error.shape[1] - 1) < k_limit:
        i_lam, k = _best(tried)
        if tried is not kept and (k < 0.9 * k_max or k_max > 2 * kept.error.shape[1]):
            break
        if k < HOPEFUL * k_max and _gain(tried, tried.error[:, -1].argmin(), k_max, i_lam, k) > 2:
            break
        middle, reach = int(tried.error[:, -1].argmin()), NEARBY if k_max <= first else 1
        rows = slice(max(middle - reach, 0), middle + reach + 1)
        wider = replace(grid, lams=grid.lams[rows], k_max=min(2 * k_max, k_limit))
        tried = _joined(tried, score(wider), rows)
        if _gain(tried, *_best(kept), *_best(tried)) > CLEAR:
            kept = tried
    return kept


def _up_to(scores: Scores, k: int) -> Scores:
    return scores._replace(error=scores.error[:, : k + 1], se=scores.se[:, : k + 1])


def _best(scores: Scores) -> tuple[int, int]:
    i_lam, k = np.unravel_index(scores.error.argmin(), scores.error.shape)
    return int(i_lam), int(k)


def _gain(scores: Scores, i_lam: int | np.intp, k: int, other_lam: int, other_k: int) -> float:
    """By how many paired standard errors the other cell is better."""
    folds = scores.folds
    assert folds is not None
    return folds.gain(folds.means[:, i_lam, k], folds.means[:, other_lam, other_k])


def _joined(scores: Scores, wider: Scores, rows: slice) -> Scores:
    """`scores`, and beyond its largest k those of `wider`, which has these rows of λ."""

    def join(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        both = np.full((*old.shape[:-1], new.shape[-1]), np.inf)
        both[..., rows, :] = new
        both[..., : old.shape[-1]] = old
        return both

    assert scores.folds is not None
    assert wider.folds is not None
    folds = scores.folds._replace(means=join(scores.folds.means, wider.folds.means))
    joined = Scores(scores.lams, join(scores.error, wider.error), join(scores.se, wider.se))

    def models(i_lam: int, k: int) -> list[Coefficients]:
        own, start = (scores, 0) if k < scores.error.shape[1] else (wider, rows.start)
        assert own.models is not None
        return own.models(i_lam - start, k)

    return joined._replace(folds=folds, models=scores.models and models)
