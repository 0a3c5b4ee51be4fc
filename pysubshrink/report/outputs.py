"""What a summary says of a model with several linear predictors: grades, classes or responses."""

import numpy as np
from statsmodels.iolib.table import SimpleTable

from pysubshrink.basics.messages import listing
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.tables.params import thresholds_of
from pysubshrink.problem import PENALTIES
from pysubshrink.problem.surface import sizes_of
from pysubshrink.report.tables import table

Column = list[str]  # a heading, and then its cells
_OF_A_MATRIX = {"l2": "λ√(Σ‖b‖₂²)", "l1": "λΣ‖b‖₂", "ridge": "λΣ‖b‖₂²", "none": "0"}


def penalty_formula(record: Record) -> str:
    """For a matrix, b is the coefficients of one column."""
    name = record.penalty
    return _OF_A_MATRIX[name] if record.family.has_matrix else PENALTIES[name].formula


def threshold_table(record: Record, width: int) -> SimpleTable:
    rows = [[cut, f"{value:#.5g}"] for cut, value in thresholds_of(record).items()]
    return table(rows, ["stub", 0], [width - 16, 14], headers=["between grades", "threshold"])


def matrix_tables(record: Record, remarks: list[str], width: float) -> list[SimpleTable]:
    """The coefficients of each class or response. What else is said of each term stands beside
    them if there is room, and otherwise below."""
    _, values, intercepts = record.model
    first = [] if record.intercept is None else ["Intercept"]
    values = np.vstack([intercepts, values]) if first else values
    columns = [["term", *first, *record.selected]]
    for label, own in zip(record.family.columns, values.T, strict=True):
        columns.append([str(label), *(f"{value:#.5g}" for value in own)])
    said = {
        "size": [f"{size:.4f}" for size in sizes_of(np.array(record.standardized), 1)],
        "rows": [str(count or "") for count in record.indicator_rows or ()],
        "" if record.groups is None else "group": remarks,
    }
    if not len(values):
        columns = [["term", "(no columns selected)"], *([name, ""] for (name,) in columns[1:])]
    asides = [[name, *cells] for name, cells in said.items() if any(cells)]
    beside = [[name, *[""] * len(first), *cells] for name, *cells in asides]
    if len(tables := _in_blocks(columns + beside, width)) == 1 or not asides:
        return tables
    return _in_blocks(columns, width) + _in_blocks([["term", *record.selected], *asides], width)


def _in_blocks(columns: list[Column], width: float) -> list[SimpleTable]:
    """As many tables as it takes to keep within `width`. Each starts with the first column."""

    def room(block: list[Column]) -> int:
        return sum(max(map(len, column)) + 2 for column in block) - 2

    blocks = [columns[:2]]
    for column in columns[2:]:
        if room([*blocks[-1], column]) > width:
            blocks.append(columns[:1])
        blocks[-1].append(column)
    tables = []
    for block in blocks:
        spare = int(max(width - room(block), 0)) if np.isfinite(width) else 0
        each = min(spare // len(block), 6)
        widths = [room([column]) + each for column in block]
        widths[0] += spare - each * len(block)
        headers, *rows = map(list, zip(*block, strict=True))
        tables.append(table(rows, ["stub", *[0] * (len(block) - 1)], widths, headers=headers))
    return tables


def reading_notes(record: Record) -> list[str]:
    family = record.family
    if family.is_ordered:
        return [
            f"Grades, from the lowest: {listing(map(str, family.columns), 12)}. The log odds of "
            "being above a threshold are Xβ less that threshold, so an odds ratio above 1 favours "
            "the higher grades, and is the same at every threshold."
        ]
    if "classes" in family.abilities:
        return [
            "Classes: a term's coefficients sum to 0, so read their differences. One unit more of "
            "a column multiplies the odds of one class against another by exp(the first's coef "
            "− the second's)."
        ]
    if family.outputs:
        return [
            "Responses: the squared errors of all of them are added up as they are, so one with a "
            "larger spread counts for more. Rescale them first to make them count alike."
        ]
    return []
