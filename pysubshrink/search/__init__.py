"""Good supports over a grid of (λ, k). `pose` gives the `Problem` that other layers ask."""

from collections.abc import Sequence

from pysubshrink.families import Likelihood
from pysubshrink.problem import Data, Folded, Problem
from pysubshrink.problem.moments import Moments
from pysubshrink.search.constrained import ConstrainedLeastSquares, least_squares_type
from pysubshrink.search.newton.problem import LikelihoodProblem
from pysubshrink.search.squares.least_squares import LeastSquares, refit
from pysubshrink.search.squares.problem import METHODS, GaussianProblem, search
from pysubshrink.search.squares.scaling import standardize
from pysubshrink.search.tall.folds import pose_in_passes
from pysubshrink.search.tall.passes import COLUMNS as PASS_COLUMNS
from pysubshrink.search.tall.passes import InMemory, added, most_parts, suits_passes
from pysubshrink.search.tall.problem import TallData, TallProblem


def pose_moments(parts: Sequence[Moments], like: Data) -> Folded:
    """Least squares on all the parts, and folds that hold out each part in turn."""
    return least_squares_type(like).from_moments(parts, like)


def problem_type(data: Data) -> type[Problem]:
    if isinstance(data, TallData):
        return TallProblem
    return LikelihoodProblem if isinstance(data.family, Likelihood) else least_squares_type(data)


def folds_in_passes(data: Data) -> bool:
    """Whether these rows in memory are best cross-validated by `pose_in_passes`."""
    family = data.family
    is_additive = isinstance(family, Likelihood) and "dask" in family.abilities
    return (
        is_additive and not data.sparse and suits_passes(int(data.counted.sum()), data.X.shape[1])
    )


def is_in_passes(problem: Problem | None) -> bool:
    return isinstance(problem, TallProblem)


def pose(data: Data) -> Problem:
    """The problem of these rows, under their family's loss."""
    return problem_type(data).of(data)
