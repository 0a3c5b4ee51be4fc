"""New rows to the columns of a design."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .coding import Column
from .expressions import Source
from .rows import Reading, complete_rows, read_response, rows_to_use
from .table import Table, as_frame, as_matrix, has_index, response_table
from .variables import Variable, refuse_infinity


@dataclass(frozen=True, repr=False, eq=False)
class Encoder:
    """The recipe of each design column. It holds no training rows."""

    columns: list[Column]
    variables: dict[Source, Variable]
    response: Variable
    missing: str
    inputs: list[str] | None  # the columns of X in order; None for a formula
    named: bool  # whether the user named the inputs

    def encode(self, new: Any, columns: Sequence[int]) -> tuple[np.ndarray, pd.Index]:
        """Return these design columns for every row of `new`, with NaN where a value is missing.

        Variables that are behind none of these columns are not looked at.
        """
        table = self._table(new)
        chosen = [self.columns[j] for j in columns]
        reading = self._read(table, chosen, np.ones(len(table), dtype=bool))
        return reading.matrix(chosen, complete_rows(reading.gaps, len(table))), table.index

    def encode_labelled(self, validation: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return y and every design column, from a frame or a pair (y, X)."""
        if isinstance(validation, tuple | list) and len(validation) == 2:
            if not isinstance(self.response.source, str):  # is this y transformed yet, or not?
                raise ValueError(
                    f"The response is {str(self.response.source)!r}, so pass validation as one "
                    "DataFrame from which to compute it, not as a pair."
                )
            labels, new = validation
            table = self._table(new)
            responses = response_table(labels, table, labelled=has_index(new))
            responses = Table(responses.frame.set_axis([self.response.source], axis=1))
        elif self.inputs is None or isinstance(validation, pd.DataFrame):
            responses = table = self._table(validation)
            if self.inputs is not None and str(self.response.source) not in table:
                raise ValueError("validation lacks the response. Pass it as a pair (y, X).")
        else:
            raise TypeError("validation must be a pair (y, X), like the data of the model.")
        y, gaps = read_response(self.response, responses, np.ones(len(table), dtype=bool))
        reading = self._read(table, self.columns, complete_rows([gaps], len(table)))
        rows, _ = rows_to_use([gaps, *reading.gaps], len(table), self.missing)
        refuse_infinity(y[:, None], [str(self.response.source)], rows)
        return y[rows], reading.matrix(self.columns, rows)[rows]

    def _read(self, table: Table, columns: list[Column], rows: np.ndarray) -> Reading:
        plain = [column for column in columns if isinstance(column, str)]
        sources = {p.source: None for c in columns if not isinstance(c, str) for p in c}
        for source in sources:
            if not self.variables[source].rowwise:
                warnings.warn(
                    f"{str(source)!r} depends on other rows, and is computed afresh from the new "
                    "ones. To reuse the training values, use center() or scale(), or add the "
                    "column to the data yourself.",
                    stacklevel=4,
                )
        return Reading(table, plain, [self.variables[source] for source in sources], rows)

    def _table(self, new: Any) -> Table:
        """Match by name when both sides have names, and otherwise by position."""
        if isinstance(new, pd.Series):
            new = self._frame_of(new)
        frame = as_frame(new, "the new data")
        if frame is not None:
            table = Table(frame)
            if self.inputs is None or self.named or any(name in table for name in self.inputs):
                return table
        elif self.inputs is None:
            raise TypeError(
                "A model from a formula matches columns by name, so the new data must be "
                f"a DataFrame or a dict of columns, not a {type(new).__name__}."
            )
        else:
            matrix = as_matrix(new, "the new X")
            one_row = len(self.inputs) > 1 and np.ndim(new) == 1
            frame = pd.DataFrame(matrix.T if one_row else matrix, copy=False)
        if frame.shape[1] != len(self.inputs):
            raise ValueError(
                f"The new X has {frame.shape[1]} columns, but the model was built on "
                f"{len(self.inputs)}. Give all of them in the same order, or name them in a frame."
            )
        return Table(frame.set_axis(self.inputs, axis=1))

    def _frame_of(self, new: pd.Series) -> pd.DataFrame:
        """Read a Series as one column if the model has one input, and otherwise as one row."""
        if self.inputs is not None and len(self.inputs) == 1:
            is_row = isinstance(next(iter(new.index), None), str) and self.inputs[0] in new.index
            if not is_row:
                return new.to_frame(self.inputs[0] if new.name is None else new.name)
        elif isinstance(new.name, str) and (new.name in self.columns or new.name in self.variables):
            return new.to_frame()
        return new.to_frame().T
