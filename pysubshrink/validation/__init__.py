"""What is computed from predictions for rows that a model never saw."""

from pysubshrink.validation.several import measures_of
from pysubshrink.validation.thresholds import at_threshold

__all__ = ["at_threshold", "measures_of"]
