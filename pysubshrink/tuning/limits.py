"""How large a request may be. Past these limits it is refused before any memory is taken.

docs/reference/limits.md states them for users.
"""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.checks import whole_number
from pysubshrink.basics.messages import option
from pysubshrink.problem import Problem

MOST = 100_000  # of anything that repeats work: values of λ, folds, resamples, effort
GRID_NUMBERS = 250_000_000  # the coefficients of all cells, or their scores in all folds
BYTES_PER_NUMBER = 12  # a coefficient and its column
LISTED_CELLS = 10_000_000  # of a path whose k_max is above the number of columns
FOLD_ROWS = 500_000_000  # folds × rows, as each fold lists its rows
FEW_FOLDS = 100  # so many are allowed whatever the rows


def at_most(name: str, value: float) -> None:
    if value > MOST:
        raise ValueError(f"{name} is {value:,}, but the limit is {MOST:,}. Ask for less.")


def count(name: str, value: object, minimum: int) -> int:
    """A whole number from `minimum` up to the limit."""
    checked = whole_number(name, value, minimum)
    at_most(name, checked)
    return checked


def check_folds(n_folds: int, n_rows: int) -> None:
    most = min(MOST, max(FEW_FOLDS, FOLD_ROWS // max(n_rows, 1)))
    if n_folds > most:
        raise ValueError(
            f"cv makes more than {most:,} folds, which is the limit for {n_rows:,} rows. Use "
            f"fewer folds, such as {option('cv', 10)}."
        )


class GridSize(NamedTuple):
    """The room that a problem's grid takes, as its largest k varies."""

    problem: Problem
    n_lams: Callable[[int], int]  # from the largest k
    n_folds: int = 0

    def numbers(self, k: int) -> int:
        """Each cell has room for the columns of the k largest units, and for a score per fold."""
        k = min(k, self.problem.n_units)
        width = k
        if self.problem.n_units < len(self.problem.units):
            width = int(np.sort(np.bincount(self.problem.units))[::-1][:k].sum())
        return self.n_lams(k) * (k + 1) * max(width, self.n_folds)

    def largest_k(self, up_to: int) -> int:
        """The largest k within the limit, or 0."""
        if self.numbers(up_to) <= GRID_NUMBERS:
            return up_to
        return max(bisect_right(range(up_to), GRID_NUMBERS, key=self.numbers) - 1, 0)

    def check(self, k: int) -> None:
        k = min(k, self.problem.n_units)
        if (numbers := self.numbers(k)) > GRID_NUMBERS:
            n_lams = self.n_lams(k)
            lams = "one λ" if n_lams == 1 else f"{n_lams:,} values of λ"
            folds = f" in {self.n_folds:,} folds" if self.n_folds > k else ""
            fewer = "" if n_lams == 1 else ", or try fewer values of λ"
            raise ValueError(
                f"Searching every k up to {k:,} at {lams}{folds} takes {_gigabytes(numbers)}, but "
                f"the limit is {_gigabytes(GRID_NUMBERS)}. Keep {option('k')} and "
                f"{option('k_max')} to {self.largest_k(k):,} or less{fewer}."
            )


def _gigabytes(numbers: int) -> str:
    return f"{numbers * BYTES_PER_NUMBER / 1e9:,.1f} GB"
