"""The sample: which rows a model uses, and what its variables learn from them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import literal, warn
from pysubshrink.design.columns import fills, traps
from pysubshrink.design.columns.levels import uncoded
from pysubshrink.design.columns.lookalikes import warn_of_levels
from pysubshrink.design.columns.rows import Reading, complete_rows, read_offset, rows_to_use
from pysubshrink.design.columns.variables import Gaps, Variable, raw_gaps, refuse_infinity
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.formulas.formula import Formula
from pysubshrink.design.roles.per_row import PerRow, weights_in_use
from pysubshrink.design.roles.response import labels_of, read_response
from pysubshrink.design.roles.strata import Strata
from pysubshrink.design.tables.table import Table
from pysubshrink.families import Family


class Given(NamedTuple):
    """The weights, clusters and strata, and an offset that came as a vector, not in the formula."""

    weights: PerRow | None
    offset: PerRow | None
    clusters: PerRow | None
    strata: Strata | None
    strata_values: pd.DataFrame | None
    strata_gaps: Gaps

    @property
    def gaps(self) -> list[Gaps]:
        parts = self.weights, self.offset, self.clusters
        vectors = [part.gaps for part in parts if part is not None]
        return [*vectors, self.strata_gaps]


@dataclass(frozen=True)
class Sample:
    """The rows in use, and all that a model reads but its predictors. Arrays span every row."""

    rows: np.ndarray  # a flag per input row
    missing_counts: dict[str, int]
    response: Variable
    y: np.ndarray  # as [row, column], not yet encoded by the family
    weights: PerRow | None
    offset: np.ndarray | None  # the sum of all offsets
    offsets: tuple[Variable, ...] = ()  # those that are read from the table


def rows_to_fill_from(given: Given, gaps: list[Gaps], n: int) -> np.ndarray:
    """The rows that count, given the gaps of the response and the offsets, which are not filled."""
    rows, _ = rows_to_use([*given.gaps, *gaps], n, "impute")
    weights_in_use(given.weights, rows)  # refuses weights that are all zero
    return rows if given.weights is None else rows & (given.weights.values > 0)


def read_sample(
    formula: Formula,
    table: Table,
    responses: Table,
    reading: Reading,
    sources: list[Source],
    given: Given,
    missing: str,
    family: Family,
) -> Sample:
    """Find the complete rows, and evaluate `sources` on them into `reading`.

    A transform can make gaps of its own, as log(x) does where x < 0. Everything is then
    evaluated again without those rows, so that no transform learns from a row that is dropped.
    """
    n = len(table)
    gaps = [*given.gaps, raw_gaps(formula.response, responses), *reading.gaps]
    gaps += [raw_gaps(source, table) for source in sources]
    gaps += [raw_gaps(source, table.unfilled) for source in formula.offsets]
    rows, counts = rows_to_use(gaps, n, missing)
    while True:
        response, offsets = Variable(formula.response), tuple(map(Variable, formula.offsets))
        y, response_gaps = read_response(response, responses, rows, family)
        offset, offset_gaps = read_offset(offsets, table.unfilled, rows)
        reading.read(table, map(Variable, sources), rows)
        made = [response_gaps, offset_gaps, *reading.gaps]
        if complete_rows(made, n)[rows].all():
            break
        gaps += made
        known = counts
        rows, counts = rows_to_use(gaps, n, missing)
        for name in [name for name in counts if name not in known]:
            warn(f"{literal(name)} is undefined in {counts[name]} of {n} rows, which are dropped.")
    if given.offset is not None:
        offset = offset + given.offset.values
    total = offset if offsets or given.offset is not None else None
    return checked(Sample(rows, counts, response, y, given.weights, total, offsets), missing)


def checked(sample: Sample, missing: str) -> Sample:
    """Warn if many rows are dropped, and refuse an infinite response."""
    rows = sample.rows
    traps.warn_of_many_dropped(len(rows), int(rows.sum()), sample.missing_counts, missing)
    refuse_infinity(sample.y, [str(sample.response.source)] * sample.y.shape[1], rows)
    return sample


def learn_variables(
    formula: Formula, table: Table, reading: Reading, sample: Sample, levels: str
) -> Sample:
    """Let each variable of `reading` learn its levels from the rows of positive weight.

    A level with no weight has no column, so its rows can have no fitted value. The sample that
    is returned leaves them out.
    """
    rows, weights = sample.rows, sample.weights
    weights_in_use(weights, rows)  # refuses weights that are all zero
    counted = rows if weights is None else rows & (weights.values > 0)
    for source, variable in reading.variables.items():
        value = reading.values[source]
        variable.learn(value, counted, None if table.unfilled is table else fills.LEVEL)
        warn_of_levels(variable, value.values.iloc[:, 0])
        variable.check_rowwise(table, value, counted)
        if (rows != counted).any():
            rows = rows & (counted | ~variable.unseen(value.values))
    for source in uncoded(reading) if levels == "common" else ():
        reading.variables[source].put_commonest_first(reading.values[source], counted)
    unasked = [v for source, v in reading.variables.items() if source not in formula.named]
    traps.refuse_identifiers(unasked, int(counted.sum()))
    traps.refuse_wide_terms(formula.terms, reading.variables, len(table))
    return replace(sample, rows=rows)


class Outcome(NamedTuple):
    """The response of the rows in use, and what was learnt in reading it."""

    y: np.ndarray
    family: Family
    strata: Strata | None


def outcome_of(sample: Sample, given: Given, family: Family) -> Outcome:
    """Let the family encode the response, and refuse rows that no model can be fitted to."""
    values, name, strata = sample.y[sample.rows], str(sample.response.source), given.strata
    family = family.named(labels_of(sample.response, values.shape[1])).learn(values)
    y = family.encode(values, name)
    weights = family.row_weights(y, weights_in_use(sample.weights, sample.rows))
    if lack := family.lacks(y if weights is None else y[weights > 0]):
        raise ValueError(
            f"The response {literal(name)} has {lack} in the rows that count, so there is nothing "
            "to fit. Check how it is coded, and which rows were dropped or have weight 0."
        )
    if strata is not None and given.strata_values is not None:
        in_use = given.strata_values[sample.rows]
        strata = strata.learnt(in_use)
        y = family.with_strata(y, strata.numbers(in_use, "raise"))
    return Outcome(y, family, strata)
