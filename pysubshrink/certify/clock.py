"""The time limit, progress reports and Ctrl-C, for every tree.

Python sees Ctrl-C only between calls of compiled code. So a tree is a generator that works in
short spells, and yields whenever it has more to do. What it knows must be valid at every moment.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from pysubshrink.basics.stopping import stop_if_asked
from pysubshrink.certify.goal import Stop

Spells = Iterator[Stop | None]  # a tree yields a `Stop` to give up for a reason of its own


class Clock:
    def __init__(self, seconds: float, report: Callable[[float, float], None] | None = None):
        """`report` is told the lower and the upper bound."""
        self.deadline, self.compile_time = perf_counter() + seconds, 0.0
        self.report = report or (lambda lower, upper: None)

    def seconds_left(self) -> float:
        return max(self.deadline - perf_counter(), 0.0)

    def excuse(self, compile_time: float) -> None:
        """Time spent compiling or loading code does not count against the limit."""
        self.compile_time += compile_time
        self.deadline += compile_time

    @contextmanager
    def compiling(self) -> Iterator[None]:
        began = perf_counter()
        yield
        self.excuse(perf_counter() - began)

    def run(self, spells: Spells) -> Stop:
        """Run the first spell, and more for as long as there is time. Say why it stopped."""
        try:
            for stop in spells:
                stop_if_asked()
                if stop or not self.seconds_left():
                    return stop or "time limit"
        except KeyboardInterrupt:
            return "interrupted"
        return "finished"
