"""Stability, inference and prediction intervals for families other than the Gaussian."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit

import pysubshrink as ss
from pysubshrink.families import family_of
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import unshrunk
from pysubshrink.uncertainty.halves import halves
from pysubshrink.uncertainty.splitting import wald_tests

FAMILIES = ["binomial", "poisson", "negative_binomial", "gamma", "cox"]
UNITS = np.array([0, 1, 1, 2])


def draw(family, n=200, p=4, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    mean = np.exp(0.5 + X[:, 0])
    if family == "cox":
        return np.c_[np.ceil(8 * rng.exponential(1 / mean)), rng.random(n) < 0.8], X
    return {
        "gaussian": lambda: X[:, 0] + rng.normal(size=n),
        "binomial": lambda: rng.binomial(1, expit(1.5 * X[:, 0])),
        "poisson": lambda: rng.poisson(mean),
        "negative_binomial": lambda: rng.poisson(rng.gamma(1.5, mean / 1.5)),
        "gamma": lambda: rng.gamma(3, mean / 3),
    }[family]().astype(float), X


def data_of(name, y, X, weights=None, offset=None, strata=None, ties=None):
    family = family_of(name, ties)
    y = family.encode(np.reshape(y, (len(X), -1)), "y")
    y = y if strata is None else family.with_strata(y, strata)
    weights = family.row_weights(y, weights)
    return Data(X, y, family.has_intercept, weights=weights, offset=offset, family=family)


def fit_of(family, y, X, k=2, **options):
    return ss.SubsetShrinkage(y, X, family=family, penalty="ridge", **options).fit(k=k, lam=0.001)


@pytest.mark.parametrize("name", ["gaussian", "binomial", "poisson", "negative_binomial", "gamma"])
def test_a_testing_half_equals_statsmodels_on_repeated_rows(name):
    y, X = draw("negative_binomial" if name == "poisson" else name)
    X, rng = X * [1, 10, 0.1, 1] + 3, np.random.default_rng(1)
    weights, offset = rng.integers(1, 4, len(y)), rng.normal(0, 0.3, len(y))
    data, rows = data_of(name, y, X, weights * 1.0, offset), np.repeat(range(len(y)), weights)
    arrays, kinds = (y[rows], sm.add_constant(X[rows])), sm.families
    family = {
        "binomial": kinds.Binomial(),
        "poisson": kinds.Poisson(),
        "gamma": kinds.Gamma(kinds.links.Log()),
    }.get(name, kinds.Gaussian())
    if name == "negative_binomial":
        joint = sm.NegativeBinomial(*arrays, offset=offset[rows])
        start = joint.fit(disp=0, maxiter=200).params
        family = kinds.NegativeBinomial(alpha=joint.fit(start, "newton", disp=0).params[-1])
    model = sm.GLM(*arrays, family, offset=offset[rows])
    truth = model.fit(tol=1e-13)
    pearson = truth.pearson_chi2 / truth.df_resid
    scale = {"binomial": 1, "gaussian": pearson, "gamma": pearson}.get(name, max(pearson, 1))
    inverse = np.linalg.inv(-model.hessian(truth.params, scale=1, observed=True))
    split, fit = wald_tests(data, np.arange(4), UNITS), unshrunk(data)
    np.testing.assert_allclose(split.estimate, truth.params[1:], rtol=1e-6)
    np.testing.assert_allclose(split.se, np.sqrt(scale * np.diag(inverse))[1:], rtol=1e-6)
    np.testing.assert_allclose(np.linalg.inv(fit.hessian), inverse[1:, 1:], rtol=1e-5)
    group = truth.wald_test(np.eye(5)[2:4], scale * inverse, use_f=name != "binomial", scalar=True)
    np.testing.assert_allclose(split.pvalue[1:3], group.pvalue, rtol=1e-5)
    influence = (model.score_obs(truth.params, scale=1) @ inverse)[:, 1:]
    ours = (fit.scores() @ fit.inverse_hessian / weights[:, None])[rows]
    np.testing.assert_allclose(ours, influence, atol=1e-7)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_cox_testing_half_equals_statsmodels(ties):
    y, X = draw("cox")
    strata, offset = np.arange(len(X)) % 3, np.linspace(0, 1, len(X))
    truth = sm.PHReg(y[:, 0], X, y[:, 1], strata=strata, offset=offset, ties=ties).fit()
    data = data_of("cox", y, X, None, offset, strata, ties)
    split = wald_tests(data, np.arange(4), np.arange(4))
    np.testing.assert_allclose(split[1:4], [truth.params, truth.bse, truth.pvalues], rtol=1e-5)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_a_cox_score_is_the_effect_of_its_rows_weight(ties):
    y, X = draw("cox", n=40)
    y[:, 0] = np.ceil(y[:, 0] / 3)

    def fit(weights):
        return unshrunk(data_of("cox", y, X, weights, strata=np.arange(40) % 2, ties=ties))

    influence = fit(np.ones(40)).scores() @ fit(np.ones(40)).inverse_hessian
    steps = 1e-4 * np.eye(40)
    slopes = [(fit(1 + step).estimate - fit(1 - step).estimate) / 2e-4 for step in steps]
    np.testing.assert_allclose(influence, slopes, atol=1e-6)


def test_binomial_trials_are_tested_as_quasibinomial_when_overdispersed():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(80, 4))
    wins = rng.binomial(20, expit(X[:, 0] + rng.normal(size=80)))
    y = np.c_[wins, 20 - wins].astype(float)
    truth = sm.GLM(y, sm.add_constant(X), sm.families.Binomial()).fit(tol=1e-13)
    se = truth.bse[1:] * np.sqrt(np.sum(truth.resid_pearson**2) / 75)
    split = wald_tests(data_of("binomial", y, X), np.arange(4), np.arange(4))
    np.testing.assert_allclose(split.pvalue, 2 * stats.t.sf(abs(truth.params[1:]) / se, 75), 1e-5)


def test_separation_and_strata_take_evidence_only_from_their_own_columns():
    y, X = draw("binomial")
    X[:, 3] = (y == 1) & (np.arange(len(y)) < 30)
    split, rest = wald_tests(data_of("binomial", y, X), np.arange(4), np.arange(4)), X[:, 3] == 0
    truth = sm.Logit(y[rest], sm.add_constant(X[rest, :3])).fit(disp=0)
    np.testing.assert_allclose(split.pvalue, [*truth.pvalues[1:], 1], rtol=1e-5)
    y, X = draw("cox")
    X[:, 3] = np.arange(len(y)) % 2
    split = wald_tests(data_of("cox", y, X, strata=X[:, 3]), np.arange(4), np.arange(4))
    assert split.pvalue[3] == 1
    assert np.isnan(split.estimate[3])
    assert split.pvalue[0] < 1e-6


def test_complete_separation_gives_no_evidence_and_says_so():
    _, X = draw("binomial", n=60)
    fit = fit_of("binomial", X[:, 0] > 0, X)
    with pytest.warns(UserWarning, match="Most splits had separation"):
        assert (fit.inference(n_splits=6).pvalues == 1).all()


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_one_event_gives_no_evidence(family):
    y, X = np.eye(30)[3], draw("gamma", n=30)[1]
    fit = fit_of(family, np.c_[np.arange(30), y] if family == "cox" else y, X)
    with pytest.raises(ValueError, match="could test nothing"):
        fit.inference(n_splits=3)
    with pytest.warns(UserWarning, match="3 of the 6 half-samples have"):
        assert fit.stability(n_subsamples=6).frequency.between(0, 0.5).all()


@pytest.mark.parametrize("family", ["binomial", "negative_binomial", "cox"])
def test_tuning_on_halves_with_one_event_each_finds_nothing(family):
    y, X = np.eye(30)[3] + np.eye(30)[9], draw("gamma", n=30)[1]
    model = ss.SubsetShrinkage(np.c_[np.arange(30), y] if family == "cox" else y, X, family=family)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        assert (model.fit(k_max=2, n_lambda=3).inference(n_splits=4).pvalues > 0.05).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_the_signal_is_found_whatever_the_order_of_rows(family):
    y, X = draw(family)
    order = np.random.default_rng(0).permutation(len(X))
    fit, shuffled = fit_of(family, y, X), fit_of(family, y[order], X[order])
    tests = fit.inference(n_splits=5)
    table = tests.summary_frame()
    assert list(table.index[table["pvalue"] < 0.05]) == ["x1"]
    np.testing.assert_allclose(table["ratio_lower"], np.exp(table["ci_lower"]))
    assert family_of(family).words.ratio in repr(pickle.loads(pickle.dumps(tests)))
    pd.testing.assert_frame_equal(table, shuffled.inference(n_splits=5).summary_frame())
    frequency = fit.stability(n_subsamples=6).frequency
    assert frequency["x1"] == 1
    pd.testing.assert_series_equal(frequency, shuffled.stability(n_subsamples=6).frequency)


def test_halves_share_each_class_and_the_copies_of_a_row():
    y, X = draw("binomial", n=21)
    weights = np.arange(21.0)
    data = data_of("binomial", y, X, weights)
    for pair in halves(data, 5, 0):
        one, other = (half.among(data).weights for half in pair)
        np.testing.assert_array_equal(one + other, weights)
        assert abs((one - other) @ y) <= 1
        assert abs((one - other) @ (1 - y)) <= 1


def test_a_table_of_frequencies_without_association_shows_none():
    cells = np.indices((2,) * 5).reshape(5, -1).T.astype(float)
    fit = fit_of("binomial", cells[:, 0], cells[:, 1:], 0, weights=np.full(32, 500), keep=["x1"])
    assert fit.inference(n_splits=9).pvalues.min() > 0.5


def test_overdispersed_counts_are_named_and_give_no_false_significance():
    rng = np.random.default_rng(0)
    y, X = rng.poisson(rng.gamma(1, 50, 200)), rng.normal(size=(200, 8))
    with pytest.warns(UserWarning, match="overdispersed.*negative_binomial"):
        assert fit_of("poisson", y, X, 4).inference(n_splits=9).pvalues.min() > 0.05


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "gamma"])
def test_intervals_cover_small_and_large_means_and_are_saved(family, tmp_path):
    y, X = draw(family, n=4500)
    fit, y, X = fit_of(family, y[:500], X[:500]), y[500:], X[500:]
    frame = fit.get_prediction(X).summary_frame(0.1)
    mean, lower, upper = frame.to_numpy().T
    covered = (lower <= y) & (y <= upper)
    assert 0.87 < covered.mean() < 0.94
    assert covered[mean > 5].mean() > 0.85
    assert covered[mean < 0.7].mean() > 0.85
    assert lower.min() >= 0
    assert family == "gamma" or not (np.r_[lower, upper] % 1).any()
    fit.save(tmp_path / "fit.json")
    again = ss.load(tmp_path / "fit.json").get_prediction(X)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(again)).summary_frame(0.1), frame)
    widest = fit.get_prediction(np.r_[X[:1], X[:1] * np.nan]).summary_frame(1e-4)
    np.testing.assert_array_equal(widest.iloc[:, 1:], [[0, np.inf], [np.nan, np.nan]])


@pytest.mark.parametrize("mean", [1e-20, 0.3, 4.0, 250.0])
def test_bounds_for_counts_are_those_of_a_full_listing(mean):
    family, counts = family_of(sm.families.NegativeBinomial(alpha=0.5)), np.arange(5000.0)
    inside = counts[family.surprise(counts, np.log(mean)) <= 1.7]
    assert np.ravel(family.within(np.array([mean]), 1.7)).tolist() == [inside[0], inside[-1]]


@pytest.mark.parametrize("family", ["binomial", "cox"])
def test_intervals_are_refused_by_name_and_saving_still_works(family, tmp_path):
    y, X = draw(family)
    fit_of(family, y, X).save(tmp_path / "fit.json")
    with pytest.raises(ValueError, match=f"prediction interval is not available.*{family}"):
        ss.load(tmp_path / "fit.json").get_prediction(X)
