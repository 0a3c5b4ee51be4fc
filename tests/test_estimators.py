"""The scikit-learn estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import clone, config_context
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer, StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import pysubshrink as ss
from pysubshrink.estimators.terms import term_labels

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


CLINIC, WEIGHTS = np.arange(80) % 7, 1 + np.arange(80) % 3


@pytest.fixture
def routing():
    with config_context(enable_metadata_routing=True):
        yield


def tuned(cv):
    return ss.SubsetShrinkageCV(cv=cv, k_max=3, n_lambda=3)


def assert_tuned_by_clinic(fitted, X, y, rows=slice(None)):
    pairs = list(GroupKFold(3).split(X[rows], groups=CLINIC[rows]))
    truth = tuned(pairs).fit(X[rows], y[rows], WEIGHTS[rows])
    assert_allclose(fitted.result_.tuning["error"], truth.result_.tuning["error"])


def test_groups_and_weights_are_routed_directly_and_through_a_pipeline(data, routing):
    estimator = tuned(GroupKFold(3))
    assert_tuned_by_clinic(estimator.fit(*data, WEIGHTS, groups=CLINIC), *data)
    asking = pickle.loads(pickle.dumps(clone(estimator).set_fit_request(sample_weight="w")))
    pipeline = make_pipeline("passthrough", asking).fit(*data, w=WEIGHTS, groups=CLINIC)
    assert_tuned_by_clinic(pipeline[-1], *data)


def test_nested_cross_validation_gives_the_inner_folds_their_groups(data, routing):
    inner = tuned(GroupKFold(3)).set_fit_request(sample_weight=True)
    outer = cross_validate(
        inner.set_score_request(sample_weight=False),
        *data,
        cv=GroupKFold(2),
        params={"groups": CLINIC, "sample_weight": WEIGHTS},
        return_estimator=True,
        return_indices=True,
    )
    for fitted, rows in zip(outer["estimator"], outer["indices"]["train"], strict=True):
        assert_tuned_by_clinic(fitted, *data, rows)


@pytest.mark.parametrize("cv", [3, KFold(3)])
def test_weights_are_routed_and_groups_refused_where_cv_takes_none(cv, data, routing):
    pipeline = make_pipeline(tuned(cv).set_fit_request(sample_weight=True))
    pipeline.fit(*data, sample_weight=WEIGHTS)
    assert_allclose(pipeline[-1].coef_, tuned(cv).fit(*data, WEIGHTS).coef_)
    with pytest.raises(TypeError, match="groups"):
        tuned(cv).fit(*data, groups=CLINIC)


@pytest.mark.parametrize("params", [{}, {"groups": CLINIC}])
def test_without_routing_the_error_says_how_to_turn_it_on(params, data):
    with pytest.raises(ValueError, match="enable_metadata_routing=True"):
        tuned(GroupKFold(3)).fit(*data, **params)


@pytest.fixture
def homes():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "home_city": rng.choice(["Bath", "New_Haven", "New_York", "Rome"], 80),
            "home_type": rng.choice(["flat", "house", "hut"], 80),
            "x": rng.normal(size=80),
        }
    )
    effect = frame["home_city"].map({"Bath": 0, "New_Haven": 4, "New_York": -4, "Rome": 8})
    return frame, effect + rng.normal(size=80)


def encoded(output="default", scaler="passthrough", **options):
    encoder = OneHotEncoder(sparse_output=output == "sparse", **options)
    columns = make_column_transformer(
        (encoder, ["home_city", "home_type"]), remainder="passthrough", sparse_threshold=1
    )
    estimator = ss.SubsetShrinkageRegressor(k=1, lam=1e-9, penalty="ridge", groups="terms")
    pipeline = make_pipeline(columns, scaler, estimator)
    return pipeline.set_output(transform="pandas") if output == "pandas" else pipeline


@pytest.mark.parametrize("lacking", [None, "Bath", "New_York", "Rome"])
@pytest.mark.parametrize(
    "options",
    [{}, {"output": "sparse"}, {"scaler": StandardScaler()}, {"output": "pandas", "drop": "first"}],
)
def test_terms_selects_an_encoded_factor_whole(options, lacking, homes):
    X, y = homes
    levels = [sorted(set(X[name])) for name in ("home_city", "home_type")]
    X, y = X[X["home_city"] != lacking], y[X["home_city"] != lacking]
    for categories in ("auto", levels):
        fitted = encoded(categories=categories, **options).fit(X, y)
        assert_allclose(fitted.predict(X), y.groupby(X["home_city"]).transform("mean"), atol=1e-4)


def test_terms_are_named_for_their_variables(homes):
    X, _ = homes
    spline = SplineTransformer(n_knots=2).set_output(transform="pandas").fit_transform(X[["x"]])
    flags = pd.DataFrame({"has_car": X["x"] > 0, "has_pet": X["x"] > 1})
    table = pd.concat([pd.get_dummies(X.iloc[:, :2], drop_first=True), spline, flags], axis=1)
    expected = ["home_city"] * 3 + ["home_type"] * 2 + ["x"] * 4 + ["has_car", "has_pet"]
    assert term_labels(table.to_numpy(float), table.columns) == expected


def test_terms_says_when_it_cannot_tell_or_finds_nothing(homes, data):
    with pytest.warns(UserWarning, match="cannot tell whether 'x1' and 'x2'.*set_output"):
        encoded(drop="first").fit(*homes)
    with pytest.warns(UserWarning, match="has no effect"):
        ss.SubsetShrinkageRegressor(groups="terms").fit(*data)
