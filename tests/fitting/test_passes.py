"""Likelihoods fitted by passes over the rows agree with the search that holds them all."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss
from optional import require
from pysubshrink import search
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search.tall import passes

da, dd = map(require, ["dask.array", "dask.dataframe"])
FAMILIES = ["binomial", "poisson", "negative_binomial", "gamma"]
N, LABELS = 4000, np.arange(4000) % 3


def arrays(family, n=N, p=8):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, p)) + 0.6 * rng.normal(size=(n, 1))
    mean = np.exp(X[:, :4] @ [0.6, -0.5, 0.3, 0.15] - 0.3)
    y = {
        "binomial": rng.random(n) < mean**2 / (1 + mean**2),
        "poisson": rng.poisson(mean),
        "negative_binomial": rng.poisson(mean * rng.gamma(2, 0.5, n)),
        "gamma": mean * rng.gamma(2, 0.5, n),
    }[family]
    return 1.0 * y, X * np.geomspace(0.1, 10, p) + 5


def on_dask(y, X, **options):
    return ss.SubsetShrinkage(da.from_array(y, 1300), da.from_array(X, (1500, -1)), **options)


@pytest.fixture
def tall(monkeypatch):
    """After a call of this, small data count as tall."""
    return lambda: monkeypatch.setattr(passes, "ENTRIES", 1000)


def assert_same(fit, local, rtol=1e-5):
    pd.testing.assert_series_equal(fit.params, local.params, rtol=rtol)
    for name in ("nobs", "deviance", "rsquared", "llf", "bic"):
        assert getattr(fit, name) == pytest.approx(getattr(local, name), rel=rtol), name


@pytest.mark.parametrize(("family", "penalty"), [*zip(FAMILIES, PENALTIES, strict=True)])
def test_a_fixed_fit_is_that_of_newtons_search(tall, family, penalty):
    y, X = arrays(family)
    roles = {"weights": np.arange(N) % 3, "offset": X[:, 0], "keep": "x7", "penalty": penalty}
    cell = {"k": 3, "lam": 0.0 if penalty == "none" else 0.05}
    local = ss.SubsetShrinkage(y, X, family=family, **roles).fit(**cell)
    tall()
    fit = on_dask(y, X, family=family, **roles).fit(**cell)
    assert_same(fit, local)
    assert_allclose(fit.fittedvalues.compute(), local.fittedvalues, rtol=1e-5)
    assert_allclose(fit.resid_deviance.compute(), local.resid_deviance, atol=1e-5)
    assert_allclose(
        fit.predict(da.from_array(X), offset=0).compute(), local.predict(X, offset=0), 1e-5
    )
    assert str(pickle.loads(pickle.dumps(fit)).summary()) == str(fit.summary())


@pytest.mark.parametrize("family", FAMILIES)
def test_tuning_agrees_on_dask_in_memory_and_with_exact_folds(tall, family):
    y, X = arrays(family)
    grid = {"k_max": 6, "n_lambda": 5}
    exact = ss.SubsetShrinkage(y, X, family=family).fit(cv=LABELS, **grid)
    tall()
    near = ss.SubsetShrinkage(y, X, family=family).fit(cv=LABELS, **grid)
    assert_allclose(near.tuning["error"], exact.tuning["error"], rtol=0.01)
    assert near.selected == exact.selected
    local = ss.SubsetShrinkage(y, X, family=family).fit(cv=3, **grid)
    fit = on_dask(y, X, family=family).fit(cv=3, **grid)
    assert_same(fit, local)
    assert_allclose(fit.tuning, local.tuning, rtol=1e-5)
    assert local.certify().optimal


@pytest.mark.parametrize(
    "options",
    [
        {"intercept": False},
        {"standardize": False},
        {"groups": [0, 1, 1, 2, 2, 3, 4, 5]},
        {"bounds": {"x1": (0, 2), "x2": (0, None)}},
    ],
    ids=str,
)
def test_paths_and_criteria_take_the_options_of_least_squares(tall, options):
    y, X = arrays("poisson")
    options, grid = {"family": "poisson", **options}, {"k_max": 3, "n_lambda": 4}
    local = ss.SubsetShrinkage(y, X - 5, **options).fit(select="bic", **grid)
    tall()
    fit = on_dask(y, X - 5, **options).fit(select="bic", **grid)
    assert_same(fit, local)
    assert_allclose(fit.tuning["error"], local.tuning["error"], atol=0.1)


@pytest.mark.parametrize("is_tall", [False, True])
@pytest.mark.parametrize("response", ["answer", "cbind(yes, no)"])
def test_formulas_take_labels_and_trials(tall, is_tall, response):
    y, X = arrays("binomial")
    frame = pd.DataFrame(X[:, :4], columns=list("abcd"))
    frame = frame.assign(answer=np.where(y, "yes", "no"), yes=y * LABELS, no=(1 - y) * 2)
    frame = frame.sort_values("answer", ignore_index=True)  # some partitions have one class
    frame.loc[5, "a"] = np.nan
    if is_tall:
        tall()
    fit, local = (
        ss.subshrink(f"{response} ~ a + b + c + d", data, family="binomial").fit(cv=3, n_lambda=3)
        for data in (dd.from_pandas(frame, npartitions=3), frame)
    )
    assert_same(fit, local)
    assert_allclose(fit.tuning, local.tuning, rtol=1e-6)
    pd.testing.assert_frame_equal(fit.terms(), local.terms())


def test_a_folds_models_owe_nothing_to_the_rows_that_it_tests():
    y, X = arrays("poisson")

    def first_fold(y):
        data = Data(X, y, family=ss.families.FAMILIES["poisson"])
        seen, _ = search.pose_in_passes(search.InMemory(data, LABELS), data).folds[0].sets(data)
        return search.pose(seen).search(PENALTIES["l2"], [1.0, 0.0], 4, SearchOptions()).betas

    assert_allclose(first_fold(np.where(LABELS == 0, y[::-1], y)), first_fold(y), rtol=1e-9)


def test_validation_rows_tune_a_fit_on_dask(tall):
    y, X = arrays("binomial")
    options = {"validation": (y[:500], X[:500]), "k_max": 3, "n_lambda": 3}
    local = ss.SubsetShrinkage(y, X, family="binomial").fit(**options)
    tall()
    assert_same(on_dask(y, X, family="binomial").fit(**options), local)


def test_separation_is_named(tall):
    y, X = arrays("binomial")
    X[:, 7] = y * (np.arange(N) < 400)
    tall()
    with pytest.warns(UserWarning, match="separation by 'x8':"):
        on_dask(y, X, family="binomial").fit(k=8, lam=0)


def test_what_cannot_work_is_refused(tall, monkeypatch):
    y, X = arrays("binomial")
    tall()
    model = on_dask(y, X, family="binomial")
    with pytest.raises(ValueError, match="certify.* need the rows in memory"):
        model.fit(k=1, lam=0).certify()
    with pytest.raises(ValueError, match="hold only one value of the response"):
        model.fit(cv=y)
    with pytest.raises(ValueError, match="every row in the same fold"):
        model.fit(cv=0 * y)
    with pytest.raises(ValueError, match="has only one class"):
        on_dask(0 * y, X, family="binomial")
    with pytest.raises(ValueError, match="same value in every row"):
        on_dask(0 * y, X, family="poisson").fit()
    with pytest.raises(ValueError, match="a negative count"):
        on_dask(-y, X, family="poisson").fit()
    monkeypatch.setattr(passes, "COLUMNS", 5)
    with pytest.raises(ValueError, match="columns at most, not 8"):
        on_dask(y, X, family="poisson").fit()
