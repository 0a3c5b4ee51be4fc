"""Good supports over a grid of (λ, k). `problem.py` says what other layers may ask."""

from pysubshrink.families import Likelihood
from pysubshrink.search.coefficients import Coefficients
from pysubshrink.search.constrained import ConstrainedLeastSquares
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
    "ConstrainedLeastSquares",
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
    "least_squares_type",
    "pose",
    "problem_type",
    "refit",
    "search",
    "standardize",
]

METHODS = tuple(SEARCHES)


def least_squares_type(data: Data) -> type[GaussianProblem]:
    return GaussianProblem if data.constraints is None else ConstrainedLeastSquares


def problem_type(data: Data) -> type[Problem]:
    return LikelihoodProblem if isinstance(data.family, Likelihood) else least_squares_type(data)


def pose(data: Data) -> Problem:
    """The problem of these rows, under their family's loss."""
    return problem_type(data).of(data)
