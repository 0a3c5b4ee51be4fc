"""Reading the needed variables of a table, finding its complete rows and filling the matrix."""

from collections.abc import Iterable, Sequence

import numpy as np

from pysubshrink.basics.messages import listing, option
from pysubshrink.design.columns.coding import Column
from pysubshrink.design.columns.traps import gap_remedies
from pysubshrink.design.columns.variables import Gaps, Variable, refuse_infinity
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.roles.per_row import refuse_zero_exposure
from pysubshrink.design.tables.table import Table, as_numbers


def complete_rows(gaps: Iterable[Gaps], n: int) -> np.ndarray:
    """Return whether each of the n rows is free of gaps."""
    rows = np.ones(n, dtype=bool)
    for group in gaps:
        for gap in group.values():
            rows &= ~gap
    return rows


def rows_to_use(gaps: list[Gaps], n: int, missing: str) -> tuple[np.ndarray, dict[str, int]]:
    """Apply the `missing` option. Return the rows to use and each variable's count of gaps."""
    counts = {name: int(gap.sum()) for group in gaps for name, gap in group.items() if gap.any()}
    rows = complete_rows(gaps, n)
    refuse_gaps(counts, n, int(rows.sum()), missing)
    return rows, counts


def refuse_gaps(counts: dict[str, int], n: int, complete: int, missing: str) -> None:
    """Raise if `missing` forbids the gaps of n rows, or if no row is complete."""
    if n == 0:
        raise ValueError("The data have no rows. Check the filter or file that they came from.")
    worst = sorted(counts, key=lambda name: -counts[name])
    culprits = listing(f"{name!r} ({counts[name]} of {n} rows)" for name in worst)
    if counts and missing == "raise":
        raise ValueError(
            f"Values are missing in {culprits}. Fill them in, or pass {option('missing', 'drop')} "
            f"to leave those rows out, or {option('missing', 'impute')} to fill the predictors."
        )
    if not complete:
        raise ValueError(
            f"No rows are left once those with missing values are dropped: {culprits}. "
            + gap_remedies(missing)
        )


def block_gaps(block: np.ndarray, names: Sequence[str]) -> Gaps:
    """Return the gaps of those columns of a matrix that have any."""
    missing = np.isnan(block)
    return {names[j]: missing[:, j] for j in np.flatnonzero(missing.any(axis=0)).tolist()}


def read_offset(
    offsets: Iterable[Variable], table: Table, rows: np.ndarray, may_vanish: bool = False
) -> tuple[np.ndarray, Gaps]:
    """Return the sum of the offsets over all rows, with their gaps. `may_vanish` allows log(0)."""
    total, gaps = np.zeros(len(table)), {}
    for offset in offsets:
        value, own_gaps = offset.read(table, rows)
        name = str(offset.source)
        if value.values.shape[1] != 1:
            raise ValueError(f"The offset {name!r} must be one column.")
        values = as_numbers(value.values.iloc[:, 0], name)
        checked = rows & ~(may_vanish & np.isneginf(values))
        refuse_zero_exposure(values[checked], name)
        refuse_infinity(values[:, None], [name], checked)
        total += np.where(complete_rows([own_gaps], len(table)), values, np.nan)
        gaps.update(own_gaps)
    return total, gaps


class Reading:
    """The values in a table behind some design columns. Only `rows` need to be right."""

    def __init__(
        self, table: Table, plain: list[str], variables: Iterable[Variable], rows: np.ndarray
    ) -> None:
        self.plain = plain
        self.block = table.numbers(plain)
        with np.errstate(all="ignore"):  # one quick pass clears most data of NaN and infinity
            self.is_finite = bool(np.isfinite(np.ones(len(self.block)) @ self.block).all())
        self.gaps = [{} if self.is_finite else block_gaps(self.block, plain)]
        self.read(table, variables, rows)

    def read(self, table: Table, variables: Iterable[Variable], rows: np.ndarray) -> None:
        """Evaluate the variables, in place of any read before."""
        self.variables = {variable.source: variable for variable in variables}
        results = {source: v.read(table, rows) for source, v in self.variables.items()}
        self.values = {source: value for source, (value, _) in results.items()}
        self.gaps[1:] = [gaps for _, gaps in results.values()]

    def matrix(
        self, columns: Sequence[Column], rows: np.ndarray, unseen: str = "raise"
    ) -> np.ndarray:
        """Return the columns over all rows; refuse infinities and unseen levels in `rows`."""
        if not self.is_finite:
            refuse_infinity(self.block, self.plain, rows)
        if list(columns) == self.plain:
            return self.block
        n = len(rows)
        prepared: dict[Source, np.ndarray] = {}
        for (source, variable), gaps in zip(self.variables.items(), self.gaps[1:], strict=True):
            missing = ~complete_rows([gaps], n)
            prepared[source] = variable.prepare(self.values[source].values, missing, rows, unseen)
        X = np.empty((n, len(columns)), order="F")
        X[:, [j for j, column in enumerate(columns) if isinstance(column, str)]] = self.block
        for j, column in enumerate(columns):
            if isinstance(column, str):
                continue
            X[:, j] = 1.0
            with np.errstate(over="ignore", invalid="ignore"):
                for source, position, indicator in column:
                    variable = self.variables[source]
                    X[:, j] *= variable.column(prepared[source], position, indicator=indicator)
            if len(column) > 1:
                refuse_infinity(X[:, [j]], [":".join(str(part.source) for part in column)], rows)
        return X
