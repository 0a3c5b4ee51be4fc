"""A multinomial objective as a Cox one, whose bound under separation then serves for both.

Each row becomes a stratum of its classes, in which the true class has the event.
"""

import numpy as np
from scipy.linalg import helmert

from pysubshrink.families.cox import Cox
from pysubshrink.search.newton.objective import Objective


def as_risk_sets(goal: Objective) -> Objective:
    """It has the same value at all coefficients."""
    rows, cox = goal.rows, Cox("breslow")
    basis, n = helmert(rows.sides + 1), len(rows.y) // rows.sides
    is_own = (rows.y.reshape(rows.sides, n).T @ basis > 0).ravel()
    y = cox.encode(np.column_stack([np.ones(len(is_own)), is_own]), "")
    y, weights = cox.with_strata(y, np.arange(n).repeat(rows.sides + 1) * 1.0), rows.weights[:n]
    order, sets = cox.observed(y, weights.repeat(rows.sides + 1), None)
    Zt = (goal.Zt.reshape(-1, rows.sides, n).transpose(0, 2, 1) @ basis).reshape(-1, len(y))
    sets = sets._replace(constant=float(-weights @ np.log(weights)))
    return goal._replace(rows=sets, Zt=np.ascontiguousarray(Zt[:, order]), sides=1)
