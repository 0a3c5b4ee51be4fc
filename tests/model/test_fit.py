import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss

PENALTIES = ["l2", "l1", "ridge", "none"]


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(60, 4)), columns=list("abcd"), index=range(160, 100, -1))
    data["g"] = rng.choice(["u", "v", "w"], 60)
    return data.assign(y=1 + 3 * data.a - 2 * (data.g == "v") + 0.3 * rng.normal(size=60))


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, pysubshrink; print({'numba', 'pandas', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("intercept", [True, False])
def test_an_unconstrained_fit_has_the_attributes_of_statsmodels_ols(frame, intercept):
    from statsmodels.regression.linear_model import OLS

    frame.loc[150, "b"] = np.nan
    X = frame[list("abcd")]
    fit = ss.SubsetShrinkage(frame.y, X, penalty="none", intercept=intercept).fit(k=4)
    X = X.assign(Intercept=1.0)[["Intercept", *"abcd"]] if intercept else X
    ols = OLS(frame.y, X, missing="drop").fit()
    for name in ["params", "fittedvalues", "resid"]:
        pd.testing.assert_series_equal(getattr(fit, name), getattr(ols, name))
    assert_allclose([fit.ssr, fit.rsquared, fit.nobs], [ols.ssr, ols.rsquared, ols.nobs])
    assert_allclose(fit.objective, ols.ssr / 2)
    assert fit.tuning is None


def test_a_formula_sees_the_callers_functions(frame):
    def triple(values):
        return 3 * values

    fit = ss.subshrink("y ~ triple(a) + g", frame).fit(2, 0)
    same = ss.SubsetShrinkage.from_formula("y ~ triple(a) + g", frame).fit(2, 0)
    assert fit.params["triple(a)"] == same.params["triple(a)"] == pytest.approx(1, abs=0.05)


def test_only_what_is_not_given_is_tuned(frame):
    model = ss.subshrink("y ~ .", frame)
    given_k, given_lam = model.fit(k=3, n_lambda=7), model.fit(lam=0.25)
    assert (given_k.k, list(given_k.tuning.k)) == (3, [3] * 7)
    assert given_k.lam == given_k.tuning.lam[given_k.tuning.error.idxmin()]
    assert (given_lam.lam, set(given_lam.tuning.lam)) == (0.25, {0.25})
    assert list(given_lam.tuning.k) == list(range(7))
    assert list(given_lam.tuning) == ["k", "lam", "error", "se"]


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_tuned_fit_is_a_cell_of_the_path(penalty):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 60))
    model = ss.SubsetShrinkage(X[:, :4].sum(axis=1) + rng.normal(size=30), X, penalty=penalty)
    fit = model.fit(k_max=6, n_lambda=10, cv=3)
    assert fit.params.equals(model.fit_path(6, n_lambda=10).at(fit.k, fit.lam).params)


def test_a_path_lists_every_cell_and_solves_those_off_its_grid(frame):
    model = ss.subshrink("y ~ .", frame)
    path = model.fit_path(k_max=8, lams=[0.1, 2, 0.1])
    assert (list(path.ks), list(path.lams)) == (list(range(9)), [2, 0.1])
    assert path.objective.shape == (2, 9)
    for cell in path.to_frame().itertuples():
        fit = path.at(cell.k, cell.lam)
        assert (fit.k, len(fit.selected)) == (cell.k, cell.n_selected)
        assert_allclose(fit.objective, cell.objective)
    assert path.at(2, 0.7).params.equals(model.fit(2, 0.7).params)
    assert model.fit_path(1, [2]).at(3).params.equals(model.fit(3, 2).params)


def test_predict_matches_names_and_needs_only_the_selected_values(frame):
    fit = ss.subshrink("y ~ .", frame).fit(2, 0.1)
    assert fit.selected == ["a", "g[T.v]"]
    new = frame.drop(columns="y").iloc[:5, ::-1].copy()
    new.loc[159, "a"] = new.loc[158, "b"] = np.nan
    new.loc[157, "g"] = None
    expected = fit.params["Intercept"] + fit.params["a"] * new.a
    expected += fit.params["g[T.v]"] * (new.g == "v")
    expected[157] = np.nan
    pd.testing.assert_series_equal(fit.predict(new), expected, check_names=False)
    assert_allclose(fit.predict(frame), fit.predict())


def test_the_empty_model_predicts_the_mean(frame):
    fit = ss.subshrink("y ~ .", frame).fit(0, 1)
    assert fit.selected == []
    assert_allclose(fit.predict(frame[:3]), [frame.y.mean()] * 3)


def test_a_fit_is_changed_neither_through_its_attributes_nor_through_its_data(frame):
    X, y = frame[list("abcd")].to_numpy(copy=True), frame.y.to_numpy(copy=True)
    fit = ss.SubsetShrinkage(y, X).fit(n_lambda=5)
    before = fit.params.copy(), fit.resid.copy(), fit.tuning.copy()
    params, tuning = fit.params, fit.tuning
    params.iloc[:] = tuning.loc[:, "error"] = X[:] = y[:] = 0.0
    with pytest.raises(AttributeError):
        fit.k = 1
    assert all(
        a.equals(b) for a, b in zip(before, (fit.params, fit.resid, fit.tuning), strict=True)
    )


def test_models_paths_and_fits_survive_pickling(frame):
    model = ss.subshrink("y ~ . + np.exp(b) + scale(c)", frame)
    fit, path = model.fit(n_lambda=5), model.fit_path(3, [1.0])
    model2, fit2, path2 = pickle.loads(pickle.dumps((model, fit, path)))
    assert fit2.predict(frame).equals(fit.predict(frame))
    assert str(fit2.summary()) == str(model2.fit(n_lambda=5).summary()) == str(fit.summary())
    assert path2.at(2).params.equals(path.at(2).params)


def test_a_fit_shows_its_cell_and_its_columns(frame):
    shown = repr(ss.subshrink("y ~ .", frame).fit(2, 0.5))
    assert shown == "<Fit of y: penalty='l2', k=2, lam=0.5, 2 of 6 columns [a, g[T.v]]>"
