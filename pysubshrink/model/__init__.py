"""What users hold: a model with its data, and the paths and fits that come from it."""

from pysubshrink.model.certificate import Certificate
from pysubshrink.model.fit import Fit, load
from pysubshrink.model.model import SubsetShrinkage, subshrink
from pysubshrink.model.path import Path

__all__ = ["Certificate", "Fit", "Path", "SubsetShrinkage", "load", "subshrink"]
