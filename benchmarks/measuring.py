"""Time and peak memory of one call, on Linux."""

import ctypes
import multiprocessing
import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Cost:
    """`megabytes` is the peak above what the process held before the call."""

    seconds: float
    megabytes: float = float("nan")
    finished: bool = True

    def __str__(self) -> str:
        if self is CRASHED:
            return "crashed"
        return f"{self.seconds:.3g}" if self.finished else f"> {self.seconds:.3g}"


CRASHED = Cost(float("nan"), finished=False)


def _status(field: str) -> float:
    return int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def cost(run: Callable[[], object], repeats: int = 1, threads: int = 1) -> Cost:
    """The best time of a few calls, with BLAS held to `threads`."""
    ctypes.CDLL(None).malloc_trim(0)  # or freed memory would hide new allocations
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before, times = _status("VmRSS"), []
    with threadpool_limits(threads):
        for _ in range(repeats):
            start = time.perf_counter()
            run()
            times.append(time.perf_counter() - start)
    return Cost(min(times), _status("VmHWM") - before)


def seconds(run: Callable[[], object], repeats: int = 1) -> float:
    """The least CPU time of a few calls."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        run()
        times.append(time.process_time() - start)
    return min(times)


def cost_within(run: Callable[[], object], limit: float) -> Cost:
    """The cost of one call in a child process, which is stopped after `limit` seconds."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=lambda: sender.send(cost(run)))
    child.start()
    sender.close()  # so that a child's crash raises EOFError, and is not taken for slowness
    try:
        return receiver.recv() if receiver.poll(limit) else Cost(limit, finished=False)
    except EOFError:
        return CRASHED
    finally:
        child.kill()
        child.join()


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *names: str) -> None:
    print(f"\n### {title}\n")
    row(*names)
    row(*["---"] * len(names))
