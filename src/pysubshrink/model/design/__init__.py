"""From the user's table or arrays to a numeric design, and from new rows to the same columns."""

from .build import Design, Roles, from_arrays, from_formula
from .context import caller_context
from .encoder import Encoder
from .names import Numbered

__all__ = [
    "Design",
    "Encoder",
    "Numbered",
    "Roles",
    "caller_context",
    "from_arrays",
    "from_formula",
]
