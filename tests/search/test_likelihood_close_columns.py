"""The families' search among nearly dependent columns, against statsmodels on plainer ones."""

import numpy as np
import pytest
import statsmodels.api as sm

import pysubshrink as ss


def test_a_signal_in_the_difference_of_two_timestamps_is_found():
    rng = np.random.default_rng(0)
    X, duration = rng.normal(size=(300, 6)), rng.exponential(20, 300)
    X[:, 0] = 1.7e9 + rng.uniform(0, 3e8, 300)
    X[:, 1] = X[:, 0] + duration
    y = rng.poisson(np.exp(0.02 * duration + X[:, 2] / 2))
    fit = ss.SubsetShrinkage(y, X, family="poisson", penalty="none").fit(k=3)
    plain = sm.add_constant(np.column_stack([(X[:, 0] - 1.7e9) / 1e8, duration, X[:, 2]]))
    assert fit.selected == ["x1", "x2", "x3"]
    assert fit.llf == pytest.approx(sm.GLM(y, plain, sm.families.Poisson()).fit().llf)


@pytest.mark.parametrize("code", [1e6, 1e9])
def test_one_wild_row_does_not_hide_columns(code):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(80, 4))
    y = rng.gamma(5, np.exp(X @ [0.5, -0.4, 0.3, -0.4]))
    X[3] = code
    options = {"family": "gamma", "penalty": "none"}
    every = ss.SubsetShrinkage(y, X, keep=["x1", "x2", "x3", "x4"], **options).fit(k=0)
    assert ss.SubsetShrinkage(y, X, **options).fit(k=4).deviance == pytest.approx(every.deviance)
