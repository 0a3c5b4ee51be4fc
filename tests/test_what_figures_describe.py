"""Risks, held-out measures and intervals are on the scale, and of the model, that they claim."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import pysubshrink as ss
from pysubshrink.families import measures


def test_the_roc_curve_of_folds_counts_only_pairs_within_them():
    rng = np.random.default_rng(0)
    y, fold = rng.binomial(1, 0.4, 90), np.arange(90) % 3
    score = (y + rng.normal(size=90)).round() + 10 * fold
    parts = [fold == one for one in range(3)]
    areas = [roc_auc_score(y[at], score[at]) for at in parts]
    pairs = [y[at].sum() * (1 - y[at]).sum() for at in parts]
    found = measures.roc_within(score, 1.0 * y, np.ones(90), fold)
    assert found.area == pytest.approx(np.average(areas, weights=pairs))


@pytest.mark.parametrize("cv", [4, 30])
def test_an_empty_model_has_an_auc_of_a_half(cv):
    X, y = np.random.default_rng(0).normal(size=(30, 2)), 1 * (np.arange(30) < 7)
    fit = ss.SubsetShrinkage(y, X, family="binomial").fit(k=0, lam=0)
    assert fit.assess(cv=cv, n_jobs=1).summary_frame()["auc"].tolist() == [0.5, 0.5]


def test_robust_survival_limits_of_copied_rows_are_greenwoods():
    rng = np.random.default_rng(0)
    time, event = rng.integers(1, 9, 40) * 1.0, rng.binomial(1, 0.6, 40) * 1.0
    once = measures.kaplan_meier(time, event, np.ones(40))
    units = np.arange(40).repeat(3)
    copied = measures.kaplan_meier(time[units], event[units], np.ones(120), units)
    np.testing.assert_allclose(copied.lower, once.lower)


def test_a_runner_up_has_its_own_intervals_and_error():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2300, 4))
    y = 3 * X[:, 0] + 1.5 * X[:, 1] + rng.normal(size=2300)
    second = ss.SubsetShrinkage(y[:300], X[:300], penalty="none").fit(k=2).alternatives(3)[1]
    error = second.assess(n_jobs=1).summary_frame().loc["model", "error"]
    mean, lower, upper = second.get_prediction(X[300:]).summary_frame(alpha=0.1).to_numpy().T
    assert np.mean((lower < y[300:]) & (y[300:] < upper)) == pytest.approx(0.9, abs=0.04)
    assert error == pytest.approx(np.mean((mean - y[300:]) ** 2), rel=0.25)
    assert second.average(n_jobs=1).params["x2"] == 0
    assert second.at(k=2).average(n_jobs=1).inclusion["x2"] > 0.9


def test_risks_far_from_zero_warn_and_can_be_set_against_the_average_row(tmp_path):
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"year": rng.integers(2015, 2021, 200), "died": 1})
    d["time"] = rng.exponential(np.exp(0.5 * (d.year - 2018)))
    fit = ss.subshrink("Surv(time, died) ~ year", d, family="cox").fit(k=1, lam=0)
    with pytest.warns(UserWarning, match="relative risk of 200 rows is too small"):
        fit.predict()
    fit.save(tmp_path / "fit.json")
    expected = np.exp(fit.params["year"] * (d.year - d.year.mean()))
    np.testing.assert_allclose(
        ss.load(tmp_path / "fit.json").predict(d, reference="sample"), expected
    )


def test_matched_pairs_stay_together():
    rng = np.random.default_rng(1)
    d = pd.DataFrame({"pair": np.arange(200) // 2, "case": [1, 0] * 100, "t": 1})
    d["x"] = rng.normal(size=200) + 0.7 * d.case
    fit = ss.subshrink("Surv(t, case) ~ x + strata(pair)", d, family="cox").fit(k=1, lam=0)
    found = fit.assess(n_jobs=1).summary_frame().loc["model", "concordance"]
    assert found == pytest.approx(np.mean(d.x[::2].to_numpy() > d.x[1::2].to_numpy()))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("keep", ["urban", "rare"])
def test_a_kept_column_may_be_constant_in_a_stratum_or_a_fold(keep):
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"a": rng.normal(size=90), "site": np.arange(90) % 3, "e": 1})
    d = d.assign(t=rng.exponential(np.exp(-d.a)), urban=1 * (d.site == 0), rare=1 * (d.index == 3))
    model = ss.subshrink(f"Surv(t, e) ~ a + {keep} + strata(site)", d, family="cox", keep=keep)
    assert model.fit(cv=3, n_jobs=1).params["a"] == pytest.approx(1, abs=0.5)
