"""What k counts. A unit is a column, or a group of columns that enter together."""

from functools import cached_property

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.constraints import Constraints, Rules
from pysubshrink.problem import Data, Solution, Surface
from pysubshrink.problem.surface import sizes_of


class HasUnits:
    """The part of a problem that does not depend on its loss."""

    data: Data
    groups: Ints | None  # numbered from 0; None when each column counts on its own
    scale: Floats  # a standardised coefficient is this times the user's
    width = 1  # the coefficients that are fitted for each column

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

    def limits(self, columns: Ints) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of these columns' standardised coefficients."""
        lower, upper = (self.data.constraints or Constraints()).limits(columns)
        return lower * self.scale[columns], upper * self.scale[columns]

    def allowed_pulls(self, gradients: Floats) -> Floats:
        """Gradients over all columns, with 0 for a column that may not move that way from 0."""
        constraints = self.data.constraints
        if constraints is None or constraints.lower is None or constraints.upper is None:
            return gradients
        return gradients * (np.where(gradients > 0, constraints.upper, constraints.lower) != 0)

    def loose(self, surface: Surface) -> Surface:
        """`surface` without the coefficients that are held, and so take no degree of freedom."""
        if self.data.constraints is None:
            return surface
        if surface.betas.ndim > 3:  # a matrix has no bounds
            return surface.only(sizes_of(surface.betas, 3) > 0)
        betas, limits = surface.betas, self.limits(surface.supports.ravel())
        lower, upper = (each.reshape(betas.shape) for each in limits)
        return surface.only((betas != 0) & (lower < betas) & (betas < upper))

    def with_parents(self, fitted: Solution, offered: Ints) -> Solution:
        """A fit of the `offered` columns, with a 0 for each of their parents that it needs."""
        constraints = self.data.constraints
        if constraints is None or self.rules is None or not self.rules.needs:
            return fitted
        used = self.units[fitted.support].tolist()
        units = self.rules.without_idle(self.units[offered].tolist(), used)
        parents = np.setdiff1d(constraints.all_parents, self.data.keep)
        parents = parents[np.isin(self.units[parents], list(units))]
        support = np.union1d(fitted.support, parents).astype(np.intp)
        beta = np.zeros((len(support), *fitted.beta.shape[1:]))
        beta[np.searchsorted(support, fitted.support)] = fitted.beta
        return Solution(support, beta, fitted.objective)

    def most_columns(self, k: int) -> int:
        """How many columns k units can have."""
        if self.groups is None:
            return min(k, self.p)
        return int(np.sort(np.bincount(self.groups))[::-1][:k].sum())
