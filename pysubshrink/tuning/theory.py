"""The paper's data-driven choice of k: λ from σ, and a price for each size.

The paper minimises ‖y − Xβ‖² + λ′P(β) + bσ²·k log(ep/k). It has no ½, so λ′ = 2λ and the first
two terms are twice our objective. λ′ is aσ√(k log(ep/k)) for "l2" and aσ√log(ep) for "l1".
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pysubshrink.problem import Problem
from pysubshrink.tuning.scores import Grid, Scores, search_grid
from pysubshrink.tuning.threads import Workers


class Constants(NamedTuple):
    a: float | None  # None keeps the grid's λ
    b: float


# The paper leaves these open. `benchmarks/select_rules.py calibrate` finds them by simulation.
CONSTANTS = {"l2": Constants(0.75, 1.0), "l1": Constants(0.5, 1.0), "none": Constants(None, 2.0)}
# The paper's bounds need a large a or a large b, so a λ of the user's takes the b of no shrinkage.
GIVEN_LAM = CONSTANTS["none"]


def complexity(k: np.ndarray, p: int) -> np.ndarray:
    """k log(ep/k), which rises from 0 to p."""
    return k * (1 + np.log(p / np.maximum(k, 1)))


def theory_scores(
    problem: Problem,
    grid: Grid,
    workers: Workers,
    *,
    sigma: float,
    constants: Constants,
    k_min: int,
) -> Scores:
    """The criterion of each k from k_min up, at that k's λ. It is infinite at any other λ."""
    ks, p = np.arange(grid.k_max + 1), max(problem.n_candidates, 1)
    rows = np.zeros(len(ks), dtype=np.intp)
    if constants.a is not None:
        sizes = np.maximum(ks, max(k_min, 1)) if grid.penalty.name == "l2" else np.ones(len(ks))
        lam_of_k = constants.a * sigma * np.sqrt(complexity(sizes, p)) / 2
        rising, rows = np.unique(-lam_of_k, return_inverse=True)
        grid = replace(grid, lams=-rising)
    surface = search_grid(problem, grid, workers)
    price = constants.b * sigma**2 * complexity(ks, p)
    value = np.full(surface.objective.shape, np.inf)
    value[rows, ks] = 2 * surface.objective[rows, ks] + price
    return Scores(grid.lams, value, np.full(value.shape, np.nan), surface)
