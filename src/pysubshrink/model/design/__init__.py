"""From the user's table or arrays to a numeric design, and from new rows to the same columns."""

from .build import Design, from_arrays, from_formula
from .context import caller_context
from .encoder import Encoder

__all__ = ["Design", "Encoder", "caller_context", "from_arrays", "from_formula"]
