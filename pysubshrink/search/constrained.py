"""Least squares under constraints.

The swap search knows neither bounds nor rules. So this problem is searched as the other families
are, but from its Gram matrix. A kept column with bounds cannot be projected out: it is a free
variable of every fit, and a surface has its coefficients in `free`.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families.observed import SQUARES, Observed
from pysubshrink.problem import (
    Data,
    Estimate,
    ManyCoefficients,
    Penalty,
    SearchOptions,
    Solution,
    Surface,
)
from pysubshrink.problem.penalties import NONE
from pysubshrink.search.newton.objective import Objective
from pysubshrink.search.newton.refit import Refit, refit
from pysubshrink.search.newton.schedule import likelihood_search
from pysubshrink.search.squares.problem import GaussianProblem


class ConstrainedLeastSquares(GaussianProblem):
    """`Problem` and `Searchable` say what each method means."""

    @cached_property
    def bounded_kept(self) -> Ints:
        return self.data.bounded_keep

    @cached_property
    def null(self) -> Refit:
        kept = self.bounded_kept
        if not len(kept):
            return Refit(
                np.zeros(0), self.yy / 2, 0 * self.y, self.y, True, np.zeros(0, dtype=bool)
            )
        Z, (lower, upper) = self.columns(kept), self.limits(kept)
        start = np.zeros(len(kept)).clip(lower, upper)
        loss, Zt = float(np.sum((self.y - Z @ start) ** 2) / 2), np.array(Z.T, order="C")
        goal = Objective(
            _rows(self.y), Zt, len(kept), NONE, start, loss, 0.0, 0 * start, lower, upper
        )
        return refit(goal, 0.0)

    @cached_property
    def _pull(self) -> Floats:
        pull = self.correlations(self.null.residual) if len(self.bounded_kept) else self.c
        return pull * (self.curvature > 0)

    @cached_property
    def gradient(self) -> Floats:
        return self.allowed_pulls(self._pull)

    @cached_property
    def curvature(self) -> Floats:
        curvature = self.diagonal.copy()
        curvature[self.bounded_kept] = 0.0
        return curvature

    @property
    def n_rows(self) -> int:
        return max(len(self.y), int(self.nobs))

    @property
    def n_entries(self) -> int:
        return self.Z.size

    def _objective(self, penalty: Penalty, columns: Ints, rows: Observed, Zt: Floats) -> Objective:
        """`columns` begin with the bounded kept ones."""
        null, first = self.null, len(self.bounded_kept)
        goal = Objective(
            rows, Zt, first, penalty.code, null.beta, null.objective, 0.0, self._pull[columns]
        )
        lower, upper = self.limits(columns)
        return (
            goal._replace(lower=lower, upper=upper) if np.isfinite([lower, upper]).any() else goal
        )

    def objective(self, penalty: Penalty, columns: Ints) -> Objective:
        """As `search_objective`, but from rows, which keep more digits than a Gram matrix."""
        columns = np.r_[self.bounded_kept, columns]
        both = np.column_stack([self.columns(columns), self.y])
        if len(both) > both.shape[1]:  # its triangle has the same loss in fewer rows
            both = np.asarray(np.linalg.qr(both, mode="r"))
        rows, Zt = _rows(both[:, -1].copy()), np.array(both[:, :-1].T, order="C")
        return self._objective(penalty, columns, rows, Zt)

    def search_objective(self, penalty: Penalty, columns: Ints) -> Objective:
        columns = np.r_[self.bounded_kept, columns]
        rising, places = np.unique(columns, return_inverse=True)
        gram = self.gram(rising)
        if not np.array_equal(rising, columns):
            gram = gram[np.ix_(places, places)]
        goal = self._objective(penalty, columns, _rows(np.zeros(0), self.yy / 2), gram)
        return goal._replace(cross=self.c[columns])

    def gradients(self, columns: Ints, betas: Floats) -> Floats:
        fitted = betas @ self.columns(np.r_[self.bounded_kept, columns]).T
        return self.allowed_pulls(self.correlations(self.y - fitted))

    def search(self, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions) -> Surface:
        lams = np.array(lams, dtype=np.float64)
        return likelihood_search(self, penalty, lams, min(k_max, self.n_units), options)

    def refit(self, penalty: Penalty, lam: float, support: Ints) -> Solution:
        return self._fit(penalty, lam, support)[0]

    def _fit(self, penalty: Penalty, lam: float, support: Ints) -> tuple[Solution, Floats]:
        """The exact fit of these columns, and the coefficients of the bounded kept ones in it."""
        offered = np.setdiff1d(support, self.data.keep).astype(np.intp)
        first = len(self.bounded_kept)
        if not first:  # QR keeps more digits than Newton's method, if no bound is in the way
            found = super().refit(penalty, lam, offered)
            lower, upper = self.limits(found.support)
            if ((lower <= found.beta) & (found.beta <= upper)).all():
                return self.with_parents(found, offered), np.zeros(0)
        live = offered[self.curvature[offered] > 0]
        fitted = refit(self.objective(penalty, live), float(lam))
        beta = fitted.beta[first:]
        found = Solution(live[beta != 0], beta[beta != 0], fitted.objective)
        return self.with_parents(found, offered), fitted.beta[:first]

    def estimate(self, penalty: Penalty, lam: float, support: Ints) -> Estimate:
        found, kept = self._fit(penalty, lam, support)
        columns, beta = np.r_[self.bounded_kept, found.support], np.r_[kept, found.beta]
        return self._estimate_of(Solution(columns, beta, found.objective))

    def _with_kept(self, surface: Surface) -> Surface:
        """The same models, with the bounded kept columns in their supports."""
        if surface.free is None:
            return surface
        kept = np.broadcast_to(self.bounded_kept, surface.free.shape)
        return replace(
            surface,
            sizes=surface.sizes + len(self.bounded_kept),
            supports=np.concatenate([kept, surface.supports], axis=2),
            betas=np.concatenate([surface.free, surface.betas], axis=2),
            free=None,
        )

    def squared_errors(self, surface: Surface, held_out: Data) -> Floats:
        return super().squared_errors(self._with_kept(surface), held_out)

    def row_losses(self, surface: Surface, held_out: Data) -> Iterator[Floats]:
        return super().row_losses(self._with_kept(surface), held_out)

    def in_user_units(self, surface: Surface, i_lams: Ints, ks: Ints) -> ManyCoefficients:
        return super().in_user_units(self._with_kept(surface), i_lams, ks)

    def degrees_of_freedom(self, penalty: Penalty, surface: Surface) -> Floats:
        assert surface.free is not None
        lower, upper = self.limits(self.bounded_kept)
        kept = np.sum((lower < surface.free) & (surface.free < upper), axis=2)
        return np.asarray(super().degrees_of_freedom(penalty, self.loose(surface)) + kept)

    def n_parameters(self, penalty: Penalty, model: Solution) -> int:
        kept = self._fit(penalty, 0.0, model.support)[1] if len(self.bounded_kept) else np.zeros(0)
        return super().n_parameters(penalty, model) + int(np.count_nonzero(kept))

    def noise_level(self) -> float:
        return GaussianProblem.of(replace(self.data, constraints=None)).noise_level()


def _rows(y: Floats, constant: float = 0.0) -> Observed:
    none, zeros = np.zeros(0, dtype=np.int64), np.zeros(len(y))
    return Observed(SQUARES, y, zeros, zeros + 1, zeros, 0.0, constant, none, none)


def least_squares_type(data: Data) -> type[GaussianProblem]:
    return GaussianProblem if data.constraints is None else ConstrainedLeastSquares
