"""Summaries and plots speak each family's terms, and their held-out figures are held out."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict

import pysubshrink as ss

FORMULAS = {
    "gaussian": "amount ~ a + b",
    "binomial": "ill ~ a + b",
    "poisson": "visits ~ a + b",
    "negative_binomial": "visits ~ a + b",
    "gamma": "amount ~ a + b",
    "cox": "Surv(time, died) ~ a + b + strata(site)",
}
FOLDS = np.arange(120) % 4


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(2, 120))
    rate = np.exp(a)
    columns = {
        "ill": np.where(rng.logistic(size=120) < a, "yes", "no"),
        "visits": rng.poisson(rate * rng.gamma(2, 1, 120)),
        "amount": rng.gamma(3, rate),
        "time": rng.exponential(1 / rate),
        "died": rng.binomial(1, 0.7, 120),
        "site": rng.choice(["p", "q", "r"], 120),
    }
    return pd.DataFrame({"a": 3 * a + 10, "b": b} | columns)


def model(data, family, **options):
    return ss.subshrink(FORMULAS[family], data, family=family, **options)


def fact(fit, label):
    return re.search(re.escape(label) + r": +(\S+(?: \S+)*)", str(fit.summary())).group(1)


def drawn(fit, kind):
    ax = fit.plot(kind, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize(
    ("family", "ratio"),
    [
        ("binomial", "odds ratio"),
        ("poisson", "rate ratio"),
        ("negative_binomial", "rate ratio"),
        ("gamma", "mean ratio"),
        ("cox", "hazard ratio"),
    ],
)
def test_a_summary_gives_ratios_and_survives_saving(data, family, ratio, tmp_path):
    fit = model(data, family).fit(cv=3, n_lambda=3)
    text, coef = str(fit.summary()), fit.params["a"]
    row = next(line for line in text.splitlines() if line.startswith("a "))
    expected = [coef, np.exp(coef), coef * data.a.std(ddof=0)]
    assert [float(value) for value in row.split()[1:]] == pytest.approx(expected, rel=1e-3)
    assert ratio in text
    assert not re.search("MSE|R-squared|R²|y − Xβ|uncentred|two values", text)
    assert max(map(len, text.splitlines())) <= 80
    assert fit.summary().as_latex().isascii()
    fit.save(tmp_path / "model.json")
    assert str(ss.load(tmp_path / "model.json").summary()) == text
    assert "deviance" in drawn(fit, "error").get_ylabel()
    points = drawn(fit, "residuals").collections[0].get_offsets()
    np.testing.assert_allclose(points.T, [fit.predict(which="linear"), fit.resid_deviance])


def test_a_summary_counts_events_trials_and_strata(data):
    fit = model(data, "binomial").fit(1, 0.1)
    assert (fact(fit, "Event"), int(fact(fit, "Events"))) == ("ill = yes", sum(data.ill == "yes"))
    fit = ss.subshrink("cbind(visits, died) ~ a", data, family="binomial").fit(1, 0.1)
    assert int(fact(fit, "Trials")) == data.visits.sum() + data.died.sum()
    assert int(fact(fit, "Successes")) == data.visits.sum()
    fit = model(data, "cox", ties="breslow").fit(1, 0.1)
    assert (fact(fit, "Strata"), fact(fit, "Ties")) == ("3 (site)", "Breslow")
    assert int(fact(fit, "Events")) == data.died.sum()


def test_a_summary_names_the_columns_that_separate(data):
    with pytest.warns(UserWarning, match="separation"):
        fit = model(data.assign(ill=data.a > 10), "binomial", penalty="none").fit(1)
    assert "Separation by a:" in str(fit.summary())
    assert "(separated)" in str(fit.summary())


def test_least_squares_on_two_values_points_to_the_binomial_family(data):
    assert 'family="binomial"' in str(ss.subshrink("died ~ a", data).fit(1, 0.1).summary())
    assert "binomial" not in str(ss.subshrink("visits ~ a", data).fit(1, 0.1).summary())


def test_the_auc_is_that_of_the_fits_own_folds(data):
    fit = model(data, "binomial").fit(k=2, lams=[0.0], cv=FOLDS)
    X, y, plain = data[["a", "b"]], data.ill == "yes", LogisticRegression(C=1e12, tol=1e-10)
    eta = cross_val_predict(plain, X, y, cv=PredefinedSplit(FOLDS), method="decision_function")
    parts = [np.equal(FOLDS, fold) for fold in np.unique(FOLDS)]
    pairs = [y[at].sum() * (~y[at]).sum() for at in parts]
    expected = np.average([roc_auc_score(y[at], eta[at]) for at in parts], weights=pairs)
    assert float(fact(fit, "Held-out AUC").split()[0]) == pytest.approx(expected, abs=5e-4)
    x, height = drawn(pickle.loads(pickle.dumps(fit)), "roc").lines[1].get_data()
    assert np.trapezoid(height, x) == pytest.approx(expected)


def test_the_auc_of_a_validated_fit_is_that_of_its_validation_rows(data):
    fit = model(data[:80], "binomial").fit(validation=data[80:], n_lambda=3)
    expected = roc_auc_score(data.ill[80:], fit.predict(data[80:]))
    assert float(fact(fit, "Held-out AUC").split()[0]) == pytest.approx(expected, abs=5e-4)


def test_concordance_compares_rows_within_a_fold_and_a_stratum(data):
    fit = model(data, "cox").fit(k=1, lams=[0.0], cv=FOLDS)  # every fold ranks by a
    time, a, site = (data[name].to_numpy() for name in ("time", "a", "site"))
    pairs = (time[:, None] < time) & (site[:, None] == site) & (FOLDS[:, None] == FOLDS)
    pairs &= data[["died"]].to_numpy() == 1
    expected = (a[:, None] > a)[pairs].mean()
    assert float(fact(fit, "Held-out concordance").split()[0]) == pytest.approx(expected, abs=5e-4)


def test_columns_chosen_from_noise_do_not_rank_held_out_rows():
    rng = np.random.default_rng(0)
    y, X = np.arange(100) % 2, rng.normal(size=(100, 300))
    fit = ss.SubsetShrinkage(y, X, family="binomial").fit(6, 0.2)
    x, height = drawn(fit, "roc").lines[1].get_data()
    assert np.trapezoid(height, x) < 0.7 < 0.85 < roc_auc_score(y, fit.fittedvalues)


def test_risk_groups_hold_every_row_and_the_high_one_dies_first(data):
    ax = drawn(model(data, "cox").fit(1, 0.1), "survival")
    counts = [re.findall(r"\d+", text.get_text()) for text in ax.get_legend().get_texts()]
    assert np.array(counts, dtype=int).sum(axis=0).tolist() == [data.died.sum(), len(data)]
    low, middle, high = (np.interp(1, *line.get_data()) for line in ax.lines[::2])
    assert low > middle > high


def test_calibration_bins_average_to_the_mean_response(data):
    observed = drawn(model(data, "poisson").fit(1, 0.1), "calibration").lines[1].get_ydata()
    assert observed.mean() == pytest.approx(data.visits.mean())


@pytest.mark.parametrize(
    ("family", "kind"),
    [("gaussian", "roc"), ("poisson", "roc"), ("cox", "calibration"), ("binomial", "survival")],
)
def test_a_plot_that_does_not_suit_the_family_is_refused(data, family, kind):
    with pytest.raises(ValueError, match=f"(?i){kind} .* not available for family='{family}'"):
        model(data, family).fit(1, 0.1).plot(kind)
