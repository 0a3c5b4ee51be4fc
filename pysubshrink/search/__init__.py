"""Good supports over a grid of (λ, k). `pose` gives the `Problem` that other layers ask."""

from collections.abc import Sequence

from pysubshrink.families import Likelihood
from pysubshrink.problem import Data, Folded, Problem
from pysubshrink.problem.moments import Moments
from pysubshrink.search.constrained import ConstrainedLeastSquares
from pysubshrink.search.newton.problem import LikelihoodProblem
from pysubshrink.search.squares.least_squares import LeastSquares, refit
from pysubshrink.search.squares.problem import METHODS, GaussianProblem, search
from pysubshrink.search.squares.scaling import standardize


def pose_moments(parts: Sequence[Moments], like: Data) -> Folded:
    """Least squares on all the parts, and folds that hold out each part in turn."""
    return _least_squares_type(like).from_moments(parts, like)


def _least_squares_type(data: Data) -> type[GaussianProblem]:
    return GaussianProblem if data.constraints is None else ConstrainedLeastSquares


def problem_type(data: Data) -> type[Problem]:
    return LikelihoodProblem if isinstance(data.family, Likelihood) else _least_squares_type(data)


def pose(data: Data) -> Problem:
    """The problem of these rows, under their family's loss."""
    return problem_type(data).of(data)
