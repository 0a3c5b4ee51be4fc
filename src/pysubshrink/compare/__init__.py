"""Run our estimators and their competitors side by side, on simulated data or on your own."""

from pysubshrink.compare.experiment import Experiment, Observed, Simulated
from pysubshrink.compare.method import Candidates, Estimate, GridMethod, Method, MethodError, Task

__all__ = [
    "Candidates",
    "Estimate",
    "Experiment",
    "GridMethod",
    "Method",
    "MethodError",
    "Observed",
    "Simulated",
    "Task",
]
