"""Good supports over a grid of (λ, k). `pose` gives the `Problem` that other layers ask."""

from pysubshrink.families import Likelihood
from pysubshrink.problem import Data, Problem
from pysubshrink.search.constrained import ConstrainedLeastSquares
from pysubshrink.search.newton.problem import LikelihoodProblem
from pysubshrink.search.squares.least_squares import LeastSquares, refit
from pysubshrink.search.squares.problem import SEARCHES, GaussianProblem, search
from pysubshrink.search.squares.scaling import standardize

__all__ = [
    "METHODS",
    "ConstrainedLeastSquares",
    "GaussianProblem",
    "LeastSquares",
    "LikelihoodProblem",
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
