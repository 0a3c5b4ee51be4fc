"""The scikit-learn estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import pysubshrink as ss

QUICK = [ss.SubsetShrinkageRegressor(), ss.SubsetShrinkageCV(cv=3, n_lambda=5)]
TRUE = [0, 3, 5]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 8))
    return X, 1 + X[:, TRUE] @ [30, -2, 1] + 0.3 * rng.normal(size=80)


@parametrize_with_checks(QUICK)
def test_scikit_learns_checks_pass(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", QUICK)
def test_feature_names_are_checked(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_without_shrinkage_it_is_weighted_least_squares_on_the_support(container, data):
    X, y = data
    weights = np.arange(80) % 4 / 2
    ours = ss.SubsetShrinkageRegressor(k=3, penalty="none").fit(container(X), y, weights)
    truth = LinearRegression().fit(X[:, TRUE], y, weights)
    assert_array_equal(np.flatnonzero(ours.support_), TRUE)
    assert_allclose(ours.predict(container(X)), truth.predict(X[:, TRUE]))


def test_with_room_for_every_column_l1_is_the_lasso(data):
    ours = ss.SubsetShrinkageRegressor(k=8, lam=8, penalty="l1", standardize=False).fit(*data)
    truth = Lasso(alpha=8 / 80, tol=1e-12).fit(*data)
    assert_allclose(ours.coef_, truth.coef_, atol=1e-8)


@pytest.mark.parametrize("penalty", ["l2", "l1", "ridge"])
def test_the_default_shrinkage_is_mild_in_any_units(penalty, data):
    X, y = data
    estimator = ss.SubsetShrinkageRegressor(k=3, penalty=penalty)
    coefficients = estimator.fit(X, y).coef_
    assert 27 < coefficients[0] < 29.9
    assert_allclose(estimator.fit(X, y * 1e-6).coef_, coefficients * 1e-6)


def test_a_grid_search_over_a_pipeline_finds_the_true_size(data):
    pipeline = make_pipeline(StandardScaler(), ss.SubsetShrinkageRegressor(lam=0))
    search = GridSearchCV(pipeline, {"subsetshrinkageregressor__k": [1, 2, 3]}, cv=3).fit(*data)
    assert_array_equal(np.flatnonzero(search.best_estimator_[-1].coef_), TRUE)


@pytest.mark.parametrize(("penalty", "threshold"), [("l2", 1e-300), ("l1", None)])
def test_select_from_model_takes_the_selected_columns(penalty, threshold, data):
    X, y = data
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    estimator = ss.SubsetShrinkageRegressor(k=3, penalty=penalty)
    selector = SelectFromModel(estimator, threshold=threshold).fit(frame, y)
    assert list(selector.get_feature_names_out()) == ["a", "d", "f"]
    assert selector.estimator_.result_.selected == ["a", "d", "f"]


def test_keep_takes_positions_or_names_and_groups_count_once(data):
    X, y = data
    frame = pd.DataFrame(X, columns=list("abcdefgh"))
    for table, keep in [(X, [7]), (frame, 7), (frame, ["h"])]:
        fitted = ss.SubsetShrinkageRegressor(k=1, keep=keep, groups=np.arange(8) // 2).fit(table, y)
        assert_array_equal(np.flatnonzero(fitted.coef_), [0, 1, 7])
    with pytest.raises(ValueError, match="keep has position 8"):
        ss.SubsetShrinkageRegressor(keep=[8]).fit(X, y)


def test_every_way_to_give_the_folds_matches_the_model(data):
    X, y = data
    expected = ss.SubsetShrinkage(y, X).fit(cv=KFold(4), n_lambda=5)
    for cv in (KFold(4), list(KFold(4).split(X)), np.arange(80) // 20):
        fitted = ss.SubsetShrinkageCV(cv=cv, n_lambda=5).fit(X, y)
        assert (fitted.k_, fitted.lam_) == pytest.approx((expected.k, expected.lam))
        assert_allclose(fitted.predict(X), expected.fittedvalues)
