"""Subset selection with shrinkage: minimise ½‖y − Xβ‖² + λP(β) subject to ‖β‖₀ ≤ k.

>>> import pysubshrink as ss
>>> fit = ss.subshrink("y ~ .", ss.datasets.load_diabetes()).fit()
>>> summary = fit.summary()
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Certificate",
    "Fit",
    "Path",
    "SubsetShrinkage",
    "SubsetShrinkageCV",
    "SubsetShrinkageClassifier",
    "SubsetShrinkageClassifierCV",
    "SubsetShrinkageCox",
    "SubsetShrinkageCoxCV",
    "SubsetShrinkageRegressor",
    "compare",
    "datasets",
    "load",
    "subshrink",
    "warm_up",
]

if TYPE_CHECKING:
    from pysubshrink import compare, datasets
    from pysubshrink.estimators import (
        SubsetShrinkageClassifier,
        SubsetShrinkageClassifierCV,
        SubsetShrinkageCox,
        SubsetShrinkageCoxCV,
        SubsetShrinkageCV,
        SubsetShrinkageRegressor,
    )
    from pysubshrink.model import Certificate, Fit, Path, SubsetShrinkage, load, subshrink
    from pysubshrink.warming import warm_up
else:
    # Names load on first use, so that importing the package costs neither Numba nor pandas.
    def __getattr__(name: str) -> object:
        if name in ("compare", "datasets"):
            return import_module(f"pysubshrink.{name}")
        if name in __all__ and name.endswith(("CV", "Classifier", "Cox", "Regressor")):
            return getattr(import_module("pysubshrink.estimators"), name)
        if name == "warm_up":
            return import_module("pysubshrink.warming").warm_up
        if name == "_restore":  # every pickle names it
            return import_module("pysubshrink.model.pickling").restore
        if name in __all__:
            return getattr(import_module("pysubshrink.model"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
