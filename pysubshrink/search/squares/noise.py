"""Estimate σ, the standard deviation of the noise, without choosing a subset."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from pysubshrink.problem import PENALTIES, Solution
from pysubshrink.search.squares.least_squares import LeastSquares, refit
from pysubshrink.search.squares.scaling import standardize

ENOUGH_SPARE_ROWS = 20  # least squares then has σ to within about 16%
GRAM_COLUMNS = 4000  # beyond this, least squares on a sparse X costs too much
PERFECT = 1e-16  # a residual sum of squares below this share of ‖y‖² is rounding error


def spare_rows(problem: LeastSquares) -> float:
    """The residual degrees of freedom of least squares on every column; negative if p > n."""
    return problem.nobs - problem.data.intercept - problem.p


def least_rss(problem: LeastSquares) -> float:
    """What a perfect fit counts as, so that criteria can divide by it and take its logarithm."""
    return PERFECT * problem.yy or 1e-300


def estimate_sigma(problem: LeastSquares) -> float:
    """From least squares on every column if enough rows are spare, else by the scaled lasso."""
    if not problem.data.standardize:
        problem = standardize(replace(problem.data, standardize=True))
    if spare_rows(problem) < min(ENOUGH_SPARE_ROWS, problem.p):
        return _scaled_lasso(problem)
    if problem.data.sparse:
        return _sparse_least_squares(problem)
    Z = problem.columns(np.arange(problem.p))
    beta, _, rank, _ = np.linalg.lstsq(Z, problem.y, rcond=1e-10)
    return _spread(problem, problem.y - Z @ beta, int(rank))


def _sparse_least_squares(problem: LeastSquares) -> float:
    """By the Gram matrix, since the columns must not be made dense."""
    live = np.flatnonzero(problem.diagonal > 0)
    if len(live) > GRAM_COLUMNS:
        return _scaled_lasso(problem)
    d, vectors = np.linalg.eigh(problem.gram(live))
    spanned = d > 1e-11 * d.max(initial=0)
    explained = np.sum((problem.c[live] @ vectors[:, spanned]) ** 2 / d[spanned])
    rss = max(problem.yy - explained, 0.0)
    return _spread(problem, np.sqrt([rss]), int(spanned.sum()))


def _spread(problem: LeastSquares, residual: np.ndarray, df: int) -> float:
    rows = max(problem.nobs - problem.fixed_df - df, 1)
    return float(np.sqrt(max(residual @ residual, least_rss(problem)) / rows))


def _scaled_lasso(problem: LeastSquares) -> float:
    """Alternate the lasso at λ = Lσ with σ² = RSS / (n − df), from the empty model down."""
    level = _quantile_level(max(problem.n_candidates, 1))
    fit = refit(problem, PENALTIES["l1"], 0.0, np.arange(0))
    sigma = _spread(problem, problem.y, 0)
    for _ in range(100):
        fit = _lasso(problem, level * sigma, fit)
        previous, sigma = sigma, _spread(problem, _residual(problem, fit), len(fit.support))
        if sigma > 0.995 * previous:
            return min(sigma, previous)
    return sigma


def _quantile_level(p: int) -> float:
    """The L of Sun and Zhang (2013): p·P(N(0, 1) > L) = L⁴ + 2L², by bisection.

    They take the lasso at λ = √2·Lσ on unit-norm columns. We leave the √2 out on purpose: more
    shrinkage leaves more signal in the residuals, and σ already comes out high with few rows.
    """
    low, high = 0.0, 10.0
    for _ in range(40):
        level = (low + high) / 2
        too_low = p * NormalDist().cdf(-level) > level**4 + 2 * level**2
        low, high = (level, high) if too_low else (low, level)
    return level


def _lasso(problem: LeastSquares, lam: float, fit: Solution) -> Solution:
    """The lasso on every column: solve on a few, add those with |Z_jᵀr| > λ, and repeat."""
    fit = refit(problem, PENALTIES["l1"], lam, fit.support)
    while True:
        pull = np.abs(problem.correlations(_residual(problem, fit)[None])[0])
        strongest = np.argsort(-pull)[: 2 * len(fit.support) + 10]
        columns = np.union1d(fit.support, strongest[pull[strongest] > lam])
        wider = refit(problem, PENALTIES["l1"], lam, columns)
        if wider.objective >= fit.objective * (1 - 1e-10):
            return fit
        fit = wider


def _residual(problem: LeastSquares, fit: Solution) -> np.ndarray:
    return problem.y - problem.columns(fit.support) @ fit.beta
