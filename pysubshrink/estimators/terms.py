"""`groups="terms"` for columns that earlier steps of a pipeline have already encoded.

The indicators of a factor stand side by side, and no row has two of them. That alone can be
chance, so they must also share the start of their names, or else cover every row.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from os.path import commonprefix
from typing import Any

import numpy as np
from scipy import sparse

SPLINE = re.compile(r"(.+)_sp_\d+")  # as SplineTransformer names its columns
PASS_NAMES = (
    "To pass names on, call set_output(transform='pandas') on the pipeline, and give the encoder "
    "sparse_output=False."
)
_REMEDY = f"{PASS_NAMES} Or give groups a label for each column."


def term_labels(X: Any, names: Sequence[str]) -> list[str]:
    """For each column, the factor or spline that it belongs to, or else its own name."""
    names = list(names)
    rows = {j: marked_rows(X, j) for j in range(X.shape[1])}
    constant = [j for j, marked in rows.items() if marked is not None and not len(marked)]
    for j in constant:  # levels that these rows lack must not part their neighbours
        del rows[j]
    terms = [*_splines(names), *_factors(rows, names, X.shape[0])]
    labels, taken = names.copy(), set(names)
    for term in terms:
        stem = stem_of([names[j] for j in term])
        label = stem if stem and stem not in taken else f"{names[term[0]]} to {names[term[-1]]}"
        taken.add(label)
        absent = [j for j in constant if stem and names[j].startswith(f"{stem}_")]
        for j in [*term, *absent]:
            labels[j] = label
    _warn_of_doubt(rows, names, {j for term in terms for j in term})
    return labels


def marked_rows(X: Any, j: int) -> np.ndarray | None:
    """The rows with the higher of a column's two values, so a scaler does no harm.

    None if it has more than two.
    """
    if sparse.issparse(X):
        entries = slice(X.indptr[j], X.indptr[j + 1])
        column = np.bincount(X.indices[entries], X.data[entries], minlength=X.shape[0])
    else:
        column = X[:, j]
    marked = np.flatnonzero(column > column.min())
    return marked if (column[marked] == column.max()).all() else None


def stem_of(names: Sequence[str]) -> str:
    """What the names share before a "_". A step's prefix, as in "cat__", is not enough."""
    shared = commonprefix(list(names))  # noqa: RUF071 (these are not paths)
    step, bars, own = shared.partition("__") if "__" in shared else ("", "", shared)
    variable = own.rpartition("_")[0]
    if SPLINE.fullmatch(names[0]):
        variable = variable.removesuffix("_sp")
    return step + bars + variable if variable else ""


def _splines(names: list[str]) -> Iterator[list[int]]:
    variables = [match and match[1] for match in map(SPLINE.fullmatch, names)]
    for variable, columns in groupby(range(len(names)), variables.__getitem__):
        if variable and len(term := list(columns)) > 1:
            yield term


def _factors(rows: dict[int, Any], names: list[str], n_rows: int) -> Iterator[list[int]]:
    order = [j for j in rows if not SPLINE.fullmatch(names[j])]
    start = 0
    while start < len(order):
        stem = stem_of([names[order[start]]])
        covered, run = np.zeros(n_rows, dtype=bool), []
        for place in range(start, len(order)):
            j = order[place]
            if rows[j] is None or covered[rows[j]].any():
                break
            if stem and not (stem := stem_of([f"{stem}_", names[j]])):
                break
            covered[rows[j]] = True
            run.append(j)
        is_factor = len(run) > 1 and (covered.all() or bool(stem_of([names[j] for j in run])))
        if is_factor:
            yield run
        start += len(run) if is_factor else 1


def _warn_of_doubt(rows: dict[int, Any], names: list[str], grouped: set[int]) -> None:
    for pair in pairwise(rows):
        if any(j in grouped or rows[j] is None or stem_of([names[j]]) for j in pair):
            continue
        first, second = pair
        if not np.isin(rows[first], rows[second]).any():
            message = (
                f"groups='terms' cannot tell whether {names[first]!r} and {names[second]!r} are "
                f"levels of one factor, so it selects such columns one by one. {_REMEDY}"
            )
            break
    else:
        if grouped:
            return
        message = f"groups='terms' has no effect: X shows no factor or spline to group. {_REMEDY}"
    warnings.warn(message, stacklevel=6)
