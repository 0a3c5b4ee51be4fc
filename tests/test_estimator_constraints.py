"""Constraints in the scikit-learn estimators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import Lasso, LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures
from sklearn.utils.estimator_checks import parametrize_with_checks

import pysubshrink as ss
from pysubshrink.estimators.columns import Columns
from pysubshrink.estimators.constraints import hierarchy_by_name

TUNING = {"cv": 3, "n_lambda": 3}


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 5))
    return X, X @ [3, -2, 2, 1, 0.5] + 0.3 * rng.normal(size=100)


@parametrize_with_checks([ss.SubsetShrinkageRegressor(positive=True)])
def test_scikit_learns_checks_pass(estimator, check):
    check(estimator)


def test_positive_means_what_it_does_in_scikit_learn(data):
    ours = ss.SubsetShrinkageRegressor(k=5, penalty="none", positive=True).fit(*data)
    assert_allclose(ours.coef_, LinearRegression(positive=True).fit(*data).coef_, atol=1e-9)
    ours.set_params(lam=8, penalty="l1", standardize=False).fit(*data)
    assert_allclose(ours.coef_, Lasso(0.08, positive=True, tol=1e-12).fit(*data).coef_, atol=1e-7)


@pytest.mark.parametrize("by", ["position", "name"])
@pytest.mark.parametrize(
    "estimator",
    [
        ss.SubsetShrinkageRegressor(k=4),
        ss.SubsetShrinkageCV(**TUNING),
        ss.SubsetShrinkageClassifier(k=4),
        ss.SubsetShrinkageClassifierCV(**TUNING),
    ],
)
def test_every_estimator_obeys_after_cloning(data, estimator, by):
    X, y = data
    a, b, c, d, _ = columns = list("abcde") if by == "name" else range(5)
    estimator = clone(estimator).set_params(
        positive=True, bounds={a: (None, 0.8)}, hierarchy={a: [b]}, exclusive=[[c, d]]
    )
    y = y > 0 if hasattr(estimator, "predict_proba") else y
    fitted = clone(estimator).fit(pd.DataFrame(X, columns=columns) if by == "name" else X, y)
    assert_array_equal(fitted.coef_.ravel()[[0, 1, 3]], [0.8, 0, 0])
    assert_array_equal(fitted.support_[:4], [True, True, True, False])


def test_a_weak_mapping_takes_positions(data):
    X, y = data
    estimator = ss.SubsetShrinkageRegressor(k=2, hierarchy=("weak", {0: [3, 4]})).fit(X, y)
    assert_array_equal(np.flatnonzero(estimator.support_), [0, 3])


@pytest.mark.parametrize("prefixed", [False, True])
def test_parents_are_read_from_the_names_of_polynomial_features(prefixed):
    frame = pd.DataFrame(np.eye(3), columns=["age", "age group", "blood pressure"])
    products = PolynomialFeatures(3, include_bias=False).fit(frame)
    step = make_column_transformer((products, list(frame))).fit(frame) if prefixed else products
    names, powers = step.get_feature_names_out(), products.powers_
    expected = {
        child: {
            name
            for name, lower in zip(names, powers, strict=True)
            if (lower <= own).all() and lower.sum() == own.sum() - 1
        }
        for child, own in zip(names[3:], powers[3:], strict=True)
    }
    _, found = hierarchy_by_name("strong", Columns(step.transform(frame), names))
    assert {child: set(parents) for child, parents in found.items()} == expected


def test_in_a_pipeline_a_product_brings_its_factors(data):
    X, y = data
    products = PolynomialFeatures(include_bias=False).set_output(transform="pandas")
    pipeline = make_pipeline(products, ss.SubsetShrinkageRegressor(k=3, hierarchy="strong"))
    assert pipeline.fit(X, X[:, 1] * X[:, 3] + 0.01 * y)[-1].result_.selected == [
        "x1",
        "x3",
        "x1 x3",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"positive": True, "bounds": (-1, 1)}, r"nothing below 0, but the bounds are \(-1, 1\)"),
        ({"positive": True, "bounds": {1: (None, -1)}, "keep": 1}, "bounds for 'x2' are"),
        ({"positive": "yes"}, "positive must be True or False"),
        ({"bounds": {5: (0, 1)}}, "bounds has position 5, but X has 5 columns"),
        ({"bounds": {0: (0, 1), "x1": (0, 2)}}, "both its name and its position"),
        ({"exclusive": [[0, -1]]}, "exclusive must be a whole number"),
        ({"hierarchy": "strong"}, "finds no products.*set_output"),
        ({"hierarchy": True}, "hierarchy must be 'strong'"),
    ],
)
def test_a_mistake_is_named(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.SubsetShrinkageRegressor(**options).fit(*data)
