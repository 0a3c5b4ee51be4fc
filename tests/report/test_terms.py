"""The table of terms and the design matrix."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse

import pysubshrink as ss
from family_cases import KINDS, case
from optional import require


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(3000, 3)) + 5, columns=list("abc"))
    frame["b"] += frame["a"]
    frame["g"] = pd.Categorical(rng.permutation(np.repeat(list("uvw"), [2000, 900, 100])))
    frame["w"] = rng.integers(1, 3, 3000)
    signal = frame["a"] - 0.3 * frame["b"] + 2 * (frame["g"] == "w") + (frame["g"] == "v")
    return frame.assign(y=signal + rng.normal(size=3000)).set_axis(np.arange(3000) + 7)


def shares_by_hand(fit, weights=None, strata=None):
    X = fit.design_matrix()
    parts = [X[list(c)] @ fit.params[list(c)] for c in fit.terms()["columns"]]
    if strata is not None:  # what the strata's indicators leave unexplained
        levels = pd.get_dummies(strata, dtype=float).to_numpy()
        parts = [sm.WLS(part.to_numpy(), levels, weights).fit().resid for part in parts]
    covariance = np.cov(parts, aweights=weights)
    return covariance.sum(axis=1) / covariance.sum()


@pytest.mark.parametrize("n", [150, 3000])  # tall rows are held as their moments
@pytest.mark.parametrize("weights", [None, "w"])
def test_shares_are_covariances(frame, weights, n):
    frame = frame.iloc[:n]
    fit = ss.subshrink("y ~ a + b + c + g", frame, weights=weights, keep="c").fit(k=4, lam=0.1)
    assert list(fit.terms().index) == ["a", "b", "c", "g"]
    np.testing.assert_allclose(fit.terms()["share"], shares_by_hand(fit, weights and frame["w"]))


def test_columns_rows_and_kept(frame):
    terms = ss.subshrink("y ~ a + b + c + g", frame, keep="c").fit(k=4, lam=0.1).terms()
    assert terms["columns"]["g"] == ("g[T.v]", "g[T.w]")
    assert terms["rows"].tolist() == [3000, 3000, 3000, 100]
    assert terms["kept"].tolist() == [False, False, True, False]


@pytest.mark.parametrize("kind", KINDS)
def test_every_family(kind):
    rows = case(kind)
    fit = rows.model().fit(k=3, lam=0.1)
    truth = shares_by_hand(fit, rows.counts, rows.strata if rows.is_cox else None)
    np.testing.assert_allclose(fit.terms()["share"], truth)
    np.testing.assert_allclose(
        fit.design_matrix() @ fit.params + rows.offset, fit.predict(which="linear")
    )


def test_without_an_intercept_shares_are_about_zero(frame):
    fit = ss.subshrink("y ~ 0 + a + b", frame).fit(k=2, lam=0)
    parts, eta = frame[["a", "b"]] * fit.params, fit.fittedvalues
    np.testing.assert_allclose(fit.terms()["share"], eta @ parts / (eta @ eta))


def test_arrays_have_a_term_per_column_or_group(frame):
    y, X = frame["y"].to_numpy(), frame[["a", "b", "c"]].to_numpy()
    assert list(ss.SubsetShrinkage(y, X).fit(k=2, lam=0).terms().index) == ["x1", "x2"]
    grouped = ss.SubsetShrinkage(y, X, groups=["both", "both", "lone"]).fit(k=2, lam=0)
    assert grouped.terms()["columns"].to_dict() == {"both": ("x1", "x2"), "x3": ("x3",)}
    assert ss.SubsetShrinkage(y, X).fit(k=0, lam=0).terms().empty


def test_dask_has_terms_but_no_matrix(frame):
    dd = require("dask.dataframe")
    lazy, plain = (
        ss.subshrink("y ~ a + b + g", rows, weights="w").fit(k=4, lam=0.1)
        for rows in (dd.from_pandas(frame, npartitions=3), frame)
    )
    pd.testing.assert_frame_equal(lazy.terms(), plain.terms())
    pd.testing.assert_frame_equal(lazy.design_matrix(frame), plain.design_matrix())
    for refused in (lazy.design_matrix, lazy.refit):
        with pytest.raises(ValueError, match=rf"{refused.__name__}\(\) needs the rows in memory"):
            refused()


def test_the_matrix_has_names_and_the_rows_labels(frame):
    frame.loc[8, "a"] = np.nan
    fit = ss.subshrink("y ~ a + np.log(c) + g", frame).fit(k=1, lam=0.1)
    X, used = fit.design_matrix(), frame.drop(index=8)
    assert list(X.columns) == list(fit.params.index)
    pd.testing.assert_series_equal(X["np.log(c)"], np.log(used["c"]), check_names=False)
    pd.testing.assert_frame_equal(fit.design_matrix(used), X)
    pd.testing.assert_frame_equal(fit.design_matrix(selected=True), X[["Intercept", *fit.selected]])
    assert np.isnan(fit.design_matrix(frame).loc[8, "a"])
    X.iloc[:, :] = 0.0
    assert fit.design_matrix()["a"].equals(used["a"])


def test_a_sparse_matrix_stays_sparse():
    rows = case("poisson")
    fit = rows.model(is_sparse=True).fit(k=2, lam=0.1)
    for X in (fit.design_matrix(), fit.design_matrix(sparse.csr_matrix(rows.X))):
        np.testing.assert_array_equal(X.toarray(), np.c_[np.ones(80), rows.X])
    assert list(fit.design_matrix(selected=True)) == ["Intercept", *fit.selected]
    with pytest.raises(ValueError, match="has 2 columns"):
        fit.design_matrix(sparse.csr_matrix(rows.X[:, :2]))


def test_a_loaded_model_makes_only_its_own_columns(frame, tmp_path):
    fit = ss.subshrink("y ~ a + c + g", frame).fit(k=2, lam=0.1)
    fit.save(tmp_path / "fit.json")
    loaded = ss.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(
        loaded.design_matrix(frame, selected=True), fit.design_matrix(selected=True)
    )
    with pytest.raises(ValueError, match="selected=True"):
        loaded.design_matrix(frame)
    for refused in (loaded.terms, loaded.refit, loaded.design_matrix):
        with pytest.raises(ValueError, match="needs the training data"):
            refused()
