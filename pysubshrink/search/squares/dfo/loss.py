"""The loss ½‖y − Zβ‖² as the descent needs it: its Lipschitz constant and rows of ZᵀZ."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import step
from pysubshrink.search.small import dot
from pysubshrink.search.squares.least_squares import LeastSquares

GRAM_ENTRIES = 1 << 22  # 32 MB, which is all of ZᵀZ up to p = 2048
DENSE_SIDE = 300  # up to this many rows or columns, σ_max comes from a full decomposition


class Loss(NamedTuple):
    """Rows of G = ZᵀZ are made on demand, and the oldest gives way when `rows` is full."""

    c: Floats
    yy: float
    lipschitz: float
    Zt: Floats  # empty when `rows` is all of G
    rows: Floats
    slots: Ints  # where each column's row is, or -1
    owners: Ints  # whose row each slot holds, or -1
    oldest: Ints  # one number: the slot to fill next


def new_loss(problem: LeastSquares, k_max: int) -> Loss:
    p, everything = problem.p, np.arange(problem.p)
    Zt = np.ascontiguousarray(problem.columns(everything).T)
    lipschitz = _largest_eigenvalue(Zt)
    count = max(GRAM_ENTRIES // p, 4 * k_max)
    if count >= p:
        Zt, rows, slots, owners = np.zeros((0, 0)), problem.gram(everything), everything, everything
    else:
        rows, slots, owners = np.empty((count, p)), np.full(p, -1), np.full(count, -1)
    return Loss(problem.c, problem.yy, lipschitz, Zt, rows, slots, owners, np.zeros(1, np.int64))


def _largest_eigenvalue(Zt: Floats) -> float:
    """σ_max(Z)², for a Z that is not zero."""
    short = Zt if Zt.shape[0] <= Zt.shape[1] else Zt.T
    side = len(short)
    if side <= DENSE_SIDE:
        return float(np.linalg.eigvalsh(short @ short.T)[-1])
    from scipy.sparse.linalg import LinearOperator, eigsh

    product = LinearOperator((side, side), matvec=lambda v: short @ (v @ short), dtype=float)
    start = np.random.default_rng(0).normal(size=side)
    value = eigsh(product, k=1, v0=start, tol=1e-8, return_eigenvectors=False)[0]
    return float(value) * (1 + 1e-8)  # Lanczos approaches it from below


@step
def slot_of(loss: Loss, column: int) -> int:
    """Where in `loss.rows` this row of G is, until the next call."""
    if loss.slots[column] < 0:
        slot = loss.oldest[0]
        loss.oldest[0] = (slot + 1) % len(loss.owners)
        if loss.owners[slot] >= 0:
            loss.slots[loss.owners[slot]] = -1
        loss.slots[column], loss.owners[slot] = slot, column
        row, z = loss.rows[slot], loss.Zt[column]
        for j in range(len(row)):
            row[j] = dot(loss.Zt[j], z, len(z))
    return int(loss.slots[column])
