"""The bound of leaps and bounds, at any node of the best-first tree.

No subset fits better than all the columns that are not out. With H the inverse of G, and b the fit
of every column, leaving out the columns O costs b_Oᵀ(H_OO)⁻¹b_O/2. Ridge's penalty is part of G.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import sqrt, step
from pysubshrink.certify.implications import OUT
from pysubshrink.certify.native.gram_goal import GramGoal
from pysubshrink.problem.penalties import RIDGE
from pysubshrink.search.small import dot

MOST_COLUMNS = 5000
MOST_OUT = 32  # only the costliest columns count: leaving out fewer gives a lower bound still
ROUNDING = 1e-15  # as a share of ‖y‖², for each unit of the squared condition number


class Unshrunk(NamedTuple):
    """On columns of unit norm. Its arrays are empty where the bound is of no use."""

    base: float  # the objective of every column, less what rounding may add to any bound
    inverse: Floats
    b: Floats
    order: Ints  # places in those two, from the costliest to leave out
    units: Ints  # of each entry of `order`
    picked: Ints  # work space, as is `factor`
    factor: Floats


def new_unshrunk(goal: GramGoal, rows: int, memory: int) -> Unshrunk:
    nothing = np.zeros(0, dtype=np.int64)
    picked, factor = np.zeros(MOST_OUT, dtype=np.int64), np.zeros((MOST_OUT + 1, MOST_OUT))
    useless = Unshrunk(0.0, np.zeros((0, 0)), np.zeros(0), nothing, nothing, picked, factor)
    used = np.flatnonzero(goal.gram.diagonal())
    if not 0 < len(used) <= min(rows, MOST_COLUMNS) or 32 * len(used) ** 2 > memory:
        return useless
    matrix = goal.gram[np.ix_(used, used)]
    matrix[np.diag_indices(len(used))] += 2 * goal.lam if goal.penalty == RIDGE else 0.0
    norms = np.sqrt(matrix.diagonal())
    matrix /= np.outer(norms, norms)
    size = np.linalg.norm(matrix, 1)
    triangle, failed = lapack.dpotrf(matrix.T, overwrite_a=True)
    if failed:
        return useless
    inverse = lapack.dpotri(triangle, overwrite_c=True)[0].T
    inverse += np.tril(inverse, -1).T
    condition = size * np.linalg.norm(inverse, 1)
    if not condition < ROUNDING**-0.5:
        return useless
    c = goal.c[used] / norms
    b = inverse @ c
    base = float((goal.yy - c @ b) / 2 - ROUNDING * condition**2 * goal.yy)
    order = np.argsort(-(b**2) / inverse.diagonal(), kind="stable")
    inverse = np.ascontiguousarray(inverse)
    return Unshrunk(base, inverse, b, order, goal.units[used[order]], picked, factor)


@step
def unshrunk_bound(whole: Unshrunk, state: Ints, cutoff: float) -> float:
    """A node's bound, by a Cholesky factor of H_OO that grows until it reaches the cutoff."""
    bound, n, picked, solved = whole.base, 0, whole.picked, whole.factor[len(whole.picked)]
    for place in range(len(whole.order)):
        if n == len(picked) or bound >= cutoff:
            break
        if state[whole.units[place]] == OUT:
            j, row = whole.order[place], whole.factor[n]
            for i in range(n):
                above = whole.factor[i]
                row[i] = (whole.inverse[j, picked[i]] - dot(row, above, i)) / above[i]
            row[n] = sqrt(whole.inverse[j, j] - dot(row, row, n))
            picked[n], solved[n] = j, (whole.b[j] - dot(row, solved, n)) / row[n]
            bound += solved[n] * solved[n] / 2
            n += 1
    return bound
