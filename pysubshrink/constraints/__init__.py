"""What the user knows to be true of a model: bounds, hierarchy and exclusion."""

from pysubshrink.constraints.columns import Columns, Constraints
from pysubshrink.constraints.rules import Rules
