"""`predict_risk`, and an average's curves and assessment."""

import io
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pysubshrink as ss
from pysubshrink.cli import main

TIMES = [0.0, 0.4, 1.0]
FORMULA = "Surv(time, status) ~ a + year + arm + strata(site) + offset(known)"


def trial(seed=0, n=120):
    rng = np.random.default_rng(seed)
    a, known = rng.normal(size=(2, n))
    time = (rng.exponential(np.exp(-a - known / 4)) + 0.05).round(1)
    columns = {"time": time, "status": rng.random(n) < 0.7, "a": a, "known": known / 4}
    columns |= {"year": rng.normal(2000, 1, n), "arm": rng.choice(list("uv"), n)}
    return pd.DataFrame(columns | {"site": rng.choice(list("pq"), n), "w": rng.integers(1, 4, n)})


def fitted(data, **options):
    return ss.subshrink(FORMULA, data, family="cox", ties="breslow", **options).fit(k=2, lam=0.5)


def breslow_risks(data, eta):
    """Straight from the definition, one row and one time after another."""
    risk = data["w"] * np.exp(eta - eta.mean())
    at_risk = [
        risk[(data["site"] == s) & (data["time"] >= t)].sum()
        for s, t in data[["site", "time"]].values
    ]
    steps = data["status"] * data["w"] / at_risk
    baseline = [
        [steps[(data["site"] == s) & (data["time"] <= t)].sum() for t in TIMES]
        for s in data["site"]
    ]
    return 1 - np.exp(-np.array(baseline) * np.exp(eta - eta.mean()).to_numpy()[:, None])


@pytest.mark.parametrize("averaged", [False, True])
def test_risks_follow_the_models_own_baseline_in_every_door(averaged, tmp_path):
    data, saved, rows = trial(), tmp_path / "model.json", tmp_path / "rows.csv"
    model = fitted(data, weights="w")
    model = model.average() if averaged else model
    truth = breslow_risks(data, model.predict(data, which="linear"))
    assert_allclose(model.predict_risk(data, TIMES), truth, atol=1e-10)
    assert_allclose(model.predict_survival(data, TIMES), 1 - truth, atol=1e-10)
    model.save(saved)
    assert_allclose(ss.load(saved).predict_risk(data, TIMES), truth, atol=1e-10)
    data.to_csv(rows, index=False)
    with redirect_stdout(io.StringIO()) as out:
        assert main(["predict", str(saved), str(rows), "--times", "1", "0.4", "--risk"]) == 0
    table = pd.read_csv(io.StringIO(out.getvalue()))
    assert_allclose(table[["risk_0.4", "risk_1"]], truth[:, 1:], rtol=1e-6)


def test_an_average_is_assessed_on_its_own_predictions(tmp_path):
    average, new = fitted(trial()).average(), trial(seed=1)
    found = average.assess(new, horizon=1, cluster=new.index // 4)
    assert_allclose(found.predictions["risk"], average.predict_risk(new, 1)[1])
    assert "30 clusters" in " ".join(str(found).split())
    ss.subshrink("time ~ a + year", trial()).fit(k=1, lam=1).average().save(tmp_path / "saved.json")
    loaded = ss.load(tmp_path / "saved.json")
    error = np.average((new["time"] - loaded.predict(new)) ** 2, weights=new["w"])
    assert_allclose(loaded.assess(new, weights="w").summary_frame().loc["model", "error"], error)
    with pytest.raises(ValueError, match="Give another cohort as data"):
        average.assess(None)


def test_imputations_get_the_mean_of_their_risks_and_a_gap_gets_none():
    first = trial()
    frames = [first, first.assign(a=first["a"].mask(first.index < 20, 1.0))]
    fit = fitted(frames)
    for model in (fit, fit.average()):
        each = [model.predict_risk(frame, TIMES) for frame in frames]
        assert_allclose(model.predict_risk(frames, TIMES), sum(each) / 2)
        assert model.predict_risk(first.assign(a=np.nan), 1).isna().all(axis=None)
    assert_allclose(fit.predict_risk(times=TIMES), fit.predict_risk(frames, TIMES))


def test_a_tiny_risk_keeps_its_digits():
    data = trial()
    fit = fitted(data)
    low, lower = (fit.predict_risk(data.head(1), 1, offset=shift) for shift in (-60, -61))
    assert_allclose(low / lower, np.e)


def test_what_has_no_risk_is_refused(capsys):
    data = trial()
    with pytest.raises(ValueError, match="needs family='cox'"):
        ss.subshrink("time ~ a", data).fit(k=1, lam=1).predict_risk(data, 1)
    with pytest.raises(ValueError, match="An average holds no training rows"):
        fitted(data).average().predict_risk(times=1)
    assert main(["predict", "model.json", "rows.csv", "--risk"]) == 2
    assert "Give that as --times" in capsys.readouterr().err


def test_an_infinite_value_in_a_sparse_matrix_is_named():
    X = trial()[["known", "a"]].to_numpy(copy=True)
    fit = ss.SubsetShrinkage(X[:, 1] + 1, sparse.csr_array(X)).fit(k=1, lam=1)
    X[3, 1] = np.inf
    with pytest.raises(ValueError, match=fit.selected[0]):
        fit.predict(sparse.csr_array(X))
