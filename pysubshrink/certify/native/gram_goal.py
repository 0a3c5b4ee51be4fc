"""A goal in the form that compiled code reads, and the dual bound on its objective."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import sqrt, step
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.implications import Implications, implications_of
from pysubshrink.problem.penalties import L1, RIDGE
from pysubshrink.search.small import dot

GRAM_COLUMNS = 2500  # with more, and fewer rows than columns, products go through Z itself
EIGEN_COLUMNS = 2000


class GramGoal(NamedTuple):
    """A `SquaresGoal` as plain arrays and numbers, with G = ZᵀZ and c = Zᵀy."""

    gram: Floats  # empty when there are too many columns
    Zt: Floats  # empty otherwise
    c: Floats
    yy: float
    penalty: int
    lam: float
    k: int
    units: Ints
    shift: float  # δ, such that G − δI is still positive semidefinite
    rules: Implications


def new_gram_goal(goal: SquaresGoal, shifted: bool) -> GramGoal:
    problem, shift = goal.problem, 0.0
    empty: Floats = np.zeros((0, 0))
    everything = np.arange(problem.p)
    if problem.p > max(GRAM_COLUMNS, len(problem.y)):
        gram, Zt = empty, np.array(problem.columns(everything).T, order="C")
    else:
        gram, Zt = problem.gram(everything), empty
        used = np.flatnonzero(problem.diagonal)  # a constant column stays at zero anyway
        if shifted and 0 < len(used) <= min(problem.nobs, EIGEN_COLUMNS):
            values = np.linalg.eigvalsh(gram[np.ix_(used, used)])
            shift = 0.999 * values[0] if values[0] > 1e-6 * values[-1] else 0.0
    units = goal.units.astype(np.int64)
    code, lam = goal.penalty.code, float(goal.lam)
    c, rules = np.array(problem.c), implications_of(goal)
    return GramGoal(gram, Zt, c, problem.yy, code, lam, int(goal.k), units, float(shift), rules)


@step
def entry(goal: GramGoal, i: int, j: int) -> float:
    """G_ij."""
    if len(goal.gram):
        return float(goal.gram[i, j])
    return dot(goal.Zt[i], goal.Zt[j], goal.Zt.shape[1])


@step
def correlate(goal: GramGoal, beta: Floats, g: Floats, fitted: Floats) -> None:
    """g = Zᵀr, for the residual r of β."""
    rows = goal.gram if len(goal.gram) else goal.Zt
    out = g if len(goal.gram) else fitted
    for i in range(len(out)):
        out[i] = 0.0
    waiting = j0 = j1 = j2 = 0  # rows go four at a time, which saves most passes over `out`
    for j in range(len(beta)):
        if beta[j] != 0 and waiting < 3:
            waiting, j0, j1, j2 = waiting + 1, j, j0, j1
        elif beta[j] != 0:
            waiting, r0, r1, r2, r3 = 0, rows[j0], rows[j1], rows[j2], rows[j]
            b0, b1, b2, b3 = beta[j0], beta[j1], beta[j2], beta[j]
            for i in range(len(out)):
                out[i] += b0 * r0[i] + b1 * r1[i] + b2 * r2[i] + b3 * r3[i]
    for _ in range(waiting):
        row, weight, j0, j1 = rows[j0], beta[j0], j1, j2
        for i in range(len(out)):
            out[i] += weight * row[i]
    if not len(goal.gram):
        for j in range(len(g)):
            g[j] = dot(goal.Zt[j], fitted, len(fitted))
    for j in range(len(g)):
        g[j] = goal.c[j] - g[j]


@step
def dual_bound(penalty: int, lam: float, a: float, q: float, T: float) -> float:
    """The bound from any residual r, scaled at best. Here a = rᵀy and q = ‖r‖².

    T is the most that (Zᵀr)² can sum to over an allowed support; for l1, its largest term.
    """
    if not a > 0:
        return 0.0
    if penalty == RIDGE:
        return a * a / (2 * q + T / lam)
    s = lam / sqrt(T) if a * sqrt(T) > q * lam else a / q
    return s * a - s * s * q / 2


@step
def shifted_bound(penalty: int, lam: float, shift: float, base: float, T: float) -> float:
    """The bound when δ‖β‖²/2 has moved from the loss into the penalty.

    `base` is the intercept of the remaining loss's tangent, and T sums the squares of its slopes;
    for l1, of their excess over λ.
    """
    if penalty == RIDGE:
        return base - T / (2 * (2 * lam + shift))
    return base - (T if penalty == L1 else max(sqrt(T) - lam, 0.0) ** 2) / (2 * shift)
