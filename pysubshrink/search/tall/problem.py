"""A likelihood as a `Problem` whose rows are only ever summed, block by block."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import Family, Likelihood
from pysubshrink.problem import (
    Data,
    Estimate,
    Folded,
    ManyCoefficients,
    Penalty,
    SearchOptions,
    Solution,
    Surface,
)
from pysubshrink.search.freedom import shrunk_freedom
from pysubshrink.search.newton.problem import BATCH, UNSHRUNK
from pysubshrink.search.newton.refit import STILL_MOVING
from pysubshrink.search.tall.dispersion import settled, with_noise_level
from pysubshrink.search.tall.models import Cell, Models
from pysubshrink.search.tall.quadratic import Quadratic
from pysubshrink.search.units import HasUnits

ROUNDS = 4  # of a new quadratic at the largest model, while that finds better supports


@dataclass(frozen=True, eq=False, kw_only=True)
class TallData(Data):
    """A few rows with the moments of some parts, and the way to the real ones."""

    models: Models
    quadratics: Sequence[Quadratic] = ()
    is_fold: bool = False  # if so, the quadratics' answers are near enough


class TallProblem(HasUnits):
    """`Problem` says what each method means. A surface's `free` begins with η at the origin."""

    data: TallData
    needs_one_sigma = False

    def __init__(self, data: TallData) -> None:
        self.data, self.models, self.family = data, data.models, data.models.family
        self.groups, self.scale = self.models.scaled.groups, self.models.scaled.scale

    @classmethod
    def of(cls, data: Data) -> TallProblem:
        assert isinstance(data, TallData)
        return cls(data)

    @classmethod
    def in_one_pass(
        cls, data: Data, count: int, labels: Callable[[], Ints | None]
    ) -> Folded | None:
        return None

    @property
    def sample_size(self) -> float:
        return self.nobs

    @cached_property
    def _null(self) -> Quadratic:
        models = self.models
        (cell,) = models.fitted(UNSHRUNK, [Cell(0.0, models.every[:0], models.guess())])
        found: Quadratic = models.totals([models.expansion(cell.model, models.every)])[0]
        return found

    @cached_property
    def curvature(self) -> Floats:
        curvature: Floats = self.models.scaled.diagonal * self._null.hessian[0, 0] / self.nobs
        curvature[self.data.keep] = 0.0
        return curvature

    @cached_property
    def gradient(self) -> Floats:
        return self.allowed_pulls(self._null.pull[1:] / self.scale * (self.curvature > 0))

    def search(self, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions) -> Surface:
        lams, k_max = np.array(lams, dtype=float), min(k_max, self.n_units)
        cells = self.models.proposed(self.data.quadratics, penalty, lams, k_max, options)
        if not self.data.is_fold:
            self._confirm(cells, penalty, lams, k_max, options)
        return self._surface(lams, cells)

    def _confirm(
        self, cells: list[Cell], penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions
    ) -> None:
        """Fit the cells exactly, and look for better ones from a quadratic at the last of them."""
        models, quadratics, last = self.models, list(self.data.quadratics), len(cells) - 1
        least_k = min(options.k_min, k_max)
        wanted = [i for i in range(len(cells)) if i % (k_max + 1) >= least_k]
        found, unasked, tried = list(cells), list(quadratics), set[tuple[int, ...]]()
        for _ in range(ROUNDS):
            offers = {(i, *found[i].support): found[i] for i in wanted}
            for one in unasked:  # each has a say in the last cell, which tuning has chosen
                support = models.proposed([one], penalty, lams[-1:], k_max, options)[-1].support
                offers[(last, *support)] = models.started(quadratics, penalty, lams[-1], support)
            if not (new := [key for key in offers if key not in tried]):
                break
            tried.update(new)
            before, fits = cells[last], models.fitted(penalty, [offers[key] for key in new])
            for i, cell in zip((key[0] for key in new), fits, strict=True):
                cells[i] = cell if cell.objective < cells[i].objective else cells[i]
            if cells[last] is before:
                break
            unasked = models.totals([models.expansion(cells[last].model, models.every)])
            quadratics += unasked
            found = models.proposed(quadratics, penalty, lams, k_max, options)

    def _solution(self, cell: Cell) -> Solution:
        beta = cell.model[1 + cell.support] * self.scale[cell.support]
        found = Solution(cell.support[beta != 0], beta[beta != 0], cell.objective)
        return self.with_parents(found, cell.support)

    def _surface(self, lams: Floats, cells: Sequence[Cell]) -> Surface:
        solutions = list(map(self._solution, cells))
        sizes = np.array([len(one.support) for one in solutions])
        filled = np.arange(sizes.max()) < sizes[:, None]
        supports, betas = np.zeros(filled.shape, dtype=np.int32), np.zeros(filled.shape)
        supports[filled] = np.concatenate([one.support for one in solutions])
        betas[filled] = np.concatenate([one.beta for one in solutions])
        objective = np.array([cell.objective for cell in cells])
        free = np.array([cell.model for cell in cells])[:, np.r_[0, 1 + self.data.keep]]
        shape = len(lams), len(cells) // len(lams)
        arrays: list[Any] = [objective, sizes, supports, betas, free]
        return Surface(lams, *(one.reshape(shape + one.shape[1:]) for one in arrays))

    def _start(self, penalty: Penalty, lam: float, support: Ints) -> Cell:
        support = np.setdiff1d(support, self.data.keep).astype(np.intp)
        return self.models.started(self.data.quadratics, penalty, float(lam), support)

    def refit(self, penalty: Penalty, lam: float, support: Ints) -> Solution:
        return self._solution(self.models.fitted(penalty, [self._start(penalty, lam, support)])[0])

    def has_optimum(self, support: Ints) -> bool:
        (cell,) = self.models.fitted(UNSHRUNK, [self._start(UNSHRUNK, 0.0, support)])
        return not len(self._diverging(cell))

    def _diverging(self, cell: Cell) -> Ints:
        """The columns whose last step still moved some rows, though it gained nothing."""
        if cell.near is None or not cell.converged:
            return cell.support[:0]
        step, every = cell.model - cell.near.model, self.models.every
        moved = np.abs(step[1:]) * self.models.scaled.scale * np.sqrt(self.models.scaled.diagonal)
        moved[cell.support] *= cell.lam == 0
        change = np.linalg.norm(self.data.centred(every, self.models.origin) @ step[1:])
        is_moving = min(change, moved.max()) > STILL_MOVING
        return np.flatnonzero(is_moving & (moved > 1e-3 * moved.max()))

    def _predictions(self, surface: Surface) -> tuple[Ints, Floats, Floats]:
        i_lams, ks = np.divmod(np.arange(surface.sizes.size), surface.sizes.shape[1])
        models = self.in_user_units(surface, i_lams, ks)
        return *models.as_matrix(), models.intercepts

    def held_out_loss(self, surface: Surface, held_out: Data) -> Floats:
        summand = partial(_deviances, self.family, *self._predictions(surface))
        assert isinstance(held_out, TallData)
        return np.reshape(held_out.models.totals([summand])[0], surface.sizes.shape)

    def row_losses(self, surface: Surface, held_out: Data) -> Iterator[Floats]:
        columns, values, intercepts = self._predictions(surface)
        X = held_out.columns(columns)
        for cells in np.arange(len(values)).reshape(surface.sizes.shape):
            etas = held_out.with_offset(values[cells] @ X.T + intercepts[cells, None])
            yield self.family.deviances(held_out.y, etas)

    def degrees_of_freedom(self, penalty: Penalty, surface: Surface) -> Floats:
        """By the Hessian of the nearest quadratic."""
        loose, quadratics, free = self.loose(surface), self.data.quadratics, surface.free
        assert free is not None
        problems = [one.as_least_squares(self.data, self.scale) for one in quadratics]
        grams = [problem.gram(self.models.every) for problem in problems]

        def hessian(i_lam: int, k: int) -> Floats:
            model, at = np.zeros(1 + self.p), loose.supports[i_lam, k, : loose.sizes[i_lam, k]]
            whole = surface.solution(i_lam, k)
            model[np.r_[0, 1 + self.data.keep]] = free[i_lam, k]
            model[1 + whole.support] = whole.beta / self.scale[whole.support]
            nearest = int(np.argmin([one.distances(model) for one in quadratics]))
            return grams[nearest][np.ix_(at, at)]

        shrunk = shrunk_freedom(penalty, loose, lambda i, k, _: np.array(list(map(hessian, i, k))))
        fixed = problems[0].fixed_df + len(self.data.bounded_keep)
        return shrunk + fixed + self.family.n_extra_parameters

    def misfit(self, surface: Surface, sigma: float | None) -> Floats:
        family, deviances = (
            self.family.at_noise_level(sigma),
            self.held_out_loss(surface, self.data),
        )
        (constant,) = self.models.totals([partial(likelihood_constant, family)])
        return np.asarray(-2 * family.log_likelihood(deviances, self.nobs, constant))

    def n_parameters(self, penalty: Penalty, model: Solution) -> int:
        values = self.estimate(penalty, 0.0, model.support).coefficients.values
        return int(np.count_nonzero(values)) + self.data.intercept

    def measures(
        self, deviances: Floats, df: Floats, fits: Iterable[Estimate], sigma: float | None = None
    ) -> tuple[dict[str, Floats], None]:
        fits = list(fits)
        constants = self.models.totals([partial(likelihood_constant, fit.family) for fit in fits])
        llf = [
            fit.family.log_likelihood(fit.deviance, self.nobs, constant)
            for fit, constant in zip(fits, constants, strict=True)
        ]
        return {"bic": -2 * np.array(llf) + np.log(self.sample_size) * df}, None

    def noise_level(self) -> float:
        full = self.estimate(UNSHRUNK, 0.0, np.flatnonzero(self.curvature)).family
        return float(np.sqrt(full.dispersion or 1.0))

    def in_user_units(self, surface: Surface, i_lams: Ints, ks: Ints) -> ManyCoefficients:
        assert surface.free is not None
        sizes, keep, free = surface.sizes[i_lams, ks], self.data.keep, surface.free[i_lams, ks]
        chosen = surface.supports[i_lams, ks]
        supports = np.hstack([np.tile(keep, (len(sizes), 1)), chosen])
        filled = np.arange(supports.shape[1]) < len(keep) + sizes[:, None]
        values = np.hstack([free[:, 1:], surface.betas[i_lams, ks] / self.scale[chosen]]) * filled
        intercepts = free[:, 0] - np.sum(values * self.models.origin[supports], axis=1)
        values = self.data.within_bounds(supports[filled], values[filled])
        return ManyCoefficients(sizes + len(keep), supports[filled], values, intercepts)

    def spreads(self, columns: Ints) -> Floats:
        diagonal = self.models.scaled.diagonal[columns]
        return np.asarray(self.scale[columns] * np.sqrt(diagonal / self.nobs))

    def estimate(self, penalty: Penalty, lam: float, support: Ints) -> Estimate:
        models, cell = settled(self.models, penalty, self._start(penalty, lam, support))
        one, family = np.zeros(1, dtype=np.intp), models.family
        model = self.in_user_units(self._surface(np.array([lam]), [cell]), one, one).model(0)
        if family.has_noise_level:
            df = int(np.count_nonzero(model.values)) + self.data.intercept
            family = with_noise_level(models, cell.model, df)
        bare = replace(models, data=replace(models.data, keep=support[:0], constraints=None))
        (null,) = bare.fitted(UNSHRUNK, [Cell(0.0, cell.support[:0], bare.guess())])
        return Estimate(
            model,
            standardized=model.values * self.spreads(model.support),
            objective=float(cell.objective),
            deviance=2 * float(cell.objective - models.objective(penalty, cell, 0.0)),
            null_deviance=2 * float(null.objective),
            family=family,
            converged=cell.converged,
            diverging=self._diverging(cell),
        )


def likelihood_constant(family: Family, block: Data) -> float:
    return family.likelihood_constant(block.y, block.row_weights)


def _deviances(
    family: Likelihood, columns: Ints, values: Floats, intercepts: Floats, block: Data
) -> Any:
    deviance, Xt = family.deviance_of(block), block.columns(columns).T
    size = max(BATCH // len(block.y), 1)
    batches = (slice(start, start + size) for start in range(0, len(values), size))
    return np.concatenate(
        [deviance(block.with_offset(values[at] @ Xt + intercepts[at, None])) for at in batches]
    )
