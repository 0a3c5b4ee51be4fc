import itertools
import sys
import warnings

import numpy as np
import pytest
from scipy.sparse import csc_array

from pysubshrink import SubsetShrinkage, bridge
from pysubshrink.basics.messages import literal, option

PROOF = {"time_limit": 20.0, "gap": None, "solver": "native", "big_m": None, "progress": False}


@pytest.fixture
def model():
    rng = np.random.default_rng(0)
    X = np.asfortranarray(rng.normal(3, [1, 2, 3, 4, 5], size=(40, 5)))
    X.flags.writeable = False  # as R's matrices arrive
    return {"y": X[:, 1] - X[:, 3] + rng.normal(size=40), "X": X}


def dense(support, coefficients):
    values = np.zeros(5)
    values[support] = coefficients
    return values


def test_a_tuned_fit_equals_pythons(model):
    value = bridge.run("fit", model, {"cv": 4.0, "n_lambda": 5.0, "seed": 3.0})["value"]
    fit = SubsetShrinkage(**model).fit(cv=4, n_lambda=5, seed=3)
    params = [value["intercept"], *dense(value["support"], value["coefficients"])]
    np.testing.assert_allclose(params, fit.params, atol=1e-12)
    np.testing.assert_allclose(value["tuning"]["error"], fit.tuning["error"])
    assert value["tuned_by"]["count"] == 4


@pytest.mark.parametrize("method", ["swap", "dfo"])
@pytest.mark.parametrize("penalty", ["l2", "l1", "ridge", "none"])
@pytest.mark.parametrize("intercept", [True, False])
def test_each_cell_of_a_path_equals_pythons(model, penalty, method, intercept):
    model |= {"penalty": penalty, "intercept": intercept}
    options = {"k_max": 6, "n_lambda": 4, "method": method}
    value = bridge.run("path", model, options)["value"]
    path = SubsetShrinkage(**model).fit_path(**options)
    ends = np.cumsum(value["sizes"])
    for i, (k, lam) in enumerate(itertools.product(path.ks, path.lams)):
        part = slice(ends[i] - value["sizes"][i], ends[i])
        params = [value["intercepts"][i]] * intercept
        params += list(dense(value["support"][part], value["coefficients"][part]))
        np.testing.assert_allclose(params, path.at(k, lam).params, atol=1e-10)
        assert value["objective"][i] == pytest.approx(path.at(k, lam).objective)


def test_a_sparse_path_with_every_option_equals_pythons(model):
    X = csc_array(model["X"])
    parts = {"data": X.data, "indices": X.indices, "indptr": X.indptr, "shape": X.shape}
    model |= {"weights": np.arange(40.0) % 3, "groups": [1, 2, 2, 3, 4]}
    options = {"k_max": 5, "lams": 1.0}
    value = bridge.run("path", model | {"X": parts, "keep": [0, 4]}, options)["value"]
    path = SubsetShrinkage(**model, keep=["x1", "x5"]).fit_path(**options)
    for k, end in enumerate(np.cumsum(value["sizes"])):
        part = slice(end - value["sizes"][k], end)
        slopes = dense(value["support"][part], value["coefficients"][part])
        np.testing.assert_allclose([value["intercepts"][k], *slopes], path.at(k).params, atol=1e-9)


def test_a_restored_fit_has_pythons_uncertainty(model):
    fit = SubsetShrinkage(**model).fit(k=2, n_lambda=3)
    value = bridge.run("fit", model, {"k": 2, "n_lambda": 3})["value"]
    given = {"fitted": {name: value[name] for name in ("k", "lam", "support", "tuned_by", "plan")}}

    stable = bridge.run("stability", model, given | {"n_subsamples": 4.0})["value"]
    frequency = fit.stability(n_subsamples=4).frequency
    assert [f"x{j + 1}" for j in stable["column"]] == list(frequency.index)
    np.testing.assert_equal(stable["frequency"], frequency.to_numpy())

    tests = bridge.run("inference", model, given | {"n_splits": 4.0, "alpha": 0.1})["value"]
    for name, values in fit.inference(n_splits=4).summary_frame(0.1).items():
        np.testing.assert_allclose(tests[name], values)

    calibration = bridge.run("calibrate", model, given)["value"]
    bounds = fit.get_prediction().summary_frame(0.1)
    radius = calibration["radii"][calibration["levels"] >= 0.9][0]
    np.testing.assert_allclose(bounds["obs_ci_upper"] - bounds["mean"], radius)


@pytest.mark.parametrize("start", [[], 0, [0, 2]])
def test_a_proof_from_a_poor_start_finds_the_true_columns(model, start):
    options = PROOF | {"lam": 0.0, "cells": [{"k": 2.0, "support": start}]}
    (result,) = bridge.run("certify", model | {"penalty": "none"}, options)["value"]
    assert result["fit"]["support"].tolist() == [1, 3]
    assert result["improved"]
    assert result["proof"]["optimal"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lam": -1.0}, "lambda must be one finite number, 0 or more, not -1."),
        ({"lam": 1.0, "lams": 2.0}, "Give lambda to fix λ or lambdas to tune it"),
        ({"n_jobs": 0.0}, "or NULL for one per core"),
        ({"progress": "yes"}, 'TRUE or FALSE, not "yes"'),
        ({"rule": "max"}, 'rule = "max" is unknown'),
    ],
)
def test_errors_come_back_as_data_in_r_words(model, options, words):
    reply = bridge.run("fit", model, options)
    assert words in reply["error"]
    assert reply["value"] is None


def test_warnings_and_interrupts_come_back_as_data(model, monkeypatch):
    def fit(self, **options):
        for _ in range(2):
            warnings.warn(f"{option('lam')} is {literal(None)}", stacklevel=1)
        raise KeyboardInterrupt

    monkeypatch.setattr(SubsetShrinkage, "fit", fit)
    reply = bridge.run("fit", model, {})
    assert reply["warnings"] == ["lambda is NULL"]
    assert reply["interrupted"]


@pytest.mark.parametrize("watched", [True, False])
def test_a_long_fit_shows_progress_only_if_watched(model, monkeypatch, capsys, watched):
    monkeypatch.setattr("pysubshrink.tuning.threads.QUIET_SECONDS", 0.0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert bridge.run("fit", model, {"n_lambda": 2}, watched)["error"] is None
    assert ("fit/s" in capsys.readouterr().err) == watched


def test_a_cox_fit_crosses_with_a_baseline_for_each_stratum(model):
    y = np.column_stack([np.arange(1.0, 41), np.arange(40) % 3 > 0])
    cox = model | {"y": y, "family": "cox", "ties": "breslow", "strata": [1] * 15 + [2] * 25}
    value = bridge.run("fit", cox, {"k": 1, "lam": 0.1})["value"]
    first, second = value["likelihood"]["baseline"]
    assert (first["last_time"], second["last_time"]) == (15, 40)
    assert first["times"].tolist() == [time for time, event in y[:15] if event]
    assert value["residuals"][:15].sum() == pytest.approx(0, abs=1e-9)
