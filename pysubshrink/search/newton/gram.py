"""Least squares for several responses is searched from the Gram matrix, with no pass over rows."""

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families.gaussian import Gaussian
from pysubshrink.search.newton.objective import Objective


def from_gram(goal: Objective, Zt: Floats, pull: Floats, n_intercepts: int) -> Objective:
    """`goal` on the columns `Zt`, which begin with the kept ones and have one row for all sides.

    `pull` is that of all the coefficients. The columns are centred, so the intercepts stand apart.
    They get so little curvature that large means take no digits from the loss.
    """
    gram = np.kron((Zt * goal.rows.weights[: Zt.shape[1]]) @ Zt.T, np.eye(goal.width))
    gram, means = np.pad(gram, (n_intercepts, 0)), goal.null_beta[:n_intercepts]
    gram[range(n_intercepts), range(n_intercepts)] = (goal.null_loss or 1.0) / (
        means @ means or 1.0
    )
    fitted = gram[:, : goal.n_free] @ goal.null_beta
    constant = goal.null_loss + float(goal.null_beta @ fitted[: goal.n_free]) / 2
    rows = Gaussian().observed(np.zeros(0), None, None)[1]._replace(constant=constant)
    return goal._replace(rows=rows, Zt=gram, pull=pull, cross=pull + fitted)
