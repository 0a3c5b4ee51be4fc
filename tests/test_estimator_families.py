"""The scikit-learn classifiers, and the regressors of counts and amounts."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import clone, config_context
from sklearn.linear_model import GammaRegressor, LogisticRegression, PoissonRegressor
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import pysubshrink as ss

QUICK = {"cv": 3, "n_lambda": 5}
LOG_LINK = ["poisson", "negative_binomial", "gamma"]
CLASSIFIERS = [ss.SubsetShrinkageClassifier(), ss.SubsetShrinkageClassifierCV(**QUICK)]
REGRESSORS = [
    *(ss.SubsetShrinkageRegressor(family=family) for family in LOG_LINK),
    ss.SubsetShrinkageCV(family="poisson", **QUICK),
]
EXACT = {"solver": "newton-cholesky", "tol": 1e-12}

rng = np.random.default_rng(0)
X, TRUE = rng.normal(size=(150, 6)), [1, 4]
ETA = X[:, TRUE] @ [1.0, -0.8]
EVENT = 2 * ETA + rng.logistic(size=150) > 0
COUNTS, AMOUNTS = rng.poisson(np.exp(ETA) * rng.gamma(3, 1, 150)), rng.gamma(4, np.exp(ETA))
WEIGHTS = np.arange(150) % 4 / 2


# These ignore the tag that asks for a positive y, and give zeros, which gamma must refuse.
GIVE_ZEROS = [f"check_transformer_{s}" for s in ("general", "data_not_an_array", "preserve_dtypes")]


class GammaPlusOne(ss.SubsetShrinkageRegressor):
    def fit(self, X, y):
        return super().fit(X, np.asarray(y) + 1)


@parametrize_with_checks([*CLASSIFIERS, *REGRESSORS])
def test_scikit_learns_checks_pass(estimator, check):
    if getattr(estimator, "family", None) == "gamma" and check.func.__name__ in GIVE_ZEROS:
        estimator = GammaPlusOne(family="gamma")
    check(estimator)


@pytest.mark.parametrize("estimator", CLASSIFIERS)
def test_feature_names_are_checked(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("labels", [[0, 1], [1, -1], [False, True], ["well", "ill"], [2.0, 7.0]])
def test_without_shrinkage_it_is_logistic_regression_on_the_support(labels, container):
    y = np.array(labels)[EVENT.astype(int)]
    ours = ss.SubsetShrinkageClassifier(k=2, penalty="none").fit(container(X), y, WEIGHTS)
    truth = LogisticRegression(C=1e300, **EXACT).fit(X[:, TRUE], y, WEIGHTS)
    assert_array_equal(ours.classes_, truth.classes_, strict=True)
    assert_allclose(ours.coef_[:, ours.support_], truth.coef_, rtol=1e-6)
    assert_array_equal(ours.predict(container(X)), truth.predict(X[:, TRUE]), strict=True)
    for method in ("predict_proba", "predict_log_proba", "decision_function"):
        expected = getattr(truth, method)(X[:, TRUE])
        assert_allclose(getattr(ours, method)(container(X)), expected, atol=1e-6)


def test_with_room_for_every_column_ridge_is_scikit_learns_default_model():
    ours = ss.SubsetShrinkageClassifier(k=6, lam=0.5, penalty="ridge", standardize=False)
    truth = LogisticRegression(**EXACT).fit(X, EVENT)
    assert_allclose(ours.fit(X, EVENT).coef_, truth.coef_, atol=1e-6)
    assert np.isfinite(ours.predict_log_proba(1e6 * X)).all()


@pytest.mark.filterwarnings("error")
def test_a_number_of_folds_gives_each_one_a_row_of_the_rare_class():
    rare = np.arange(150) < 5
    fitted = ss.SubsetShrinkageClassifierCV(cv=5, k_max=2, n_lambda=3).fit(X, rare)
    expected = ss.SubsetShrinkage(rare, X, family="binomial").fit(cv=5, k_max=2, n_lambda=3)
    assert_allclose(fitted.result_.tuning["error"], expected.tuning["error"])


def test_groups_and_weights_are_routed_to_a_classifier():
    y, clinic, splitter = np.where(EVENT, "yes", "no"), np.arange(150) % 7, StratifiedGroupKFold(3)
    estimator = ss.SubsetShrinkageClassifierCV(cv=splitter, k_max=3, n_lambda=3)
    truth = clone(estimator).set_params(cv=list(splitter.split(X, y, clinic))).fit(X, y, WEIGHTS)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(estimator.set_fit_request(sample_weight=True))
        pipeline.fit(X, y, sample_weight=WEIGHTS, groups=clinic)
    assert_allclose(estimator.result_.tuning["error"], truth.result_.tuning["error"])


@pytest.mark.parametrize(
    ("family", "peer", "y"),
    [
        ("poisson", PoissonRegressor, COUNTS),
        ("poisson", PoissonRegressor, COUNTS / (1 + WEIGHTS)),
        ("gamma", GammaRegressor, AMOUNTS),
    ],
)
def test_predictions_scores_and_tags_are_those_of_scikit_learns_own_models(family, peer, y):
    ours = ss.SubsetShrinkageRegressor(k=2, penalty="none", family=family).fit(X, y, WEIGHTS)
    truth = peer(alpha=0, **EXACT).fit(X[:, TRUE], y, WEIGHTS)
    assert_allclose(ours.predict(X), truth.predict(X[:, TRUE]), rtol=1e-6)
    for weights in (None, WEIGHTS):
        assert ours.score(X, y, weights) == pytest.approx(truth.score(X[:, TRUE], y, weights))
    assert get_tags(ours).target_tags == get_tags(truth).target_tags


def test_the_negative_binomial_is_scored_by_its_own_deviance():
    family = sm.families.NegativeBinomial(alpha=0.4)
    ours = ss.SubsetShrinkageRegressor(k=2, penalty="none", family=family).fit(X, COUNTS)
    truth = sm.GLM(COUNTS, sm.add_constant(X[:, TRUE]), family).fit(tol=1e-12)
    assert ours.score(X, COUNTS) == pytest.approx(1 - truth.deviance / truth.null_deviance)


@pytest.mark.parametrize("exposure", [1, 100])
def test_a_saved_models_intervals_are_whole_numbers_for_counts_but_not_rates(exposure, tmp_path):
    fitted = ss.SubsetShrinkageRegressor(k=2, family="poisson").fit(X, COUNTS / exposure)
    fitted.result_.save(tmp_path / "model.json")
    frame = ss.load(tmp_path / "model.json").get_prediction(X).summary_frame(0.2)
    assert_allclose(frame["mean"], fitted.predict(X))
    assert (frame["obs_ci_upper"] % 1 == 0).all() == (exposure == 1)


@pytest.mark.parametrize(
    ("family", "advice"),
    [("binomial", "Use SubsetShrinkageClassifier"), ("cox", r"Use SubsetShrinkage\(y, X")],
)
def test_a_regressor_says_where_the_other_families_are(family, advice):
    with pytest.raises(ValueError, match=f"family='{family}' is not available.*{advice}"):
        ss.SubsetShrinkageCV(family=family).fit(X, EVENT)


@pytest.mark.parametrize("estimator", [*CLASSIFIERS, *REGRESSORS])
def test_a_pickle_is_a_versioned_state_that_names_no_module(estimator):
    fitted = clone(estimator).fit(X, 1 + EVENT)
    content = pickle.dumps(fitted)
    assert b"@version" in content
    assert b"pysubshrink." not in content
    assert pickle.loads(content).score(X, 1 + EVENT) == fitted.score(X, 1 + EVENT)


@pytest.mark.parametrize("name", ["regressor", "regressor_cv"])
def test_a_regressor_of_the_release_is_gaussian_and_can_be_refitted_as_another_family(name):
    old = pickle.loads(
        (Path(__file__).parent / f"released/3177e55/pickles/{name}.pickle").read_bytes()
    )
    assert clone(old).get_params()["family"] == "gaussian"
    assert old.fit(X, AMOUNTS).result_.family == "gaussian"
    old.set_params(family="gamma").fit(X, AMOUNTS)
    assert_allclose(old.predict(X), old.result_.fittedvalues)
