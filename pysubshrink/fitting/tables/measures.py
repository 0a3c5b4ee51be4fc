"""The measures of fit by which subsets of different sizes are compared."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import Family
from pysubshrink.problem import PENALTIES, Estimate, Problem, Solution
from pysubshrink.search import GaussianProblem, LeastSquares, pose
from pysubshrink.search.nearby import Subsets
from pysubshrink.search.nearby.quadratic import with_bounded_keep
from pysubshrink.search.squares import noise


def measures(
    subsets: Subsets, family: Family, models: Sequence[Solution]
) -> tuple[dict[str, Floats], float | None]:
    """A column of values for each measure, and the σ of Cp.

    The criteria count coefficients, which is no guide to a shrunk fit, so those need λ = 0.
    """
    problem, lam = subsets.problem, subsets.lam
    penalties = np.array([subsets.penalty.value(model.beta) for model in models])
    deviance = 2 * (np.array([model.objective for model in models]) - lam * penalties)
    if not isinstance(problem, LeastSquares):
        criteria = {} if lam else {"bic": _bics(subsets, family, models)}
        return {"deviance": deviance} | criteria, None
    if lam:
        return {"rss": deviance}, None
    whole = [with_bounded_keep(problem, subsets.penalty, lam, model) for model in models]
    count = np.array([np.count_nonzero(model.beta) for model in whole]) + problem.fixed_df
    return of_least_squares(problem, deviance, count)


def of_least_squares(
    problem: LeastSquares, rss: Floats, df: Floats, sigma: float | None = None
) -> tuple[dict[str, Floats], float]:
    """As `measures`, for models with these degrees of freedom, the intercept's among them."""
    data, n, sigma = problem.data, problem.nobs, _sigma(problem) if sigma is None else sigma
    spare = np.where(n > df, n - df, np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "rss": rss,
            "rsquared_adj": 1 - rss / spare / (problem.total / (n - data.intercept)),
            "cp": rss / (sigma**2 or np.nan) - n + 2 * df,
            "bic": -2 * data.family.log_likelihood(rss, n, 0.0) + np.log(n) * df,
        }, sigma


def _sigma(problem: LeastSquares) -> float:
    """From least squares on all columns, as Mallows has it, whenever that leaves a spare row."""
    free = pose(replace(problem.data, constraints=None)) if problem.data.constraints else problem
    assert isinstance(free, GaussianProblem)
    if not 0 < noise.spare_rows(free) < noise.ENOUGH_SPARE_ROWS:
        return free.noise_level()
    full = free.refit(PENALTIES["none"], 0.0, np.arange(free.p))
    return float(np.sqrt(2 * full.objective / (free.nobs - free.fixed_df - len(full.support))))


def _bics(subsets: Subsets, family: Family, models: Sequence[Solution]) -> Floats:
    """Each model's BIC as its own fit reports it. The gamma's has a dispersion of its own."""
    problem, values = subsets.problem, []
    for model in models:
        found = problem.estimate(subsets.penalty, 0.0, model.support)
        count = np.count_nonzero(found.coefficients.values) + problem.data.intercept
        values.append(likelihood_bic(problem, found, int(count) + family.n_extra_parameters))
    return np.array(values)


def likelihood_bic(problem: Problem, found: Estimate, df: float) -> float:
    """The BIC of a model that has this many degrees of freedom, at its own dispersion."""
    data = problem.data
    weights = data.row_weights
    constant = found.family.likelihood_constant(data.y, weights)
    llf = found.family.log_likelihood(found.deviance, problem.nobs, constant)
    return float(-2 * llf + np.log(problem.sample_size) * df)
