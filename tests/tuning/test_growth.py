"""k grows where more columns clearly help, and a dense truth is named."""

import numpy as np
import pytest

import pysubshrink as ss
from pysubshrink.fitting import dense
from pysubshrink.model.holder import state_of


def drawn(n, p, slopes, family="gaussian", seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    y = X[:, : len(slopes)] @ slopes + rng.normal(size=n)
    return ss.SubsetShrinkage(y > 0 if family == "binomial" else y, X, family=family)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_k_grows_to_many_strong_columns(family):
    fit = drawn(900, 70, np.ones(35), family).fit(cv=4, n_jobs=1)
    assert {f"x{j + 1}" for j in range(35)} <= set(fit.selected)
    assert fit.k < 50
    best = fit.tuning.loc[fit.tuning["error"].idxmin()]
    assert np.isfinite(fit.tuning["error"]).all()
    assert (best["k"], best["lam"]) == (fit.k, fit.lam)
    assert fit.at(k=30).k == 30


@pytest.mark.parametrize("seed", range(3))
def test_k_does_not_run_away_on_wide_noise(seed):
    fit = drawn(100, 1000, np.full(3, 0.3), "binomial", seed).fit(repeats=1, n_jobs=1)
    assert fit.tuning["k"].max() <= 33


def test_the_summary_says_when_a_dense_model_is_better(tmp_path):
    rng = np.random.default_rng(0)
    signal = rng.normal(size=60)
    X = 0.3 * signal[:, None] + rng.normal(size=(60, 400))
    ss.SubsetShrinkage(signal, X).fit(n_jobs=1).save(tmp_path / "fit.json")
    assert "A dense model predicts better" in str(ss.load(tmp_path / "fit.json").summary())
    assert "dense" not in str(drawn(60, 400, np.full(3, 2.0)).fit(n_jobs=1).summary())


def test_the_look_at_ridge_is_the_same_from_the_moments_of_tall_rows(monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 8))
    y, errors, sizes = 50 + X.sum(axis=1) + rng.normal(size=400), [], []
    for entries in (1, X.size):
        monkeypatch.setattr("pysubshrink.problem.moments.TALL_ENTRIES", entries)
        training = state_of(ss.SubsetShrinkage(y, X, weights=np.full(400, 0.1)))
        folded = training.split(np.arange(400) % 4, seed=0)[1]
        errors.append([dense._errors(folded.rows, fold) for fold in folded.folds])
        sizes.append(len(folded.rows.y))
    assert sizes[0] < sizes[1]
    np.testing.assert_allclose(*errors, rtol=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_sketched_folds_score_the_true_model_as_a_full_search_does(family):
    model = drawn(400, 40, np.array([2, 1.5, 1]), family)
    tables = [model.fit(k_max=3, cv=3, effort=effort, n_jobs=1).tuning for effort in (1, 2)]
    np.testing.assert_allclose(*(table.query("k == 3")["error"] for table in tables), rtol=5e-3)
