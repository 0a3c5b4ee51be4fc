"""A few bounds on signs, as a rule that leaps and bounds can follow.

A model whose coefficients are off their bounds is the free fit of its columns. So the tree may pass
over any subset whose free fit has a wrong sign: its bounded fit is that of a smaller subset.
"""

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.problem import Solution

FEW = 0.25  # with more of the columns bounded, a tree that fits within the bounds prunes far more
SLIGHT = 0.01  # and so it does if the penalty is over this share of the objective


def required_signs(goal: SquaresGoal) -> Floats:
    """1, −1, or 0 for a column that may have either. Empty if no column has a bound."""
    if not goal.is_bounded:
        return np.zeros(0)
    lower, upper = goal.problem.limits(np.arange(goal.problem.p))
    return np.asarray(1.0 * (lower == 0) - (upper == 0))


def has_few_signs(goal: SquaresGoal, start: Solution) -> bool:
    """Whether leaps and bounds can follow this cell's bounds, and is the quicker tree."""
    problem, signs, rules = goal.problem, required_signs(goal), goal.problem.rules
    n_bounds = np.isfinite(problem.limits(np.arange(problem.p))).sum()
    # A parent, a kept column or one in a group stays in the model when a bound holds it at 0.
    may_leave = np.bincount(goal.units) == 1
    may_leave[goal.units[problem.data.keep]] = False
    for needs in rules.needs.values() if rules else ():
        may_leave[np.concatenate(needs)] = False
    n_signs = np.count_nonzero(signs[may_leave[goal.units]])
    is_slight = 0 < goal.lam * goal.penalty.value(start.beta) < SLIGHT * start.objective
    return bool(n_bounds == n_signs <= FEW * problem.p) and (goal.lam == 0 or is_slight)
