"""The Cox estimators, against statsmodels and a count of pairs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from statsmodels.duration.hazard_regression import PHReg

import pysubshrink as ss


@pytest.fixture
def cohort():
    """Tied times, in which `a` and `year` matter."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(120, 4)), columns=["a", "b", "year", "d"])
    time = np.ceil(10 * rng.exponential(np.exp(X["year"] - X["a"])))
    y = np.rec.fromarrays([rng.random(120) < 0.7, time], names=["dead", "t"])
    return X.assign(year=X["year"] + 2000), y


def share_of_pairs(risk, y, weights):
    time, dead = y["t"], y["dead"]
    outlived = (time[:, None] < time) | ((time[:, None] == time) & ~dead)
    pairs = np.outer(weights * dead, weights) * outlived
    return np.average((np.sign(risk[:, None] - risk) + 1) / 2, weights=pairs)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_without_shrinkage_it_is_cox_regression_on_the_true_columns(cohort, ties):
    X, y = cohort
    model = ss.SubsetShrinkageCox(k=2, lam=0, ties=ties).fit(X, y)
    chosen = X[["a", "year"]]
    truth = PHReg(y["t"], chosen - chosen.mean(), y["dead"], ties=ties).fit().params
    assert list(model.get_feature_names_out()) == ["a", "year"]
    assert_allclose(model.coef_, [truth[0], 0, truth[1], 0], rtol=1e-5)
    assert_allclose(model.predict(X), chosen @ truth, rtol=1e-5)
    swapped = clone(model).fit(sparse.csr_array(X.to_numpy()), y[["t", "dead"]])
    assert_allclose(swapped.coef_, model.coef_, rtol=1e-5)


def test_a_weight_counts_copies_of_a_row_in_the_fit_and_the_score(cohort):
    X, y = cohort
    weights = np.arange(120) % 3
    model = ss.SubsetShrinkageCox(k=2, lam=1, ties="breslow")
    copies = clone(model).fit(X.loc[X.index.repeat(weights)], y.repeat(weights))
    assert_allclose(model.fit(X, y, weights).coef_, copies.coef_, rtol=1e-5)
    assert_allclose(model.score(X, y, weights), share_of_pairs(model.predict(X), y, weights))


def test_a_pipeline_is_scored_and_searched_by_concordance(cohort):
    X, y = cohort
    pipeline = make_pipeline(StandardScaler(), ss.SubsetShrinkageCox(k=2, lam=1))
    truth = [
        share_of_pairs(pipeline.fit(X.loc[seen], y[seen]).predict(X.loc[new]), y[new], np.ones(60))
        for seen, new in KFold(2).split(X)
    ]
    assert_allclose(cross_val_score(pipeline, X, y, cv=2), truth)
    search = GridSearchCV(pipeline, {"subsetshrinkagecox__k": [0, 2]}, cv=2).fit(X, y)
    assert_allclose(search.cv_results_["mean_test_score"], [0.5, np.mean(truth)])


@pytest.mark.parametrize("cv", [3, KFold(3), StratifiedKFold(3)])
def test_the_tuned_estimator_tunes_as_the_model_does(cohort, cv):
    X, y = cohort
    options = {"k_max": 3, "lams": [0.5, 2.0], "cv": cv}
    model = ss.SubsetShrinkageCoxCV(**options).fit(X, y)
    direct = ss.SubsetShrinkage(np.column_stack([y["t"], y["dead"]]), X, family="cox")
    pd.testing.assert_frame_equal(model.result_.tuning, direct.fit(seed=0, **options).tuning)


def test_a_pickle_predicts_rows_with_gaps_and_keeps_its_parameters(cohort):
    X, y = cohort
    X.loc[::10, "a"] = np.nan
    model = ss.SubsetShrinkageCox(k=2, lam=1, ties="breslow", missing="impute")
    loaded = pickle.loads(pickle.dumps(model.fit(X, y, cluster=np.arange(120) // 4)))
    assert loaded.get_params() == model.get_params()
    assert "fit_intercept" not in loaded.get_params()
    assert_allclose(loaded.predict(X), X.fillna(X.median()) @ model.coef_)
    assert_allclose(*(one.result_.predict_survival(X, [5]) for one in (loaded, model)))


def test_a_response_that_is_not_events_and_times_is_refused(cohort):
    X, y = cohort
    model = ss.SubsetShrinkageCox(k=1, lam=1).fit(X, y)
    numbers = y.astype([("dead", int), ("t", float)])
    negative, gap, censored = y.copy(), y.copy(), y.copy()
    negative["t"][0], gap["t"][0], censored["dead"] = -1, np.nan, False
    for wrong, words in [
        (y["t"], "structured array"),
        (np.column_stack([y["t"], y["dead"]]), "structured array"),
        (numbers, "a boolean"),
        (negative, "negative time"),
        (gap, "NaN"),
        (censored, "events"),
        (y[1:], "inconsistent numbers"),
    ]:
        for method in (clone(model).fit, model.score):
            with pytest.raises(ValueError, match=words):
                method(X, wrong)
