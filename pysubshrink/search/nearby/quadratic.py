"""What each drop, add and swap would do to a model's objective, by the quadratic around it.

The answers are exact for least squares with no penalty or with ridge. Elsewhere they only say
which moves to try first. Of a matrix of coefficients, each side is taken to bend like their mean.
"""

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem import Penalty, Problem, Solution
from pysubshrink.problem.penalties import L1, L2, RIDGE
from pysubshrink.search.newton.problem import LikelihoodProblem
from pysubshrink.search.newton.refit import refit
from pysubshrink.search.squares.least_squares import LeastSquares
from pysubshrink.search.squares.scaling import BLOCK, standardize

FLAT = 1e-12  # a curvature below this share of a column's own is rounding error


class Quadratic:
    """The objective near one model, over the columns of all units."""

    def __init__(
        self, problem: Problem, penalty: Penalty, lam: float, model: Solution, units: list[Ints]
    ) -> None:
        """`units` has a matrix for each size of unit, with a row of columns for each unit."""
        model = with_bounded_keep(problem, penalty, lam, model)
        rows, factor, gradient = _as_least_squares(problem, penalty, lam, model)
        is_live = rows.diagonal[model.support] > 0
        support, self.beta = model.support[is_live], model.beta[is_live].reshape(-1, len(gradient))
        is_chosen = ~np.isin(support, problem.data.keep)
        size = float(np.linalg.norm(self.beta[is_chosen]))
        mu = {RIDGE: 2 * lam, L2: lam / size if size else 0.0}.get(penalty.code, 0.0)
        self.threshold = lam if penalty.code == L1 or (penalty.code == L2 and not size) else 0.0
        self.problem, self.objective, self.gradient = problem, model.objective, gradient
        self.owners, self.units = np.where(is_chosen, problem.units[support], -1), units

        inside = rows.columns(support) * factor[support]
        ridge = np.sqrt(mu * is_chosen + FLAT**2 * np.sum(inside**2, axis=0))
        Q, R = np.linalg.qr(np.vstack([inside, np.diag(ridge)]))
        self.inverse_root = np.linalg.inv(R)
        self.loadings = rows.correlations(np.ascontiguousarray(Q[: len(inside)].T)) * factor
        self.blocks = []  # for each unit, the curvature that the model's columns leave it
        for columns in units:
            own = _grams(rows, columns) * factor[columns][:, :, None] * factor[columns][:, None]
            loadings = self.loadings[:, columns]
            left = own - np.einsum("sui,suj->uij", loadings, loadings)
            at = np.arange(columns.shape[1])
            left[:, at, at] += mu + FLAT * own[:, at, at] + (own[:, at, at] == 0)
            self.blocks.append(left)

    def without(self, unit: int | None) -> tuple[float, Floats]:
        """The objective once this unit has left, and how far each unit would then lower it."""
        leaving = np.isin(self.owners, [] if unit is None else [unit])
        freed, R = np.linalg.qr(self.inverse_root[leaving].T)
        step = np.linalg.solve(R.T, self.beta[leaving])
        loadings = freed.T @ self.loadings
        pull = self._useful(self.gradient + step.T @ loadings)
        gains = np.zeros(self.problem.n_units)
        for columns, blocks in zip(self.units, self.blocks, strict=True):
            part, own = loadings[:, columns], pull.T[columns]
            left = blocks + np.einsum("sui,suj->uij", part, part)
            if columns.shape[1] == 1:
                steps = np.divide(own, left, out=np.zeros(own.shape), where=left > 0)
            else:
                steps = np.linalg.solve(left, own)
            gains[self.problem.units[columns[:, 0]]] = np.sum(own * steps, axis=(1, 2)) / 2
        return self.objective + float(np.vdot(step, step)) / 2, gains

    def _useful(self, gradient: Floats) -> Floats:
        """The part of each column's pull that neither the penalty nor a bound holds back."""
        sizes = np.linalg.norm(gradient, axis=0)
        pull = gradient / np.where(sizes > 0, sizes, 1.0) * np.maximum(sizes - self.threshold, 0.0)
        return self.problem.allowed_pulls(pull)


def leaders(gains: Floats, count: int) -> Ints:
    """The units with the largest gains above 0, the largest first."""
    units = np.flatnonzero(gains > 0)
    if len(units) > count:
        units = units[np.argpartition(-gains[units], count)[:count]]
    return units[np.argsort(-gains[units], kind="stable")]


def with_bounded_keep(problem: Problem, penalty: Penalty, lam: float, model: Solution) -> Solution:
    """The model, with the kept columns that least squares cannot project out."""
    kept = problem.data.bounded_keep
    if not isinstance(problem, LeastSquares) or not len(kept):
        return model
    support, values, _ = problem.estimate(penalty, lam, model.support).coefficients
    beta = values[np.searchsorted(support, kept)] * problem.scale[kept]
    return Solution(np.r_[kept, model.support], np.r_[beta, model.beta], model.objective)


def _as_least_squares(
    problem: Problem, penalty: Penalty, lam: float, model: Solution
) -> tuple[LeastSquares, Floats, Floats]:
    """Columns, and factors for them, whose Gram matrix is the loss's Hessian.

    Then its slopes, as [side, column].
    """
    if isinstance(problem, LeastSquares):
        residual = problem.y - problem.columns(model.support) @ model.beta
        return problem, np.ones(problem.p), problem.correlations(residual)[None]
    assert isinstance(problem, LikelihoodProblem)
    data = problem.data
    fitted = refit(problem.objective(penalty, model.support), lam)
    curvature = problem.row_curvatures(fitted.eta)
    weights = np.zeros(len(data.y))
    weights[problem.order] = np.maximum(curvature, FLAT * problem.weights[problem.order])
    weighted = data.columns_alone(weights=weights, standardize=False, constraints=None)
    rows = standardize(weighted, barred=problem.curvature == 0)
    return rows, 1 / problem.columns.scaled.scale, problem.pulls(fitted.residual)


def _grams(rows: LeastSquares, columns: Ints) -> Floats:
    """The Gram matrix of each row of `columns`."""
    count, size = columns.shape
    if size == 1:
        return rows.diagonal[columns][:, :, None]
    grams, width = np.empty((count, size, size)), max(BLOCK // (size * len(rows.y)), 1)
    for start in range(0, count, width):
        part = columns[start : start + width]
        Z = rows.columns(part.ravel()).T.reshape(len(part), size, -1)
        grams[start : start + width] = Z @ Z.transpose(0, 2, 1)
    return grams
