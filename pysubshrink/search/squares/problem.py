"""Least squares as a `Problem`, with the shortcuts that no other loss allows.

The offset is subtracted from y, the intercept and the kept columns are projected out, and tall
rows are replaced by their moments.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.blas import one_blas_thread
from pysubshrink.families import Family
from pysubshrink.problem import (
    PENALTIES,
    Coefficients,
    Data,
    Estimate,
    Folded,
    ManyCoefficients,
    Penalty,
    SearchOptions,
    Solution,
    Surface,
    moments,
)
from pysubshrink.search.freedom import shrunk_freedom
from pysubshrink.search.squares import noise
from pysubshrink.search.squares.dfo import dfo_search
from pysubshrink.search.squares.least_squares import LeastSquares, refit
from pysubshrink.search.squares.scaling import standardize
from pysubshrink.search.squares.swap import swap_search

METHODS = ("swap", "dfo")


def search(
    problem: LeastSquares, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions
) -> Surface:
    """The best model found for each of the falling `lams` and each k that matters up to `k_max`."""
    lams = np.array(lams, dtype=np.float64)
    k_max = min(k_max, problem.n_units)
    if options.method == "dfo":
        return dfo_search(problem, penalty, lams, k_max, options.effort, options.seed)
    return swap_search(problem, penalty, lams, k_max, options)


class GaussianProblem(LeastSquares):
    """`Problem` says what each method means."""

    @classmethod
    def of(cls, data: Data) -> GaussianProblem:
        data = _less_offset(data)
        if moments.suits_moments(data):
            with one_blas_thread():
                data = moments.condensed(data)
        return cls(**vars(standardize(data)))

    @classmethod
    def in_one_pass(
        cls, data: Data, count: int, labels: Callable[[], Ints | None]
    ) -> Folded | None:
        # With more folds than this, their moments would take more room than the rows.
        most = data.counted.sum() // data.X.shape[1] if moments.suits_moments(data) else 0
        if count > most or (found := labels()) is None:
            return None
        data = _less_offset(data)
        with one_blas_thread():
            return cls.from_moments(moments.accurate_moments(data, found, count), data)

    @classmethod
    def from_moments(cls, parts: Sequence[moments.Moments], like: Data) -> Folded:
        """The problem of all the parts, and folds that hold out each part in turn."""
        problem = cls.of(moments.total(parts).as_data(like))
        return Folded(problem, moments.moment_folds(parts), problem.data)

    @property
    def sample_size(self) -> float:
        return self.nobs

    @property
    def family(self) -> Family:
        return self.data.family

    def search(self, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions) -> Surface:
        return search(self, penalty, lams, k_max, options)

    def refit(self, penalty: Penalty, lam: float, support: Ints) -> Solution:
        return refit(self, penalty, lam, support)

    def has_optimum(self, support: Ints) -> bool:
        return True

    def held_out_loss(self, surface: Surface, held_out: Data) -> Floats:
        return self.squared_errors(surface, _less_offset(held_out))

    def row_losses(self, surface: Surface, held_out: Data) -> Iterator[Floats]:
        used = surface.columns()
        Z, y = self.transform(_less_offset(held_out), used)
        for i_lam, sizes in enumerate(surface.sizes):
            ks, places = np.nonzero(np.arange(surface.supports.shape[2]) < sizes[:, None])
            columns, at = np.unique(surface.supports[i_lam, ks, places], return_inverse=True)
            betas = np.zeros((len(sizes), len(columns)))
            betas[ks, at] = surface.betas[i_lam, ks, places]
            yield (y - betas @ Z[:, np.searchsorted(used, columns)].T) ** 2

    def degrees_of_freedom(self, penalty: Penalty, surface: Surface) -> Floats:
        used = surface.columns()
        gram = self.gram(used)

        def hessians(i_lams: Ints, ks: Ints, size: int) -> Floats:
            at = np.searchsorted(used, surface.supports[i_lams, ks, :size])
            return gram[at[:, :, None], at[:, None, :]]

        return shrunk_freedom(penalty, surface, hessians) + self.fixed_df

    def misfit(self, surface: Surface, sigma: float | None) -> Floats:
        rss = np.maximum(self.squared_errors(surface, self.data), noise.least_rss(self))
        variance = rss / self.nobs if sigma is None else sigma**2
        return np.asarray(self.nobs * np.log(2 * np.pi * variance) + rss / variance)

    def n_parameters(self, penalty: Penalty, model: Solution) -> int:
        return int(np.count_nonzero(model.beta)) + self.fixed_df

    def measures(
        self, deviances: Floats, df: Floats, fits: Iterable[Estimate], sigma: float | None = None
    ) -> tuple[dict[str, Floats], float]:
        data, n, rss = self.data, self.nobs, deviances
        sigma = self._mallows_sigma() if sigma is None else sigma
        spare = np.where(n > df, n - df, np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            return {
                "rsquared_adj": 1 - rss / spare / (self.total / (n - data.intercept)),
                "cp": rss / (sigma**2 or np.nan) - n + 2 * df,
                "bic": -2 * data.family.log_likelihood(rss, n, 0.0) + np.log(n) * df,
            }, sigma

    def _mallows_sigma(self) -> float:
        """From least squares on all columns, whenever that leaves a spare row."""
        free = (
            GaussianProblem.of(replace(self.data, constraints=None))
            if self.data.constraints
            else self
        )
        if not 0 < noise.spare_rows(free) < noise.ENOUGH_SPARE_ROWS:
            return free.noise_level()
        full = free.refit(PENALTIES["none"], 0.0, np.arange(free.p))
        return float(np.sqrt(2 * full.objective / (free.nobs - free.fixed_df - len(full.support))))

    @property
    def needs_one_sigma(self) -> bool:
        return noise.spare_rows(self) < self.p  # subsets can then come near to interpolating

    def noise_level(self) -> float:
        return noise.estimate_sigma(self)

    def in_user_units(self, surface: Surface, i_lams: Ints, ks: Ints) -> ManyCoefficients:
        sizes, keep = surface.sizes[i_lams, ks], self.data.unbounded_keep
        filled = np.arange(surface.supports.shape[2]) < sizes[:, None]
        support = surface.supports[i_lams, ks][filled].astype(np.intp)
        values: Floats = surface.betas[i_lams, ks][filled] / self.scale[support]
        values = self.data.within_bounds(support, values)
        model = np.repeat(np.arange(len(sizes)), sizes)
        if len(keep):  # as in `to_original`, for all the models at once
            kept = np.tile(self.kept_y, (len(sizes), 1))
            np.subtract.at(kept, model, (self.kept_X[:, support] * values).T)
            model = np.r_[model, np.repeat(np.arange(len(sizes)), len(keep))]
            order = np.argsort(model, kind="stable")
            support = np.r_[support, np.tile(keep, len(sizes))][order]
            values = np.r_[values, kept.ravel()][order]
            model, sizes = model[order], sizes + len(keep)
        shifts = np.bincount(model, self.centre[support] * values, minlength=len(sizes))
        return ManyCoefficients(sizes, support, values, self.y_centre - shifts)

    def spreads(self, columns: Ints) -> Floats:
        """sd(x) / sd(y). Without an intercept both are about zero, as in statsmodels' R²."""
        norms = np.linalg.norm(self.data.centred(columns, self.centre[columns]), axis=0)
        return np.asarray(norms / (np.sqrt(self.total) or np.nan))

    def estimate(self, penalty: Penalty, lam: float, support: Ints) -> Estimate:
        return self._estimate_of(self.refit(penalty, lam, np.setdiff1d(support, self.data.keep)))

    def _estimate_of(self, solution: Solution) -> Estimate:
        data = self.data
        intercept, every_value = self.to_original(solution)
        at = np.union1d(solution.support, data.keep).astype(np.intp)
        values = data.within_bounds(at, every_value[at])
        weights = data.row_weights
        ones = np.ones(len(data.y)) if data.intercept_column is None else data.intercept_column
        return Estimate(
            Coefficients(at, values, float(intercept)),
            standardized=values * self.spreads(at),
            objective=float(solution.objective),
            deviance=float(weights @ (data.y - intercept * ones - data.columns(at) @ values) ** 2),
            null_deviance=self.total,
            family=data.family,
        )


def _less_offset(data: Data) -> Data:
    return data if data.offset is None else replace(data, y=data.y - data.offset, offset=None)
