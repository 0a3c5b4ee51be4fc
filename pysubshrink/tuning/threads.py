"""Run searches side by side on threads or on a Dask cluster, under a progress bar."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import TypeVar

from pysubshrink.basics.audience import is_watched
from pysubshrink.basics.blas import one_blas_thread
from pysubshrink.basics.stopping import stoppable

T = TypeVar("T")

QUIET_SECONDS = 2.0


@dataclass(frozen=True)
class Workers:
    """How work is run. Neither field changes an answer.

    `n_jobs` counts threads as joblib does, but None means one per core. `progress=None` shows
    a bar once work has lasted QUIET_SECONDS, if somebody is there to see it. Under
    `joblib.parallel_config(backend="dask")`, tasks go to the cluster unless `n_jobs` is 1.
    """

    n_jobs: int | None = None
    progress: bool | None = None

    def run(self, tasks: Sequence[Callable[[], T]], label: str) -> list[T]:
        """The tasks' results, in order. After Ctrl-C or an error, threads give up their tasks."""
        from joblib import Parallel, delayed
        from tqdm import tqdm

        abandoned = Event()
        if len(tasks) > 1 and self.n_jobs != 1 and _backend_is_dask():
            # Each task carries its data. Data scattered ahead would be lost with their worker.
            tasks = [partial(_on_one_thread, task) for task in tasks]
            parallel = Parallel(n_jobs=self.n_jobs or -1, batch_size=1, return_as="generator")
        else:
            tasks = [stoppable(task, abandoned) for task in tasks]
            n_jobs = min(self.n_threads(), len(tasks))
            parallel = Parallel(n_jobs=n_jobs, backend="threading", return_as="generator")
        with one_blas_thread():
            try:
                results = parallel(delayed(task)() for task in tasks)
                if (delay := self.delay()) is None:
                    return list(results)
                return list(tqdm(results, label, len(tasks), leave=False, unit="fit", delay=delay))
            finally:
                abandoned.set()

    def n_threads(self) -> int:
        """−1 is every core that this process may use, and −2 is all but one."""
        from joblib import effective_n_jobs, parallel_config

        with parallel_config(backend="threading"):
            return int(effective_n_jobs(self.n_jobs or -1))

    def status_line(self) -> "StatusLine":
        """A line for work whose length is not known. The caller closes it."""
        return StatusLine(self.delay())

    def delay(self) -> float | None:
        """The seconds of work after which progress is shown; None for never."""
        if self.progress is None:
            return QUIET_SECONDS if is_watched() else None
        return 0.0 if self.progress else None


class InTurn(Workers):
    """For work inside a task, which has its thread already."""

    def run(self, tasks: Sequence[Callable[[], T]], label: str) -> list[T]:
        return [task() for task in tasks]


class StatusLine:
    """The latest word on running work and the time it has taken, shown after `delay` seconds."""

    def __init__(self, delay: float | None) -> None:
        self._bar = None
        if delay is not None:
            from tqdm import tqdm

            self._bar = tqdm(bar_format="{desc} [{elapsed}]", leave=False, delay=delay, miniters=0)

    def show(self, text: str) -> None:
        if self._bar is not None:
            is_first = not self._bar.desc  # update() alone would hold it back for a moment
            self._bar.set_description_str(text, refresh=is_first and not self._bar.delay)
            self._bar.update()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def _backend_is_dask() -> bool:
    from joblib.parallel import get_active_backend

    return type(get_active_backend()[0]).__name__ == "DaskDistributedBackend"


def _on_one_thread(task: Callable[[], T]) -> T:
    with one_blas_thread():
        return task()
