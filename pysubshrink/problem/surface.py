"""What a search returns: a model for each cell of the (λ, k) grid."""

from dataclasses import dataclass, replace

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.jit import kernel


def sizes_of(values: Floats, ndim: int) -> Floats:
    """The size of each column's coefficients. `ndim` is that of `values` if each has only one."""
    return np.abs(values) if values.ndim == ndim else np.linalg.norm(values, axis=-1)


@dataclass(frozen=True, eq=False)
class Solution:
    """One model on the standardised scale: its columns and their coefficients.

    A coefficient is 0 only if its column is in as the parent of another. If a column has several,
    `beta` has a last axis for them, as has a surface's `betas`.
    """

    support: Ints
    beta: Floats
    objective: float

    @property
    def sizes(self) -> Floats:
        return sizes_of(self.beta, 1)


@dataclass(frozen=True, eq=False)
class Surface:
    """The best model found for each λ and k.

    Cell (i, k) has `sizes[i, k]` = m columns, `supports[i, k, :m]`, with coefficients
    `betas[i, k, :m]`.
    """

    lams: Floats
    objective: Floats
    sizes: Ints
    supports: Ints
    betas: Floats
    free: Floats | None = None  # the intercept and the kept columns, unless they are projected out

    @classmethod
    def of_one(
        cls, lam: float, objective: float, support: Ints, beta: Floats, free: Floats
    ) -> "Surface":
        """A surface whose one cell, (0, 0), has this model."""
        cell = (
            np.asarray(values)[None, None]
            for values in (objective, len(support), support, beta, free)
        )
        return cls(np.array([lam]), *cell)

    @classmethod
    def from_least_k(
        cls,
        lams: Floats,
        objective: Floats,
        least_k: Ints,
        sizes: Ints,
        supports: Ints,
        betas: Floats,
    ) -> "Surface":
        """From arrays that store each model once: that of cell (i, k) is at [i, least_k[i, k]]."""
        at = np.arange(len(lams))[:, None], least_k
        width = int(sizes[at].max())
        objective = np.maximum(objective, 0.0)  # a perfect fit can round below zero
        return cls(lams, objective, sizes[at], supports[:, :, :width][at], betas[:, :, :width][at])

    def support(self, i_lam: int, k: int) -> Ints:
        """The cell's columns, in rising order."""
        return self.solution(i_lam, k).support

    def solution(self, i_lam: int, k: int) -> Solution:
        size = self.sizes[i_lam, k]
        support = self.supports[i_lam, k, :size].astype(np.intp)
        order = np.argsort(support)
        beta = self.betas[i_lam, k, :size]
        return Solution(support[order], beta[order], float(self.objective[i_lam, k]))

    def only(self, used: Flags) -> "Surface":
        """The same with only the coefficients that are flagged, in the shape of `supports`."""
        used = used & (np.arange(self.supports.shape[2]) < self.sizes[:, :, None])
        sizes = used.sum(axis=2)
        filled = np.arange(sizes.max()) < sizes[:, :, None]
        supports = np.zeros(filled.shape, dtype=np.int32)
        betas = np.zeros(filled.shape + self.betas.shape[3:])
        supports[filled], betas[filled] = self.supports[used], self.betas[used]
        return replace(self, sizes=sizes, supports=supports, betas=betas)

    def flattened(self) -> "Surface":
        """The same with each of a column's w coefficients as a column: w·j, w·j + 1 and so on."""
        if self.betas.ndim == 3:
            return self
        *cells, size, width = self.betas.shape
        supports = self.supports[..., None] * width + np.arange(width)
        supports = supports.reshape(*cells, size * width)
        betas = self.betas.reshape(supports.shape)
        return replace(self, sizes=self.sizes * width, supports=supports, betas=betas)

    def columns(self) -> Ints:
        """Every column that some cell uses, in rising order."""
        filled = np.arange(self.supports.shape[2]) < self.sizes[:, :, None]
        return np.flatnonzero(np.bincount(self.supports[filled]))

    def squared_errors(self, columns: Ints, Z: Floats, y: Floats) -> Floats:
        """‖y − Zβ‖² for each cell, where Z holds only `columns`."""
        place = np.zeros(columns.max(initial=0) + 1, dtype=np.int64)
        place[columns] = np.arange(len(columns))
        errors = np.empty(self.objective.shape)
        # Copies are always writable and contiguous, so one compiled version serves all callers.
        Zt, y = np.array(Z.T, order="C"), np.array(y, dtype=np.float64)
        supports = np.ascontiguousarray(self.supports, dtype=np.int32)
        sizes, betas = np.ascontiguousarray(self.sizes), np.ascontiguousarray(self.betas)
        _squared_errors(sizes, supports, betas, place, Zt, y, y.copy(), errors)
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
            for r in range(len(y)):
                residual[r] = y[r]
            for i in range(sizes[row, k]):
                column, beta = Zt[place[supports[row, k, i]]], betas[row, k, i]
                for r in range(len(y)):
                    residual[r] -= beta * column[r]
            total = 0.0
            for r in range(len(y)):
                total += residual[r] * residual[r]
            errors[row, k] = total
