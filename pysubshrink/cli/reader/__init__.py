"""A user's file to a data frame: bytes to rows, rows to named columns, cells to values.

Where a file has two readings, the reader stops and names the flag or the edit that settles it.
"""

from .codes import MissingCodes
from .frames import cause_named, for_assessment, for_formula, for_prediction, row_labels
from .imputations import apart_from_imputations
from .layout import Cells
from .names import spelling, term_spelling
from .sources import read_cells
