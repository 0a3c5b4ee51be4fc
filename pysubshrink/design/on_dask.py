"""The design of data on Dask: fixed by the names and types alone, then filled part by part."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.design.build import Design, constrained, parse_with_options, split_sources
from pysubshrink.design.columns.coding import lay_out
from pysubshrink.design.columns.lookalikes import warn_of_levels
from pysubshrink.design.columns.rows import Reading, complete_rows, read_offset
from pysubshrink.design.columns.variables import Variable, refuse_infinity
from pysubshrink.design.encoder import Encoder
from pysubshrink.design.formulas.expressions import Expression, Source
from pysubshrink.design.formulas.formula import Formula
from pysubshrink.design.formulas.transforms import STATEFUL
from pysubshrink.design.options import ModelOptions
from pysubshrink.design.roles.per_row import per_row
from pysubshrink.design.roles.response import read_response, response_of, two_levels
from pysubshrink.design.structure.keep_and_groups import Layout, column_groups, kept_columns
from pysubshrink.design.tables.names import Numbered
from pysubshrink.design.tables.partitions import (
    alongside,
    is_array,
    is_dask,
    partitions,
    whole_rows,
)
from pysubshrink.design.tables.table import (
    Table,
    as_matrix,
    has_index,
    holds_numbers,
    response_table,
)
from pysubshrink.families import Family


class Piece(NamedTuple):
    """The rows in use of one partition."""

    X: np.ndarray
    y: np.ndarray  # one number per row; for least squares, less the offset
    encoded: np.ndarray  # the response as the family encodes it
    offset: np.ndarray
    weights: np.ndarray | None  # times a binomial's trials
    given_weights: np.ndarray | None
    index: pd.Index
    used: np.ndarray  # a flag per input row
    missing_counts: dict[str, int]
    levels: set[tuple[str, Any]]  # the factors' levels that occur in rows that count


@dataclass(frozen=True, eq=False)
class Stream:
    """A design without rows, and the Dask data that its rows come from."""

    design: Design
    data: Any
    y: Any  # None if the response is in the data
    roles: ModelOptions
    levels: frozenset[tuple[str, Any]]  # those that were taken from the columns' types

    def pieces(self, vector: Any = None, argument: str = "") -> list[tuple[Any, Any]]:
        """Return each partition's delayed Piece, with its share of one more value per row."""
        from dask import delayed

        offset = None if self.roles.offsets else self.roles.offset
        given = {"y": self.y, "weights": self.roles.weights, "offset": offset, argument: vector}
        parts = partitions(self.data, alone=not any(map(is_dask, given.values())))
        *cut, extra = (alongside(v, name, self.data, parts) for name, v in given.items())
        encoder = delayed(self.design.encoder, traverse=False)
        pieces = [delayed(_read)(encoder, *row) for row in zip(parts, *cut, strict=True)]
        return list(zip(pieces, extra, strict=True))


def stream_formula(
    formula: str, data: Any, context: Mapping[str, Any], options: ModelOptions
) -> Stream:
    """As `from_formula`, for a Dask frame. No row is read."""
    if not isinstance(data._meta, pd.DataFrame):
        raise TypeError("data must be a DataFrame. For Dask arrays, use SubsetShrinkage(y, X).")
    parsed = parse_with_options(formula, Table(data._meta), context, options)
    sources = [parsed.response, *parsed.offsets, *(s for term in parsed.terms for s in term)]
    needed = {name for source in sources for name in _columns(source)} | set(options.columns)
    data = data[[label for label in data.columns if str(label) in needed]]
    return _stream(parsed, data, None, data._meta, options, None)


def stream_arrays(y: Any, X: Any, options: ModelOptions) -> Stream:
    """As `from_arrays`, for an X on Dask. No row is read."""
    if isinstance(y, str) or y is None:
        raise TypeError("y must hold numbers. For a formula, use subshrink(formula, data).")
    X = whole_rows(X, "X")
    if is_array(X):
        empty = pd.DataFrame(columns=list(Numbered(X.shape[1] if X.ndim == 2 else 1)), dtype=float)
    else:
        X = X.to_frame() if X.ndim == 1 else X
        empty = X._meta
    table, head = Table(empty), y._meta if is_dask(y) else y
    table.require(options.columns)
    response = response_table(head.iloc[:0] if has_index(head) else [], table, labelled=False)
    terms: list[tuple[Source, ...]] = [(n,) for n in table.names if n not in options.columns]
    formula = Formula(response_of(response), terms, options.intercept, options.offsets)
    return _stream(formula, X, y, empty, options, table.names)


def _stream(
    formula: Formula,
    data: Any,
    y: Any,
    empty: pd.DataFrame,
    options: ModelOptions,
    inputs: list[str] | None,
) -> Stream:
    options.family.require("dask")
    if options.cluster is not None:
        raise ValueError(
            "cluster needs the rows in memory, but these are on Dask. Fit to data.compute(), or "
            "leave cluster out and pass cv a fold label per row that keeps each cluster whole."
        )
    if formula.strata or options.strata is not None:
        options.family.require("strata")
    if y is not None and (width := len(_columns(formula.response))) not in options.family.widths:
        raise ValueError(options.family.wrong_width(str(formula.response), width))
    table = Table(_sample(empty))
    _, sources = split_sources(formula, table)
    for source in (formula.response, *formula.offsets, *sources):
        if isinstance(source, Expression) and STATEFUL.intersection(source.provided):
            raise _learns(source)
    variables, levels = {source: Variable(source) for source in sources}, set()
    for variable in variables.values():
        levels |= _learn(variable, table, empty)
    layout = Layout(*lay_out(formula.terms, variables, intercept=formula.intercept))
    if not layout.columns:
        raise ValueError("The model has no predictors to choose from. Give it at least one.")
    encoder = Encoder(
        layout.columns,
        variables,
        Variable(formula.response),
        options.missing,
        inputs,
        named=not is_array(data),
        offsets=tuple(map(Variable, formula.offsets)),
        needs_offset=options.offset is not None and not options.offsets,
        weights=options.weights if isinstance(options.weights, str) else None,
        family=options.family,
    )
    design = Design(
        X=np.zeros((0, len(layout.columns))),
        y=_no_response(options.family),
        names=layout.names,
        terms=layout.terms,
        response=str(formula.response),
        intercept=formula.intercept,
        index=empty.index,
        used=np.zeros(0, dtype=bool),
        missing_counts={},
        encoder=encoder,
        weights=None if options.weights is None else np.zeros(0),
        offset=None,
        keep=kept_columns(options.keep, layout),
        groups=column_groups(options.groups, layout, inputs),
    )
    if options.family.takes_labels:
        encoder.response.levels = _classes(formula.response, data, y)
    return Stream(constrained(design, options, layout), data, y, options, frozenset(levels))


def _no_response(family: Family) -> np.ndarray:
    return family.encode(np.zeros((0, 1)), "")


def _classes(source: Source, data: Any, y: Any) -> list[Any] | None:
    """The two labels of a response, which takes a reading of it. None if it is two counts."""
    from dask import compute, delayed

    if y is None:
        parts = partitions(
            data[[c for c in data.columns if str(c) in _columns(source)]], alone=True
        )
    else:
        parts = partitions(whole_rows(y, "y"), alone=True) if is_dask(y) else [y]
    found = compute(*(delayed(_distinct)(source, part, y is None) for part in parts))
    if any(one is None for one in found):
        return None
    labels = pd.concat([labels for labels, _ in found])
    return two_levels(labels, found[0][1], str(source)) or None


def _distinct(source: Source, part: Any, is_table: bool) -> tuple[pd.Series, Any] | None:
    """A few of the labels in one partition, and any that the response lists."""
    rows = Table(pd.DataFrame(index=pd.RangeIndex(len(part))))
    table = Table(part) if is_table else response_table(part, rows, labelled=False)
    value, _ = Variable(source).read(table, np.ones(len(part), dtype=bool))
    if value.values.shape[1] != 1:
        return None
    return value.values.iloc[:, 0].dropna().drop_duplicates().iloc[:100], value.levels


def _columns(source: Source) -> tuple[str, ...]:
    return source.columns if isinstance(source, Expression) else (source,)


def _sample(empty: pd.DataFrame) -> pd.DataFrame:
    """Return made-up rows of the right types, in which every category occurs."""
    from dask.dataframe.utils import meta_nonempty

    factors = {j: t for j, t in enumerate(empty.dtypes) if isinstance(t, pd.CategoricalDtype)}
    n = max([2, *(len(dtype.categories) for dtype in factors.values())])
    sample = meta_nonempty(empty).iloc[[0] * n].reset_index(drop=True)
    for j, dtype in factors.items():
        codes = (
            np.resize(np.arange(len(dtype.categories)), n) if len(dtype.categories) else [-1] * n
        )
        sample.isetitem(j, pd.Categorical.from_codes(codes, dtype=dtype))
    return sample


def _learn(variable: Variable, table: Table, empty: pd.DataFrame) -> set[tuple[str, Any]]:
    """Fix a variable's columns from the sample. Return the levels that it takes on trust."""
    from dask.dataframe.utils import has_known_categories

    source, rows = variable.source, np.ones(len(table), dtype=bool)
    value, _ = variable.read(table, rows)
    if variable.states:
        raise _learns(source)
    is_factor = value.values.shape[1] == 1 and not holds_numbers(
        value.values.iloc[:, 0], str(source)
    )
    trusts = is_factor and value.levels is None
    if trusts:
        column, *others = (Table(empty).column(name) for name in _columns(source))
        if others or column.dtype != "category" or not has_known_categories(column):
            raise ValueError(
                f"{str(source)!r} is a factor whose levels Dask does not know. Make it a column "
                "and call data.categorize(columns=[...]), list them with C(x, levels=[...]), "
                "or leave it out."
            )
    variable.learn(value, rows)
    warn_of_levels(variable, value.values.iloc[:, 0])
    return {(str(source), level) for level in variable.levels or []} if trusts else set()


def _learns(source: Source) -> ValueError:
    return ValueError(
        f"{str(source)!r} depends on other rows, which a partition of Dask data cannot see. "
        "Add it to the data as a column, or use a transform of one row at a time, such as "
        "I(x**2) or log(x)."
    )


def _read(encoder: Encoder, data: Any, y: Any, weights: Any, offset: Any) -> Piece:
    """Encode one partition, and leave out its incomplete rows."""
    if isinstance(data, pd.DataFrame):
        table, index = Table(data), data.index
    else:
        matrix, index = as_matrix(data, "X"), None
        table = Table(pd.DataFrame(matrix, columns=list(encoder.inputs or ()), copy=False), matrix)
    responses = table if y is None else response_table(y, table, labelled=index is not None)
    n, given = len(table), {"weights": weights, "offset": offset}
    family = encoder.family
    if n == 0:
        X, none = np.zeros((0, len(encoder.columns))), np.zeros(0)
        return Piece(
            X, none, _no_response(family), none, None, None, table.index, none > 0, {}, set()
        )
    vectors = {name: per_row(name, v, table, index) for name, v in given.items() if v is not None}
    rows = np.ones(n, dtype=bool)
    plain = [column for column in encoder.columns if isinstance(column, str)]
    # Copies, because partitions may share the encoder between threads.
    response, *offsets = (Variable(v.source) for v in (encoder.response, *encoder.offsets))
    response.levels = encoder.response.levels
    reading = Reading(table, plain, map(replace, encoder.variables.values()), rows)
    values, response_gaps = read_response(response, responses, rows, family)
    gaps = [*(vector.gaps for vector in vectors.values()), response_gaps, *reading.gaps]
    total, offset_gaps = read_offset(offsets, table, complete_rows(gaps, n))
    gaps.append(offset_gaps)
    rows = complete_rows(gaps, n)
    for variable in (response, *offsets, *reading.variables.values()):
        if isinstance(variable.source, Expression) and rows.any():
            variable.check_rowwise(table, variable.read(table, rows)[0], rows)
            if variable.states or not variable.rowwise:
                raise _learns(variable.source)
    refuse_infinity(values, [str(response.source)], rows)
    X = reading.matrix(encoder.columns, rows)
    total += vectors["offset"].values if offset is not None else 0.0
    encoded = family.encode(values[rows], str(response.source))
    given_weights = None if weights is None else vectors["weights"].values[rows]
    row_weights, counted = family.row_weights(encoded, given_weights), rows.copy()
    if row_weights is not None:
        counted[rows] = row_weights > 0
    return Piece(
        X=X if rows.all() else X[rows],
        y=family.outcome(encoded) - total[rows] * family.has_identity_link,
        encoded=encoded,
        offset=total[rows],
        weights=row_weights,
        given_weights=given_weights,
        index=table.index[rows],
        used=rows,
        missing_counts={name: int(at.sum()) for g in gaps for name, at in g.items() if at.any()},
        levels={
            (str(source), level)
            for source, variable in reading.variables.items()
            if variable.levels is not None
            for level in reading.values[source].values.iloc[counted, 0].unique()
        },
    )
