"""Tall data are fitted from their moments, and get the answers that their rows give."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.model_selection import KFold, ShuffleSplit, TimeSeriesSplit

import pysubshrink as ss
from pysubshrink.model.holder import state_of
from pysubshrink.problem import moments
from pysubshrink.tuning import random_labels, streamed_labels

N, P = 400, 8
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, P)) * np.arange(1, P + 1) + 5
Y = X[:, 0] - 0.5 * X[:, 3] + 2 * RNG.normal(size=N)
LABELS = RNG.integers(4, size=N)
WEIGHTS = RNG.integers(3, size=N).astype(float)
SMALL = {"n_lambda": 6, "n_jobs": 1}


@pytest.fixture
def both(monkeypatch):
    """Run a function on the rows, and again with the data counted as tall."""

    def run(function):
        by_rows = function()
        with monkeypatch.context() as patch:
            patch.setattr(moments, "TALL_ENTRIES", 0)
            return by_rows, function()

    return run


@pytest.fixture
def passes(monkeypatch):
    """Count all data as tall, and list the passes over them."""
    made = []
    monkeypatch.setattr(moments, "TALL_ENTRIES", 0)
    function = moments.moments_by_label

    def counted(*args):
        made.append("moments_by_label")
        return function(*args)

    monkeypatch.setattr(moments, "moments_by_label", counted)
    return made


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ({}, {"cv": LABELS}),
        ({"X": np.asfortranarray(X), "penalty": "l1"}, {"cv": LABELS, "rule": "1se"}),
        ({"X": sparse.csc_array(X * (X > 5))}, {"cv": LABELS}),
        ({"weights": WEIGHTS, "offset": X[:, 1], "keep": "x3"}, {"cv": LABELS}),
        ({"groups": [0, 0, 1, 1, 2, 2, 3, 3], "standardize": False}, {"cv": KFold(3)}),
        ({"intercept": False}, {"cv": TimeSeriesSplit(3)}),
        ({"weights": WEIGHTS}, {"cv": ShuffleSplit(1, random_state=0)}),
        ({"weights": WEIGHTS}, {"select": "ebic"}),
        ({}, {"select": "theory", "n_lambda": 100}),
        ({"keep": "x2"}, {"validation": (Y[:50] + 1, X[:50])}),
        ({}, {"cv": LABELS, "method": "dfo", "k_max": 2}),
    ],
)
def test_moments_give_the_fit_that_rows_give(both, model, options):
    model = {"X": X} | model
    rows, tall = both(lambda: ss.SubsetShrinkage(Y, **model).fit(**SMALL | options))
    assert state_of(tall).training.problem.data.intercept_column is not None
    assert state_of(rows).training.problem.data.intercept_column is None
    assert_allclose(tall.params, rows.params, rtol=1e-8)
    assert_allclose(tall.tuning, rows.tuning, rtol=1e-6)
    assert_allclose(tall.resid, rows.resid, atol=1e-8)
    assert_allclose(state_of(tall).record.standardized, state_of(rows).record.standardized)
    for name in ("ssr", "rsquared", "nobs", "objective"):
        assert getattr(tall, name) == pytest.approx(getattr(rows, name))


def test_what_follows_a_fit_is_the_same_from_moments(both):
    def follow():
        fit = ss.SubsetShrinkage(Y, X, weights=WEIGHTS).fit(k=2, cv=LABELS, **SMALL)
        return [
            fit.certify().lower_bound,
            fit.stability(n_subsamples=6, n_jobs=1).frequency.sort_index(),
            fit.inference(n_splits=2, n_jobs=1).pvalues,
            fit.get_prediction(X[:3]).summary_frame(),
        ]

    for by_rows, tall in zip(*both(follow), strict=True):
        assert_allclose(tall, by_rows, rtol=2e-4)


@pytest.mark.parametrize("options", [{}, {"cv": LABELS}, {"cv": KFold(3)}, {"select": "bic"}])
def test_a_fit_reads_tall_data_once(passes, options):
    ss.SubsetShrinkage(Y, X).fit(**options, **SMALL, repeats=1)  # the default for real tall data
    assert passes == ["moments_by_label"]


def test_a_huge_mean_costs_no_accuracy(passes):
    far = X + np.r_[1e8, np.zeros(P - 1)]
    near = far - np.r_[1e8, np.zeros(P - 1)]
    one, other = (ss.SubsetShrinkage(Y, Z).fit(**SMALL) for Z in (far, near))
    assert "x1" in one.selected
    assert_allclose(one.params[1:], other.params[1:], rtol=1e-7)
    assert_allclose(one.tuning, other.tuning, rtol=1e-6)


@pytest.mark.parametrize(("gap", "noise"), [(1e-5, 1.0), (1.0, 1e-8)])
def test_a_collinear_or_nearly_perfect_fit_is_solved_again_from_the_rows(passes, gap, noise):
    Z = np.column_stack([X[:, 0], X[:, 0] + gap * X[:, 1], X[:, 2]])
    y = Z.sum(axis=1) + noise * np.random.default_rng(1).normal(size=N)
    fit = ss.SubsetShrinkage(y, Z, penalty="none", keep="x3").fit(k=2)
    beta, ssr, *_ = np.linalg.lstsq(np.column_stack([np.ones(N), Z]), y)
    assert passes == ["moments_by_label"] * 2
    assert_allclose(fit.params[1:], beta[1:], rtol=1e-8)
    assert_allclose(fit.ssr, ssr[0], rtol=1e-5)


def test_folds_of_tall_data_are_even_and_depend_only_on_position_and_seed():
    whole = random_labels(50_000, 100, 7, seed=3)
    assert np.ptp(np.bincount(whole)) < 60
    assert (streamed_labels(4000, 9001, 7, seed=3) == whole[4000:9001]).all()
    assert (random_labels(50_000, 100, 7, seed=4) == whole).mean() == pytest.approx(1 / 7, abs=0.01)
    assert abs(pd.Series(whole).autocorr(7)) < 0.02
