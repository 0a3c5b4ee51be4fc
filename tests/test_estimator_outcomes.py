"""The scikit-learn estimators on many classes, grades, several responses and amounts with zeros."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import DataConversionWarning
from sklearn.linear_model import LinearRegression, LogisticRegression, TweedieRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pysubshrink as ss
from several_cases import GRADES, table

EXACT = {"solver": "newton-cholesky", "tol": 1e-12}
UNSHRUNK = {"k": 3, "penalty": "none"}
WEIGHTS = 1 + np.arange(80) % 3


@parametrize_with_checks(
    [ss.SubsetShrinkageClassifier(ordered=True), ss.SubsetShrinkageRegressor(family="tweedie")],
)
def test_scikit_learns_checks_pass(estimator, check):
    if getattr(estimator, "ordered", False) and check.func.__name__ == "check_classifiers_classes":
        with pytest.raises(
            ValueError, match="text with no order"
        ):  # it gives "one", "two", "three"
            check(estimator)
    else:
        check(estimator)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_without_shrinkage_many_classes_are_scikit_learns_on_the_support(container):
    y, X = table("multinomial")
    ours = ss.SubsetShrinkageClassifier(**UNSHRUNK).fit(container(X), y, WEIGHTS)
    own = X.to_numpy()[:, ours.get_support()]
    truth = LogisticRegression(C=1e300, solver="newton-cg", tol=1e-12).fit(own, y, WEIGHTS)
    assert own.shape[1] == 3
    assert_allclose(ours.coef_[:, ours.support_], truth.coef_, atol=1e-6)
    assert_allclose(ours.intercept_, truth.intercept_, atol=1e-6)
    assert_array_equal(ours.predict(container(X)), truth.predict(own), strict=True)
    for method in ("predict_proba", "predict_log_proba", "decision_function"):
        assert_allclose(getattr(ours, method)(container(X)), getattr(truth, method)(own), atol=1e-6)


def test_grades_keep_their_order_and_the_columns_follow_the_sorted_classes():
    y, X = table("ordinal")
    ours = ss.SubsetShrinkageClassifier(ordered=True, **UNSHRUNK).fit(X, y)
    own = X.loc[:, ours.support_]
    truth = OrderedModel(y, own, distr="logit").fit(method="newton", disp=False)
    chances = truth.predict(own).set_axis(GRADES, axis=1)
    assert list(ours.classes_) == sorted(GRADES)
    assert_allclose(ours.coef_[0, ours.support_], truth.params[:3], atol=1e-5)
    assert_allclose(ours.predict_proba(X), chances[ours.classes_], atol=1e-5)
    assert_array_equal(ours.predict(X), chances.idxmax(axis=1))
    with pytest.raises(ValueError, match="text with no order"):
        ours.fit(X, y.astype(str))


def test_several_responses_are_least_squares_on_one_support():
    y, X = table("mgaussian")
    ours = ss.SubsetShrinkageRegressor(**UNSHRUNK).fit(X, y, WEIGHTS)
    own = X.loc[:, ours.support_]
    truth = LinearRegression().fit(own, y, WEIGHTS)
    assert_allclose(ours.coef_[:, ours.support_], truth.coef_, atol=1e-8)
    assert_allclose(ours.predict(X), truth.predict(own))
    assert ours.score(X, y) == pytest.approx(truth.score(own, y))
    assert list(ours.result_.params) == list(y)


def test_one_column_is_still_one_response():
    y, X = table("mgaussian")
    with pytest.warns(DataConversionWarning):
        ours = ss.SubsetShrinkageRegressor(k=2).fit(X, y[["u"]])
    assert (ours.coef_.shape, ours.predict(X).shape) == ((6,), (80,))


def test_amounts_with_zeros_are_scikit_learns_tweedie_model():
    y, X = table("mgaussian")
    y = y.u.clip(0)
    ours = ss.SubsetShrinkageRegressor(family="tweedie", power=1.3, **UNSHRUNK).fit(X, y)
    own = X.loc[:, ours.support_]
    truth = TweedieRegressor(power=1.3, alpha=0, **EXACT).fit(own, y)
    assert_allclose(ours.predict(X), truth.predict(own), rtol=1e-6)
    assert ours.score(X, y) == pytest.approx(truth.score(own, y))
    with pytest.raises(ValueError, match="power is not available"):
        ours.set_params(family="poisson").fit(X, y)


@pytest.mark.parametrize(
    ("family", "kind", "options", "method"),
    [
        ("multinomial", ss.SubsetShrinkageClassifierCV, {}, "predict_proba"),
        ("ordinal", ss.SubsetShrinkageClassifierCV, {"ordered": True}, "predict_proba"),
        ("mgaussian", ss.SubsetShrinkageCV, {}, "predict"),
    ],
)
def test_a_pickle_of_a_tuned_model_with_gaps_predicts_as_its_result(family, kind, options, method):
    y, X = table(family)
    X.loc[::7, "a"] = np.nan
    fitted = kind(missing="impute", cv=3, k_max=3, n_lambda=2, repeats=1, **options).fit(X, y)
    expected = fitted.result_.predict(X).sort_index(axis=1)
    assert fitted.k_ > 0
    assert_allclose(getattr(pickle.loads(pickle.dumps(fitted)), method)(X), expected)
