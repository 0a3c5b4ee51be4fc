"""Nested cross-validation, against refits by hand, scikit-learn, statsmodels and simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matplotlib.figure import Figure
from sklearn import metrics

import pysubshrink as ss
from pysubshrink.uncertainty import conformal

QUICK = {"n_lambda": 3, "cv": 3, "repeats": 1, "n_jobs": 1}


def table(n=60, p=6, beta=1.0, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return beta * X[:, :2].sum(axis=1) + rng.normal(size=n), X


def test_each_fold_is_predicted_by_the_users_own_call_on_the_other_rows():
    y, X = table(p=20)
    found = ss.SubsetShrinkage(y, X).fit(**QUICK).assess(cv=4, n_jobs=1)
    held, sizes = found.predictions, []
    for fold in range(4):
        test = (held["fold"] == fold).to_numpy()
        refit = ss.SubsetShrinkage(y[~test], X[~test]).fit(**QUICK)
        np.testing.assert_allclose(held["model"][test], refit.predict(X[test]), atol=1e-8)
        np.testing.assert_allclose(held["null"][test], y[~test].mean())
        sizes.append(len(refit.selected))
    loss, null = (y - held["model"]) ** 2, (y - held["null"]) ** 2
    expected = [loss.mean(), loss.sem(), np.mean(sizes), 1 - loss.mean() / null.mean()]
    np.testing.assert_allclose(found.summary_frame().loc["model"], [*expected, loss.mean() ** 0.5])
    paired = [(loss - null).mean(), (loss - null).sem(), loss.mean() / null.mean()]
    np.testing.assert_allclose(found.differences().loc["null"], paired)


def test_noise_shows_no_skill_and_a_signal_its_true_error():
    skill, gaps = [], []
    for seed in range(12):
        noise = ss.SubsetShrinkage(*table(40, 60, 0.0, seed)).fit(k_max=4, **QUICK)
        skill.append(noise.assess(cv=4, n_jobs=1).summary_frame().loc["model", "rsquared"])
        y, X = table(2060, 10, seed=seed)
        fit = ss.SubsetShrinkage(y[:60], X[:60]).fit(k_max=4, **QUICK)
        truth = np.mean((y[60:] - fit.predict(X[60:])) ** 2)
        gaps.append(fit.assess(cv=5, n_jobs=1).summary_frame().loc["model", "error"] - truth)
    assert np.mean(skill) < 0.02
    assert abs(np.mean(gaps)) < 3 * pd.Series(gaps).sem()


def test_predictions_are_indexed_like_the_rows_and_the_null_has_only_the_offset():
    y, X = table()
    data = pd.DataFrame(X, columns=list("abcdow"), index=np.arange(60)[::-1] * 2).assign(y=y)
    data["w"] = np.arange(60) % 3
    data.iloc[1, 0] = np.nan
    model = ss.SubsetShrinkage.from_formula(
        "y ~ a + b + c + offset(o)", data, keep=["a"], weights="w"
    )
    found = model.fit(1, 0.1).assess(cv=3)
    held, data = found.predictions, data.dropna()
    assert held.index.equals(data.index)
    assert held["model"].isna().equals(data["w"] == 0)
    seen, test = data[held["fold"] != 0], held["fold"] == 0
    level = np.average(seen["y"] - seen["o"], weights=seen["w"])
    np.testing.assert_allclose(held["null"][test], level + data["o"][test])
    error = metrics.mean_squared_error(data["y"], held["model"].fillna(0), sample_weight=data["w"])
    assert found.summary_frame().loc["model", "error"] == pytest.approx(error)
    assert found.summary_frame()["size"].tolist() == [2, 0]


def test_binomial_measures_are_those_of_scikit_learn():
    y, X = table()
    found = ss.SubsetShrinkage(y > 0, X, family="binomial").fit(2, 0.05).assess(cv=3)
    pair = y > 0, found.predictions["model"]
    folds = [one for _, one in found.predictions.groupby("fold")]
    areas = [metrics.roc_auc_score(one["observed"], one["model"]) for one in folds]
    pairs = [one["observed"].sum() * (1 - one["observed"]).sum() for one in folds]
    expected = (
        2 * metrics.log_loss(*pair),
        np.average(areas, weights=pairs),
        metrics.brier_score_loss(*pair),
    )
    np.testing.assert_allclose(
        found.summary_frame().loc["model", ["error", "auc", "brier"]], expected
    )


@pytest.mark.parametrize("family", ["poisson", "gamma", "negative_binomial"])
def test_the_error_is_the_familys_deviance(family):
    y, X = table(beta=2.0)
    y = np.ceil(np.exp(1 + y / 2))
    fit = ss.SubsetShrinkage(y, X, family=family).fit(2, 0.01)
    found = fit.assess(cv=3)
    peer = {
        "poisson": sm.families.Poisson(),
        "gamma": sm.families.Gamma(sm.families.links.Log()),
        "negative_binomial": sm.families.NegativeBinomial(alpha=fit.dispersion or 1),
    }[family]
    expected = [peer.deviance(y, found.predictions[name]) / 60 for name in ("model", "null")]
    np.testing.assert_allclose(found.summary_frame()["error"], expected, rtol=1e-6)


def test_a_cox_fold_scores_what_it_adds_to_the_partial_likelihood():
    y, X = table(p=2)
    time, event = np.exp(y), np.arange(60) % 4 > 0
    model = ss.SubsetShrinkage(np.c_[time, event], X, family="cox", penalty="none")
    found, total = model.fit(2).assess(cv=3), 0.0
    for fold in range(3):
        seen = (found.predictions["fold"] != fold).to_numpy()
        part = sm.PHReg(time[seen], X[seen], event[seen])
        beta = part.fit().params
        total -= 2 * (sm.PHReg(time, X, event).loglike(beta) - part.loglike(beta))
    frame = found.summary_frame()
    assert frame.loc["model", "error"] == pytest.approx(total / 60, rel=1e-5)
    assert frame.loc["model", "concordance"] > 0.7
    assert frame.loc["null", "concordance"] == 0.5


def test_intervals_use_the_assessments_errors_and_refit_nothing(monkeypatch):
    y, X = table(n=59)
    fit = ss.SubsetShrinkage(y, X).fit(**QUICK)
    first = fit.assess(cv=3)
    monkeypatch.delattr(conformal, "fit_rows")
    bounds = fit.get_prediction(X[:1]).summary_frame(alpha=0.1).iloc[0]
    errors = np.sort(np.abs(y - first.predictions["model"]))
    assert bounds["obs_ci_upper"] - bounds["mean"] == pytest.approx(errors[53])
    assert fit.assess(cv=3, n_jobs=1).predictions.equals(first.predictions)


def test_an_assessment_prints_plots_and_pickles():
    found = ss.SubsetShrinkage(*table()).fit(2, 0.1).assess(cv=3)
    assert "below the null model's" in repr(found)
    assert repr(pickle.loads(pickle.dumps(found))) == repr(found)
    drawn = found.plot(ax=Figure().subplots()).containers[0].lines[0].get_ydata()
    assert list(drawn) == found.summary_frame()["error"][["null", "model"]].tolist()


def test_folds_that_cannot_be_fitted_are_refused():
    y, X = table()
    with pytest.raises(ValueError, match="more folds than the 60 rows"):
        ss.SubsetShrinkage(y, X).fit(1, 0.1).assess(cv=61)
    with pytest.raises(ValueError, match="the rest have only one class"):
        ss.SubsetShrinkage(y == y.max(), X, family="binomial").fit(1, 0.1).assess()


def test_clusters_stay_whole_and_are_the_units_of_the_standard_error(monkeypatch):
    y, X = table()
    clinic = np.arange(60) % 6
    fit = ss.SubsetShrinkage(y, X, cluster=clinic).fit(2, 0.1)
    seen, fit_rows = [], conformal.fit_rows
    monkeypatch.setattr(conformal, "fit_rows", lambda *a: seen.append(a[3]) or fit_rows(*a))
    fit.get_prediction()
    assert [len(set(clinic[rows])) for rows in seen] == [5] * 6
    found = fit.assess(cv=3)
    held = found.predictions
    assert (held["fold"].groupby(clinic).nunique() == 1).all()
    by_clinic = ((y - held["model"]) ** 2).groupby(clinic).mean()
    assert found.summary_frame().loc["model", "se"] == pytest.approx(by_clinic.sem())


def test_fold_labels_without_clusters_get_a_warning():
    fit = ss.SubsetShrinkage(*table()).fit(2, n_lambda=2, cv=np.arange(60) % 3)
    with pytest.warns(UserWarning, match="A prediction interval ignores the fold labels"):
        fit.get_prediction()
    with pytest.warns(UserWarning, match=r"assess\(\) ignores the fold labels"):
        fit.assess(cv=2)


def test_the_average_is_assessed_beside_the_same_single_model():
    y, X = table(p=20)
    fit = ss.SubsetShrinkage(y, X).fit(**QUICK)
    found = fit.assess(average=True, cv=3)
    held = found.predictions
    np.testing.assert_allclose(held["model"], fit.assess(cv=3).predictions["model"])
    test = (held["fold"] == 0).to_numpy()
    by_hand = ss.SubsetShrinkage(y[~test], X[~test]).fit(**QUICK).average().predict(X[test])
    np.testing.assert_allclose(held["average"][test], by_hand, atol=1e-6)
    price = (y - held["model"]) ** 2 - (y - held["average"]) ** 2
    paired = found.differences().loc["average", ["difference", "se"]]
    np.testing.assert_allclose(paired, [price.mean(), price.sem()])
    assert "the average's" in repr(found)
