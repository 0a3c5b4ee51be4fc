"""From the user's table or arrays to a numeric design, and from new rows to the same columns."""

from pysubshrink.design.build import Design, from_arrays, from_formula
from pysubshrink.design.encoder import Encoder
from pysubshrink.design.formulas.context import caller_context
from pysubshrink.design.on_dask import Piece, Stream, stream_arrays, stream_formula
from pysubshrink.design.options import ModelOptions
from pysubshrink.design.tables.names import Numbered
from pysubshrink.design.tables.partitions import alongside, is_dask, joined, partitions, whole_rows
