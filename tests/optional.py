"""Optional packages: a test skips without one, except in CI, which must have them all."""

import os
from importlib import import_module

import pytest


def require(package):
    if os.environ.get("CI"):
        return import_module(package)
    return pytest.importorskip(package, reason=f"needs the optional package {package}")
