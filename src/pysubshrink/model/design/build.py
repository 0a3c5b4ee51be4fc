"""The design of a model, from a formula and a table or from arrays."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .coding import lay_out
from .encoder import Encoder
from .expressions import Expression, Source
from .formula import Formula, parse
from .rows import Reading, complete_rows, read_response, rows_to_use
from .table import Table, as_frame, as_matrix, has_index, holds_numbers, response_table
from .variables import Variable, raw_gaps, refuse_infinity


@dataclass(frozen=True)
class Design:
    """The numbers that a model is fitted to. `X` and `y` may be views of the user's data."""

    X: np.ndarray  # float64, the rows used, no intercept column
    y: np.ndarray
    names: list[str]  # unique
    terms: list[str]  # the formula term of each column
    response: str
    intercept: bool
    index: pd.Index  # the labels of the rows used
    used: np.ndarray  # a flag per input row
    missing_counts: dict[str, int]  # only the variables that have gaps
    encoder: Encoder


def from_formula(
    formula: str, data: Any, *, intercept: bool, missing: str, context: Mapping[str, Any]
) -> Design:
    """Build the design of a formula. Names that are not columns are sought in `context`."""
    frame = as_frame(data, "data")
    if frame is None:
        raise TypeError(
            f"data must be a DataFrame or a dict of columns, not a {type(data).__name__}. "
            "For arrays, use SubsetShrinkage(y, X)."
        )
    table = Table(frame)
    parsed = parse(formula, table, context)
    parsed = Formula(parsed.response, parsed.terms, intercept and parsed.intercept)
    return _build(parsed, table, table, missing=missing)


def from_arrays(y: Any, X: Any, *, intercept: bool, missing: str) -> Design:
    """Build the design of a response and predictors. Text and categories become factors."""
    if isinstance(y, str):
        raise TypeError("y must hold numbers. For a formula, use subshrink(formula, data).")
    frame = X.to_frame() if isinstance(X, pd.Series) and X.name is not None else as_frame(X, "X")
    named, matrix = frame is not None, None
    if frame is None:
        matrix = as_matrix(X, "X")
        names = [f"x{j + 1}" for j in range(matrix.shape[1])]
        frame = pd.DataFrame(matrix, X.index if has_index(X) else None, names, copy=False)
    table = Table(frame, matrix)
    responses = response_table(y, table, labelled=has_index(X))
    if matrix is not None:
        _refuse_text(table)
    formula = Formula(responses.names[0], [(name,) for name in table.names], intercept)
    index = table.index if has_index(X) else responses.index
    return _build(
        formula, table, responses, missing=missing, inputs=table.names, named=named, index=index
    )


def _refuse_text(table: Table) -> None:
    """In an array of text even the numbers are text, and each would become a level."""
    for name in table.names:
        if not table.is_plain(name) and not holds_numbers(table.column(name), name):
            raise ValueError(
                f"X holds text in column {name!r}. Convert it to numbers, or pass a DataFrame, "
                "whose text columns are encoded as factors."
            )


def _build(
    formula: Formula,
    table: Table,
    responses: Table,
    *,
    missing: str,
    inputs: list[str] | None = None,
    named: bool = True,
    index: pd.Index | None = None,
) -> Design:
    if missing not in ("drop", "raise"):
        raise ValueError(f"missing must be 'drop' or 'raise', not {missing!r}.")
    plain, sources = _split(formula, table)
    n = len(table)
    rows = np.ones(n, dtype=bool)
    reading = Reading(table, plain, [], rows)
    gaps = [raw_gaps(formula.response, responses), *reading.gaps]
    gaps += [raw_gaps(source, table) for source in sources]
    rows, counts = rows_to_use(gaps, n, missing)

    # A transform can make gaps of its own, and then all is learnt again without those rows.
    while True:
        response = Variable(formula.response)
        y, response_gaps = read_response(response, responses, rows)
        reading.read(table, map(Variable, sources), rows)
        made = [response_gaps, *reading.gaps]
        if complete_rows(made, n)[rows].all():
            break
        gaps += made
        known = counts
        rows, counts = rows_to_use(gaps, n, missing)
        for name in [name for name in counts if name not in known]:
            message = f"{name!r} is undefined in {counts[name]} of {n} rows, which are dropped."
            warnings.warn(message, stacklevel=4)

    refuse_infinity(y[:, None], [str(formula.response)], rows)
    for source, variable in reading.variables.items():
        variable.learn(reading.values[source], rows)
        variable.check_rowwise(table, reading.values[source], rows)
    columns, names, terms = lay_out(formula.terms, reading.variables, intercept=formula.intercept)
    if not columns:
        raise ValueError("The model has no predictors to choose from. Give it at least one.")
    X = reading.matrix(columns, rows)
    index = table.index if index is None else index
    if not rows.all():
        X, index = X[rows], index[rows]
    return Design(
        X=X,
        y=y[rows],
        names=names,
        terms=terms,
        response=str(formula.response),
        intercept=formula.intercept,
        index=index,
        used=rows,
        missing_counts=counts,
        encoder=Encoder(columns, reading.variables, response, missing, inputs, named),
    )


def _split(formula: Formula, table: Table) -> tuple[list[str], list[Source]]:
    """Separate the numeric columns that are read in bulk from the variables that need work."""
    sources: dict[Source, None] = {}
    for term in formula.terms:
        if len(term) > 1 or isinstance(term[0], Expression) or not table.is_plain(term[0]):
            sources.update(dict.fromkeys(term))
    plain = [str(term[0]) for term in formula.terms if term[0] not in sources]
    return plain, list(sources)
