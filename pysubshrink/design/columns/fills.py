"""`missing="impute"`: what fills each predictor's gaps, and data read with those fills.

A fill comes from its own column alone, so new rows need only the selected variables. A number with
gaps also brings a flag, `x[missing]`, which is 1 where it was filled.
"""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.design.columns.variables import plain_level
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.tables.names import Numbered
from pysubshrink.design.tables.table import Table, as_numbers, holds_numbers

LEVEL = "missing"


class Filling(NamedTuple):
    """What was learnt from the training rows."""

    fills: dict[str, Any]  # by input column. A sparse X's has only those that are not 0
    flags: dict[str, str]  # the name of each flag, and that of its input column
    counts: dict[str, int]  # the cells filled, in the columns that have any


class Filled(Table):
    """A table whose gaps read as their fills, and which has the flags as columns."""

    def __init__(self, table: Table, fills: dict[str, Any], flags: dict[str, str]) -> None:
        vars(self).update(vars(table))
        self._table, self._fills, self._flags = table, fills, flags

    @property
    def unfilled(self) -> Table:
        return self._table

    def column(self, name: str) -> pd.Series:
        values = self._table.column(name)
        if name not in self._fills or not values.hasnans:
            return values
        fill = self._fills[name]
        if isinstance(values.dtype, pd.CategoricalDtype):
            known = fill in values.cat.categories
            return (values if known else values.cat.add_categories([fill])).fillna(fill)
        if isinstance(fill, float) and holds_numbers(values, name):
            return pd.Series(as_numbers(values, name), values.index, name=name).fillna(fill)
        return values.astype(object).where(values.notna(), fill)

    def numbers(self, names: Sequence[str]) -> np.ndarray:
        """As in `Table`. Any flags must come last, as they do in a design."""
        own = [name for name in names if name not in self._flags]
        marked = [self._flags[name] for name in names[len(own) :]]
        inputs = list(dict.fromkeys([*own, *marked]))
        block = self._table.numbers(inputs)
        gaps = np.isnan(block)
        if not (marked or gaps.any()):
            return block
        result = np.empty_like(block, shape=(len(block), len(names)))
        filled, flags = np.hsplit(result, [len(own)])
        filled[:] = block[:, : len(own)]
        np.copyto(filled, [self._fills.get(name, 0.0) for name in own], where=gaps[:, : len(own)])
        flags[:] = gaps[:, list(map(position_among(inputs), marked))]
        return result


def inputs_of(sources: Iterable[Source]) -> list[str]:
    """The columns to fill. Code that deals with gaps itself, as `x.fillna(0)` does, has none."""
    return list(
        dict.fromkeys(n for s in sources for n in ([s] if isinstance(s, str) else s.required))
    )


def learn_fills(table: Table, sources: Sequence[Source], rows: np.ndarray) -> Filling:
    """The median of each number. Text gets a level for its gaps or, with none, its commonest."""
    names = inputs_of(sources)
    kinds = {n: kind for s in sources if not isinstance(s, str) for n, kind in s.kinds.items()}
    names = [name for name in names if not kinds.get(name, "").startswith(("date", "duration"))]
    is_number = {n: table.is_plain(n) or holds_numbers(table.column(n), n) for n in names}
    numeric = [name for name in names if is_number[name]]
    block = table.numbers(numeric)
    lower, upper, gaps = _middles(block if rows.all() else block[rows])
    # Halfway between two codes, or between True and False, there is no value.
    codes = {name for name, kind in kinds.items() if kind == "boolean"}
    codes.update(inputs_of(s for s in sources if not isinstance(s, str) and s.text[:2] == "C("))
    medians = np.where([name in codes for name in numeric], lower, lower / 2 + upper / 2)
    fills: dict[str, Any] = dict(zip(numeric, medians.tolist(), strict=True))
    counts = dict(zip(numeric, gaps.tolist(), strict=True))
    flags = _flags(counts, int(rows.sum()), table)
    for name in names:
        if not is_number[name]:
            values = table.column(name)[rows]
            counts[name] = int(values.isna().sum())
            fills[name] = LEVEL if counts[name] else plain_level(values.mode().iloc[0])
    return Filling(fills, flags, {name: counts[name] for name in names if counts[name]})


def _middles(block: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each column's two middle values, which are 0 if it has none, and its count of gaps."""
    ordered = np.array(block.T, order="C")
    ordered.sort()  # the gaps go last
    gaps = np.array([len(block) - np.searchsorted(column, np.nan) for column in ordered], np.intp)
    present, each = len(block) - gaps, np.arange(len(ordered))
    lower, upper = ordered[each, (present - 1) // 2], ordered[each, present // 2]
    return np.where(present, lower, 0.0), np.where(present, upper, 0.0), gaps


def _flags(counts: dict[str, int], n: int, taken: Container[str] | Table) -> dict[str, str]:
    flags = {}
    for name, count in counts.items():
        if 0 < count < n:
            flag = f"{name}[{LEVEL}]"
            while flag in taken:
                flag += ".1"
            flags[flag] = name
    return flags


def learn_sparse_fills(X: Any, names: Sequence[str], rows: np.ndarray) -> Filling:
    """As `learn_fills`. Only a column that stores half of its cells has a median other than 0."""
    X = X if rows.all() else X[rows]
    n, fills = X.shape[0], {}
    for j in np.flatnonzero(2 * np.diff(X.indptr) >= n).tolist():
        stored = X.data[X.indptr[j] : X.indptr[j + 1]]
        lower, upper, _ = _middles(np.r_[stored, np.zeros(n - len(stored))][:, None])
        fills[names[j]] = float(lower[0] / 2 + upper[0] / 2)
    columns, gaps = np.unique(_columns_of(X, np.flatnonzero(np.isnan(X.data))), return_counts=True)
    counts = {names[j]: count for j, count in zip(columns.tolist(), gaps.tolist(), strict=True)}
    return Filling(
        fills, _flags(counts, n, names if isinstance(names, Numbered) else {*names}), counts
    )


def filled_sparse(
    X: Any, names: Sequence[str], fills: dict[str, Any], flags: dict[str, str]
) -> Any:
    """A csc_array with its gaps filled, and the flags after its own columns."""
    from scipy import sparse

    entries = np.flatnonzero(np.isnan(X.data))
    if not (len(entries) or flags):
        return X
    marks = X[:, list(map(position_among(names), flags.values()))]
    marks.data = np.isnan(marks.data).astype(np.float64)
    X = sparse.csc_array(sparse.hstack([X, marks], format="csc"))
    columns, which = np.unique(_columns_of(X, entries), return_inverse=True)
    X.data[entries] = np.array([fills.get(names[j], 0.0) for j in columns.tolist()])[which]
    X.eliminate_zeros()
    return X


def position_among(names: Sequence[str]) -> Callable[[str], int]:
    """`names.index`, but quick for many look-ups."""
    if isinstance(names, Numbered):
        return names.index
    return {name: j for j, name in enumerate(names)}.__getitem__


def _columns_of(X: Any, entries: np.ndarray) -> np.ndarray:
    return np.asarray(np.searchsorted(X.indptr, entries, side="right") - 1)
