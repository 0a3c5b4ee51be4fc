"""The competitors that are R packages. R runs in a worker process, never in this one."""

from pysubshrink.compare.r.methods import R_METHODS

__all__ = ["R_METHODS"]
