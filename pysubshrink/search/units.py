"""What k counts. A unit is a column, or a group of columns that enter together."""

from functools import cached_property

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.constraints import Rules
from pysubshrink.search.data import Data


class HasUnits:
    """The part of a problem that does not depend on its loss."""

    data: Data
    groups: Ints | None  # numbered from 0; None when each column counts on its own

    @property
    def nobs(self) -> float:
        return self.data.nobs

    @property
    def p(self) -> int:
        return int(self.data.X.shape[1])

    @property
    def units(self) -> Ints:
        """For each column, the unit that it counts as in k. Units are numbered from 0."""
        return np.arange(self.p) if self.groups is None else self.groups

    @property
    def n_units(self) -> int:
        """A k above this means the same as this."""
        return self.p if self.groups is None else int(self.groups.max()) + 1

    @property
    def n_candidates(self) -> int:
        """The number of units to choose from, which leaves out the kept columns."""
        if self.groups is None:
            return self.p - len(self.data.keep)
        return int(np.count_nonzero(np.bincount(np.delete(self.groups, self.data.keep))))

    @cached_property
    def rules(self) -> Rules | None:
        """Which sets of units are allowed; None if all are."""
        return Rules.of(self.data.constraints, self.units, self.data.keep)

    def most_columns(self, k: int) -> int:
        """How many columns k units can have."""
        if self.groups is None:
            return min(k, self.p)
        return int(np.sort(np.bincount(self.groups))[::-1][:k].sum())
