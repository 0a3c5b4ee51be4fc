"""missing="impute" and unseen="reference", against tables that are filled by hand."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import sparse

import pysubshrink as ss

OPTIONS = {"missing": "impute", "penalty": "none"}


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 120
    frame = pd.DataFrame(rng.lognormal(size=(n, 3)), columns=["a", "b", "c"])
    frame["g"], frame["h"] = rng.choice(["u", "v"], n), rng.choice(["p", "q"], n, p=[0.2, 0.8])
    frame["y"] = frame.a + np.log(frame.b) + frame.c + (frame.g == "v") + rng.normal(size=n)
    frame.loc[:14, "y"] += 5
    frame.loc[:14, "a"] = frame.loc[10:29, "b"] = frame.loc[25:44, "g"] = np.nan
    frame.loc[115:, "y"] = np.nan
    return frame


def by_hand(new, data):
    fills = data.dropna(subset="y")[["a", "b", "c"]].median().to_dict() | {"g": "missing", "h": "q"}
    return new.assign(no_a=1.0 * new.a.isna(), no_b=1.0 * new.b.isna()).fillna(fills)


def copies(fit, folder):
    fit.save(folder / "model.json")
    return fit, ss.load(folder / "model.json"), pickle.loads(pickle.dumps(fit))


def test_a_formula_is_filled_before_its_transforms_and_so_are_new_rows(data, tmp_path):
    terms = "y ~ a + np.log(b) + c + g + h + a:c"
    fit = ss.subshrink(terms, data, **OPTIONS).fit(k=9)
    truth = smf.ols(f"{terms} + no_a + no_b", by_hand(data, data)).fit()
    assert {"a[missing]", "b[missing]", "g[T.missing]", "g[T.v]"} < set(fit.params.index)
    assert fit.nobs == 115
    new = data.drop(columns="y")
    new.loc[50:55, ["c", "h"]] = np.nan  # these had no gaps in fitting
    for copy in copies(fit, tmp_path):
        assert_allclose(copy.predict(new), truth.predict(by_hand(new, data)))
        text = " ".join(str(copy.summary()).split())
        assert all(part in text for part in ["Cells filled", "a (15)", "b (20)", "g (20)"])
    blank = pd.DataFrame(np.nan, [0], new.columns)
    expected = truth.predict(by_hand(blank.astype({"g": object, "h": object}), data))
    assert_allclose(fit.predict(blank), expected)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, pd.DataFrame])
def test_matrices_are_filled_alike(data, form, tmp_path):
    data["b"] = data.b.mask(data.b < 2, 0)  # its median is a zero that is not stored
    X = form(data[["a", "b", "c"]])
    model = ss.SubsetShrinkage(data.y.to_numpy(), X, **OPTIONS)
    fit, filled = model.fit(k=5), by_hand(data, data)
    truth = smf.ols("y ~ a + b + c + no_a + no_b", filled).fit()
    assert_allclose(fit.params, truth.params)
    for copy in copies(fit, tmp_path):
        assert_allclose(copy.predict(X), truth.predict(filled))
    columns = fit.design_matrix(X)
    assert sparse.issparse(columns) == sparse.issparse(X)
    assert_allclose(columns @ fit.params.to_numpy(), truth.predict(filled))
    tuned = model.fit(validation=(data.y.to_numpy(), X))
    assert_allclose(tuned.params, truth.params)
    average = fit.average()
    assert_allclose(average.predict(X), columns @ average.params.to_numpy())


def test_new_rows_need_only_the_selected_variables(data):
    data["y"] = 5 * data.a.isna() + data.y / 100
    fit = ss.subshrink("y ~ .", data, **OPTIONS).fit(k=1)
    assert_allclose(fit.predict({"a": [np.nan, 1]}), [5, 0], atol=0.2)
    assert "'missing': a (15)." in str(fit.summary())


def test_a_flag_is_in_its_variables_group(data):
    fit = ss.subshrink("y ~ a + b + h", data, groups="terms", **OPTIONS).fit(k=1)
    assert list(fit.params[fit.params != 0].index) == ["Intercept", "a", "a[missing]"]


def test_an_offset_is_not_filled_though_it_is_a_predictor_too(data):
    fit = ss.subshrink("y ~ b + offset(np.log(b)) + a", data, **OPTIONS).fit(k=3)
    assert fit.nobs == 95
    assert fit.predict(data).isna().equals(data.b.isna())


def test_code_that_handles_gaps_still_sees_them(data):
    fit = ss.subshrink("y ~ a + a.fillna(-1)", data, **OPTIONS).fit(k=1)
    assert_allclose(fit.design_matrix(data)["a.fillna(-1)"], data.a.fillna(-1))


def test_codes_are_filled_with_one_of_their_values():
    data = pd.DataFrame({"code": [1, 1, 2, 2, np.nan] * 4, "y": np.arange(20.0) % 5})
    fit = ss.subshrink("y ~ C(code)", data, **OPTIONS).fit(k=2)
    assert list(fit.params.index) == ["Intercept", "C(code)[T.2]", "code[missing]"]


@pytest.mark.parametrize("groups", [None, "terms"])
def test_intervals_warn_of_the_fills(data, groups):
    fit = ss.subshrink("y ~ .", data, keep="a", groups=groups, **OPTIONS).fit(k=2)
    for call in (fit.effects, lambda: fit.inference(n_splits=2)):
        with pytest.warns(UserWarning, match="filled 55 cells.*multiple imputations"):
            call()


def test_dropping_names_the_remedy(data):
    with pytest.warns(UserWarning, match="remove 50 of 120.*missing='impute'"):
        ss.subshrink("y ~ .", data)


def test_dask_is_refused_by_name(data):
    frames = pytest.importorskip("dask.dataframe")
    with pytest.raises(ValueError, match="missing='impute' is not available for data on Dask"):
        ss.subshrink("y ~ a", frames.from_pandas(data, 2), missing="impute")


def test_an_estimator_fills_and_selects_a_column_for_its_gaps(data):
    estimators = pytest.importorskip("pysubshrink.estimators")
    data = data.dropna(subset="y").assign(y=lambda d: 5 * d.b.isna() + d.y / 100)
    X = data[["a", "b", "c"]]
    found = estimators.SubsetShrinkageRegressor(k=1, **OPTIONS).fit(X, data.y)
    assert_allclose(found.predict(X), smf.ols("y ~ no_b", by_hand(data, data)).fit().fittedvalues)
    assert_allclose(found.transform(X), X[["b"]])
    with pytest.raises(ValueError, match="NaN"):
        estimators.SubsetShrinkageRegressor().fit(X, data.y)


def test_an_unseen_level_can_stand_for_the_reference(data, tmp_path):
    fit = ss.subshrink("y ~ c * h", data, penalty="none").fit(k=3)
    new = pd.DataFrame({"c": [2.0, 2.0, 2.0], "h": ["new", "q", None]})
    expected = smf.ols("y ~ c * h", data).fit().predict(new[:2].replace("new", "p"))
    for copy in copies(fit, tmp_path):
        assert_allclose(copy.predict(new, unseen="reference"), [*expected, np.nan])
