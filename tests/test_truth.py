"""The public interface against other packages, and against symmetries of the problem."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso, Ridge
from statsmodels.regression.linear_model import OLS

import pysubshrink as ss

N, P = 40, 8
LAMS = {"l1": 1.5, "l2": 2.0, "ridge": 0.1, "none": 0.0}

each_penalty = pytest.mark.parametrize("penalty", LAMS)
each_scaling = pytest.mark.parametrize("standardize", [True, False])
with_and_without_intercept = pytest.mark.parametrize("intercept", [True, False])


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


@pytest.fixture
def data(rng):
    """(y, X), with correlated columns of unequal means and scales."""
    Z = rng.normal(size=(N, P)) + rng.normal(size=(N, 1))
    y = 5 + Z @ (rng.normal(size=P) * (np.arange(P) % 2)) + rng.normal(size=N)
    return y, Z * rng.uniform(0.5, 3, P) + rng.normal(size=P)


def assert_equals_sklearn(fit, reference, y, X, standardize):
    scale = np.linalg.norm(X - X.mean(axis=0), axis=0) if standardize else 1.0
    reference.fit(X / scale, y)
    assert_allclose(fit.params.iloc[-P:], reference.coef_ / scale, atol=1e-8)
    assert fit.params.get("Intercept", 0) == pytest.approx(reference.intercept_, abs=1e-8)
    assert_allclose(fit.fittedvalues, reference.predict(X / scale), atol=1e-7)


def lasso(lam, **options):
    return Lasso(alpha=lam / N, tol=1e-14, max_iter=100_000, **options)  # its loss is a mean


@each_scaling
@pytest.mark.parametrize("lam", [0.01, 1, 5, 1e4])
def test_l1_with_every_column_is_the_lasso(data, lam, standardize):
    fit = ss.SubsetShrinkage(*data, penalty="l1", standardize=standardize).fit(k=P, lam=lam)
    assert_equals_sklearn(fit, lasso(lam), *data, standardize)


@each_scaling
@pytest.mark.parametrize("lam", [0.001, 0.5, 100])
def test_ridge_with_every_column_is_ridge_regression(data, lam, standardize):
    fit = ss.SubsetShrinkage(*data, penalty="ridge", standardize=standardize).fit(k=P, lam=lam)
    assert_equals_sklearn(fit, Ridge(alpha=2 * lam), *data, standardize)  # its loss has no ½


@pytest.mark.parametrize("lam", [0.01, 1, 3])
def test_l2_with_every_column_is_ridge_regression_at_lam_over_the_norm(data, lam):
    y, X = data
    fit = ss.SubsetShrinkage(y, X, penalty="l2").fit(k=P, lam=lam)
    beta = fit.params.iloc[1:] * np.linalg.norm(X - X.mean(axis=0), axis=0)
    assert_equals_sklearn(fit, Ridge(alpha=lam / np.linalg.norm(beta)), y, X, standardize=True)


def test_l1_without_an_intercept_is_the_lasso_through_the_origin(data):
    model = ss.SubsetShrinkage(*data, penalty="l1", intercept=False, standardize=False)
    reference = lasso(20, fit_intercept=False)
    assert_equals_sklearn(model.fit(k=P, lam=20), reference, *data, standardize=False)


@with_and_without_intercept
def test_no_penalty_with_every_column_is_least_squares(data, intercept):
    y, X = data
    fit = ss.SubsetShrinkage(y, X, penalty="none", intercept=intercept).fit(k=P)
    ols = OLS(y, np.column_stack([np.ones(N), X]) if intercept else X).fit()
    assert_allclose(fit.params.iloc[-len(ols.params) :], ols.params, rtol=1e-9)
    assert_allclose(fit.resid, ols.resid, atol=1e-10)
    assert (fit.ssr, fit.rsquared, fit.nobs) == pytest.approx((ols.ssr, ols.rsquared, ols.nobs))
    assert fit.objective == pytest.approx(ols.ssr / 2)


def objectives(y, X, penalty):
    """The whole default surface, then a single cell at each k."""
    model = ss.SubsetShrinkage(y, X, penalty=penalty)
    cells = [model.fit(k=k, lam=LAMS[penalty]).objective for k in range(P + 1)]
    return np.vstack([model.fit_path(k_max=P).objective, cells])


@each_penalty
def test_the_objective_does_not_depend_on_column_order(data, rng, penalty):
    y, X = data
    shuffled = X[:, rng.permutation(P)]
    assert_allclose(objectives(y, shuffled, penalty), objectives(y, X, penalty), rtol=1e-9)


@each_penalty
def test_the_objective_does_not_depend_on_column_units(data, rng, penalty):
    y, X = data
    units = rng.permutation(np.geomspace(1e-8, 1e8, P)) * rng.choice([-1, 1], P)
    converted = (X + rng.uniform(-100, 100, P)) * units
    assert_allclose(objectives(y, converted, penalty), objectives(y, X, penalty), rtol=1e-9)


@each_penalty
@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_the_surface_scales_with_the_square_of_the_response_unit(data, penalty, unit):
    y, X = data
    before = ss.SubsetShrinkage(y, X, penalty=penalty).fit_path(k_max=P)
    after = ss.SubsetShrinkage(unit * y, X, penalty=penalty).fit_path(k_max=P)
    assert_allclose(after.objective, unit**2 * before.objective, rtol=1e-9)
