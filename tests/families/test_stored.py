"""Fits of every family come back whole from a file and from a pickle."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import pysubshrink as ss
from family_cases import KINDS, case


@pytest.fixture(params=["json", "pickle"])
def restored(request, tmp_path):
    def through_a_file(fit):
        fit.save(tmp_path / "model.json")
        return ss.load(tmp_path / "model.json")

    return through_a_file if request.param == "json" else lambda f: pickle.loads(pickle.dumps(f))


@pytest.mark.parametrize("kind", KINDS)
def test_a_restored_fit_predicts_and_reports_the_same(kind, restored):
    frame, formula, options = case(kind).table()
    options |= {"family": kind} if kind == "negative_binomial" else {}
    fit = ss.subshrink(formula, frame, **options).fit(k_max=2, n_lambda=3, cv=3)
    back = restored(fit)
    for name in ("family", "llf", "deviance", "aic", "bic", "dispersion", "rsquared"):
        assert getattr(back, name) == getattr(fit, name)
    assert str(back.summary()) == str(fit.summary())
    for which in ("mean", "linear"):
        assert_series_equal(back.predict(frame, which=which), fit.predict(which=which))
    if fit.family == "cox":
        assert_frame_equal(back.predict_survival(frame, [2, 5]), fit.predict_survival(times=[2, 5]))


@pytest.mark.parametrize(
    "labels",
    [["b", "a"], [2.5, 1.0], [True, False], list(pd.to_datetime(["2020-01-01", "2019-01-01"]))],
    ids=["text", "numbers", "flags", "dates"],
)
@pytest.mark.parametrize("given", ["vector", "column", "two columns"])
def test_strata_keep_their_labels(labels, given, restored):
    rows = case("efron")
    frame = pd.DataFrame({"t": rows.y[:, 0], "d": rows.y[:, 1], "x": rows.X[:, 0]})
    frame["s"], frame["u"] = labels * 40, np.arange(80) // 40
    formula = "Surv(t, d) ~ x" + " + strata(s, u)" * (given == "two columns")
    strata = {"vector": frame["s"], "column": "s"}.get(given)
    fit = ss.subshrink(formula, frame, family="cox", strata=strata).fit(k=1, lam=0.1)
    found = restored(fit).predict_survival(frame, 3, strata=strata if given == "vector" else None)
    assert_frame_equal(found, fit.predict_survival(times=3))


def test_the_event_keeps_its_label(restored):
    rows = case("binomial")
    y = pd.Categorical(np.where(rows.y, "ill", "well"), ["well", "ill"])
    fit = ss.SubsetShrinkage(y, rows.X, family="binomial").fit(k=2, lam=0.1)
    assert str(restored(fit).summary()) == str(fit.summary())
    assert "ill" in str(fit.summary())
