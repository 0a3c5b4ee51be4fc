"""How kernels are compiled and cached.

Kernels allocate nothing: Python hands them their arrays, in NamedTuples. That lets Numba leave
out reference counting, which would otherwise cost more than the small kernels themselves.

With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger or for coverage.
"""

import gc
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit, version_info
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.extending import is_jitted

from pysubshrink.basics.digest import digest

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "pysubshrink is compiling its code for first use. Later runs skip this wait."

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "error_model": "numpy",
    # Sums may be reordered so that they vectorise. Infinities and NaN keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
}

_INLINE: dict[str, Any] = {"inline": "always"}

# The versions of Numba that pipeline.py has been tested with. Others take longer to compile, with
# Numba's own pipeline. The variable lets that be tested on any version. Since the options differ,
# so do the digests, and neither pipeline loads the other's code.
if version_info.short in {(0, 68)} and not os.environ.get("_PYSUBSHRINK_NUMBA_PIPELINE"):
    from pysubshrink.basics.pipeline import Pipeline

    _OPTIONS |= {"pipeline_class": Pipeline, "forceinline": False}  # or callees would inherit it
    _INLINE = {"forceinline": True}

# The square root for kernels. Compiled, math.sqrt(-1) is NaN and 1 / math.sqrt(0) is infinite.
# In plain Python both raise, and it takes NumPy's root to give the same answers.
sqrt: Callable[[float], float] = np.sqrt if vars(config)["DISABLE_JIT"] else math.sqrt


def step(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return _step(function, _OPTIONS)


def inline(function: Function) -> Function:
    """A `step` that is pasted into its callers, unless it is large, so that loops vectorise."""
    return _step(function, _OPTIONS | _INLINE)


def _step(function: Function, options: dict[str, Any]) -> Function:
    compiled: Any = njit(no_cpython_wrapper=True, **options)(function)
    if is_jitted(compiled):
        compiled.__class__ = _Step
    return cast(Function, compiled)


class _Step(CPUDispatcher):
    """A step has no entry from Python. If a test calls one, it is compiled again as a kernel."""

    @cached_property
    def _as_kernel(self) -> Any:
        return kernel(self.py_func)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._as_kernel(*args, **kwargs)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, release the GIL in it, and cache it on disk."""
    compiled: Any = njit(nogil=True, **_OPTIONS)(function)
    if not is_jitted(compiled):  # machine code overflows and divides by zero without a warning
        return np.errstate(all="ignore")(function)
    compile_or_load = compiled.compile

    def compile_with_cache(argument_types: tuple[Any, ...]) -> Any:
        # The digest waits for the first call: by then every callee is defined, and a kernel that
        # is only imported costs nothing.
        with global_compiler_lock, _collector_paused(), _NOTICE.if_compiling():
            _cache_under(compiled, digest(compiled, argument_types))
            return compile_or_load(argument_types)

    compiled.compile = compile_with_cache
    return cast(Function, compiled)


class _Notice(event.Listener):
    """Explains the wait, once in a process. Loading cached code is not an event that it hears."""

    given = False

    def if_compiling(self) -> Any:
        return event.install_listener("numba:compile", self)

    def on_start(self, _: event.Event) -> None:
        if not self.given and sys.stderr is not None:
            self.given = True
            print(COMPILING, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        pass


_NOTICE = _Notice()


def _cache_under(compiled: Any, key: str) -> None:
    """Make `key`, and not the state of the kernel's file, decide whether cached code is current.

    Numba files code under a function's name, file and line, and discards it when that file is
    edited. So it is shown a stand-in that has the key in its name and claims to live in this file.
    """
    function = compiled.py_func
    code = function.__code__.replace(co_filename=__file__, co_firstlineno=1)
    stand_in = FunctionType(code, function.__globals__, closure=function.__closure__)
    stand_in.__qualname__ = f"{function.__name__}_{key}"
    with suppress(RuntimeError):  # no folder can be written: each process compiles for itself
        compiled._cache = _Cache(stand_in)  # noqa: SLF001


def can_cache() -> bool:
    """Whether Numba has a folder in which it can keep the kernels."""
    try:
        _Cache(can_cache)
    except RuntimeError:
        return False
    return True


class _Cache(FunctionCache):
    """Forgets a file that was cut short or damaged, so that its code is compiled again."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle fails in many ways
            self.flush()
            return None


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
