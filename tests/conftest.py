"""Fixtures for every test module."""

import os
import signal
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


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
