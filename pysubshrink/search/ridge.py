"""Ridge regression on all columns, which is the fit with no limit on k, along a path of penalties.

The columns are turned into their principal components, of which wide data have no more than
rows. Least squares is then solved outright, and any other loss in a few quasi-Newton steps.
Bounds are on the columns themselves, so under bounds every loss takes such steps on those.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats
from pysubshrink.families.losses import losses_and_residuals
from pysubshrink.problem import Data, Problem, Solution
from pysubshrink.problem.indicators import too_rare
from pysubshrink.search import LeastSquares, LikelihoodProblem, standardize

# Penalties, as multiples of the loss's mean curvature along a component.
STRENGTHS = np.geomspace(100, 1e-7, 19)
ITERATED = slice(0, 9)  # those that are tried where each takes iterations
MOST_COMPONENTS = 1000  # with more rows and columns than this, the columns are not turned
BLOCK = 1 << 20  # entries that are copied at a time

Map = Callable[[Floats], Floats]


class _Basis(NamedTuple):
    """Directions in which the penalty is a plain sum of squares. F has a column for each."""

    squares: Floats  # the diagonal of FᵀF
    times: Map  # Fγ
    correlations: Map  # Fᵀr
    to_columns: Map  # from γ to the standardised columns' coefficients
    is_orthogonal: bool


class _Terms(NamedTuple):
    """How the ridge fit treats each direction of a basis."""

    is_shrunk: Flags
    limits: Floats | None  # as [lower or upper, direction]


def ridge_path(problem: Problem, is_large: bool) -> Floats:
    """The intercepts and then every coefficient, in the user's units, with a row per penalty.

    The intercept and the kept columns are not shrunk, and indicators that are too rare stay out.
    Bounds hold. So does hierarchy, as every parent is in. Exclusion is the caller's to settle.
    """
    data, constraints = problem.data, problem.data.constraints
    if constraints is None or constraints.lower is None:
        if isinstance(problem, LikelihoodProblem):
            return _likelihood_path(problem, data, is_large)
        assert isinstance(problem, LeastSquares)
        return _squares_path(problem, data, is_large)
    # A kept column with bounds cannot be projected out. It is one of the others, but unshrunk.
    free = replace(data, keep=data.unbounded_keep, constraints=None)
    if isinstance(problem, LikelihoodProblem):
        path = _likelihood_path(LikelihoodProblem.of(free), data, is_large=True)
    else:
        path = _squares_path(standardize(free, barred=too_rare(data)), data, is_large=True)
    # That leaves rounding errors, and a 0 for a kept column that these rows say nothing of.
    slopes = path[:, -data.X.shape[1] :]
    slopes.clip(constraints.lower, constraints.upper, out=slopes)
    return path


def _squares_path(problem: LeastSquares, data: Data, is_large: bool) -> Floats:
    basis = _basis(problem, is_large)
    pull, typical = basis.correlations(problem.y), _typical(problem)
    if basis.is_orthogonal:
        path = [pull / (basis.squares + strength * typical) for strength in STRENGTHS]
    else:
        unit = np.sqrt(problem.yy) or 1.0

        def loss(gamma: Floats) -> tuple[float, Floats]:
            residual = problem.y / unit - basis.times(gamma)
            return float(residual @ residual) / 2, -basis.correlations(residual)

        is_shrunk, limits = _terms(data, basis, problem.scale / unit)
        steps = _descend(loss, 0 * pull, basis.squares, typical * is_shrunk, limits)
        path = [unit * gamma for gamma in steps]
    return np.array([_in_user_units(problem, basis.to_columns(gamma)) for gamma in path])


def has_many_components(data: Data) -> bool:
    """Whether principal components would cost more than they save."""
    return bool(min(data.counted.sum(), data.X.shape[1]) > MOST_COMPONENTS)


def _terms(data: Data, basis: _Basis, scale: Floats) -> _Terms:
    """`scale` turns the user's coefficients into those of the columns in `basis`."""
    if data.constraints is None or data.constraints.lower is None:
        return _Terms(np.ones(len(basis.squares), dtype=bool), None)
    columns = np.arange(len(scale))
    is_shrunk = ~np.isin(columns, data.bounded_keep)
    return _Terms(is_shrunk, np.array(data.constraints.limits(columns)) * scale)


def _likelihood_path(problem: LikelihoodProblem, data: Data, is_large: bool) -> Floats:
    """`problem` is that of `data`, but keeps only the columns that have no bounds."""
    rows, free = problem.rows, problem.free
    X = data.about_mean(data.X) if data.strata.any() and not data.sparse else data.X
    scaled = standardize(data.columns_alone(X=X, keep=problem.data.keep), barred=too_rare(data))
    basis, first = _basis(scaled, is_large), len(free)
    places = np.searchsorted(np.flatnonzero(data.counted), problem.order)
    layout, root, count = problem.layout, problem.columns.root_weights, problem.n_intercepts

    def loss(values: Floats) -> tuple[float, Floats]:
        shrunk = layout.spread(basis.times(values[first:])[None, places] / root)[0]
        eta = values[:first] @ free + shrunk + rows.offset
        (total,), (residual,) = losses_and_residuals(rows, eta[None])
        if not total < 1e100:  # a step too far, from which the line search must come back
            return 1e100, np.zeros(len(values))
        by_row = np.empty(len(places))
        by_row[places] = layout.gather(residual)[0] / root
        return float(total), -np.r_[free @ residual, basis.correlations(by_row)]

    bend = max(problem.row_curvatures(problem.null.eta).sum() / problem.nobs, 1e-12)
    zeros = np.zeros(len(basis.squares))
    squares = np.r_[free**2 @ rows.weights, basis.squares]
    is_shrunk, limits = _terms(data, basis, scaled.scale)
    shrunk = np.r_[np.zeros(first), is_shrunk * bend * _typical(scaled)]
    if limits is not None:
        limits = np.c_[np.tile([[-np.inf], [np.inf]], first), limits]
    columns, models = problem.columns.scaled, []
    for values in _descend(loss, np.r_[problem.null.beta, zeros], bend * squares, shrunk, limits):
        model = _in_user_units(scaled, basis.to_columns(values[first:]))
        kept = values[count:first] / columns.scale[problem.kept]
        model[1 + problem.kept] += kept
        constants = model[0] + values[:count] - kept @ columns.centre[problem.kept]
        models.append(np.r_[layout.intercepts(constants) if data.intercept else 0.0, model[1:]])
    return np.array(models)


def _descend(
    loss: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    curvature: Floats,
    shrunk: Floats,
    limits: Floats | None,
) -> list[Floats]:
    """For each strength s, the minimiser of loss(v) + ½·s·Σ shrunk·v², from the one before."""
    from scipy.optimize import Bounds, minimize

    def objective(steps: Floats, scale: Floats, penalty: Floats) -> tuple[float, Floats]:
        values = steps * scale
        total, gradient = loss(values)
        return total + float(penalty @ values**2) / 2, (gradient + penalty * values) * scale

    path, options = [], {"maxiter": 100, "ftol": 1e-7, "gtol": 1e-4}
    for strength in STRENGTHS[ITERATED]:
        penalty = strength * shrunk
        scale = 1 / np.sqrt(np.maximum(curvature + penalty, 1e-300))
        if len(start):
            at, box = start / scale, None if limits is None else Bounds(*limits / scale)
            found = minimize(
                objective, at, (scale, penalty), "L-BFGS-B", True, bounds=box, options=options
            )
            start = found.x * scale
        path.append(start)
    return path


def _typical(scaled: LeastSquares) -> float:
    """The mean square of a principal component."""
    count = min(np.count_nonzero(scaled.diagonal), scaled.data.counted.sum())
    return float(scaled.diagonal.sum() / count) if count else 1.0


def _in_user_units(scaled: LeastSquares, beta: Floats) -> Floats:
    live = np.flatnonzero(scaled.diagonal)
    intercept, values = scaled.to_original(Solution(live, beta[live], np.nan))
    return np.r_[intercept, values]


def _basis(scaled: LeastSquares, is_large: bool) -> _Basis:
    n, p = len(scaled.y), len(scaled.diagonal)
    if is_large:
        return _columns_themselves(scaled)
    if p <= n:
        squares, V = _eigen(scaled.gram(np.arange(p)))
        F: Floats = scaled.columns(np.arange(p)) @ V
        return _Basis(squares, F.__matmul__, F.__rmatmul__, V.__matmul__, True)
    kernel = np.zeros((n, n))
    for block in np.array_split(np.arange(p), -(-n * p // BLOCK)):
        Z = scaled.columns(block)
        kernel += Z @ Z.T
    squares, U = _eigen(kernel)
    F = U * np.sqrt(squares)

    def to_columns(gamma: Floats) -> Floats:
        return scaled.correlations((F @ (gamma / squares))[None])[0]

    return _Basis(squares, F.__matmul__, F.__rmatmul__, to_columns, True)


def _columns_themselves(scaled: LeastSquares) -> _Basis:
    data, counted = scaled.data, scaled.data.counted
    root = 1.0 if data.weights is None else np.sqrt(data.weights[counted])
    ones = 1.0 if data.intercept_column is None else data.intercept_column
    empty = _in_user_units(scaled, np.zeros(len(scaled.diagonal)))

    def times(beta: Floats) -> Floats:
        model = _in_user_units(scaled, beta) - empty
        return np.asarray(root * (data.X @ model[1:] + model[0] * ones)[counted])

    return _Basis(scaled.diagonal, times, lambda r: scaled.correlations(r[None])[0], np.copy, False)


def _eigen(gram: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues that are more than rounding, and their vectors."""
    values, vectors = np.linalg.eigh(gram)
    real = values > 1e-13 * values.max(initial=0.0)
    return values[real], vectors[:, real]
