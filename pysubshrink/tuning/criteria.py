"""BIC and extended BIC of every cell, with degrees of freedom that allow for shrinkage."""

import numpy as np

from pysubshrink.search import LeastSquares, Penalty, Surface
from pysubshrink.tuning.counts import fixed_df, n_candidates, n_chosen
from pysubshrink.tuning.noise import least_rss, spare_rows
from pysubshrink.tuning.scores import Grid, Scores, search_grid
from pysubshrink.tuning.threads import Workers


def needs_one_sigma(problem: LeastSquares) -> bool:
    """Whether subsets can come so near to interpolating that log RSS rewards fitting noise."""
    return spare_rows(problem) < problem.p


def information_scores(
    problem: LeastSquares, grid: Grid, workers: Workers, *, extended: bool, sigma: float | None
) -> Scores:
    """−2 log-likelihood + df·log n, plus 2 log C(p, size) if `extended`.

    Without `sigma`, each cell's likelihood takes its own σ² = RSS / n. With groups, p and the
    size count groups.
    """
    surface = search_grid(problem, grid, workers)
    n = problem.nobs
    rss = np.maximum(problem.squared_errors(surface, problem.data), least_rss(problem))
    variance = rss / n if sigma is None else sigma**2
    df = degrees_of_freedom(problem, grid.penalty, surface) + fixed_df(problem)
    value = n * np.log(2 * np.pi * variance) + rss / variance + df * np.log(n)
    if extended:
        p, sizes = n_candidates(problem), np.arange(1, surface.sizes.shape[1])
        log_subsets = np.r_[0.0, np.cumsum(np.log(np.maximum(p - sizes + 1, 1) / sizes))]
        # Past p/2 the count of subsets falls again, which must not reward a larger model.
        value += 2 * np.maximum.accumulate(log_subsets)[n_chosen(problem, surface)]
    return Scores(surface, value, np.full(value.shape, np.nan))


def degrees_of_freedom(problem: LeastSquares, penalty: Penalty, surface: Surface) -> np.ndarray:
    """The divergence Σ ∂ŷ_i/∂y_i of each cell with its columns held fixed, as [i_lam, k].

    For "none" and "l1" that is the number of columns: the lasso shifts β, but does not damp it.
    """
    df = surface.sizes.astype(float)
    if penalty.name in ("none", "l1"):
        return df
    used = surface.columns()
    gram = problem.gram(used)
    for size in np.unique(surface.sizes[surface.sizes > 0]):
        rows, k = np.nonzero((surface.sizes == size) & (surface.lams[:, None] > 0))
        at = np.searchsorted(used, surface.supports[rows, k, :size])
        d, vectors = np.linalg.eigh(gram[at[:, :, None], at[:, None, :]])
        d, lam = np.maximum(d, 0.0), surface.lams[rows, None]
        if penalty.name == "ridge":
            df[rows, k] = np.sum(d / (d + 2 * lam), axis=1)
        else:
            df[rows, k] = _l2_df(
                d, np.einsum("rij,ri->rj", vectors, surface.betas[rows, k, :size]), lam
            )
    return df


def _l2_df(d: np.ndarray, beta: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """tr G(G + μ(I − uuᵀ))⁻¹ with u = β/‖β‖ and μ = λ/‖β‖, where G = diag(d).

    By Sherman and Morrison, it is ridge's trace plus a term for μ's dependence on y.
    """
    mu = lam / np.linalg.norm(beta, axis=1, keepdims=True)
    kept = d / (d + mu)
    weights = beta**2 * kept
    return kept.sum(axis=1) + np.sum(weights * (1 - kept), axis=1) / weights.sum(axis=1)
