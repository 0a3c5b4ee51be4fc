"""The standardised least-squares problem that every solver works on."""

from dataclasses import dataclass

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem import Data, Penalty, Solution, Surface
from pysubshrink.problem.exact import least_squares
from pysubshrink.search.squares.matrices import Matrix
from pysubshrink.search.units import HasUnits


@dataclass(frozen=True, eq=False)
class LeastSquares(HasUnits):
    """Minimise ½‖y − Zβ‖² + λP(β), where Z and y are the data as `standardize` leaves them.

    The columns that are always in have been projected out, so solvers see them as zero. Those
    with bounds have not, which only `ConstrainedLeastSquares` can deal with.
    """

    data: Data
    Z: Matrix
    y: Floats
    c: Floats  # Zᵀy
    yy: float  # ‖y‖²
    diagonal: Floats  # ‖Z_j‖²
    groups: Ints | None  # numbered from 0; None when each column counts on its own
    centre: Floats
    scale: Floats
    y_centre: float
    total: float  # y's sum of squares before the kept columns explain any of it
    kept_X: Floats  # the regression of each centred column on the centred kept ones
    kept_y: Floats  # the same for y

    @property
    def fixed_df(self) -> int:
        """The degrees of freedom of the intercept and the kept columns: their rank."""
        return self.data.intercept + int(self.kept_X.any(axis=1).sum())

    @property
    def gradient(self) -> Floats:
        return self.c

    @property
    def curvature(self) -> Floats:
        return self.diagonal

    def columns(self, index: Ints) -> Floats:
        return self.Z.columns(index)

    def gram(self, index: Ints) -> Floats:
        return self.Z.gram(index)

    def correlations(self, vectors: Floats) -> Floats:
        return self.Z.correlations(vectors)

    def to_original(self, solution: Solution) -> tuple[float, Floats]:
        """The intercept and all p coefficients, the kept ones too, in the user's units."""
        support, coefficients = solution.support, np.zeros(self.p)
        coefficients[support] = solution.beta / self.scale[support]
        kept = self.kept_y - self.kept_X[:, support] @ coefficients[support]
        coefficients[self.data.unbounded_keep] = kept
        return self.y_centre - float(self.centre @ coefficients), coefficients

    def transform(self, other: Data, index: Ints) -> tuple[Floats, Floats]:
        """These columns and y of other rows, such that y − Zβ is their prediction error."""
        keep = self.data.unbounded_keep
        ones = np.ones(len(other.y)) if other.intercept_column is None else other.intercept_column
        Z = other.columns(index) - np.outer(ones, self.centre[index])
        y = other.y - ones * self.y_centre
        if len(keep):
            kept = other.columns(keep) - np.outer(ones, self.centre[keep])
            Z, y = Z - kept @ self.kept_X[:, index], y - kept @ self.kept_y
        return Z / self.scale[index], y

    def squared_errors(self, surface: Surface, held_out: Data) -> Floats:
        """The weighted sum of squared prediction errors of each cell, as [i_lam, k]."""
        used = surface.columns()
        Z, y = self.transform(held_out, used)
        if held_out.weights is not None:
            root = np.sqrt(held_out.weights)
            Z, y = Z * root[:, None], y * root
        return surface.squared_errors(used, Z, y)


def refit(problem: LeastSquares, penalty: Penalty, lam: float, support: Ints) -> Solution:
    """The exact minimiser on `support`, from the columns rather than their Gram matrix."""
    support = np.sort(np.asarray(support, dtype=np.intp))
    support = support[problem.diagonal[support] > 0]
    if len(support) == 0:
        return Solution(support, np.zeros(0), problem.yy / 2)
    Z, y = problem.columns(support), problem.y
    R, target = Z, y
    if len(y) > len(support) + 1:  # the triangle of [Z y] has the same loss in fewer rows
        triangle = np.asarray(np.linalg.qr(np.column_stack([Z, y]), mode="r"))
        R, target = triangle[:, :-1], triangle[:, -1]
    beta = penalty.minimise(R, target, lam) if lam > 0 else least_squares(R, target)
    residual = y - Z @ beta
    objective = float(residual @ residual) / 2 + lam * penalty.value(beta)
    return Solution(support[beta != 0], beta[beta != 0], objective)
