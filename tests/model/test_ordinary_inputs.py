"""Inputs that are awkward for the arithmetic but ordinary for users."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.parametrize("penalty", ["l2", "l1", "ridge", "none"]),
]


def draw(n=40, p=4):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return 3 * X[:, 0] + 0.5 * rng.normal(size=n), X


def tuned(y, X, penalty, **options):
    fit = ss.SubsetShrinkage(y, X, penalty=penalty).fit(**{"cv": 4, "n_lambda": 8} | options)
    assert np.isfinite(fit.params).all()
    assert fit.tuning is None or np.isfinite(fit.tuning).all(axis=None)
    assert "Intercept" in str(fit.summary())
    return fit


def test_constant_columns_change_nothing(penalty):
    y, X = draw()
    padded = tuned(y, np.c_[X, np.full(40, 0.1), np.zeros(40)], penalty)
    assert_allclose(padded.params, [*tuned(y, X, penalty).params, 0, 0], atol=1e-8)


def test_duplicate_columns_share_one_effect(penalty):
    y, X = draw()
    fit = tuned(y, np.c_[X, X[:, 0]], penalty)
    assert fit.params["x1"] + fit.params["x5"] == pytest.approx(3, abs=0.3)


def test_one_column_is_enough(penalty):
    y, X = draw(p=1)
    assert tuned(y, X, penalty).params["x1"] == pytest.approx(3, abs=0.3)


def test_k_above_p_means_every_column(penalty):
    y, X = draw()
    fit = tuned(y, X, penalty, k=1000)
    assert fit.k == 1000
    assert fit.params.equals(tuned(y, X, penalty, k=4).params)
    assert tuned(y, X, penalty, k_max=1000).tuning.k.max() == 4


def test_k_above_n_fits_at_least_as_well_as_a_small_k(penalty):
    y, X = draw(n=8, p=20)
    fit = tuned(y, X, penalty, k=14)
    assert fit.objective <= tuned(y, X, penalty, k=3, lam=fit.lam).objective + 1e-9


def test_a_fold_may_have_a_constant_response(penalty):
    _, X = draw()
    fit = tuned(np.r_[np.full(39, 0.1), 5.0], X, penalty)
    assert fit.tuning.error.min() >= 4.9**2 / 40 - 1e-9  # no fold can foresee the outlier


def test_a_constant_response_gets_the_empty_model(penalty):
    _, X = draw()
    fit = tuned(np.full(40, 0.1), X, penalty)
    assert (fit.k, fit.selected) == (0, [])
    assert_allclose(fit.predict(X), 0.1)
    assert np.isnan(fit.rsquared)


def test_columns_may_range_over_sixteen_orders_of_magnitude(penalty):
    y, X = draw()
    y, units = y + X[:, 3], np.array([1e-8, 1e-3, 1e3, 1e8])
    plain, scaled = tuned(y, X, penalty), tuned(y, X * units, penalty)
    assert_allclose(scaled.params * [1, *units], plain.params, rtol=1e-6)
    assert_allclose(scaled.tuning, plain.tuning, rtol=1e-6)


def test_three_rows_can_be_cross_validated(penalty):
    assert tuned(*draw(n=3), penalty, cv=3).nobs == 3
