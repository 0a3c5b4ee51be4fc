"""A reusable R process, so that a crash or a hang costs one call.

It is a plain subprocess, because Dask's daemonic workers may not use multiprocessing.
"""

import contextlib
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from pathlib import Path
from typing import Any

import numpy as np

from pysubshrink.compare.method import MethodError

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_START_SECONDS = 120.0
_local = threading.local()


class Worker:
    """One R process. It ends with this object, and with this process."""

    def __init__(self) -> None:
        self._owner = os.getpid()
        self._versions: dict[str, str] = {}
        folder = tempfile.mkdtemp(prefix="pysubshrink-r-")
        self._log = Path(folder, "stderr")
        server = Path(__file__).with_name("server.py")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", str(server), str(self._owner), folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1") | {"TMPDIR": folder},
            )
        self.close = weakref.finalize(self, _stop, self.process, folder, self._owner)

    @property
    def usable(self) -> bool:
        """Whether R is running, and belongs to this process rather than one it was forked from."""
        return self._owner == os.getpid() and self.process.poll() is None

    def version(self, package: str) -> str:
        """Load an R package and give its version, or "" if it cannot be loaded."""
        if not self._versions.get(package):
            parts = self.call("installed_version", _START_SECONDS, package=package)["version"]
            self._versions[package] = ".".join(str(int(part)) for part in parts)
        return self._versions[package]

    def call(self, function: str, timeout: float, /, **arguments: Any) -> dict[str, np.ndarray]:
        """Call an R function that returns a named list of numbers."""
        replies: queue.SimpleQueue = queue.SimpleQueue()
        request = pickle.dumps((function, arguments))
        logged = self._log.stat().st_size
        threading.Thread(
            target=_exchange, args=(self.process, request, replies), daemon=True
        ).start()
        try:
            reply = replies.get(timeout=min(timeout, threading.TIMEOUT_MAX))
        except queue.Empty:
            self.close()
            raise MethodError(f"R timed out after {timeout:g} s") from None
        except BaseException:
            self.close()  # Otherwise the next call would read this one's reply.
            raise
        if reply is None:
            raise MethodError(self._crash_report(logged))
        succeeded, value = reply
        if not succeeded:
            raise MethodError(f"R failed: {value}")
        return value

    def _crash_report(self, logged: int) -> str:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        last_words = ""
        with contextlib.suppress(OSError):
            last_words = " ".join(self._log.read_bytes()[logged:].decode(errors="replace").split())
        self.close()
        status = self.process.returncode
        cause = f"signal {-status}" if status < 0 else f"exit status {status}"
        return f"R crashed ({cause}) {last_words[-300:]}".strip()


def current_worker() -> Worker:
    """This thread's worker, started afresh if the last one is gone."""
    worker = getattr(_local, "worker", None)
    if worker is None or not worker.usable:
        worker = _local.worker = Worker()
    return worker


def _exchange(process: Any, request: bytes, replies: queue.SimpleQueue) -> None:
    try:
        process.stdin.write(request)
        process.stdin.flush()
        replies.put(pickle.load(process.stdout))
    except Exception:
        replies.put(None)


def _stop(process: Any, folder: str, owner: int) -> None:
    if os.getpid() != owner:
        return
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with contextlib.suppress(OSError):
            pipe.close()
    shutil.rmtree(folder, ignore_errors=True)
