"""Cached machine code is used exactly as long as all that went into it stays the same."""

import importlib
import os
import subprocess
import sys

import pytest
from numba import config, types, version_info

from pysubshrink.basics.digest import digest

pytestmark = pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")

SOURCES = {
    "toy_constants": "SCALE = 2\nOFFSET = 100\nUNUSED = 0\n",
    "toy_steps": '''
from pysubshrink.basics.jit import step
from toy_constants import SCALE

@step
def scaled(x):
    """Some words."""
    return SCALE * x

@step
def unrelated(x):
    return x - 7
''',
    "toy_kernel": """
from typing import NamedTuple
import toy_constants
from pysubshrink.basics.jit import kernel, step
from toy_steps import scaled

class Pair(NamedTuple):
    first: int; second: int

@kernel
def run(pair):
    return defined_later(scaled(pair.first)) + toy_constants.OFFSET

@step
def defined_later(x):
    return x + 1
""",
}


@pytest.fixture
def run_after(tmp_path, monkeypatch):
    """Edit the sources and import them afresh. Gives the answer, and whether it was cached."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_LOCATOR_CLASSES", "")
    config.reload_config()

    def forget():
        for name in SOURCES:
            sys.modules.pop(name, None)

    def run(old="", new=""):
        assert any(old in source for source in SOURCES.values())
        for name, source in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(source.replace(old, new))
        forget()
        importlib.invalidate_caches()
        toy = importlib.import_module("toy_kernel")
        return toy.run(toy.Pair(3, 5)), bool(toy.run.stats.cache_hits)

    assert run() == (107, False)
    yield run
    forget()
    monkeypatch.undo()
    config.reload_config()


@pytest.mark.parametrize(
    ("old", "new", "answer"),
    [
        pytest.param("SCALE = 2", "SCALE = 3", 110, id="a callee's constant"),
        pytest.param("OFFSET = 100", "OFFSET = 200", 207, id="a module's attribute"),
        pytest.param("SCALE * x", "SCALE + x", 106, id="a callee in another module"),
        pytest.param("x + 1", "x + 2", 108, id="a callee below the kernel"),
        pytest.param("first: int; second", "second: int; first", 111, id="the order of fields"),
    ],
)
def test_a_change_to_what_a_kernel_reads_compiles_it_again(run_after, old, new, answer):
    assert run_after(old, new) == (answer, False)


def test_other_changes_leave_the_cached_code_in_use(run_after):
    assert run_after("UNUSED = 0", "UNUSED = 1") == (107, True)
    assert run_after("x - 7", "x - 8") == (107, True)
    assert run_after("Some words", "Other words") == (107, True)
    assert run_after("@kernel", "def plain():\n    pass\n\n# moved down\n@kernel") == (107, True)


def test_another_process_with_the_sources_elsewhere_finds_the_cached_code(run_after, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    for name, source in SOURCES.items():
        (elsewhere / f"{name}.py").write_text(source)
    script = "from toy_kernel import *; print(run(Pair(3, 5)), len(run.stats.cache_hits))"
    printed = subprocess.check_output(
        [sys.executable, "-c", script], cwd=elsewhere, env=os.environ | {"PYTHONHASHSEED": "1"}
    )
    assert printed.split() == [b"107", b"1"]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_file_is_written_again(run_after, tmp_path, suffix):
    (file,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    whole = file.read_bytes()
    for damaged in (b"", whole[:5], whole[: len(whole) // 2], bytes(len(whole))):
        file.write_bytes(damaged)
        assert run_after() == (107, False)
        assert run_after() == (107, True)


@pytest.mark.parametrize(
    ("one", "other"),
    [(slice(1, None), slice(2, None)), (range(2), range(3)), (types.float32, types.float64)],
)
def test_the_digest_tells_constants_apart(one, other):
    def returning(constant):
        def function():
            return "stand-in"

        constants = (constant if x == "stand-in" else x for x in function.__code__.co_consts)
        function.__code__ = function.__code__.replace(co_consts=tuple(constants))
        assert function() is constant
        return function

    assert digest(returning(one)) == digest(returning(one)) != digest(returning(other))


def test_each_pipeline_has_cached_code_of_its_own(run_after, tmp_path):
    if "pysubshrink.basics.pipeline" not in sys.modules:
        pytest.skip(f"Numba {version_info.string} is running its own pipeline already")
    script = (
        "import sys; from toy_kernel import *; "
        "print(run(Pair(3, 5)), len(run.stats.cache_hits), "
        "'pysubshrink.basics.pipeline' in sys.modules)"
    )
    numbas_own = os.environ | {"_PYSUBSHRINK_NUMBA_PIPELINE": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=numbas_own)
    assert printed.split() == [b"107", b"0", b"False"]
    assert run_after() == (107, True)


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_or_a_log_hears_once_of_compiling_and_never_of_loading(
    run_after, monkeypatch, capsys, terminal
):
    monkeypatch.setattr("pysubshrink.basics.jit._NOTICE.given", False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    capsys.readouterr()
    run_after()
    assert capsys.readouterr() == ("", "")
    run_after("x + 1", "x + 2")
    run_after("x + 1", "x + 3")
    out, err = capsys.readouterr()
    assert (out, err.count("compiling")) == ("", 1)
