"""What a search returns: a model for each cell of the (λ, k) grid."""

from dataclasses import dataclass

import numpy as np

from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.jit import kernel


@dataclass(frozen=True, eq=False)
class Solution:
    """One model on the standardised scale: its nonzero coefficients and their columns."""

    support: Ints
    beta: Floats
    objective: float


@dataclass(frozen=True, eq=False)
class Surface:
    """The best model found with at most k columns, for each λ and k.

    Cell (i, k) has `sizes[i, k]` = m columns. They are `supports[i, m, :m]`, and their
    coefficients are `betas[i, m, :m]`, so a model that serves several k is stored once.
    """

    lams: Floats
    objective: Floats
    sizes: Ints
    supports: Ints
    betas: Floats

    def support(self, i_lam: int, k: int) -> Ints:
        """The cell's columns, in rising order."""
        return self.solution(i_lam, k).support

    def solution(self, i_lam: int, k: int) -> Solution:
        size = self.sizes[i_lam, k]
        support = self.supports[i_lam, size, :size].astype(np.intp)
        order = np.argsort(support)
        beta = self.betas[i_lam, size, :size]
        return Solution(support[order], beta[order], float(self.objective[i_lam, k]))

    def columns(self) -> Ints:
        """Every column that some cell uses, in rising order."""
        ks = np.arange(self.supports.shape[1])
        stored = (self.sizes == ks)[:, :, None] & (ks[:-1] < ks[:, None])
        return np.flatnonzero(np.bincount(self.supports[stored]))

    def squared_errors(self, columns: Ints, Z: Floats, y: Floats) -> Floats:
        """‖y − Zβ‖² for each cell, where Z holds only `columns`."""
        place = np.zeros(columns.max(initial=0) + 1, dtype=np.int64)
        place[columns] = np.arange(len(columns))
        errors = np.empty(self.objective.shape)
        # Copies are always writable and contiguous, so one compiled version serves all callers.
        Zt, y = np.array(Z.T, order="C"), np.array(y, dtype=np.float64)
        _squared_errors(self.sizes, self.supports, self.betas, place, Zt, y, y.copy(), errors)
        return errors


@kernel
def _squared_errors(
    sizes: Ints,
    supports: Ints,
    betas: Floats,
    place: Ints,
    Zt: Floats,
    y: Floats,
    residual: Floats,
    errors: Floats,
) -> None:
    for row in range(sizes.shape[0]):
        for k in range(sizes.shape[1]):
            if sizes[row, k] < k:
                errors[row, k] = errors[row, sizes[row, k]]
                continue
            for r in range(len(y)):
                residual[r] = y[r]
            for i in range(k):
                column, beta = Zt[place[supports[row, k, i]]], betas[row, k, i]
                for r in range(len(y)):
                    residual[r] -= beta * column[r]
            total = 0.0
            for r in range(len(y)):
                total += residual[r] * residual[r]
            errors[row, k] = total
