"""The design of a model, from a formula and a table or from arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import keyword
from pysubshrink.constraints import Constraints
from pysubshrink.design.columns import traps
from pysubshrink.design.columns.coding import lay_out
from pysubshrink.design.columns.fills import (
    Filled,
    Filling,
    filled_sparse,
    learn_fills,
    learn_sparse_fills,
)
from pysubshrink.design.columns.levels import Factor, uncoded, with_reference
from pysubshrink.design.columns.lookalikes import warn_of_copies, warn_of_loose_indicators
from pysubshrink.design.columns.predictors import read_predictors
from pysubshrink.design.columns.rows import Reading, rows_to_use
from pysubshrink.design.columns.variables import Variable, raw_gaps
from pysubshrink.design.encoder import Encoder
from pysubshrink.design.formulas.expressions import Expression, Source
from pysubshrink.design.formulas.formula import Formula, parse
from pysubshrink.design.options import ModelOptions
from pysubshrink.design.roles.clusters import clusters_in_use, read_clusters
from pysubshrink.design.roles.intervals import check_subjects, spells
from pysubshrink.design.roles.per_row import per_row, weights_in_use
from pysubshrink.design.roles.response import read_response, response_of
from pysubshrink.design.roles.strata import Strata
from pysubshrink.design.roles.suspicions import competing_events, warn_of_leaks
from pysubshrink.design.sample import (
    Given,
    Sample,
    checked,
    learn_variables,
    outcome_of,
    read_sample,
    rows_to_fill_from,
)
from pysubshrink.design.structure.constraints import read_constraints
from pysubshrink.design.structure.contradictions import refuse_contradictions
from pysubshrink.design.structure.keep_and_groups import Groups, Layout, column_groups, kept_columns
from pysubshrink.design.tables.names import NamedColumns, Numbered
from pysubshrink.design.tables.sparse import as_csc, finite_rows, is_sparse, sparse_gaps
from pysubshrink.design.tables.table import (
    Table,
    as_frame,
    as_matrix,
    as_numbers,
    has_index,
    holds_numbers,
    response_table,
)
from pysubshrink.families.history import with_spells


@dataclass(frozen=True)
class Design:
    """The numbers that a model is fitted to. `X` may be a view of the user's data."""

    X: Any  # a float64 array or csc_array: the rows used, no intercept column
    y: np.ndarray  # as the family encodes it; the offset is not taken off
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
    clusters: np.ndarray | None = None  # a number for each row used
    cluster_name: str | None = None  # the column that holds their labels, or "given"
    constraints: Constraints | None = None
    predictors: dict[str, np.ndarray] | None = None  # behind factors and transforms, for plots
    competing: str | None = None  # codes that count as censored but may be events
    weight_type: str | None = None  # as the user stated it
    filled: dict[str, int] = field(default_factory=dict)  # the cells of each variable that has any
    factors: tuple[Factor, ...] = ()  # those whose reference is their first level by default

    @property
    def weights_name(self) -> str | None:
        return None if self.weights is None else self.encoder.weights or "given"

    @property
    def offset_name(self) -> str | None:
        parts = [str(variable.source) for variable in self.encoder.offsets]
        return " + ".join(parts + ["given"] * self.encoder.needs_offset) or None


def from_formula(
    formula: str, data: Any, context: Mapping[str, Any], options: ModelOptions
) -> Design:
    """Build the design of a formula. Names that are not columns are sought in `context`."""
    frame = as_frame(data, "data")
    if frame is None:
        raise TypeError(
            f"data must be a DataFrame or a dict of columns, not a {type(data).__name__}. "
            "For arrays, use SubsetShrinkage(y, X)."
        )
    table = Table(frame)
    parsed = parse_with_options(formula, table, context, options)
    return _build(parsed, table, table, options, table.index if has_index(data) else None)


def parse_with_options(
    formula: str, table: Table, context: Mapping[str, Any], options: ModelOptions
) -> Formula:
    """Read a formula together with the options that change it."""
    table.require(options.columns)
    parsed = parse(
        formula, table, context, options.columns, adds_columns=2 in options.family.widths
    )
    if options.offset is not None and set(options.offsets) & set(parsed.offsets):
        raise ValueError(f"{options.offset!r} is the offset twice. Leave {keyword('offset')} out.")
    if parsed.strata and options.strata is not None:
        raise ValueError(
            f"The strata are given twice. Use strata() in the formula, or {keyword('strata')}."
        )
    offsets, strata = parsed.offsets + options.offsets, parsed.strata + options.strata_columns
    return replace(
        parsed, intercept=options.intercept and parsed.intercept, offsets=offsets, strata=strata
    )


def from_arrays(y: Any, X: Any, options: ModelOptions) -> Design:
    """Build the design of a response and predictors. Text and categories become factors."""
    if isinstance(y, str):
        raise TypeError("y must hold numbers. For a formula, use subshrink(formula, data).")
    X, names = X if isinstance(X, NamedColumns) else (X, None)
    index = X.index if has_index(X) else y.index if has_index(y) else None
    if is_sparse(X):
        return _build_sparse(y, X, names, options, index)
    frame = X.to_frame() if isinstance(X, pd.Series) and X.name is not None else as_frame(X, "X")
    named, matrix = frame is not None, None
    if frame is None:
        matrix = as_matrix(X, "X")
        names = list(names or Numbered(matrix.shape[1]))
        frame = pd.DataFrame(matrix, X.index if has_index(X) else None, names, copy=False)
    table = Table(frame, matrix)
    table.require(options.columns)
    responses = response_table(y, table, labelled=has_index(X))
    if matrix is not None:
        _refuse_text(table)
    outside = options.columns
    terms: list[tuple[Source, ...]] = [(name,) for name in table.names if name not in outside]
    formula = Formula(
        response_of(responses),
        terms,
        options.intercept,
        options.offsets,
        strata=options.strata_columns,
    )
    return _build(formula, table, responses, options, index, table.names, named)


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
    options: ModelOptions,
    index: pd.Index | None,
    inputs: list[str] | None = None,
    named: bool = True,
) -> Design:
    """Choose the rows, learn the variables from them, and lay out the columns."""
    plain, sources = split_sources(formula, table)
    if not table.is_floats:
        traps.refuse_size(len(table), len(plain))
    given = _given(options, formula.strata, table, index)
    filling, in_table = Filling({}, {}, {}), responses is table
    if options.missing == "impute":
        gaps = [raw_gaps(formula.response, responses)]
        gaps += [raw_gaps(source, table) for source in formula.offsets]
        counted = rows_to_fill_from(given, gaps, len(table))
        filling = learn_fills(table, [*plain, *sources], counted)
        table = Filled(table, filling.fills, filling.flags)
    reading = Reading(table, [*plain, *filling.flags], [], np.ones(len(table), dtype=bool))
    sample = read_sample(
        formula, table, responses, reading, sources, given, options.missing, options.family
    )
    sample = learn_variables(formula, table, reading, sample, options.levels)
    outcome = outcome_of(sample, given, options.family)
    layout = _layout(formula, reading, options, filling)
    _require_predictors(len(layout.columns))
    groups = column_groups(options.groups, layout, inputs, filling.flags.values())
    layout = layout.followed_by(filling.flags)
    keep = kept_columns(options.keep, layout)
    if named:
        _warn_of_response(sample, responses, reading)
    if in_table:
        warn_of_leaks(formula.response, formula.terms)
    if isinstance(options.groups, str) and reading.variables:
        warn_of_loose_indicators(reading.block[:, : len(plain)], plain)
    X = reading.matrix(layout.columns, sample.rows)
    index = table.index if index is None else index
    if not sample.rows.all():  # otherwise X stays a view of the user's data
        X, index = X[sample.rows], index[sample.rows]
    encoder = Encoder(
        layout.columns,
        reading.variables,
        sample.response,
        options.missing,
        inputs,
        named,
        offsets=sample.offsets,
        needs_offset=given.offset is not None,
        weights=options.weights if isinstance(options.weights, str) else None,
        family=outcome.family,
        strata=outcome.strata,
        fills=filling.fills,
        flags=filling.flags,
    )
    design = _design(X, outcome.y, index, sample, layout, encoder, formula.intercept, keep, groups)
    design = replace(
        design, predictors=read_predictors(table, reading, sample.rows), filled=filling.counts
    )
    if options.levels == "first":
        design = replace(design, factors=with_reference(layout.columns, reading))
    if outcome.family.abilities & {"survival", "event"} == {"survival"}:
        events = outcome.family.outcome(outcome.y)
        found = competing_events(formula.response, responses, sample.rows, events)
        design = replace(design, competing=found)
    return _with_clusters(constrained(design, options, layout), given, options)


def _layout(formula: Formula, reading: Reading, options: ModelOptions, filling: Filling) -> Layout:
    # Without an intercept of its own, a family's baseline still takes a factor's first level.
    has_constant = formula.intercept or not options.family.has_intercept
    arrange = partial(lay_out, formula.terms, reading.variables, intercept=has_constant)
    if options.levels != "all":
        return Layout(*arrange())
    whole = {source for source in uncoded(reading) if reading.variables[source].suffixes}
    layout = Layout(*arrange(whole=whole))
    # Kept columns are not shrunk, so a term that is kept in full needs its references.
    kept = set(kept_columns(options.keep, layout.followed_by(filling.flags)).tolist())
    free = {term for j, term in enumerate(layout.terms) if j not in kept}
    held = {s for term in formula.terms if ":".join(map(str, term)) not in free for s in term}
    return Layout(*arrange(whole=whole - held)) if whole & held else layout


def _warn_of_response(sample: Sample, responses: Table, reading: Reading) -> None:
    """`.` leaves out the response's columns by name, which misses a vector from outside."""
    source, vectors = sample.response.source, list(sample.y.T)
    if isinstance(source, Expression):
        outside = [responses.column(name) for name in source.columns if name not in responses.names]
        vectors += [as_numbers(v, str(source)) for v in outside if v.dtype.kind in "biuf"]
    for y in vectors:
        warn_of_copies(str(source), np.where(sample.rows, y, np.nan), reading.block, reading.plain)


def _build_sparse(
    y: Any, data: Any, names: Sequence[str] | None, options: ModelOptions, index: pd.Index | None
) -> Design:
    """A sparse X is all numbers, so there is nothing to learn and each column is a term."""
    if options.columns:
        raise ValueError(
            "With a sparse X, give weights and offset as vectors, not by name, and likewise "
            "strata and cluster."
        )
    X, intercept, missing = as_csc(data), options.intercept, options.missing
    n, p = X.shape
    _require_predictors(p)
    names = names or Numbered(p)
    if named := has_index(data):
        names = (columns := Table(data)).names
        columns.require(names)
    table = Table(pd.DataFrame(index=pd.RangeIndex(n) if index is None else index))
    responses = response_table(y, table, labelled=named)
    response = Variable(response_of(responses))
    values, response_gaps = read_response(
        response, responses, np.ones(n, dtype=bool), options.family
    )
    given = _given(options, (), table, index)
    filling = Filling({}, {}, {})
    if missing == "impute":
        filling = learn_sparse_fills(X, names, rows_to_fill_from(given, [response_gaps], n))
        X = filled_sparse(X, names, filling.fills, filling.flags)
    rows, counts = rows_to_use([*given.gaps, response_gaps, sparse_gaps(X, names)], n, missing)
    offset = None if given.offset is None else given.offset.values
    sample = checked(Sample(rows, counts, response, values, given.weights, offset), missing)
    layout = Layout(names, names, names)
    if named:
        layout = Layout(*lay_out([(name,) for name in names], {}, intercept=intercept))
    groups = column_groups(options.groups, layout, names, filling.flags.values())
    layout = layout.followed_by(filling.flags)
    X, keep = finite_rows(X, names, rows), kept_columns(options.keep, layout)
    y, family, strata = outcome_of(sample, given, options.family)
    encoder = Encoder(
        layout.columns,
        {},
        response,
        missing,
        names,
        named,
        needs_offset=offset is not None,
        family=family,
        strata=strata,
        fills=filling.fills,
        flags=filling.flags,
    )
    design = _design(X, y, table.index[rows], sample, layout, encoder, intercept, keep, groups)
    design = replace(design, filled=filling.counts)
    return _with_clusters(constrained(design, options, layout), given, options)


def _design(
    X: Any,
    y: np.ndarray,
    index: pd.Index,
    sample: Sample,
    layout: Layout,
    encoder: Encoder,
    intercept: bool,
    keep: np.ndarray,
    groups: Groups | None,
) -> Design:
    """Put the parts together. `X`, `y` and `index` already hold only the sample's rows."""
    rows = sample.rows
    return Design(
        X=X,
        y=y,
        names=layout.names,
        terms=layout.terms,
        response=str(sample.response.source),
        intercept=intercept and encoder.family.has_intercept,
        index=index,
        used=rows,
        missing_counts=sample.missing_counts,
        encoder=encoder,
        weights=weights_in_use(sample.weights, rows),
        offset=None if sample.offset is None else sample.offset[rows],
        keep=keep,
        groups=groups,
    )


def constrained(design: Design, options: ModelOptions, layout: Layout) -> Design:
    """The design with the constraints that `options` states."""
    variables = design.encoder.variables if design.encoder.inputs is None else None
    found = read_constraints(
        options.bounds, options.hierarchy, options.exclusive, layout, variables
    )
    if found is not None:
        refuse_contradictions(found, design.names, design.keep, design.groups)
    return replace(design, constraints=found)


def _with_clusters(design: Design, given: Given, options: ModelOptions) -> Design:
    """The design that knows which rows belong together."""
    family = design.encoder.family
    if given.clusters is not None:
        weights = family.row_weights(design.y, design.weights)
        design = replace(
            design,
            clusters=clusters_in_use(given.clusters, design.used, weights),
            cluster_name=options.cluster if isinstance(options.cluster, str) else "given",
        )
    if "survival" in family.abilities and family.follow_up(design.y).start is not None:
        rows = slice(None) if design.weights is None else design.weights > 0
        clusters = None if design.clusters is None else design.clusters[rows]
        check_subjects(family.follow_up(design.y[rows]), clusters, design.index[rows])
        others = [design.clusters, design.weights, design.offset]
        found = spells(family.follow_up(design.y), design.X, others)
        design = replace(design, y=with_spells(design.y, *found))
    return design


def _require_predictors(count: int) -> None:
    if not count:
        raise ValueError("The model has no predictors to choose from. Give it at least one.")


def _given(
    options: ModelOptions, by: tuple[Source, ...], table: Table, index: pd.Index | None
) -> Given:
    weights = offset = None
    if options.weights is not None:
        weights = per_row("weights", options.weights, table, index)
    if options.offset is not None and not options.offsets:
        offset = per_row("offset", options.offset, table, index)
    clusters = None if options.cluster is None else read_clusters(options.cluster, table, index)
    if not by and options.strata is None:
        return Given(weights, offset, clusters, None, None, {})
    options.family.require("strata")
    strata = Strata(tuple(map(Variable, by)))
    return Given(weights, offset, clusters, strata, *strata.read(table, options.strata, index))


def split_sources(formula: Formula, table: Table) -> tuple[list[str], list[Source]]:
    """Separate the numeric columns that are read in bulk from the variables that need work."""
    sources: dict[Source, None] = {}
    for term in formula.terms:
        if len(term) > 1 or isinstance(term[0], Expression) or not table.is_plain(term[0]):
            sources.update(dict.fromkeys(term))
    plain = [str(term[0]) for term in formula.terms if term[0] not in sources]
    return plain, list(sources)
