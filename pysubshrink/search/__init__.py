"""Good supports over a grid of (λ, k). `problem.py` says what other layers may ask."""

from pysubshrink.families import Family, Likelihood
from pysubshrink.search.coefficients import Coefficients
from pysubshrink.search.data import Data
from pysubshrink.search.gaussian import SEARCHES, GaussianProblem, search
from pysubshrink.search.least_squares import LeastSquares
from pysubshrink.search.likelihood.problem import LikelihoodProblem
from pysubshrink.search.penalties import PENALTIES, Penalty, refit
from pysubshrink.search.problem import Folded, Problem, SearchOptions
from pysubshrink.search.scaling import standardize
from pysubshrink.search.surface import Solution, Surface

__all__ = [
    "METHODS",
    "PENALTIES",
    "Coefficients",
    "Data",
    "Folded",
    "GaussianProblem",
    "LeastSquares",
    "LikelihoodProblem",
    "Penalty",
    "Problem",
    "SearchOptions",
    "Solution",
    "Surface",
    "pose",
    "problem_type",
    "refit",
    "search",
    "standardize",
]

METHODS = tuple(SEARCHES)


def problem_type(family: Family) -> type[Problem]:
    return LikelihoodProblem if isinstance(family, Likelihood) else GaussianProblem


def pose(data: Data) -> Problem:
    """The problem of these rows, under their family's loss."""
    return problem_type(data.family).of(data)
