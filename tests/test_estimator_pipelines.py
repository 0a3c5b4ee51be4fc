"""The estimators as steps of a pipeline: as selectors, and behind an encoder."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import clone, config_context
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer
from sklearn.utils import estimator_checks

import pysubshrink as ss
from pysubshrink.estimators.columns import Columns

TUNING = {"cv": 3, "n_lambda": 3, "k_max": 2}
ALL = [
    ss.SubsetShrinkageRegressor(k=2),
    ss.SubsetShrinkageCV(**TUNING),
    ss.SubsetShrinkageClassifier(k=2),
    ss.SubsetShrinkageClassifierCV(**TUNING),
]


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(120, 5)), columns=list("abcde"), index=range(500, 620))
    y = X["b"] - X["d"] + 0.3 * rng.normal(size=120)
    return X.assign(b=X["b"] * 1e9), y  # a tiny coefficient, which a threshold would lose


@pytest.mark.parametrize("estimator", ALL)
def test_every_estimator_is_a_selector(estimator, data):
    X, y = data
    y = y > 0 if hasattr(estimator, "predict_proba") else y
    selector = clone(estimator).set_output(transform="pandas")
    pd.testing.assert_frame_equal(selector.fit_transform(X, y), X[["b", "d"]])
    selector = pickle.loads(pickle.dumps(selector))
    assert list(selector.transform(X)) == list(selector.get_feature_names_out()) == ["b", "d"]
    assert_array_equal(selector.get_support(indices=True), [1, 3])
    assert_array_equal(selector.inverse_transform(X[["b", "d"]]), X * [0, 1, 0, 1, 0])


@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "check",
    [
        "set_output_transform_pandas",
        "global_output_transform_pandas",
        "transformer_get_feature_names_out_pandas",
        "get_feature_names_out_error",
    ],
)
def test_scikit_learns_checks_of_names_pass(check):
    getattr(estimator_checks, f"check_{check}")("ours", ss.SubsetShrinkageRegressor())


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_the_next_step_gets_the_selected_columns(container, data):
    X, y = data[0].assign(b=data[0]["b"] / 1e9), data[1]
    pipeline = make_pipeline(clone(ALL[0]), LinearRegression()).fit(container(X), y)
    assert_allclose(pipeline[-1].coef_, LinearRegression().fit(X[["b", "d"]], y).coef_, rtol=1e-5)


def test_kept_columns_and_parents_are_selected_even_at_zero(data):
    at_zero = {"a": (0, 0), "d": (0, None)}
    options = {"k": 2, "keep": "a", "bounds": at_zero, "hierarchy": {"b": "d"}}
    fitted = ss.SubsetShrinkageRegressor(**options).fit(*data)
    assert_array_equal(np.flatnonzero(fitted.coef_), [1])
    assert list(fitted.get_feature_names_out()) == ["a", "b", "d"]


def test_a_sparse_frame_keeps_its_names(data):
    X = data[0].astype(pd.SparseDtype(float, 0))
    fitted = ss.SubsetShrinkageRegressor(k=1, keep="a", exclusive=["a", "b"]).fit(X, data[1])
    assert list(fitted.get_feature_names_out()) == ["a", "d"]


@pytest.mark.parametrize("n_clusters", [6, 30])
def test_clusters_give_the_folds_that_the_model_draws(n_clusters, data):
    X, y = data
    clinic = pd.Series(np.arange(120) % n_clusters, X.index)
    truth = ss.SubsetShrinkage(y, X, cluster=clinic).fit(k_max=2, n_lambda=3)
    estimator = ss.SubsetShrinkageCV(k_max=2, n_lambda=3)
    assert_allclose(estimator.fit(X, y, cluster=clinic).result_.tuning, truth.tuning)
    assert not np.allclose(estimator.fit(X, y).result_.tuning, truth.tuning)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(estimator.set_fit_request(cluster=True)).fit(X, y, cluster=clinic)
    assert_allclose(pipeline[-1].result_.tuning, truth.tuning)
    with pytest.raises(TypeError, match="a label for each row"):
        clone(ALL[0]).fit(X, y, cluster="a")


@pytest.fixture
def homes():
    """Only the first of three folds has York, so the model that predicts it lacks that level."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "city": ["York"] * 8 + list(rng.choice(["Bath", "Leeds", "Rome"], 142)),
            "city_type": rng.choice(["port", "spa", "other"], 150),
            "city_size": rng.normal(size=150),
            "age": rng.normal(size=150),
        }
    )
    effect = X["city"].map({"Bath": 0, "Leeds": 4, "Rome": -4, "York": 8})
    return X, effect + X["age"] + 0.3 * rng.normal(size=150)


def encoded(output="pandas", drop=None, **options):
    encoder = OneHotEncoder(sparse_output=output == "sparse", handle_unknown="ignore", drop=drop)
    step = make_column_transformer(
        (encoder, ["city", "city_type"]), remainder="passthrough", sparse_threshold=1
    )
    pipeline = make_pipeline(step, ss.SubsetShrinkageRegressor(**{"k": 1} | options))
    return pipeline.set_output(transform="pandas") if output == "pandas" else pipeline


def by_fold(pipeline, homes):
    """The variables behind each fold's columns: all of them, and the selected ones."""
    scored = cross_validate(pipeline, *homes, cv=3, return_estimator=True, error_score="raise")
    assert len({fitted[-1].n_features_in_ for fitted in scored["estimator"]}) == 2
    for fitted in scored["estimator"]:
        names = [name.partition("__")[2] for name in fitted[0].get_feature_names_out()]
        cities = {name for name in names if name[5:6].isupper()}
        yield cities, set(np.array(names)[fitted[-1].get_support()])


unknown_levels = pytest.mark.filterwarnings("ignore:Found unknown categories")


@unknown_levels
@pytest.mark.parametrize(
    "options",
    [
        *({"groups": "terms", "output": output} for output in ("pandas", "default", "sparse")),
        {"groups": "terms", "drop": "first"},
        {"groups": ["city"]},
        {"groups": ["city", "city_type"], "drop": "first"},
        {"groups": {"onehotencoder__city": "place"}},
        {"keep": "city", "k": 0},
        {"keep": ["city"], "k": 0, "drop": "first"},
    ],
)
def test_a_factor_stays_whole_in_a_fold_that_lacks_a_level(options, homes):
    for cities, selected in by_fold(encoded(**options), homes):
        assert selected == cities


def test_a_kept_factor_is_not_shrunk(homes):
    X, y = homes
    fitted = encoded(keep="city", k=0).fit(X, y)
    assert_allclose(fitted.predict(X), y.groupby(X["city"]).transform("mean"))


@pytest.mark.parametrize(
    "options",
    [
        {"keep": "age", "exclusive": [["city", "age"]]},
        {"bounds": {"city": (0, 0), "city_Rome": (None, 0)}, "k": 5},
        {"hierarchy": {"city": ["age", "city_size"]}, "k": 2},
    ],
)
def test_a_constraint_on_a_variable_holds_for_all_its_columns(options, homes):
    for cities, selected in by_fold(encoded(**options), homes):
        assert "age" in selected
        assert not selected & cities


def test_a_level_that_a_fold_lacks_is_passed_over_with_a_warning(homes):
    pipeline = encoded(keep="city_York", exclusive=[["city_York", "age"]], k=5)
    with pytest.warns(UserWarning, match="'city' has no column for that level"):
        folds = list(by_fold(pipeline, homes))
    for cities, selected in folds:
        assert ("city_York" in selected) == ("city_York" in cities) == ("age" not in selected)


def test_a_grid_search_counts_a_named_factor_once(homes):
    grid = {"subsetshrinkageregressor__k": [1, 2]}
    search = GridSearchCV(encoded(groups=["city"]), grid, cv=KFold(3), error_score="raise")
    assert search.fit(*homes).score(*homes) > 0.98


def test_a_name_finds_its_own_columns_and_no_others(homes):
    X, _ = homes
    spline = SplineTransformer(n_knots=2).set_output(transform="pandas").fit_transform(X[["age"]])
    flags = pd.DataFrame({"has_car": X["age"] > 0, "has_pet": X["age"] > 1})
    table = pd.concat([pd.get_dummies(X.drop(columns="age")), spline, flags], axis=1)
    find = Columns(table.to_numpy(float), table.columns).find
    assert find("keep", "city") == ["city_Bath", "city_Leeds", "city_Rome", "city_York"]
    assert find("keep", "city_type") == ["city_type_other", "city_type_port", "city_type_spa"]
    assert find("keep", "age") == list(spline)
    with pytest.raises(ValueError, match="several variables"):
        find("keep", "has")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "agee"}, "Did you mean 'age'"),
        ({"keep": "city", "output": "default"}, "X has no names.*set_output"),
        ({"groups": [0, 0, 0, 1, 1, 1, 2, 3]}, "8 labels, but X has 9 columns.*groups='terms'"),
        ({"exclusive": [["age"]]}, "two or more rivals"),
    ],
)
def test_a_mistake_is_named(options, message, homes):
    with pytest.raises(ValueError, match=message):
        encoded(**options).fit(*homes)
