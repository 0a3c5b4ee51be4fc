"""Keeping linear algebra to one thread."""

from functools import cache
from typing import Any


def one_blas_thread() -> Any:
    """A context in which BLAS keeps to one thread.

    More would oversubscribe the cores, and would make rounding, and with it the winner of a
    near-tie, depend on the thread count.
    """
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> Any:
    """Those of NumPy and SciPy. Finding them takes as long as a small fit, so it is done once."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
