"""The rows of a file, before it is known which is the header or how wide the table is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .cells import Cell
from .columns import Column


class Row(NamedTuple):
    """A row and its number in the file, from 1."""

    number: int
    cells: list[Cell]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


class Rows(NamedTuple):
    """Every cell in reading order, and each row's start among them, length and number."""

    cells: Column
    starts: np.ndarray
    lengths: np.ndarray
    numbers: np.ndarray

    @classmethod
    def cut(cls, cells: Column, lengths: ArrayLike, numbers: ArrayLike) -> Rows:
        """Cut the cells into rows of these lengths, and leave out the empty ones."""
        sizes = np.array(lengths, np.int64)
        rows = cls(cells, np.cumsum(sizes) - sizes, sizes, np.array(numbers, np.int64))
        rows = rows.where(sizes > 0)
        return rows.where(np.logical_or.reduceat(cells.filled(), rows.starts))

    @classmethod
    def of(cls, rows: list[Row]) -> Rows:
        cells = Column.of([cell for row in rows for cell in row.cells])
        return cls.cut(cells, [len(row.cells) for row in rows], [row.number for row in rows])

    @property
    def size(self) -> int:
        return len(self.numbers)

    def where(self, chosen: np.ndarray) -> Rows:
        return Rows(self.cells, self.starts[chosen], self.lengths[chosen], self.numbers[chosen])

    def row(self, i: int) -> Row:
        cells = self.cells.take(self.starts[i] + np.arange(self.lengths[i]))
        return Row(int(self.numbers[i]), list(cells))

    def column(self, j: int) -> Column:
        """The cell at this place in each row. No row may be too short for it."""
        return self.cells.take(self.starts + j)

    def filled_beyond(self, width: int) -> np.ndarray:
        """True for each row that has a value after its first `width` cells."""
        found = self.lengths > width
        if found.any():
            starts = self.starts[found]
            spans = np.column_stack([starts + width, starts + self.lengths[found]]).ravel()
            found[found] = np.logical_or.reduceat(np.append(self.cells.filled(), False), spans)[::2]
        return found
