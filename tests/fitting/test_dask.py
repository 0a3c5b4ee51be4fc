"""Data on Dask, and work on a Dask cluster, give the answers that one process gives."""

import os
import signal
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import KFold

import pysubshrink as ss
from optional import require
from pysubshrink import compare
from pysubshrink.problem import moments
from pysubshrink.search.tall import passes
from pysubshrink.tuning import Workers

dask, da, dd = map(require, ["dask", "dask.array", "dask.dataframe"])
distributed = require("distributed")

SMALL = {"k_max": 4, "n_lambda": 5}


def arrays(n=600, p=6):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return X[:, 0] - X[:, 2] + rng.normal(size=n), X


@pytest.fixture
def frame():
    y, X = arrays()
    frame = pd.DataFrame(X, columns=list("abcdef")).assign(y=y, w=np.arange(600) % 3, note="text")
    frame["g"] = pd.Categorical(np.resize(["u", "v", "v", "t", "u"], 600))
    frame["y"] += 2 * (frame["g"] == "v")
    frame.loc[[3, 250], "a"] = frame.loc[400:499, "y"] = np.nan  # a whole partition of six
    return frame


def assert_same(fit, local):
    pd.testing.assert_series_equal(fit.params, local.params, rtol=1e-8)
    assert_allclose(fit.tuning, local.tuning, rtol=1e-7)
    assert (fit.nobs, fit.ssr) == pytest.approx((local.nobs, local.ssr))


@pytest.mark.parametrize("tall_entries", [1000, moments.TALL_ENTRIES])
@pytest.mark.parametrize("chunks", [(77, 4), (600, 6)])
def test_arrays_give_the_local_answer_however_they_are_cut(monkeypatch, chunks, tall_entries):
    monkeypatch.setattr(moments, "TALL_ENTRIES", tall_entries)
    y, X = arrays()
    X[5, 1], roles = np.nan, {"weights": np.arange(600) % 3, "offset": X[:, 3], "keep": "x5"}
    lazy = da.from_array(X, chunks)
    fit = ss.SubsetShrinkage(da.from_array(y, 130), lazy, **roles).fit(seed=4, **SMALL)
    local = ss.SubsetShrinkage(y, X, **roles).fit(seed=4, **SMALL)
    assert_same(fit, local)
    assert fit.resid.shape == (599,)
    assert_allclose(fit.resid.compute(), local.resid, atol=1e-9)
    assert_allclose(fit.predict(lazy, offset=y).compute(), local.predict(X, offset=y))


@pytest.mark.parametrize("options", [{}, {"select": "bic"}, {"cv": np.arange(600) % 4}])
def test_a_formula_gives_the_local_answer(frame, options):
    formula = "y ~ . - note - f + np.log(f + 9) + a:g + offset(e)"
    lazy = dd.from_pandas(frame, npartitions=6)
    fit, local = (
        ss.subshrink(formula, data, weights="w", groups="terms").fit(**options, **SMALL)
        for data in (lazy, frame)
    )
    assert_same(fit, local)
    assert str(fit.summary()) == str(local.summary())
    pd.testing.assert_series_equal(fit.fittedvalues.compute(), local.fittedvalues)
    pd.testing.assert_series_equal(fit.predict(lazy).compute(), local.predict(frame))


def test_a_series_and_a_frame_may_be_the_pair_and_the_fit_can_be_saved(frame, tmp_path):
    fit, local = (
        ss.SubsetShrinkage(data["y"], data[["a", "c", "g"]]).fit(cv=data["w"], **SMALL)
        for data in (dd.from_pandas(frame, npartitions=4), frame)
    )
    assert_same(fit, local)
    fit.save(tmp_path / "fit.json")
    assert_allclose(ss.load(tmp_path / "fit.json").predict(frame), local.predict(frame))
    assert fit.certify().optimal


@pytest.mark.parametrize(("noise", "passes"), [(1.0, 1), (1e-7, 2)])
@pytest.mark.parametrize("kind", ["arrays", "pair", "formula"])
def test_a_fit_reads_once_and_again_only_if_ill_conditioned(kind, noise, passes, monkeypatch):
    monkeypatch.setattr(moments, "TALL_ENTRIES", 0)
    (y, X), reads = arrays(), []
    frame = pd.DataFrame(X, columns=list("abcdef")).assign(y=X[:, 1] + noise * y)

    def read(i):
        reads.append(i)
        return frame.iloc[200 * i : 200 * (i + 1)]

    data = dd.from_map(read, range(3), meta=frame.iloc[:0])
    if kind == "arrays":
        both = data.to_dask_array()
        model = ss.SubsetShrinkage(both[:, -1], both[:, :-1], penalty="none")
    elif kind == "pair":
        model = ss.SubsetShrinkage(data["y"], data.drop(columns="y"), penalty="none")
    else:
        model = ss.subshrink("y ~ .", data, penalty="none")
    assert reads == []
    fit = model.fit(**SMALL)
    lazy = [fit.resid, fit.fittedvalues, fit.predict(both[:, :-1] if kind == "arrays" else data)]
    assert all(map(dask.is_dask_collection, lazy))
    assert sorted(reads) == sorted([0, 1, 2] * passes)
    assert_allclose(fit.ssr, (fit.resid**2).sum().compute(), rtol=1e-6)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a + scale(b)", {}, "'scale.b.' depends on other rows"),
        ("y ~ a + I(b - b.mean())", {}, "depends on other rows"),
        ("y ~ a + lag(b)", {}, "depends on other rows"),
        ("y ~ a + note", {}, "'note' is a factor whose levels"),
        ("y ~ a + C(w)", {}, "is a factor whose levels"),
        ("y ~ a + h", {}, "No row in use has the level 'z' of 'h'"),
        ("y ~ a + I(1 / w)", {}, "infinite values in 'I.1 / w.'"),
        ("y ~ a", {"missing": "raise"}, "'a' .2 of 600 rows"),
        ("y ~ a", {"weights": np.ones(601)}, "lengths differ"),
    ],
)
def test_what_dask_data_cannot_do_is_refused_by_name(frame, formula, options, message):
    data = dd.from_pandas(frame.assign(h=frame["g"].cat.add_categories("z")), npartitions=3)
    with pytest.raises(ValueError, match=message):
        ss.subshrink(formula, data, **options).fit(**SMALL)


def test_what_needs_the_rows_in_memory_says_so(frame):
    model = ss.subshrink("y ~ a + C(w, levels=[0, 1, 2])", dd.from_pandas(frame, npartitions=3))
    fit = model.fit(**SMALL)
    for method in (fit.stability, fit.inference, fit.get_prediction):
        with pytest.raises(ValueError, match=f"{method.__name__}.*in memory"):
            method()
    with pytest.raises(TypeError, match="not this KFold"):
        model.fit(cv=KFold(3))


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", processes=True, **options) as cluster:
        yield cluster


@pytest.fixture
def on_cluster(cluster):
    with distributed.Client(cluster) as client, joblib.parallel_config(backend="dask"):
        client.wait_for_workers(2, timeout=60)  # a killed one is replaced
        yield


def fatal_once(marker, spared):
    """A function that passes its argument on, but kills the first worker that calls it."""

    def function(value):
        if os.getpid() != spared:
            try:
                Path(marker).touch(exist_ok=False)
            except FileExistsError:
                return value
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return value

    return function


def test_folds_subsamples_and_replications_run_on_the_cluster(on_cluster):
    def work(n_jobs):
        fit = ss.SubsetShrinkage(*arrays()).fit(n_jobs=n_jobs, **SMALL)
        scenario = compare.Observed(*arrays(60), cv=3)
        table = compare.run(scenario, methods=["l2+l0"], replications=2, n_jobs=n_jobs).table
        assert not table["failure"].any()
        stability = fit.stability(n_subsamples=6, n_jobs=n_jobs)
        return fit.tuning, stability.summary_frame(), table.filter(regex="error|size")

    assert os.getpid() not in Workers().run([os.getpid] * 4, "")
    for there, here in zip(work(None), work(1), strict=True):
        pd.testing.assert_frame_equal(there, here)


def test_tasks_survive_a_killed_worker(on_cluster, tmp_path):
    fatal = fatal_once(tmp_path / "killed", os.getpid())
    tasks = [lambda i=i: fatal(i) if i == 3 else i for i in range(6)]
    assert Workers().run(tasks, "") == list(range(6))
    assert (tmp_path / "killed").exists()


@pytest.mark.filterwarnings("ignore:Sending large graph")
def test_the_pass_survives_a_killed_worker(on_cluster, tmp_path):
    y, X = arrays(60_000, 40)
    assert moments.is_tall(*X.shape)
    blocks = [dask.delayed(block) for block in np.split(X, 12)]
    blocks[7] = dask.delayed(fatal_once(tmp_path / "killed", os.getpid()))(blocks[7])
    lazy = da.concatenate([da.from_delayed(block, (5000, 40), float) for block in blocks])
    fit = ss.SubsetShrinkage(da.from_array(y), lazy).fit(seed=2, **SMALL)
    assert (tmp_path / "killed").exists()
    assert_same(fit, ss.SubsetShrinkage(y, X).fit(seed=2, n_jobs=1, **SMALL))


def test_a_logistic_fit_survives_a_worker_killed_between_passes(on_cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(passes, "ENTRIES", 1000)
    y, X = arrays(3000)
    fatal, readings = fatal_once(tmp_path / "killed", os.getpid()), tmp_path / "readings"

    def read(block):
        with readings.open("a") as file:
            file.write(".")
        return fatal(block) if readings.stat().st_size == 5 else block

    blocks = [dask.delayed(block) for block in np.split(X, 3)]
    blocks[1] = dask.delayed(read)(blocks[1])
    lazy = da.concatenate([da.from_delayed(block, (1000, 6), float) for block in blocks])
    fit = ss.SubsetShrinkage(da.from_array(y > 0), lazy, family="binomial").fit(cv=3, **SMALL)
    assert (tmp_path / "killed").exists()
    local = ss.SubsetShrinkage(y > 0, X, family="binomial").fit(cv=3, n_jobs=1, **SMALL)
    pd.testing.assert_series_equal(fit.params, local.params, rtol=1e-6)
    assert_allclose(fit.tuning, local.tuning, rtol=1e-6)
