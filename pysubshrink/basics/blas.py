"""Keeping linear algebra to one thread."""

from typing import Any


def one_blas_thread() -> Any:
    """A context in which BLAS keeps to one thread.

    More would oversubscribe the cores, and would make rounding, and with it the winner of a
    near-tie, depend on the thread count.
    """
    from threadpoolctl import threadpool_limits

    return threadpool_limits(limits=1, user_api="blas")
