"""How kernels are compiled and cached.

Kernels allocate nothing: Python hands them their arrays, in NamedTuples. That lets Numba leave
out reference counting, which would otherwise cost more than the small kernels themselves.
"""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    # Sums may be reordered so that they vectorise. Infinities and NaN keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
}


def step(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return cast(Function, njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: Function) -> Function:
    """A `step` pasted into its caller: each level of calls is optimised over again.

    Numba copies the body once per level, so large ones should not nest.
    """
    return cast(Function, njit(inline="always", **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, release the GIL in it, and cache it on disk."""
    # Numba misses a change to a callee in another file, but it names cache files after the
    # function. A digest of the sources in that name keeps stale code from being loaded.
    search = Path(__file__).parents[1] / "search"
    folders = frozenset({search, Path(function.__code__.co_filename).parent})
    function.__qualname__ += f"_{_digest(folders)}"
    try:
        compiled = njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        compiled = njit(nogil=True, **_OPTIONS)(function)
    compiled.compile = _collector_paused()(compiled.compile)
    return cast(Function, compiled)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes millions of objects that live on, and scanning them takes a tenth of it."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@cache
def _digest(folders: frozenset[Path]) -> str:
    sources = (
        path.read_bytes() for folder in sorted(folders) for path in sorted(folder.glob("*.py"))
    )
    compiled = b"".join(text for text in sources if b"@step" in text or b"@kernel" in text)
    return hashlib.sha256(compiled).hexdigest()[:10]
