"""Pick one cell from a scored grid, widening the grid while the best cell is on its edge."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pysubshrink.tuning.scores import Grid, Scores

RULES = ("min", "1se")


@dataclass(frozen=True, eq=False)
class Choice:
    """The chosen cell of `scores`, and the values of k that competed for it."""

    scores: Scores
    ks: np.ndarray
    i_lam: int
    k: int


def tune(
    score: Callable[[Grid], Scores], grid: Grid, rule: str, *, k_min: int, k_limit: int
) -> Choice:
    """Choose a cell with k ≥ k_min. The grid's k_max doubles as needed, up to `k_limit`."""
    while True:
        scores = score(grid)
        # The minimum decides on growth under either rule, because it sets the 1se threshold.
        _, best_k = choose(scores.error, scores.se, "min", k_min)
        if best_k < grid.k_max or grid.k_max >= k_limit:
            i_lam, k = choose(scores.error, scores.se, rule, k_min)
            return Choice(scores, np.arange(k_min, grid.k_max + 1), i_lam, k)
        grid = replace(grid, k_max=min(2 * grid.k_max, k_limit))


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
