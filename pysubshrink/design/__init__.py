"""From the user's table or arrays to a numeric design, and from new rows to the same columns."""

from .build import Design, Roles, from_arrays, from_formula
from .context import caller_context
from .encoder import Encoder
from .names import Numbered
from .partitions import alongside, is_dask, joined, partitions, whole_rows
from .streamed import Piece, Stream, stream_arrays, stream_formula

__all__ = [
    "Design",
    "Encoder",
    "Numbered",
    "Piece",
    "Roles",
    "Stream",
    "alongside",
    "caller_context",
    "from_arrays",
    "from_formula",
    "is_dask",
    "joined",
    "partitions",
    "stream_arrays",
    "stream_formula",
    "whole_rows",
]
