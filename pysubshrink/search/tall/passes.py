"""Sums over blocks of rows, which is all that a tall problem reads. Each row is in one part."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any, Protocol

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.basics.blas import one_blas_thread
from pysubshrink.problem import Data

ENTRIES = 1 << 23  # data with no more entries than this are searched row by row
COLUMNS = 500  # and so are wider ones, whose quadratics would take too much room
ENTRIES_OF_FOLDS = 1 << 23
BLOCK = 1 << 18  # entries that are copied at a time

Sums = dict[Any, Any]  # by the label of the part
Summand = Callable[[Data], Any]


def suits_passes(n: int, p: int) -> bool:
    return n * p > ENTRIES and p <= COLUMNS


def most_parts(p: int) -> int:
    """Every fold holds a few quadratics, and is scored by a pass of its own."""
    return min(ENTRIES_OF_FOLDS // p**2, 100)


class Rows(Protocol):
    """Rows in memory or on a cluster."""

    def summed(self, summand: Summand, parts: Sequence[Any] | None) -> Sums:
        """One pass: for each of these parts, or of all, the sum of `summand` over its blocks."""


@dataclass(frozen=True, eq=False)
class InMemory:
    data: Data
    labels: Ints

    def summed(self, summand: Summand, parts: Sequence[Any] | None) -> Sums:
        size, counted = max(BLOCK // self.data.X.shape[1], 1), self.data.counted
        sums: Sums = {}
        with one_blas_thread(), np.errstate(over="ignore", invalid="ignore"):
            for part in np.unique(self.labels[counted]).tolist() if parts is None else parts:
                rows = np.flatnonzero(counted & (self.labels == part))
                for start in range(0, len(rows), size):
                    block = self.data.rows(rows[start : start + size])
                    sums = added(sums, {part: summand(block)})
        return sums


def added(*many: Sums) -> Sums:
    sums: Sums = {}
    for one in many:
        for part, value in one.items():
            sums[part] = sums[part] + value if part in sums else value
    return sums


def totals(rows: Rows, parts: Sequence[Any], summands: Iterable[Summand]) -> list[Any]:
    """The sum of each of `summands` over these parts, from one pass."""
    return list(reduce(add, rows.summed(together(summands), parts).values()))


def together(summands: Iterable[Summand]) -> Summand:
    return partial(_each, list(summands))


def _each(summands: list[Summand], block: Data) -> Any:
    found = np.empty(len(summands), dtype=object)
    for i, summand in enumerate(summands):
        found[i] = summand(block)
    return found
