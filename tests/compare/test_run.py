"""Scoring, seeds, failures, and saving and resuming."""

import os
import signal
import subprocess
import sys
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest

from pysubshrink import compare, datasets

SMALL = compare.Simulated(1, n=20, p=10, k=2, snr=3)
run = partial(compare.run, n_jobs=1, replications=2)


class Custom(compare.Method):
    def __init__(self, fit, *, name="custom", level=0):
        self.name, self.level, self._fit, self._tasks = name, level, fit, []

    def fit(self, task):
        self._tasks.append(task)
        return self._fit(task)


def mean_only(task):
    return compare.Estimate(task.y.mean(), np.zeros(task.X.shape[1]))


def answers(result):
    return result.table.drop(columns="seconds")


def test_a_simulation_is_scored_against_the_true_signal():
    beta = np.zeros(10)
    beta[[0, 9]] = 1
    method = Custom(lambda task: compare.Estimate(0, beta / 2, selected=np.arange(10) < 3))
    table = run(SMALL, methods=[method]).table
    signals = [task.X @ beta for task in method._tasks]
    assert table["error"].tolist() == pytest.approx([s @ s / 4 / 20 for s in signals])
    assert table["relative_error"].tolist() == pytest.approx([0.25, 0.25])
    assert table[["size", "true_positives"]].to_numpy().tolist() == [[3, 1], [3, 1]]


def test_both_protocols_share_their_splits_and_only_one_sees_the_test_rows():
    y = np.arange(30.0)
    method = Custom(mean_only)
    both = [compare.Observed(y, y[:, None], protocol=each) for each in ("test", "cv")]
    table = run(both, methods=[method], replications=1).table
    paper, honest = method._tasks
    assert (paper.y == honest.y).all()
    assert sorted([*paper.y, *paper.validation[1]]) == y.tolist()
    assert honest.validation is None
    error = np.mean((paper.validation[1] - paper.y.mean()) ** 2)
    assert table["error"].tolist() == pytest.approx([error, error])
    assert table["relative_error"].tolist() == [1, 1]


def test_answers_depend_on_the_seed_but_not_on_the_rest_of_the_run():
    alone = answers(run(SMALL, methods=["lasso"]))
    crowd = answers(run([compare.Simulated(2), SMALL], methods=["ridge", "lasso"], replications=3))
    same = crowd.query("scenario == @SMALL.name and method == 'lasso' and replication < 2")
    pd.testing.assert_frame_equal(same.reset_index(drop=True), alone)
    other = run(SMALL, methods=["lasso"], seed=1).table
    assert len({*alone["error"], *other["error"]}) == 4


def test_a_method_that_edits_its_input_changes_no_score():
    def edit(task):
        task.X[:] = 0
        return compare.Estimate(0, np.ones(10))

    methods = [Custom(edit), Custom(lambda task: compare.Estimate(0, np.ones(10)), name="clean")]
    first, second = run(SMALL, methods=methods, replications=1).table["error"]
    assert first == second


@pytest.mark.parametrize(
    ("fit", "reason"),
    [
        (lambda task: 1 / 0, "ZeroDivisionError"),
        (lambda task: None, "must return an Estimate"),
        (lambda task: compare.Estimate(0, np.zeros(3)), "not (10,)"),
        (lambda task: compare.Estimate(np.nan, np.zeros(10)), "not all finite"),
    ],
)
def test_a_failure_costs_its_own_cells_and_is_reported(fit, reason):
    result = run(SMALL, methods=[Custom(fit), "ridge"])
    summary = result.summary().set_index("method")
    assert summary["failures"].tolist() == [2, 0]
    assert np.isnan(summary.loc["custom", "error"])
    assert reason in repr(result)
    a, b = result.table.query("method == 'ridge'")["error"]
    assert summary.loc["ridge", "error_se"] == pytest.approx(abs(a - b) / 2)


def test_what_is_missing_is_named_before_any_work(tmp_path):
    class Absent(Custom):
        def missing(self):
            return "Run: pip install it"

    present, absent = Custom(mean_only), Absent(mean_only, name="absent")
    with pytest.raises(ImportError, match="absent: Run: pip install it"):
        run(SMALL, methods=[present, absent], out=tmp_path / "run")
    assert not present._tasks
    assert not (tmp_path / "run").exists()


def test_a_saved_run_grows_and_mends_without_repeating_work(tmp_path):
    method = Custom(mean_only)
    run(SMALL, methods=[method], out=tmp_path)
    next((tmp_path / "cells").iterdir()).write_text('{"scen')
    grown = run(SMALL, methods=["ridge", method], replications=3, out=tmp_path)
    assert len(method._tasks) == 2 + 1 + 1
    fresh = run(SMALL, methods=["ridge", method], replications=3)
    pd.testing.assert_frame_equal(answers(grown), answers(fresh))


def test_saved_failures_stand_until_they_are_retried(tmp_path):
    run(SMALL, methods=[Custom(lambda task: 1 / 0)], out=tmp_path)
    mended = partial(run, SMALL, methods=[Custom(mean_only)], out=tmp_path)
    assert mended().summary()["failures"].item() == 2
    assert mended(retry=True).summary()["failures"].item() == 0


@pytest.mark.parametrize("change", ["seed", "data", "level"])
def test_a_saved_run_refuses_other_settings_and_loses_nothing(tmp_path, change):
    def attempt(seed=0, data=0, level=0):
        scenario = compare.Observed(np.arange(8.0) + data, np.eye(8), cv=2)
        run(scenario, methods=[Custom(mean_only, level=level)], seed=seed, out=tmp_path)

    def files():
        return {file: file.read_bytes() for file in tmp_path.rglob("*.json")}

    attempt()
    before = files()
    with pytest.raises(ValueError, match=f"{change} was"):
        attempt(**{change: 1})
    assert files() == before


# The method stalls the run from its seventh cell on, so the kill always lands halfway.
STALLING_RUN = """
import sys, time
from pysubshrink import compare
from pysubshrink.compare.baselines import Ridge

class Ridge(Ridge):
    _fits = 0
    def fit(self, task):
        self._fits += 1
        if self._fits == 4:
            print("halfway", flush=True)
            time.sleep(120)
        return super().fit(task)

scenario = compare.Simulated(1, n=20, p=10, k=2, snr=3)
compare.run(scenario, methods=[Ridge(), "lasso"], replications=6, out=sys.argv[1], n_jobs=1)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_run_killed_halfway_and_resumed_gives_the_table_of_an_unbroken_one(tmp_path):
    command = [sys.executable, "-c", STALLING_RUN, str(tmp_path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "halfway\n"
        process.kill()
    assert process.returncode == -signal.SIGKILL
    saved = {file: file.read_bytes() for file in (tmp_path / "cells").iterdir()}
    assert len(saved) == 6
    options = {"methods": ["ridge", "lasso"], "replications": 6}
    resumed = run(SMALL, **options, out=tmp_path, n_jobs=2)
    pd.testing.assert_frame_equal(answers(resumed), answers(run(SMALL, **options)))
    assert saved == {file: file.read_bytes() for file in saved}


def test_an_ambient_joblib_configuration_decides_where_cells_run():
    method = Custom(mean_only)
    with joblib.parallel_config(backend="sequential"):
        compare.run(SMALL, methods=[method], replications=3)
    assert len(method._tasks) == 3  # a worker process would have filled its own copy


def test_a_formula_encodes_text_and_drops_incomplete_rows():
    frame = datasets.load_diabetes().assign(site=["a", "b"] * 221)
    frame.loc[:1, "bmi"] = np.nan
    method = Custom(mean_only)
    table = run("y ~ bmi + site", data=frame, methods=[method]).table
    assert method._tasks[0].X.shape == (220, 2)
    assert set(table["protocol"]) == {"cv"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run(SMALL, methods=["laso"]), "'laso' is unknown.*lasso"),
        (lambda: run(SMALL, methods=["lasso", "lasso"]), "Two methods"),
        (lambda: run(SMALL, methods=[]), "no methods"),
        (lambda: run([SMALL, SMALL]), "comes twice"),
        (lambda: run(SMALL, size="full"), "Only a preset"),
        (lambda: run(SMALL, replications=0), "replications must"),
        (lambda: run("y ~ ."), "needs data"),
        (lambda: compare.Observed(np.eye(8), np.arange(8)), "y comes before X"),
        (lambda: compare.Observed([np.nan] * 8, np.eye(8)), "missing"),
        (lambda: compare.Observed(np.arange(8), np.eye(8)), "more folds"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
