"""Stability, sample splitting and conformal intervals, against statsmodels and their formulas."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse

import pysubshrink as ss
from pysubshrink.fitting.records.record import Calibration
from pysubshrink.fitting.refitting import fit_rows
from pysubshrink.model.holder import state_of
from pysubshrink.problem import Data
from pysubshrink.uncertainty import splitting


def sample(n=60, p=6):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return 3 * X[:, 0] - 2 * X[:, 1] + rng.normal(size=n), X


def test_a_testing_half_gives_the_t_and_f_tests_of_repeated_rows():
    y, X = sample(p=4)
    counts = np.arange(60) % 3
    half = Data(X, y, weights=counts.astype(float))
    split = splitting.wald_tests(half, np.arange(4), np.array([0, 1, 2, 2]))
    truth = sm.OLS(y.repeat(counts), sm.add_constant(X.repeat(counts, axis=0))).fit()
    assert split.estimate == pytest.approx(truth.params[1:])
    assert split.se == pytest.approx(truth.bse[1:])
    assert split.pvalue[1] == pytest.approx(truth.pvalues[2], rel=1e-6, abs=0)
    assert split.pvalue[2] == pytest.approx(float(truth.f_test(np.eye(5)[3:]).pvalue))


def test_an_interval_touches_zero_at_the_level_of_the_pvalue():
    y, X = sample()
    result = ss.SubsetShrinkage(y, X).fit(3, 0.1).inference(n_splits=6)
    assert result.conf_int(result.pvalues["x2"]).loc["x2", "ci_upper"] == pytest.approx(0, abs=1e-4)
    assert list(result.pvalues.index[result.pvalues < 0.05]) == ["x1", "x2"]
    assert "screening" in repr(result)


def test_selection_does_not_see_the_testing_half():
    y, X = sample()
    plan = state_of(ss.SubsetShrinkage(y, X).fit(n_lambda=5, cv=3)).record.plan
    assert (plan.k, plan.lam, plan.k_max) == (None, None, None)
    spoilt = np.r_[y[:30], 100 * X[30:, 4]]
    one, other = (fit_rows(Data(X, v), "l2", plan, np.arange(30)) for v in (y, spoilt))
    assert one.values == pytest.approx(other.values)


@pytest.mark.parametrize(("n", "radius"), [(18, np.inf), (19, 19), (99, 95)])
def test_the_radius_is_the_conformal_order_statistic(n, radius):
    assert Calibration.from_errors(-np.arange(1.0, n + 1), np.ones(n)).radius(0.05) == radius


def test_sparse_data_an_offset_and_threads_change_no_answer():
    y, X = sample()
    options, offset = {"weights": np.arange(60) % 3, "keep": ["x6"]}, np.arange(60.0)
    plain = ss.SubsetShrinkage(y, X, **options).fit(2, lams=[0.1, 1], cv=3)
    model = ss.SubsetShrinkage(y + offset, sparse.csr_array(X), offset=offset, **options)
    other = model.fit(2, lams=[0.1, 1], cv=3)
    for ask in (
        lambda fit, n_jobs: fit.inference(n_splits=2, n_jobs=n_jobs),
        lambda fit, n_jobs: fit.stability(n_subsamples=4, n_jobs=n_jobs),
    ):
        pd.testing.assert_frame_equal(ask(plain, 1).summary_frame(), ask(other, 2).summary_frame())
    shifted = other.get_prediction(X, offset=offset).summary_frame().sub(offset, axis=0)
    pd.testing.assert_frame_equal(plain.get_prediction(X).summary_frame(), shifted)


def test_a_group_is_selected_and_tested_as_one():
    y, X = sample()
    fit = ss.SubsetShrinkage(y, X, groups=list("aabbcc")).fit(1, 0.1)
    assert fit.stability(n_subsamples=4).frequency.to_dict() == {"a": 1, "b": 0, "c": 0}
    assert (fit.inference(n_splits=3).pvalues < 0.05).to_dict() == {"a": 1, "b": 0, "c": 0}


def test_inference_refuses_weights_that_are_not_counts():
    with pytest.raises(ValueError, match="whole numbers"):
        ss.SubsetShrinkage(*sample(), weights=np.full(60, 1.5)).fit(2, 0.1).inference()
