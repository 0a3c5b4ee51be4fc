"""A loss other than least squares as a `Problem`.

Nothing is projected out or condensed. The intercept and the kept columns are free variables, which
every fit finds anew.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import GAUSSIAN, Likelihood
from pysubshrink.families.losses import losses_and_residuals, slopes_at
from pysubshrink.families.observed import SQUARES, Observed
from pysubshrink.problem import (
    PENALTIES,
    Data,
    Estimate,
    Folded,
    ManyCoefficients,
    Penalty,
    SearchOptions,
    Solution,
    Surface,
)
from pysubshrink.problem.surface import sizes_of
from pysubshrink.search.freedom import shrunk_freedom
from pysubshrink.search.newton.columns import Columns
from pysubshrink.search.newton.gram import from_gram
from pysubshrink.search.newton.newton import fit_columns, new_newton
from pysubshrink.search.newton.objective import Objective
from pysubshrink.search.newton.refit import Refit, independent, refit
from pysubshrink.search.newton.schedule import likelihood_search
from pysubshrink.search.squares.problem import GaussianProblem
from pysubshrink.search.units import HasUnits

NO_COLUMNS = np.zeros(0, dtype=np.intp)
UNSHRUNK = PENALTIES["none"]
WIDE_OFFSET = 10.0  # a range beyond which its mean is no guide to the intercept
BATCH = 1 << 17  # predictions that are scored at a time
PILOT_COLUMNS = 30  # the most in the model that a dispersion is first estimated from


class LikelihoodProblem(HasUnits):
    """`Problem` says what each method means."""

    def __init__(self, data: Data) -> None:
        assert isinstance(data.family, Likelihood)
        self.data, family = data, data.family
        self.weights = data.row_weights
        if family.needs_pilot:  # a first guess, from the rows' mean alone
            mean = np.full(len(data.y), family.typical_eta(data.y, self.weights))
            family = family.refitted(data.y, mean, self.weights, 1)
        self.order, rows = family.observed(data.y, data.weights, data.offset)
        self.layout = layout = family.layout(data.y[self.order], self.weights[self.order])
        self.width, self.n_intercepts = layout.width, len(layout.start) * data.intercept
        self.columns = Columns(data, self.order, rows)
        self.groups, self.scale = self.columns.scaled.groups, self.columns.scaled.scale
        weighted = (self.columns.block(data.unbounded_keep) * self.columns.root_weights).T
        places = independent(weighted, np.linalg.norm(weighted, axis=0))
        # The kept columns, but for those that the others could stand in for.
        self.kept = np.union1d(data.unbounded_keep[places], data.bounded_keep)
        self.free = np.vstack([layout.constants[: self.n_intercepts], self._block(self.kept)])
        self.adopt(family, rows)
        if data.family.needs_pilot:
            self.adopt(self._settled(UNSHRUNK, 0.0, self._pilot_columns())[0].family)

    @classmethod
    def of(cls, data: Data) -> LikelihoodProblem:
        return cls(data)

    @classmethod
    def in_one_pass(
        cls, data: Data, count: int, labels: Callable[[], Ints | None]
    ) -> Folded | None:
        return None

    def adopt(self, family: Likelihood, rows: Observed | None = None) -> None:
        """Take this family's loss, and fit the model that selects nothing. `rows` are its own."""
        data, self.family = self.data, family
        self.rows = rows or family.observed(data.y, data.weights, data.offset)[1]
        self.least_loss = family.least_loss(self.rows)
        self.null = self.fit_free(self.free)
        self._pull = self.pulls(self.null.residual)
        # Near enough to rank columns and scale a grid by: every row is given the mean curvature.
        mean_curvature = self.row_curvatures(self.null.eta).sum() / self.data.size
        self.curvature = self.columns.scaled.diagonal * mean_curvature
        self._pull[:, data.keep] = self.curvature[data.keep] = 0.0
        self.gradient = self._steepest(self._pull)

    def _block(self, columns: Ints) -> Floats:
        """These columns as the loss reads them: a row for each of their coefficients."""
        return self.layout.spread(self.columns.block(columns))

    def pulls(self, residuals: Floats) -> Floats:
        """−∂loss/∂β as [..., width, column], from −∂loss/∂η."""
        by_row = self.layout.gather(residuals)
        found = self.columns.correlations(by_row.reshape(-1, self.n_rows))
        return found.reshape(*by_row.shape[:-1], self.p)

    def _steepest(self, pulls: Floats) -> Floats:
        """One slope for each column. Of several coefficients, it is their steepest."""
        if self.width > 1:
            return np.asarray(np.linalg.norm(pulls, axis=-2))
        return self.allowed_pulls(pulls[..., 0, :])

    def row_curvatures(self, eta: Floats) -> Floats:
        """Each row's ∂²loss/∂η². Of several sides, it is their mean."""
        return np.asarray(self.layout.gather(slopes_at(self.rows, eta).curvature).mean(axis=0))

    def fit_free(self, free: Floats) -> Refit:
        """The unpenalised fit of the first few free columns, which are given."""
        lower, upper = (each[: len(free)] for each in self._limits(NO_COLUMNS))
        start = np.zeros(len(free)).clip(lower, upper) if len(lower) else np.zeros(len(free))
        count = self.n_intercepts
        start[:count] = self.layout.start[:count] - np.average(self.rows.offset)
        loss = losses_and_residuals(self.rows, (start @ free + self.rows.offset)[None])[0][0]
        if not np.isfinite(loss) and start[count:].any():
            raise ValueError(
                "The bounds of a kept column force an effect that is too large to compute with. "
                "They limit the coefficient, not the rate or the ratio, so give their logs."
            )
        if not np.isfinite(loss):
            raise ValueError(
                "The offset is too large to compute with. It is on the scale of the linear "
                "predictor, so give the log of an exposure, not the exposure itself."
            )
        if self.data.intercept and np.ptp(self.rows.offset) > WIDE_OFFSET:
            shift, loss = self._near_intercept(start @ free, free[:count].sum(axis=0))
            start[:count] += shift
        goal = self._objective(UNSHRUNK, free, start, loss, np.zeros(len(free)))
        return refit(goal._replace(lower=lower, upper=upper), 0.0)

    def _near_intercept(self, eta: Floats, ones: Floats) -> tuple[float, float]:
        """A shift and its loss. Newton's steps are about 1, and an offset may span hundreds."""
        eta = eta + self.rows.offset
        shifts = np.r_[0.0, np.average(eta) - np.linspace(eta.min(), eta.max(), 9)]
        losses = [self.family.loss_at(self.rows, eta + shift * ones) for shift in shifts]
        best = np.nanargmin(losses)
        return float(shifts[best]), float(losses[best])

    def _objective(
        self, penalty: Penalty, Zt: Floats, null_beta: Floats, null_loss: float, pull: Floats
    ) -> Objective:
        losses = float(null_loss), float(self.least_loss)
        goal = Objective(self.rows, Zt, len(null_beta), penalty.code, null_beta, *losses, pull)
        return goal._replace(width=self.width, sides=self.width)

    def objective(self, penalty: Penalty, columns: Ints) -> Objective:
        """The objective on the free columns and then these, as compiled code reads it."""
        first = len(self.free)
        Zt = np.empty((first + self.width * len(columns), len(self.rows.y)))
        Zt[:first] = self.free
        if self.family.outputs:
            Zt[first:] = self._block(columns)
        else:  # without a second copy, as the rows may be very many
            self.columns.block(columns, out=Zt[first:])
        pull = np.r_[np.zeros(first), self._pull[:, columns].T.ravel()]
        lower, upper = self._limits(columns)
        goal = self._objective(penalty, Zt, self.null.beta, self.null.objective, pull)
        return goal._replace(lower=lower, upper=upper)

    def search_objective(self, penalty: Penalty, columns: Ints) -> Objective:
        if self.rows.loss != SQUARES or len(columns) > 2 * self.n_rows:
            return self.objective(penalty, columns)
        goal, Zt = (
            self.objective(penalty, NO_COLUMNS),
            self.columns.block(np.r_[self.kept, columns]),
        )
        pull = np.r_[goal.pull, self._pull[:, columns].T.ravel()]
        return from_gram(goal, Zt, pull, self.n_intercepts)

    def _limits(self, columns: Ints) -> tuple[Floats, Floats]:
        """The bounds of the free columns and then these, as an `Objective` has them."""
        if self.data.constraints is None or self.data.constraints.lower is None:
            return np.zeros(0), np.zeros(0)
        lower, upper = self.limits(np.r_[self.kept, columns])
        intercept = np.full(self.n_intercepts, np.inf)
        return np.r_[-intercept, lower], np.r_[intercept, upper]

    @property
    def n_rows(self) -> int:
        return len(self.order)

    @property
    def n_entries(self) -> int:
        return self.columns.scaled.Z.size

    def gradients(self, columns: Ints, betas: Floats) -> Floats:
        etas = betas @ np.vstack([self.free, self._block(columns)]) + self.rows.offset
        return self._steepest(self.pulls(losses_and_residuals(self.rows, etas)[1]))

    @property
    def sample_size(self) -> float:
        return self.family.sample_size(self.data.y, self.weights)

    def search(self, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions) -> Surface:
        lams = np.array(lams, dtype=np.float64)
        return likelihood_search(self, penalty, lams, min(k_max, self.n_units), options)

    def refit(self, penalty: Penalty, lam: float, support: Ints) -> Solution:
        fitted = refit(self.objective(penalty, self._usable(support)), float(lam))
        return self._solution(np.asarray(support, dtype=np.intp), fitted)

    def _solution(self, offered: Ints, fitted: Refit) -> Solution:
        """From the fit of the usable ones of the `offered` columns."""
        support, beta = self._usable(offered), fitted.beta[len(self.free) :]
        beta = beta.reshape(-1, self.width) if self.width > 1 else beta
        used = sizes_of(beta, 1) > 0
        found = Solution(support[used], beta[used], fitted.objective)
        return self.with_parents(found, offered[~np.isin(offered, self.data.keep)])

    def has_optimum(self, support: Ints) -> bool:
        return not refit(self.objective(UNSHRUNK, self._usable(support)), 0.0).diverging.any()

    def _usable(self, support: Ints) -> Ints:
        support = np.unique(np.asarray(support, dtype=np.intp))
        return support[self.curvature[support] > 0]

    def held_out_loss(self, surface: Surface, held_out: Data) -> Floats:
        predict = partial(self._predictors, surface)
        return self.family.held_out_deviance(held_out, self.data, predict).reshape(
            surface.sizes.shape
        )

    def row_losses(self, surface: Surface, held_out: Data) -> Iterator[Floats]:
        for etas in self._predictors(surface, held_out):
            losses = self.family.deviances(held_out.y, etas, held_out.weights)
            yield from losses.reshape(-1, surface.sizes.shape[1], len(held_out.y))

    def _predictors(self, surface: Surface, data: Data) -> Iterator[Floats]:
        """The linear predictors of `data` as [cell, row], for a few whole values of λ at a time."""
        n_lams, n_ks, width = surface.supports.shape
        cells = np.arange(n_lams * n_ks)
        n = len((self.data if self.family.compares_rows else data).y)  # its batches must line up
        size = n_ks * max(BATCH // (n_ks * max(n, 4 * width) * self.family.n_intercepts), 1)
        for start in range(0, len(cells), size):
            models = self.in_user_units(surface, *np.divmod(cells[start : start + size], n_ks))
            yield models.linear_predictors(data)

    def degrees_of_freedom(self, penalty: Penalty, surface: Surface) -> Floats:
        surface = self.loose(surface)
        goal, surface = self.objective(penalty, surface.columns()), surface.flattened()
        used, first = surface.columns(), len(self.free)
        work = new_newton(goal, first + surface.supports.shape[2])

        def hessian(i_lam: int, k: int) -> Floats:
            assert surface.free is not None
            size = surface.sizes[i_lam, k]
            places = first + np.searchsorted(used, surface.supports[i_lam, k, :size])
            work.support[first : first + size] = places
            work.beta[: first + size] = np.r_[
                surface.free[i_lam, k], surface.betas[i_lam, k, :size]
            ]
            fit_columns(goal, work, int(first + size), 0.0, np.inf)
            H = work.hessian[: first + size, : first + size]
            on_free = np.linalg.pinv(H[:first, :first]) @ H[:first, first:]
            return np.asarray(H[first:, first:] - H[first:, :first] @ on_free)

        def hessians(i_lams: Ints, ks: Ints, size: int) -> Floats:
            return np.array(list(map(hessian, i_lams, ks)))

        return shrunk_freedom(penalty, surface, hessians) + first + self.family.n_extra_parameters

    def misfit(self, surface: Surface, sigma: float | None) -> Floats:
        sigma = self.noise_level() if sigma is None and self.family.needs_one_sigma else sigma
        family, deviance = self.family.at_noise_level(sigma), self.family.deviance_of(self.data)
        batches = self._predictors(surface, self.data)
        deviances = np.concatenate(list(map(deviance, batches))).reshape(surface.sizes.shape)
        constant = family.likelihood_constant(self.data.y, self.weights)
        return np.asarray(-2 * family.log_likelihood(deviances, self.nobs, constant))

    def n_parameters(self, penalty: Penalty, model: Solution) -> int:
        values = self.estimate(penalty, 0.0, model.support).coefficients.values
        return int(np.count_nonzero(sizes_of(values, 1))) * self.width + self.n_intercepts

    def measures(
        self, deviances: Floats, df: Floats, fits: Iterable[Estimate], sigma: float | None = None
    ) -> tuple[dict[str, Floats], None]:
        def llf(fit: Estimate) -> float:
            constant = fit.family.likelihood_constant(self.data.y, self.weights)
            return float(fit.family.log_likelihood(fit.deviance, self.nobs, constant))

        return {"bic": -2 * np.array(list(map(llf, fits))) + np.log(self.sample_size) * df}, None

    @property
    def needs_one_sigma(self) -> bool:
        is_wide = self.nobs - self.data.intercept < 2 * self.p
        return self.family.needs_one_sigma or (self.family.has_noise_level and is_wide)

    def noise_level(self) -> float:
        if not (responses := self.family.as_least_squares(self.data.y)):
            pilot = self.estimate(UNSHRUNK, 0.0, self._pilot_columns())
            return float(np.sqrt(pilot.family.dispersion or 1.0))
        plain = replace(self.data, family=GAUSSIAN, constraints=None)
        sigmas = [GaussianProblem.of(replace(plain, y=y)).noise_level() for y in responses]
        return self.family.noise_level_from(float(np.hypot.reduce(sigmas) / len(sigmas) ** 0.5))

    def in_user_units(self, surface: Surface, i_lams: Ints, ks: Ints) -> ManyCoefficients:
        assert surface.free is not None
        sizes, keep, free = surface.sizes[i_lams, ks], self.data.keep, surface.free[i_lams, ks]
        count, width, first = len(sizes), self.width, self.n_intercepts
        kept = np.zeros((count, len(keep), width))
        kept[:, np.searchsorted(keep, self.kept)] = free[:, first:].reshape(count, -1, width)
        supports = np.hstack([np.tile(keep, (len(sizes), 1)), surface.supports[i_lams, ks]])
        filled = np.arange(supports.shape[1]) < len(keep) + sizes[:, None]
        scaled = self.columns.scaled
        betas = np.hstack([kept, surface.betas[i_lams, ks].reshape(count, -1, width)])
        values = filled[..., None] * betas / scaled.scale[supports, None]
        constants: Floats = np.zeros((count, width))
        if self.data.intercept:
            constants = free[:, :first] - np.sum(values * scaled.centre[supports, None], axis=1)
        support, intercepts = supports[filled], self.layout.intercepts(constants)
        slopes = self.data.within_bounds(support, self.layout.slopes(values[filled]))
        return ManyCoefficients(sizes + len(keep), support, slopes, intercepts)

    def spreads(self, columns: Ints) -> Floats:
        """sd(x), so a standardised coefficient is the change in η for one standard deviation."""
        scaled = self.columns.scaled
        return np.asarray(
            scaled.scale[columns] * np.sqrt(scaled.diagonal[columns] / self.data.size)
        )

    def estimate(self, penalty: Penalty, lam: float, support: Ints) -> Estimate:
        offered = np.asarray(support, dtype=np.intp)
        support, first = self._usable(offered), len(self.free)
        problem, fitted = self._settled(penalty, lam, support)
        family, y = problem.family, self.data.y[self.order]
        if family.has_noise_level:
            family = family.refitted(
                y, fitted.eta, self.rows.weights, int(np.count_nonzero(fitted.beta))
            )
        one = np.zeros(1, dtype=np.intp)
        found = self._solution(offered, fitted)
        cell = Surface.of_one(lam, found.objective, found.support, found.beta, fitted.beta[:first])
        model = self.in_user_units(cell, one, one).model(0)
        diverging = fitted.diverging.copy()
        diverging[:first] |= problem.null.diverging
        by_column = diverging[self.n_intercepts :].reshape(-1, self.width)
        return Estimate(
            model,
            standardized=(model.values.T * self.spreads(model.support)).T / self.layout.spread_of_y,
            objective=fitted.objective,
            deviance=2 * (fitted.objective - lam * penalty.value(found.beta)),
            null_deviance=2 * problem.fit_free(self.free[: self.n_intercepts]).objective,
            family=family,
            least_deviance=2 * problem.least_loss,
            converged=fitted.converged,
            diverging=np.sort(np.r_[self.kept, support][by_column.any(axis=1)]),
        )

    def _settled(
        self, penalty: Penalty, lam: float, support: Ints
    ) -> tuple[LikelihoodProblem, Refit]:
        """The fit on these columns, and the problem with the dispersion that goes with that fit."""
        problem, y = self, self.data.y[self.order]
        for _ in range(100):
            fitted = refit(problem.objective(penalty, support), float(lam))
            if not self.family.needs_pilot:
                break
            family = problem.family.refitted(y, fitted.eta, self.rows.weights, len(fitted.beta))
            if family.is_near(problem.family):
                break
            problem = copy(self)
            problem.adopt(family)
        return problem, fitted

    def _pilot_columns(self) -> Ints:
        """All columns if the rows are many. Else those that enter, in turn, by a strict test."""
        live = np.flatnonzero(self.curvature)
        most = min(PILOT_COLUMNS, len(self.order) // 10)
        if len(live) <= most:
            return live
        chosen, gradient, eta = NO_COLUMNS, self.gradient, self.null.eta
        while len(chosen) < most:
            family = self.family.refitted(self.data.y[self.order], eta, self.rows.weights, 1)
            scores = gradient[live] ** 2 / self.curvature[live] / family.scale
            if scores.max() < 2 * np.log(len(live)):
                break
            chosen = np.r_[chosen, live[np.argmax(scores)]]
            problem, fitted = self._settled(UNSHRUNK, 0.0, chosen)
            self.adopt(problem.family)
            gradient = self._steepest(self.pulls(fitted.residual))
            eta = fitted.eta
        return chosen
