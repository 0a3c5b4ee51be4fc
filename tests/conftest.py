"""Fixtures for every test module.

Tests share nothing that can change, so they pass in any order: `make test-python SHUFFLE=1`.
A fit remembers its held-out predictions and calibration, so a fixture never outlives its test.
"""

import os
import signal
import sys
from copy import deepcopy
from pathlib import Path

import pytest

from pysubshrink.basics import jit

SHARED = Path(__file__).resolve().parents[2] / "shared"
DATA_LIBRARIES = ("numpy", "pandas", "scipy", "sklearn", "statsmodels")


def own_copy(value):
    """Copy arrays, frames, generators, families, splitters and estimators, wherever they lie."""
    if type(value) in (list, tuple):
        return type(value)(map(own_copy, value))
    if type(value) is dict:
        return {key: own_copy(item) for key, item in value.items()}
    libraries = {base.__module__.partition(".")[0] for base in type(value).__mro__}
    return value if callable(value) or libraries.isdisjoint(DATA_LIBRARIES) else deepcopy(value)


@pytest.fixture(autouse=True)
def _own_state(request):
    """Give a test its own copy of its module's constants, and close the figures that it opens."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in list(vars(request.module).items()):
            if not name.startswith("_"):
                patch.setattr(request.module, name, own_copy(value))
        yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def pytest_configure():
    os.environ["MPLBACKEND"] = "agg"
    jit._NOTICE.given = True  # or it would go to the output of whichever test compiles first


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    """Give a test its own copy of its parameters, which pytest hands to every test alike."""
    if hasattr(pyfuncitem, "callspec"):
        for name in pyfuncitem.callspec.params:
            pyfuncitem.funcargs[name] = own_copy(pyfuncitem.funcargs[name])


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """In CI, with the reference data there, a test of published answers may not skip."""
    report = yield
    published = item.path.name == "test_published.py" or "shared" in item.fixturenames
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if skipped and published and os.environ.get("CI") and SHARED.is_dir():
        report.outcome = "failed"
        report.longrepr = f"CI has ../shared, so this test must run. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared, beside the checkout")
    return SHARED


@pytest.fixture
def ctrl_c():
    """Let SIGINT raise KeyboardInterrupt even in a background job, which starts by ignoring it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
