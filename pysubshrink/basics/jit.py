"""How kernels are compiled and cached.

Kernels allocate nothing: Python hands them their arrays, in NamedTuples. That lets Numba leave
out reference counting, which would otherwise cost more than the small kernels themselves.

With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger or for coverage.
"""

import gc
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

from pysubshrink.basics.digest import digest

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    # Sums may be reordered so that they vectorise. Infinities and NaN keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
}

# The square root for kernels. Compiled, math.sqrt(-1) is NaN and 1 / math.sqrt(0) is infinite.
# In plain Python both raise, and it takes NumPy's root to give the same answers.
sqrt: Callable[[float], float] = np.sqrt if vars(config)["DISABLE_JIT"] else math.sqrt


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
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    if not is_jitted(compiled):  # machine code overflows and divides by zero without a warning
        return np.errstate(all="ignore")(function)
    compile_or_load = compiled.compile

    def compile_with_cache(argument_types: tuple[Any, ...]) -> Any:
        # The digest waits for the first call: by then every callee is defined, and a kernel that
        # is only imported costs nothing.
        with global_compiler_lock, _collector_paused():
            _cache_under(compiled, digest(compiled, argument_types))
            return compile_or_load(argument_types)

    compiled.compile = compile_with_cache
    return cast(Function, compiled)


def _cache_under(compiled: Any, key: str) -> None:
    """Make `key`, and not the state of the kernel's file, decide whether cached code is current.

    Numba files code under a function's name, file and line, and discards it when that file is
    edited. So it is shown a stand-in that has the key in its name and claims to live in this file.
    """
    function = compiled.py_func
    code = function.__code__.replace(co_filename=__file__, co_firstlineno=1)
    stand_in = FunctionType(code, function.__globals__, closure=function.__closure__)
    stand_in.__qualname__ = f"{function.__name__}_{key}"
    compiled.py_func = stand_in
    try:
        with suppress(RuntimeError):  # no folder can be written: each process compiles for itself
            compiled.enable_caching()
    finally:
        compiled.py_func = function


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
