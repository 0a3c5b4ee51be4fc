"""The best supports so far. A support found at one cell is tried at every λ."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import kernel, step
from pysubshrink.search.curves import Curve, Task, trace_ridged, trace_signed
from pysubshrink.search.penalties import L1, NONE
from pysubshrink.search.small import cholesky, gather, solve

# Objectives that differ by less than this share of ‖y‖² are equal, to rounding.
TIE = 1e-14


class Table(NamedTuple):
    """Cells are [i_lam, k]. A cell's model is stored at its home, the least k that allows it."""

    objective: Floats
    homes: Ints
    sizes: Ints  # in columns; this and the next four are read at the home
    supports: Ints
    signs: Floats
    mu: Floats
    keys: Ints  # a hash of each stored support
    tags: Ints  # a scrambled number for each column of the working set, from which keys are summed
    seen: Ints  # keys of supports already offered


CELLS = ("objective", "homes", "sizes", "supports", "signs", "mu", "keys")  # indexed by cell


def new_table(n_lams: int, k_max: int, width: int, yy: float) -> Table:
    """A table with the zero model in every cell."""
    cells = (n_lams, k_max + 1)
    return Table(
        objective=np.full(cells, yy / 2),
        homes=np.zeros(cells, dtype=np.int64),
        sizes=np.zeros(cells, dtype=np.int64),
        supports=np.zeros((*cells, width), dtype=np.int32),
        signs=np.zeros((*cells, width)),
        mu=np.zeros(cells),
        keys=np.zeros(cells, dtype=np.int64),
        tags=np.zeros(0, dtype=np.int64),
        seen=np.zeros(1 << 15, dtype=np.int64),
    )


def tags_of(columns: Ints) -> Ints:
    """Column numbers scrambled as SplitMix64 does, and cut to 56 bits so that sums fit."""
    x = (columns.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return (x >> np.uint64(8)).astype(np.int64)


def rows_of(table: Table, rows: Ints | slice) -> Table:
    return table._replace(**{name: getattr(table, name)[rows] for name in CELLS})


def columns_of(table: Table) -> Ints:
    """Every column that some cell uses, in rising order."""
    sizes = np.where(table.homes == np.arange(table.homes.shape[1]), table.sizes, 0)
    filled = np.arange(table.supports.shape[2]) < sizes[:, :, None]
    return np.unique(table.supports[filled])


def merged(first: Table, second: Table) -> Table:
    """The better of two tables in every cell."""
    better = second.objective < first.objective
    cells = {}
    for name in CELLS:
        old, new = getattr(first, name), getattr(second, name)
        cells[name] = np.where(better if old.ndim == 2 else better[:, :, None], new, old)
    return second._replace(**cells)


@step
def _key_of(tags: Ints, support: Ints, signs: Floats, m: int) -> int:
    """A hash of a signed support that ignores its order."""
    key = 0
    for i in range(m):
        key += -tags[support[i]] if signs[i] < 0 else tags[support[i]]
    return key


@step
def offer(task: Task, table: Table, curve: Curve, m: int, home: int) -> None:
    """Put the m columns in `curve`, which count as `home` in k, wherever they are better."""
    key = _key_of(table.tags, curve.support, curve.signs, m)
    slot = key & (len(table.seen) - 1)
    if table.seen[slot] == key:
        return
    table.seen[slot] = key
    for row in range(len(task.lams)):
        curve.to_beat[row], curve.mu[row] = table.objective[row, home], table.mu[row, home]
    if task.penalty == L1 or task.penalty == NONE:
        trace_signed(task, curve, m)
    else:
        trace_ridged(task, curve, m)
    for row in range(len(task.lams)):
        value = curve.objective[row]
        if not value < table.objective[row, home] - TIE * task.yy:
            continue
        table.sizes[row, home], table.mu[row, home], table.keys[row, home] = m, curve.mu[row], key
        for i in range(m):
            table.supports[row, home, i] = curve.support[i]
            table.signs[row, home, i] = curve.signs[i]
        for k in range(home, table.objective.shape[1]):
            if table.objective[row, k] < value - TIE * task.yy:
                break
            table.objective[row, k], table.homes[row, k] = value, home


@kernel
def solve_cells(task: Task, table: Table, curve: Curve, betas: Floats) -> None:
    """Write the coefficients of every stored support to `betas`."""
    for k in range(1, table.homes.shape[1]):
        factored = -1
        for row in range(len(task.lams)):
            if table.homes[row, k] != k:
                continue
            m, support, beta = table.sizes[row, k], table.supports[row, k], betas[row, k]
            same = factored >= 0 and table.mu[row, k] == table.mu[factored, k]
            same = same and m == table.sizes[factored, k]
            for i in range(m):
                same = same and support[i] == table.supports[factored, k, i]
            if not same:
                gather(task.gram, support, m, table.mu[row, k], curve.A)
                cholesky(curve.A, m)
                factored = row
            for i in range(m):
                beta[i] = task.c[support[i]] - task.lams[row] * table.signs[row, k, i]
            solve(curve.A, m, beta)
