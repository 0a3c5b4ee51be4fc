"""After a warm-up, nothing is left to compile."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from numba import config
from scipy import sparse

import pysubshrink as ss
from pysubshrink import warming
from pysubshrink.cli import main

pytestmark = pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")


def kernels():
    package = Path(ss.__file__).parent
    for file in package.rglob("*.py"):
        if "@kernel" in file.read_text(encoding="utf-8"):
            module = import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
            for name, value in vars(module).items():
                if getattr(value, "targetoptions", {}).get("nogil"):  # which no step has
                    yield f"{value.py_func.__module__}.{name}", value


def use_as_users_do():
    random = np.random.default_rng(1)
    X = random.normal(size=(40, 4))
    y = X[:, 0] + random.normal(size=40)
    responses = {"gaussian": y, "binomial": y > 0, "cox": np.column_stack([np.exp(y), y < 1])}
    responses |= {"multinomial": np.arange(40) % 3, "mgaussian": np.column_stack([y, y**2])}
    responses |= {"fine_gray": np.column_stack([np.exp(y), np.arange(40) % 3])}
    for family, response in responses.items():
        own = {"family": family, "event": 1 if family == "fine_gray" else None}
        for options in (
            {"exclusive": [["x1", "x2"]]},
            {"hierarchy": {"x1": ["x2"]}, "groups": [0, 1, 2, 2]},
            {} if family in ("multinomial", "mgaussian") else {"bounds": (0, 0.5)},
            {"keep": ["x1"], "penalty": "l1", "weights": np.arange(40) % 3 + 1},
        ):
            fit = ss.SubsetShrinkage(response, X, **own, **options).fit(k=2, lam=0.1)
            fit.certify()
            fit.alternatives(2)
    wide = random.normal(size=(40, 200))
    for columns in (wide, sparse.csc_array(wide), wide.astype("float32")):
        ss.SubsetShrinkage(y, columns).fit(k_max=3, n_lambda=3, cv=2)


def report():
    """For a fresh process, in which no other test has loaded a kernel."""
    for exercises in warming.STAGES.values():
        for exercise in exercises:
            exercise()
    found = dict(kernels())
    versions = {name: len(kernel.signatures) for name, kernel in found.items()}
    use_as_users_do()
    faults = {
        "never reached": [name for name in found if versions[name] == 0],
        "not on disk": [name for name in found if found[name].stats.cache_misses],
        "other types": [name for name in found if len(found[name].signatures) > versions[name]],
    }
    print(json.dumps([len(found), faults]))


def test_a_warm_up_leaves_no_kernel_to_compile(capsys):
    """If a new kernel fails this, add a tiny fit or proof that reaches it to warming.py."""
    assert main(["warm-up"]) == 0
    assert capsys.readouterr().out == "Everything is compiled.\n"
    count, faults = json.loads(subprocess.check_output([sys.executable, "-P", __file__]))
    assert count > 10
    assert faults == {"never reached": [], "not on disk": [], "other types": []}


def test_a_process_that_fails_is_reported_with_its_own_words(monkeypatch, capsys):
    monkeypatch.setattr(warming, "STAGES", {"Compiling": [report]})
    assert main(["warm-up"]) == 2
    assert "has no attribute 'report'" in capsys.readouterr().err


def test_a_warm_up_that_could_keep_nothing_is_refused(monkeypatch):
    monkeypatch.setattr("numba.core.caching.CacheImpl._locator_classes", [])
    with pytest.raises(PermissionError, match="Set NUMBA_CACHE_DIR"):
        ss.warm_up()


if __name__ == "__main__":
    report()
