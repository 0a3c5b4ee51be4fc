"""What the user knows to be true of a model: bounds, hierarchy and exclusion."""

from pysubshrink.constraints.columns import Constraints
from pysubshrink.constraints.rules import Rules

__all__ = ["Constraints", "Rules"]
