"""New rows to the columns of a design."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import by_door, listing, warn
from pysubshrink.design.columns.coding import Column
from pysubshrink.design.columns.fills import Filled, filled_sparse, inputs_of
from pysubshrink.design.columns.rows import Reading, complete_rows, read_offset, rows_to_use
from pysubshrink.design.columns.variables import Gaps, Variable, refuse_infinity
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.roles.per_row import per_row, weights_in_use
from pysubshrink.design.roles.response import read_response
from pysubshrink.design.roles.strata import Strata
from pysubshrink.design.tables.names import Numbered
from pysubshrink.design.tables.partitions import is_dask
from pysubshrink.design.tables.sparse import as_csc, finite_rows, is_sparse, sparse_gaps
from pysubshrink.design.tables.table import Table, as_frame, as_matrix, has_index, response_table
from pysubshrink.families import GAUSSIAN, Family

UNSEEN = ("raise", "nan", "reference")
Makeup = dict[str, frozenset[str]]  # each variable of a term as written, and the data that it reads


class Labelled(NamedTuple):
    """Held-out rows, ready to score."""

    y: np.ndarray
    X: Any
    weights: np.ndarray | None
    offset: np.ndarray | None


@dataclass(frozen=True, repr=False, eq=False)
class Encoder:
    """The recipe of each design column. It holds no training rows."""

    columns: Sequence[Column]
    variables: dict[Source, Variable]
    response: Variable
    missing: str
    inputs: Sequence[str] | None  # the columns of X in order; None for a formula
    named: bool  # whether the user named the inputs
    offsets: tuple[Variable, ...] = ()  # those that are read from the rows
    needs_offset: bool = False  # whether an offset was given as a vector
    weights: str | None = None  # the column of weights, if they came from one
    family: Family = GAUSSIAN  # with what it learnt of the response
    strata: Strata | None = None
    fills: dict[str, Any] = field(default_factory=dict)  # as in `Filling`
    flags: dict[str, str] = field(default_factory=dict)

    def encode(
        self, new: Any, columns: Sequence[int], unseen: str = "raise"
    ) -> tuple[np.ndarray, pd.Index]:
        """Return these design columns for every row of `new`, with NaN where a value is missing.

        Variables that are behind none of these columns are not looked at. With `unseen="nan"`, a
        level that the model does not know counts as missing, and with "reference" it is 0 in every
        column of its factor.
        """
        chosen = [self.columns[j] for j in columns]
        table = self._table(new, only=self.inputs_behind(columns))
        reading = self._read(table, chosen, np.ones(len(table), dtype=bool))
        rows = complete_rows(reading.gaps, len(table))
        if unseen == "nan":
            rows &= complete_rows([_unseen_levels(reading)], len(table))
        return reading.matrix(chosen, rows, unseen), table.index

    def inputs_behind(self, columns: Sequence[int]) -> list[str]:
        """Return the data's columns that these design columns cannot do without."""
        return inputs_of(source for j in columns for source in self.sources(j))

    def sources(self, column: int) -> list[Source]:
        """Return the data's columns and the expressions whose product is a design column."""
        made = self.columns[column]
        return [self.flags.get(made, made)] if isinstance(made, str) else [p.source for p in made]

    def sparse_columns(self, X: Any) -> Any:
        """Return every design column from a csc_array of all the inputs."""
        if self.missing != "impute":
            return X
        return filled_sparse(X, self.inputs or [], self.fills, self.flags)

    def behind(self, columns: Sequence[int]) -> list[Variable]:
        """Return the variables that these design columns are made from."""
        made = (self.columns[j] for j in columns)
        return [self.variables[part.source] for c in made if not isinstance(c, str) for part in c]

    def makeup(self, column: int) -> Makeup:
        if (made := self.columns[column]) in self.flags:  # it is no function of the filled number
            return {str(made): frozenset([str(made)])}
        sources = self.sources(column)
        return {str(s): frozenset([s] if isinstance(s, str) else s.columns) for s in sources}

    def offset(self, new: Any, given: Any, index: pd.Index) -> np.ndarray:
        """Return the offset of each row of `new`, whose labels are `index`."""
        if given is None and self.needs_offset:
            raise ValueError(
                "The model has an offset that was given as a vector, so pass that of the new "
                "rows too: predict(data, offset=...), or likewise in assess(). Use offset=0 to "
                "leave it out."
            )
        if given is not None and not (self.offsets or self.needs_offset):
            raise ValueError("The model was fitted without an offset, so leave offset out.")
        total, rows = np.zeros(len(index)), np.ones(len(index), dtype=bool)
        may_vanish = not self.family.has_identity_link  # no exposure predicts no events
        if self.offsets and (given is None or self.needs_offset):
            total += read_offset(self.offsets, self._table(new), rows, may_vanish)[0]
        if given is not None:
            table = self._table(new) if isinstance(given, str) else Table(pd.DataFrame(index=index))
            given = np.full(len(index), given) if isinstance(given, Real) else given
            labels = index if isinstance(new, pd.DataFrame) else None
            total += per_row("offset", given, table, labels, may_vanish).values
        return total

    def stratum(self, new: Any, given: Any, index: pd.Index, unseen: str) -> np.ndarray:
        """Return the number of each row's stratum, or NaN. Without strata it is 0."""
        if self.strata is None:
            if given is not None:
                raise ValueError("The model was fitted without strata, so leave strata out.")
            return np.zeros(len(index))
        if self.strata.variables and given is not None:
            raise ValueError(f"The strata are read from {self.strata.name}, so leave strata out.")
        if not self.strata.variables and given is None:
            raise ValueError(
                "The model's strata were given as a vector, so pass those of the new rows too, "
                "as strata=."
            )
        table = self._table(new) if self.strata.variables else Table(pd.DataFrame(index=index))
        given = [given] * len(index) if given is not None and np.ndim(given) == 0 else given
        labels = index if isinstance(new, pd.DataFrame) else None
        unseen = "raise" if unseen == "reference" else unseen  # no baseline hazard is a reference
        return self.strata.numbers(self.strata.read(table, given, labels)[0], unseen)

    def encode_labelled(self, validation: Any) -> Labelled:
        """Return y, every design column and the weights, from a frame or a pair (y, X)."""
        if isinstance(validation, Labelled):  # as R hands them over
            return validation
        if any(map(is_dask, validation if isinstance(validation, tuple | list) else [validation])):
            raise ValueError("validation must be in memory. Call compute() on it, or use cv.")
        if self.needs_offset:
            raise ValueError(
                "validation cannot be used with an offset given as a vector, which says nothing "
                "of the validation rows. Put the offset in a column of both and give its name, "
                "subtract it from both responses, or use cv."
            )
        if self.strata is not None and not self.strata.variables:
            raise ValueError(
                "validation cannot be used with strata given as a vector, which says nothing of "
                "the validation rows. Put them in a column of both and give its name, or use cv."
            )
        table, responses, sparse = self.labelled_tables(validation, "validation")
        source = self.response.source
        y, gaps = read_response(
            self.response, responses, np.ones(len(table), dtype=bool), self.family
        )
        offset, offset_gaps = read_offset(self.offsets, table, complete_rows([gaps], len(table)))
        weights, known = None, [gaps, offset_gaps]
        if self.strata is not None:
            strata_values, strata_gaps = self.strata.read(table, None, None)
            known.append(strata_gaps)
        if self.weights is not None and self.weights in table:
            weights = per_row("weights", self.weights, table, None)
            known.append(weights.gaps)
        if sparse is None:
            reading = self._read(table, self.columns, complete_rows(known, len(table)))
            rows, _ = rows_to_use([*known, *reading.gaps], len(table), self.missing)
            rows = _known_levels(reading, rows) if self.missing != "raise" else rows
            X = reading.matrix(self.columns, rows)[rows]
        else:
            names, sparse = self.inputs or [], self.sparse_columns(sparse)
            rows, _ = rows_to_use([*known, sparse_gaps(sparse, names)], len(table), self.missing)
            X = finite_rows(sparse, names, rows)
        refuse_infinity(y, [str(source)] * y.shape[1], rows)
        y = self.family.encode(y[rows], str(source))
        if self.strata is not None:
            y = self.family.with_strata(y, self.strata.numbers(strata_values[rows], "new"))
        weights_used = weights_in_use(weights, rows)
        return Labelled(y, X, weights_used, offset[rows] if self.offsets else None)

    @property
    def response_names(self) -> list[str]:
        """The data's columns that the response is made from."""
        source = self.response.source
        return [source] if isinstance(source, str) else list(source.columns)

    def labelled_tables(self, rows: Any, name: str) -> tuple[Table, Table, Any]:
        """Return the tables of X and of y from a frame or a pair (y, X), the option `name`.

        Third comes X itself if it is sparse, and its table then has no columns.
        """
        sparse, source, names_of_y = None, self.response.source, self.response_names
        if isinstance(rows, tuple | list) and len(rows) == 2:
            if self.inputs is None and not isinstance(source, str):  # is y transformed yet, or not?
                raise ValueError(
                    f"The response is {str(self.response.source)!r}, so pass {name} as one "
                    "DataFrame from which to compute it, not as a pair."
                )
            labels, new = rows
            if self._is_matrix and is_sparse(new) and not has_index(new):
                sparse = as_csc(new)
            elif self._is_matrix and is_sparse(new) and self.named:
                sparse = as_csc(new, Table(new).positions(self.inputs or []))
            table = self._table(new, only=None if sparse is None else [])
            responses = response_table(labels, table, labelled=has_index(new))
            if len(responses.names) != len(names_of_y):
                raise ValueError(
                    f"The {name} y has {len(responses.names)} columns, but the model's has "
                    f"{len(names_of_y)}.{by_door(' The order is y first, then X.', shell='')}"
                )
            if set(responses.names) != set(names_of_y):
                responses = Table(responses.frame.set_axis(names_of_y, axis=1))
        elif self.inputs is None or isinstance(rows, pd.DataFrame):
            responses = table = self._table(rows)
            if self.inputs is not None and not all(own in table for own in names_of_y):
                raise ValueError(f"{name} lacks the response. Pass it as a pair (y, X).")
        else:
            raise TypeError(f"{name} must be a pair (y, X), like the data of the model.")
        return table, responses, sparse

    @property
    def _is_matrix(self) -> bool:
        """Whether the design's columns are those of X, as they are."""
        return not self.variables and len(self.columns) - len(self.flags) == len(self.inputs or ())

    def _read(self, table: Table, columns: Sequence[Column], rows: np.ndarray) -> Reading:
        plain = [column for column in columns if isinstance(column, str)]
        sources = {p.source: None for c in columns if not isinstance(c, str) for p in c}
        for source in sources:
            if not self.variables[source].rowwise:
                warn(
                    f"{str(source)!r} depends on other rows, and is computed afresh from the new "
                    "ones. To control its values, add it to the data as a column."
                )
        if self.missing == "impute":
            table = Filled(table, self.fills, self.flags)
        return Reading(table, plain, [self.variables[source] for source in sources], rows)

    def _table(self, new: Any, only: list[str] | None = None) -> Table:
        """Match by name when both sides have names, and otherwise by position.

        Of a matrix that may be very wide, `only` these columns are read.
        """
        if isinstance(new, pd.Series):
            new = self._frame_of(new)
        frame = as_frame(new, "the new data")
        if frame is not None:
            table = Table(frame)
            if self.inputs is None or self.named or self._has_inputs(table):
                return table
        elif self.inputs is None:
            raise TypeError(
                "A model from a formula matches columns by name, so the new data must be "
                f"a DataFrame or a dict of columns, not a {type(new).__name__}."
            )
        elif is_sparse(new):
            new = new.reshape(1, -1) if new.ndim == 1 else new
            self._check_width(new.shape[1])
            wanted = list(self.inputs) if only is None or not self._is_matrix else only
            block = as_csc(new, [self.inputs.index(name) for name in wanted]).toarray()
            return Table(pd.DataFrame(block, columns=wanted))
        else:
            matrix = as_matrix(new, "the new X")
            one_row = len(self.inputs) > 1 and np.ndim(new) == 1
            frame = pd.DataFrame(matrix.T if one_row else matrix, copy=False)
        self._check_width(frame.shape[1])
        if only is not None and isinstance(self.inputs, Numbered):
            return Table(frame.iloc[:, list(map(self.inputs.index, only))].set_axis(only, axis=1))
        return Table(frame.set_axis(list(self.inputs), axis=1))

    def _has_inputs(self, table: Table) -> bool:
        inputs = self.inputs if isinstance(self.inputs, Numbered) else set(self.inputs or ())
        return any(name in inputs for name in table.names)

    def _check_width(self, width: int) -> None:
        if width != (expected := len(self.inputs or ())):
            raise ValueError(
                f"The new X has {width} columns, but the model was built on {expected}. "
                "Give all of them in the same order, or name them in a frame."
            )

    def _frame_of(self, new: pd.Series) -> pd.DataFrame:
        """Read a Series as one column if the model has one input, and otherwise as one row."""
        if self.inputs is not None and len(self.inputs) == 1:
            is_row = isinstance(next(iter(new.index), None), str) and self.inputs[0] in new.index
            if not is_row:
                return new.to_frame(self.inputs[0] if new.name is None else new.name)
        elif isinstance(new.name, str) and (new.name in self.columns or new.name in self.variables):
            return new.to_frame()
        return new.to_frame().T


def _unseen_levels(reading: Reading) -> Gaps:
    return {
        str(source): variable.unseen(reading.values[source].values)
        for source, variable in reading.variables.items()
    }


def _known_levels(reading: Reading, rows: np.ndarray) -> np.ndarray:
    """Leave out the rows that some of the models being compared cannot predict."""
    unseen = {name: rows & at for name, at in _unseen_levels(reading).items()}
    known = rows & complete_rows([unseen], len(rows))
    if not known.any():
        return rows  # and the levels are refused by name
    if lost := int(rows.sum() - known.sum()):
        culprits = listing(f"{name!r} ({at.sum()})" for name, at in unseen.items() if at.any())
        warn(
            f"Tuning leaves out {lost} of {rows.sum()} validation rows, for unseen levels in "
            f"{culprits}. To use them, merge rare levels before splitting the data."
        )
    return known
