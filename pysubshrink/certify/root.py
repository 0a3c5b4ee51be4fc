"""The bound that one model's residual gives, in a single pass over the data."""

import numpy as np

from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.problem import Solution


def kind(goal: SquaresGoal) -> str:
    """The penalty in effect."""
    return goal.penalty.name if goal.lam > 0 else "none"


def root_bound(goal: SquaresGoal, solution: Solution) -> float:
    """A lower bound on the optimum, by weak duality at the best multiple of a model's residual."""
    r = goal.problem.y - goal.problem.columns(solution.support) @ solution.beta
    a, q = float(r @ goal.problem.y), float(r @ r)
    if kind(goal) == "none" or a <= 0:
        return 0.0
    squares = goal.problem.correlations(r) ** 2
    top = np.sort(np.bincount(goal.units, squares))[::-1][: goal.k].sum()
    if kind(goal) == "ridge":
        return float(a**2 / (2 * q + top / goal.lam))
    reach = np.sqrt(squares.max() if kind(goal) == "l1" else top)
    s = a / q if reach * a <= goal.lam * q else goal.lam / reach
    return float(s * a - s**2 * q / 2)
