"""How Ctrl-C reaches worker threads.

Python interrupts only the main thread, and only between calls of compiled code. So long work runs
in short spells, and calls `stop_if_asked` between them.
"""

from collections.abc import Callable
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

T = TypeVar("T")

_flags: ContextVar[tuple[Event, ...]] = ContextVar("flags", default=())


class Stopped(BaseException):
    """Ends a task whose result nobody waits for. Like Ctrl-C, it passes `except Exception`."""


def stop_if_asked() -> None:
    if any(flag.is_set() for flag in _flags.get()):
        raise Stopped


def stoppable(task: Callable[[], T], flag: Event) -> Callable[[], T]:
    """`task`, made to end on any thread once `flag` is set, or once its maker is asked to stop."""
    flags = (*_flags.get(), flag)

    def run() -> T:
        token = _flags.set(flags)
        try:
            stop_if_asked()
            return task()
        finally:
            _flags.reset(token)

    return run
