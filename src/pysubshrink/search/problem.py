"""The standardised least-squares problem that every solver works on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from pysubshrink.search.arrays import Flags, Floats, Ints

if TYPE_CHECKING:
    from pysubshrink.search.surface import Solution, Surface

# A column whose spread is below this share of its mean is a constant plus rounding error.
CONSTANT = 1e-14


@dataclass(frozen=True, eq=False)
class Data:
    """Rows in the user's units, and how to standardise them."""

    X: Floats
    y: Floats
    intercept: bool = True
    standardize: bool = True

    @property
    def nobs(self) -> float:
        return len(self.y)

    def rows(self, index: Ints | Flags) -> Data:
        return replace(self, X=self.X[index], y=self.y[index])


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise ½‖y − Zβ‖² + λP(β), where Z = (X − centre) / scale and y is centred."""

    data: Data
    Z: Floats
    y: Floats
    centre: Floats
    scale: Floats
    y_centre: float
    c: Floats  # Zᵀy
    yy: float  # ‖y‖²
    diagonal: Floats  # ‖Z_j‖²

    @property
    def nobs(self) -> float:
        return self.data.nobs

    @property
    def p(self) -> int:
        return len(self.c)

    def columns(self, index: Ints) -> Floats:
        """These columns of Z."""
        return self.Z.take(index, axis=1) if self.Z.flags.c_contiguous else self.Z[:, index]

    def gram(self, index: Ints) -> Floats:
        """ZᵀZ on these columns, which are in rising order."""
        block = self.Z if len(index) == self.p else self.columns(index)
        return block.T @ block

    def gram_rows(self, index: Ints) -> Floats:
        """These rows of ZᵀZ."""
        return self.columns(index).T @ self.Z

    def take(self, index: Ints) -> Problem:
        """The same problem on only these columns. It serves searches, which do not read `data`."""
        cut = {name: getattr(self, name)[index] for name in ("centre", "scale", "c", "diagonal")}
        return replace(self, Z=self.columns(index), **cut)

    @property
    def stored(self) -> int:
        """How many numbers hold Z."""
        return self.Z.size

    def correlations(self, vectors: Floats) -> Floats:
        """Zᵀv for each row v of `vectors`, as rows."""
        return vectors @ self.Z

    def to_original(self, solution: Solution) -> tuple[float, Floats]:
        """The intercept and all p coefficients, in the user's units."""
        coefficients = np.zeros(self.p)
        coefficients[solution.support] = solution.beta / self.scale[solution.support]
        return self.y_centre - float(self.centre @ coefficients), coefficients

    def squared_errors(self, surface: Surface, held_out: Data) -> Floats:
        """The sum of squared prediction errors of each cell, as [i_lam, k]."""
        used = surface.columns()
        Z = (held_out.X[:, used] - self.centre[used]) / self.scale[used]
        return surface.squared_errors(used, Z, held_out.y - self.y_centre)


def standardize(data: Data) -> Problem:
    """Centre and scale `data` as it asks. A constant column becomes exactly zero."""
    Z, centre, squares = _centred(data.X, data.intercept)
    y, y_centre, yy = _centred(data.y[:, None], data.intercept)
    scale = np.ones(len(squares))
    if data.standardize:
        np.sqrt(squares, out=scale, where=squares > 0)
        Z /= scale
    response = y[:, 0]
    diagonal = squares / scale**2
    return Problem(
        data, Z, response, centre, scale, float(y_centre[0]), response @ Z, float(yy[0]), diagonal
    )


def _centred(X: Floats, intercept: bool) -> tuple[Floats, Floats, Floats]:
    """A centred copy of X, its column means, and its columns' sums of squares."""
    centre = X.mean(axis=0) if intercept else np.zeros(X.shape[1])
    Z = X - centre
    if intercept:
        rounding = Z.mean(axis=0)  # what the first mean lost, when it dwarfs the spread
        Z -= rounding
        centre += rounding
    squares = np.einsum("ij,ij->j", Z, Z)
    constant = squares <= len(X) * (CONSTANT * centre) ** 2
    Z[:, constant] = 0.0
    squares[constant] = 0.0
    return Z, centre, squares
