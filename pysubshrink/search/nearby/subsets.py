"""The subsets of one problem at one λ, each fitted once however it is written."""

from collections.abc import Iterable, Sequence

import numpy as np

from pysubshrink.basics.arrays import Ints
from pysubshrink.problem import Penalty, Problem, Solution
from pysubshrink.search.nearby.copies import Copies
from pysubshrink.search.nearby.quadratic import Quadratic

Subset = frozenset[int]  # of units


class Subsets:
    def __init__(
        self, problem: Problem, penalty: Penalty, lam: float, preferred: Sequence[int] = ()
    ) -> None:
        """Of duplicates, the `preferred` columns are the ones that subsets are written with."""
        self.problem, self.penalty, self.lam = problem, penalty, lam
        self._is_free = np.ones(len(problem.units), dtype=bool)
        self._is_free[problem.data.keep] = False
        self.copies = Copies(
            problem, penalty, lam, self.holding(np.array(preferred, dtype=np.intp))
        )
        free = np.flatnonzero(self._is_free)
        self._columns = free[np.argsort(problem.units[free], kind="stable")]
        sizes = np.bincount(problem.units[free], minlength=problem.n_units)
        self._starts = np.r_[0, np.cumsum(sizes)]
        self.live = np.unique(problem.units[free[problem.curvature[free] > 0]])
        self._by_size = [
            self._columns[self._starts[self.live[sizes[self.live] == size], None] + np.arange(size)]
            for size in np.unique(sizes[self.live])
        ]
        self._fitted: dict[Subset, Solution] = {}

    def holding(self, columns: Ints) -> Subset:
        """The units of these columns, but for the kept ones."""
        return frozenset(self.problem.units[columns[self._is_free[columns]]].tolist())

    def columns(self, units: Iterable[int]) -> Ints:
        parts = [self._columns[self._starts[unit] : self._starts[unit + 1]] for unit in units]
        return np.sort(np.concatenate([self._columns[:0], *parts]))

    def allows(self, units: Subset) -> bool:
        return self.problem.rules is None or self.problem.rules.allows(units)

    def is_fitted(self, units: Subset) -> bool:
        return units in self._fitted

    def fit(self, units: Subset) -> Solution:
        if units not in self._fitted:
            self._fitted[units] = self.problem.refit(self.penalty, self.lam, self.columns(units))
        return self._fitted[units]

    def standard(self, model: Solution) -> tuple[Subset, Solution]:
        """The units that this model uses, and the model, both written with the first copies."""
        units = self.holding(model.support)
        while (written := self.copies.standard(units)) != units:
            model = self.fit(written)
            if (units := self.holding(model.support)) == written:
                break
        return units, model

    def around(self, model: Solution) -> Quadratic:
        return Quadratic(self.problem, self.penalty, self.lam, model, self._by_size)
