"""The user's own spellings of missing. One that is a number matches it however it is written."""

import numpy as np

from pysubshrink.cli.options import ReadOptions

from .cells import Cell, as_number, as_text, clean


class MissingCodes:
    """What `--na` declares missing, and the empty cell."""

    def __init__(self, options: ReadOptions) -> None:
        self.given = list(map(clean, options.na or []))
        self.words = {"", *self.given}
        meant = (_meant(word, options.decimal) for word in self.given)
        self.numbers = [number for number in meant if number is not None]

    def stored(self) -> tuple[str, ...]:
        """The codes for a saved model, with each number also in a spelling that needs no flag."""
        return tuple(dict.fromkeys([*self.given, *map(as_text, self.numbers)]))

    def has(self, cell: Cell) -> bool:
        """Tell whether a cell is a code. 99.000 may be 99 or 99000, so it waits for `mask`."""
        if as_text(cell) in self.words:
            return True
        return bool(self.numbers) and _evident(cell) in self.numbers

    def has_label(self, label: str) -> bool:
        """As `has`, in a column of text, whose numbers are never read."""
        return label in self.words or (bool(self.numbers) and _meant(label, None) in self.numbers)

    def mask(self, values: np.ndarray) -> np.ndarray:
        """NaN for each code. They are rounded as `values` are: -999.9 is no float32."""
        if not self.numbers:
            return values
        with np.errstate(over="ignore"):
            return np.where(np.isin(values, np.array(self.numbers, values.dtype)), np.nan, values)


def _evident(cell: Cell) -> float | None:
    """The cell's number, if that does not depend on the decimal mark."""
    readings = {as_number(cell, mark) for mark in ".,"} - {None}
    return readings.pop() if len(readings) == 1 else None


def _meant(word: str, decimal: str | None) -> float | None:
    evident = _evident(word)
    if evident is not None or ("," in word and decimal is None):
        return evident
    return as_number(word, decimal or ".")
