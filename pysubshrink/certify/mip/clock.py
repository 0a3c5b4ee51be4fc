"""The time limit and Ctrl-C, in a form that a solver's callback can ask about."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pysubshrink.certify.clock import Clock

REPORT_EVERY = 0.1  # seconds


class CallbackClock(Clock):
    def __init__(self, seconds: float, report: Callable[[float, float], None] | None) -> None:
        super().__init__(seconds, report)
        self.interrupted, self._quiet = False, Clock(0.0)
        self._error: Exception | None = None

    def seconds_left(self) -> float:
        return 0.0 if self.interrupted else super().seconds_left()

    def share(self, fraction: float) -> Callable[[], bool]:
        """A test of whether this share of the time now left is still running."""
        part = Clock(fraction * self.seconds_left())
        return lambda: not self.interrupted and part.seconds_left() > 0

    def pass_on(self, lower: float, upper: float) -> None:
        """Report progress. An exception cannot cross a solver's callback, so it waits here."""
        if self.interrupted or self._quiet.seconds_left():
            return
        self._quiet = Clock(REPORT_EVERY)
        try:
            self.report(lower, upper)
        except KeyboardInterrupt:
            self.interrupted = True
        except Exception as error:
            self.interrupted, self._error = True, error

    @contextmanager
    def running(self) -> Iterator[None]:
        """Inside, Ctrl-C stops the clock and raises nothing."""
        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
        if self._error is not None:
            raise self._error
