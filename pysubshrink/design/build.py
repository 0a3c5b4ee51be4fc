"""The design of a model, from a formula and a table or from arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from . import traps
from .coding import lay_out
from .encoder import Encoder
from .expressions import Expression, Source
from .formula import Formula, parse
from .names import Numbered
from .per_row import PerRow, per_row, weights_in_use
from .rows import Reading, complete_rows, read_offset, read_response, rows_to_use
from .sparse import as_csc, finite_rows, is_sparse, sparse_gaps
from .structure import Groups, Layout, column_groups, kept_columns
from .table import Table, as_frame, as_matrix, has_index, holds_numbers, response_table
from .variables import Gaps, Variable, raw_gaps, refuse_infinity


@dataclass(frozen=True)
class Design:
    """The numbers that a model is fitted to. `X` may be a view of the user's data."""

    X: Any  # a float64 array or csc_array: the rows used, no intercept column
    y: np.ndarray  # the offset is not taken off
    names: Sequence[str]  # unique
    terms: Sequence[str]  # the formula term of each column
    response: str
    intercept: bool
    index: pd.Index  # the labels of the rows used
    used: np.ndarray  # a flag per input row
    missing_counts: dict[str, int]  # only the variables that have gaps
    encoder: Encoder
    weights: np.ndarray | None  # of the rows used
    offset: np.ndarray | None
    keep: np.ndarray  # rising positions
    groups: Groups | None

    @property
    def weights_name(self) -> str | None:
        return None if self.weights is None else self.encoder.weights or "given"

    @property
    def offset_name(self) -> str | None:
        parts = [str(variable.source) for variable in self.encoder.offsets]
        return " + ".join(parts + ["given"] * self.encoder.needs_offset) or None


@dataclass(frozen=True, eq=False)
class Roles:
    """The options that give rows and columns a special role, as the user wrote them."""

    weights: Any = None
    offset: Any = None
    keep: Any = None
    groups: Any = None

    @property
    def columns(self) -> list[str]:
        """The columns that hold the weights and the offset."""
        return [name for name in (self.weights, self.offset) if isinstance(name, str)]

    @property
    def offsets(self) -> tuple[Source, ...]:
        return (self.offset,) if isinstance(self.offset, str) else ()


NO_ROLES = Roles()


def from_formula(
    formula: str,
    data: Any,
    *,
    intercept: bool,
    missing: str,
    context: Mapping[str, Any],
    roles: Roles = NO_ROLES,
) -> Design:
    """Build the design of a formula. Names that are not columns are sought in `context`."""
    frame = as_frame(data, "data")
    if frame is None:
        raise TypeError(
            f"data must be a DataFrame or a dict of columns, not a {type(data).__name__}. "
            "For arrays, use SubsetShrinkage(y, X)."
        )
    table = Table(frame)
    parsed = parse_with_roles(formula, table, intercept, context, roles)
    return _build(parsed, table, table, missing, roles, table.index if has_index(data) else None)


def parse_with_roles(
    formula: str, table: Table, intercept: bool, context: Mapping[str, Any], roles: Roles
) -> Formula:
    """Read a formula together with the options that change it."""
    table.require(roles.columns)
    parsed = parse(formula, table, context, roles.columns)
    if roles.offset is not None and set(roles.offsets) & set(parsed.offsets):
        raise ValueError(f"{roles.offset!r} is the offset twice. Leave offset= out.")
    offsets = parsed.offsets + roles.offsets
    return replace(parsed, intercept=intercept and parsed.intercept, offsets=offsets)


def from_arrays(
    y: Any, X: Any, *, intercept: bool, missing: str, roles: Roles = NO_ROLES
) -> Design:
    """Build the design of a response and predictors. Text and categories become factors."""
    if isinstance(y, str):
        raise TypeError("y must hold numbers. For a formula, use subshrink(formula, data).")
    index = X.index if has_index(X) else y.index if has_index(y) else None
    if is_sparse(X):
        return _build_sparse(y, X, intercept, missing, roles, index)
    frame = X.to_frame() if isinstance(X, pd.Series) and X.name is not None else as_frame(X, "X")
    named, matrix = frame is not None, None
    if frame is None:
        matrix = as_matrix(X, "X")
        names = list(Numbered(matrix.shape[1]))
        frame = pd.DataFrame(matrix, X.index if has_index(X) else None, names, copy=False)
    table = Table(frame, matrix)
    table.require(roles.columns)
    responses = response_table(y, table, labelled=has_index(X))
    if matrix is not None:
        _refuse_text(table)
    outside = roles.columns
    terms: list[tuple[Source, ...]] = [(name,) for name in table.names if name not in outside]
    formula = Formula(responses.names[0], terms, intercept, roles.offsets)
    return _build(formula, table, responses, missing, roles, index, table.names, named)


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
    missing: str,
    roles: Roles,
    index: pd.Index | None,
    inputs: list[str] | None = None,
    named: bool = True,
) -> Design:
    if missing not in ("drop", "raise"):
        raise ValueError(f"missing must be 'drop' or 'raise', not {missing!r}.")
    plain, sources = split_sources(formula, table)
    n = len(table)
    if not table.is_floats:
        traps.refuse_size(n, len(plain))
    weights, given_offset, gaps = _given(roles, table, index)
    reading = Reading(table, plain, [], np.ones(n, dtype=bool))
    gaps += [raw_gaps(formula.response, responses), *reading.gaps]
    gaps += [raw_gaps(source, table) for source in (*sources, *formula.offsets)]
    rows, counts = rows_to_use(gaps, n, missing)

    # A transform can make gaps of its own, and then all is learnt again without those rows.
    while True:
        response, offsets = Variable(formula.response), list(map(Variable, formula.offsets))
        y, response_gaps = read_response(response, responses, rows)
        offset, offset_gaps = read_offset(offsets, table, rows)
        reading.read(table, map(Variable, sources), rows)
        made = [response_gaps, offset_gaps, *reading.gaps]
        if complete_rows(made, n)[rows].all():
            break
        gaps += made
        known = counts
        rows, counts = rows_to_use(gaps, n, missing)
        for name in [name for name in counts if name not in known]:
            traps.warn(f"{name!r} is undefined in {counts[name]} of {n} rows, which are dropped.")
    traps.warn_of_many_dropped(n, int(rows.sum()), counts)

    refuse_infinity(y[:, None], [str(formula.response)], rows)
    weights_in_use(weights, rows)
    counted = rows if weights is None else rows & (weights.values > 0)
    for source, variable in reading.variables.items():
        value = reading.values[source]
        variable.learn(value, counted)
        variable.check_rowwise(table, value, counted)
        if (rows != counted).any():
            # A level with no weight has no column, so its rows cannot have a fitted value.
            rows = rows & (counted | ~variable.unseen(value.values))
    unasked = [v for source, v in reading.variables.items() if source not in formula.named]
    traps.refuse_identifiers(unasked, int(counted.sum()))
    traps.refuse_wide_terms(formula.terms, reading.variables, n)
    layout = Layout(*lay_out(formula.terms, reading.variables, intercept=formula.intercept))
    if not layout.columns:
        raise ValueError("The model has no predictors to choose from. Give it at least one.")
    keep, groups = kept_columns(roles.keep, layout), column_groups(roles.groups, layout, inputs)
    X = reading.matrix(layout.columns, rows)
    index = table.index if index is None else index
    if not rows.all():
        X, index = X[rows], index[rows]
    if given_offset is not None:
        offset = offset + given_offset.values
    encoder = Encoder(
        layout.columns,
        reading.variables,
        response,
        missing,
        inputs,
        named,
        offsets=tuple(offsets),
        needs_offset=given_offset is not None,
        weights=roles.weights if isinstance(roles.weights, str) else None,
    )
    return Design(
        X=X,
        y=y[rows],
        names=layout.names,
        terms=layout.terms,
        response=str(formula.response),
        intercept=formula.intercept,
        index=index,
        used=rows,
        missing_counts=counts,
        encoder=encoder,
        weights=weights_in_use(weights, rows),
        offset=offset[rows] if offsets or given_offset else None,
        keep=keep,
        groups=groups,
    )


def _build_sparse(
    y: Any, data: Any, intercept: bool, missing: str, roles: Roles, index: pd.Index | None
) -> Design:
    if roles.columns:
        raise ValueError("With a sparse X, give weights and offset as vectors, not by name.")
    X = as_csc(data)
    n, p = X.shape
    if p == 0:
        raise ValueError("The model has no predictors to choose from. Give it at least one.")
    names: Sequence[str] = Numbered(p)
    if named := has_index(data):
        names = (columns := Table(data)).names
        columns.require(names)
    table = Table(pd.DataFrame(index=pd.RangeIndex(n) if index is None else index))
    responses = response_table(y, table, labelled=named)
    response = Variable(responses.names[0])
    values, response_gaps = read_response(response, responses, np.ones(n, dtype=bool))
    weights, offset, gaps = _given(roles, table, index)
    rows, counts = rows_to_use([*gaps, response_gaps, sparse_gaps(X, names)], n, missing)
    traps.warn_of_many_dropped(n, int(rows.sum()), counts)
    refuse_infinity(values[:, None], responses.names, rows)
    layout = Layout(names, names, names)
    if named:
        layout = Layout(*lay_out([(name,) for name in names], {}, intercept=intercept))
    return Design(
        X=finite_rows(X, names, rows),
        y=values[rows],
        names=layout.names,
        terms=layout.terms,
        response=responses.names[0],
        intercept=intercept,
        index=table.index[rows],
        used=rows,
        missing_counts=counts,
        encoder=Encoder(names, {}, response, missing, names, named, needs_offset=bool(offset)),
        weights=weights_in_use(weights, rows),
        offset=None if offset is None else offset.values[rows],
        keep=kept_columns(roles.keep, layout),
        groups=column_groups(roles.groups, layout, names),
    )


def _given(
    roles: Roles, table: Table, index: pd.Index | None
) -> tuple[PerRow | None, PerRow | None, list[Gaps]]:
    """The weights, the offset unless it is a column, and their gaps."""
    weights = offset = None
    if roles.weights is not None:
        weights = per_row("weights", roles.weights, table, index)
    if roles.offset is not None and not roles.offsets:
        offset = per_row("offset", roles.offset, table, index)
    return weights, offset, [given.gaps for given in (weights, offset) if given]


def split_sources(formula: Formula, table: Table) -> tuple[list[str], list[Source]]:
    """Separate the numeric columns that are read in bulk from the variables that need work."""
    sources: dict[Source, None] = {}
    for term in formula.terms:
        if len(term) > 1 or isinstance(term[0], Expression) or not table.is_plain(term[0]):
            sources.update(dict.fromkeys(term))
    plain = [str(term[0]) for term in formula.terms if term[0] not in sources]
    return plain, list(sources)
