"""Run our estimators and their competitors side by side, on simulated data or on your own.

>>> from pysubshrink import compare
>>> result = compare.run(compare.Simulated(1, snr=2), methods=["l2+l0", "lasso"], replications=2)
>>> summary = result.summary()
"""

from pysubshrink.compare.experiment import Simulated
from pysubshrink.compare.method import Candidates, Estimate, GridMethod, Method, MethodError, Task
from pysubshrink.compare.observed import Observed
from pysubshrink.compare.ours import Subset
from pysubshrink.compare.result import Comparison
from pysubshrink.compare.runner import run

__all__ = [
    "Candidates",
    "Comparison",
    "Estimate",
    "GridMethod",
    "Method",
    "MethodError",
    "Observed",
    "Simulated",
    "Subset",
    "Task",
    "run",
]
