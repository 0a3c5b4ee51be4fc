"""Good supports over a grid of (λ, k), for a standardised problem."""

from dataclasses import dataclass

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.search.data import Data
from pysubshrink.search.dfo import dfo_search
from pysubshrink.search.least_squares import LeastSquares
from pysubshrink.search.penalties import PENALTIES, Penalty, refit
from pysubshrink.search.scaling import standardize
from pysubshrink.search.surface import Solution, Surface
from pysubshrink.search.swap import swap_search

__all__ = [
    "METHODS",
    "PENALTIES",
    "Data",
    "Penalty",
    "LeastSquares",
    "SearchOptions",
    "Solution",
    "Surface",
    "refit",
    "search",
    "standardize",
]

_SEARCHES = {"swap": swap_search, "dfo": dfo_search}
METHODS = tuple(_SEARCHES)


@dataclass(frozen=True)
class SearchOptions:
    method: str = "swap"
    effort: float = 1.0
    seed: int = 0


def search(
    problem: LeastSquares, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions
) -> Surface:
    """The best model found for each of the falling `lams` and each k that matters up to `k_max`."""
    lams = np.array(lams, dtype=np.float64)
    run = _SEARCHES[options.method]
    return run(problem, penalty, lams, min(k_max, problem.n_units), options.effort, options.seed)
