"""The fit of given columns without a penalty, with all that tests and standard errors need.

Every family ends in one form: the loss's quadratic in the slopes, with the intercept profiled out.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats
from pysubshrink.basics.grouped import centred_by
from pysubshrink.families import Likelihood
from pysubshrink.problem import PENALTIES, Data
from pysubshrink.search import standardize
from pysubshrink.search.newton.newton import fit_columns, new_newton
from pysubshrink.search.newton.problem import LikelihoodProblem

SINGULAR = 1e-7  # unit-norm columns with a singular value below this are dependent
FLAT = 1e-9  # a direction with this share of the rows' usual curvature holds no information


class Shares(NamedTuple):
    """What each row adds to the Hessian, for a jackknife to take away again."""

    roots: Floats  # as [row, column]. RᵀR is the Hessian, or for Cox a little more
    constant: tuple[Floats, Floats] | None  # the roots and scores of an intercept or a baseline
    eta: Floats | None = None  # of a fit by Newton's method


@dataclass(frozen=True, eq=False)
class Unshrunk:
    """With b = β · `scale`, the loss is ½ `curvature` ‖`explained` − diag(`d`) `Vt` b‖².

    Methods and properties answer in the user's units, with a place for each column.
    """

    d: Floats
    Vt: Floats
    explained: Floats
    scale: Floats
    curvature: float
    dispersion: float  # the covariance is this times the inverse Hessian
    df: float  # of the estimate of `dispersion`; infinite if it is known
    # As [row, column], each row's term of −∂loss/∂β, its weight included. The intercept's score
    # is projected out, so the sandwich of these and `inverse_hessian` is that of the whole model.
    scores: Callable[[], Floats]
    shares: Callable[[], Shares]
    diverging: Flags  # the columns whose best coefficient is infinite
    converged: bool = True
    overdispersion: float = 1.0  # the factor in `dispersion` that the family does not foresee

    @property
    def known(self) -> Flags:
        """Whether the rows determine each coefficient: it is finite, and e_j in the row space."""
        return np.asarray((np.sum(self.Vt**2, axis=0) > 1 - 1e-9) & ~self.diverging)

    @property
    def estimate(self) -> Floats:
        """NaN where it is not `known`."""
        return np.where(self.known, (self.explained / self.d) @ self.Vt / self.scale, np.nan)

    @property
    def se(self) -> Floats:
        """The standard errors if the model holds."""
        variances = self.dispersion / self.curvature * (self.d**-2 @ self.Vt**2)
        return np.where(self.known, np.sqrt(variances) / self.scale, np.nan)

    @property
    def hessian(self) -> Floats:
        """Of half the deviance. It is the observed one, not its expectation."""
        root = self.d[:, None] * self.Vt * self.scale
        return np.asarray(self.curvature * root.T @ root)

    @property
    def inverse_hessian(self) -> Floats:
        """A generalised inverse, whose entries have a meaning for the `known` columns."""
        root = self.Vt / self.d[:, None] / self.scale
        return np.asarray(root.T @ root / self.curvature)

    def wald(self, inside: Flags) -> tuple[float, int]:
        """The F statistic for these columns' all being 0, and its first degrees of freedom."""
        others = _svd((self.d[:, None] * self.Vt)[:, ~inside])[0]
        rank = len(self.d) - others.shape[1]
        gain = np.sum((self.explained - others @ (self.explained @ others)) ** 2)
        return (gain / rank / (self.dispersion / self.curvature) if rank else 0.0), rank


def unshrunk(data: Data) -> Unshrunk | None:
    """The fit of all columns of `data`, or None if the rows are too few to judge it by.

    X is dense and has a column or more, as from `Data.rows(rows, columns)`. No weight is 0.
    """
    plain = replace(data, standardize=True, keep=np.zeros(0, dtype=np.intp), groups=None)
    return _by_newton(plain) if isinstance(data.family, Likelihood) else _least_squares(plain)


def _least_squares(data: Data) -> Unshrunk | None:
    if data.offset is not None:
        data = replace(data, y=data.y - data.offset, offset=None)
    problem, count = standardize(data), data.X.shape[1]
    Z = problem.columns(np.arange(count))
    U, d, Vt = _svd(Z)
    df = data.nobs - data.intercept - len(d)
    if df < 1 or len(data.y) <= data.intercept + len(d):
        return None
    explained = U.T @ problem.y
    residuals = problem.y - U @ explained
    rss = max(np.sum(residuals**2), 1e-16 * problem.yy, 1e-300)  # rounding is not evidence

    def scores() -> Floats:
        return np.asarray(residuals[:, None] * Z * problem.scale)

    def shares() -> Shares:
        root = np.sqrt(data.row_weights)
        return Shares(Z * problem.scale, (root, root * residuals) if data.intercept else None)

    finite = np.zeros(count, dtype=bool)
    return Unshrunk(d, Vt, explained, problem.scale, 1.0, rss / df, df, scores, shares, finite)


def _by_newton(data: Data) -> Unshrunk | None:
    columns = np.arange(data.X.shape[1])
    problem = LikelihoodProblem(replace(data, keep=columns))
    layout, first = problem.layout, problem.n_intercepts
    family, rows, fit, size = problem.family, problem.rows, problem.null, len(problem.free)
    y, df = data.y[problem.order], float(data.copies.sum()) - size
    if df < 1 or size == first:
        return None
    # In an orthonormal basis, a flat direction is separation or strata, and never collinearity.
    root = np.sqrt(rows.weights)
    Q, R = np.linalg.qr((problem.free * root).T)
    goal = problem.objective(PENALTIES["none"], columns[:0])
    work = new_newton(goal, size)
    work.beta[:] = R @ fit.beta
    fit_columns(goal._replace(Zt=np.ascontiguousarray(Q.T / root)), work, size, 0.0, np.inf)
    H = work.hessian
    on_intercept = np.linalg.pinv(H[:first, :first]) @ H[:first, first:]
    usual = problem.row_curvatures(problem.fit_free(problem.free[:first]).eta).sum() / data.nobs
    values, vectors = np.linalg.eigh((H[first:, first:] - H[first:, :first] @ on_intercept) / usual)
    factor = (vectors * np.sqrt(np.abs(values))).T[values > FLAT]
    in_basis = Q[:, first:].T @ (layout.spread(problem.columns.block(columns)) * root).T
    U, d, Vt = _svd(factor @ in_basis)
    scale = problem.columns.scaled.scale

    def scores() -> Floats:
        Z = (Q[:, first:] - Q[:, :first] @ on_intercept) @ in_basis * scale / root[:, None]
        return layout.by_row(family.score_terms(rows, fit.eta, Z))[np.argsort(problem.order)]

    def shares() -> Shares:
        residual, back = layout.gather(fit.residual)[0], np.argsort(problem.order)
        Z, root = data.X[problem.order], np.sqrt(np.maximum(problem.row_curvatures(fit.eta), 0))
        if family.has_intercept and not data.intercept:
            return Shares((root[:, None] * Z)[back], None)
        Z = centred_by(data.strata[problem.order], Z, root**2)
        eta = None if family.outputs else fit.eta[back]
        return Shares((root[:, None] * Z)[back], (root[back], residual[back]), eta)

    diverging = np.isin(columns, problem.kept[fit.diverging[first:]])
    if family.has_noise_level:
        family = family.refitted(y, fit.eta, rows.weights, size)
    squares = family.pearson_squares(y, fit.eta)
    excess = 1.0 if squares is None else max(float(rows.weights @ squares) / df, 1.0)
    return Unshrunk(
        d,
        Vt,
        explained=U.T @ factor @ work.beta[first:],
        scale=scale,
        curvature=usual,
        dispersion=family.scale * excess,
        df=df if family.has_noise_level or squares is not None else np.inf,
        scores=scores,
        shares=shares,
        diverging=diverging,
        converged=fit.converged,
        overdispersion=excess,
    )


def _svd(Z: Floats) -> tuple[Floats, Floats, Floats]:
    U, d, Vt = np.linalg.svd(Z, full_matrices=False)
    rank = int(np.sum(d > SINGULAR))
    return U[:, :rank], d[:rank], Vt[:rank]
