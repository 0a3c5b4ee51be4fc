"""The R process is reused, replaced when it fails, and never left behind."""

import os
import subprocess
import sys
import time
from copy import copy
from pathlib import Path

import numpy as np
import pytest
from joblib import Parallel, delayed

from pysubshrink.compare.method import MethodError, Task
from pysubshrink.compare.r import R_METHODS, methods
from pysubshrink.compare.r.worker import current_worker


@pytest.fixture
def glmnet():
    method = R_METHODS["glmnet"]
    if lack := method.missing():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"glmnet needs {lack}")
    return method


@pytest.fixture
def task():
    X = np.random.default_rng(0).normal(size=(40, 5))
    return Task(X[:20], X[:20, 2], validation=(X[20:], X[20:, 2]))


def running(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


def test_an_r_error_gives_its_message_and_keeps_the_worker(glmnet):
    worker = current_worker()
    with pytest.raises(MethodError, match="R failed.*no such thing"):
        worker.call("stop", 60, message="no such thing")
    assert current_worker() is worker
    assert "rpy2.rinterface" not in sys.modules


def test_a_crash_costs_one_call(glmnet, task):
    with pytest.raises(MethodError, match="R crashed .exit status 3"):
        current_worker().call("quit", 60, save="no", status=3)
    assert list(np.flatnonzero(glmnet.fit(task).coef)) == [2]


def test_a_hang_costs_one_call(glmnet, task):
    worker = current_worker()
    with pytest.raises(MethodError, match="timed out after 0.2 s"):
        worker.call("Sys.sleep", 0.2, time=600)
    assert worker.process.poll() is not None
    assert list(np.flatnonzero(glmnet.fit(task).coef)) == [2]


def test_joblib_workers_give_the_same_answer(glmnet, task):
    (estimate,) = Parallel(n_jobs=2)([delayed(glmnet.fit)(task)])
    np.testing.assert_array_equal(estimate.coef, glmnet.fit(task).coef)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc to watch a grandchild")
def test_a_daemonic_parent_can_start_r_which_dies_with_it(glmnet):
    script = """
import multiprocessing
from pysubshrink.compare.r.worker import current_worker
multiprocessing.current_process().daemon = True
worker = current_worker()
worker.version("stats")
print(worker.process.pid, flush=True)
worker.call("Sys.sleep", 60, time=60)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        r_process = int(parent.stdout.readline())
        assert running(r_process)
        parent.kill()
    for _ in range(300):
        if not running(r_process):
            break
        time.sleep(0.1)
    assert not running(r_process)


def test_a_missing_package_is_named_with_its_install_command(glmnet):
    absent = copy(glmnet)
    absent.package = "notInstalled"
    assert 'install.packages("notInstalled")' in absent.missing()


def test_missing_r_and_rpy2_are_named_with_their_install_commands(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr(methods, "find_spec", lambda name: None)
    lack = R_METHODS["mnet"].missing()
    assert "r-base" in lack
    assert "pip install rpy2" in lack
    assert 'install.packages("ncvreg")' in lack
