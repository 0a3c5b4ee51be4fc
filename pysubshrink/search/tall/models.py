"""The models of some parts of the rows: proposed from quadratics, and fitted by Newton's method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import Likelihood
from pysubshrink.problem import PENALTIES, Data, Penalty, SearchOptions
from pysubshrink.problem.indicators import too_rare
from pysubshrink.search.squares.least_squares import LeastSquares
from pysubshrink.search.squares.scaling import standardize
from pysubshrink.search.tall.passes import Rows, Summand, totals
from pysubshrink.search.tall.quadratic import Quadratic

EXACT, ROUGH = 1e-12, 1e-2  # the last step's gain, as a share of the loss
MOST_PASSES = 60
LANDMARK_SIZES = (1, 3, 9, 27)
LANDMARK_RIDGE = 1e-4  # keeps them finite; a share of the mean curvature
APART = 0.01  # the least mean square by which two landmarks differ in η


class Cell(NamedTuple):
    """A model, as `Quadratic` has them, and what it is fitted for."""

    lam: float
    support: Ints  # without the kept columns
    model: Floats
    objective: float = np.inf
    near: Quadratic | None = None  # where the last step began
    converged: bool = False


@dataclass(frozen=True, eq=False)
class Models:
    """`data` is a few rows with the moments of these parts, and the model's options."""

    rows: Rows
    parts: Sequence[Any]
    data: Data
    family: Likelihood
    origin: Floats
    mean_offset: float
    ceiling: float = 1e300  # a start whose objective is higher has overshot

    @cached_property
    def scaled(self) -> LeastSquares:
        plain = self.data.columns_alone(keep=self.data.keep[:0], constraints=None)
        return standardize(plain, barred=too_rare(self.data))

    @property
    def every(self) -> Ints:
        return np.arange(len(self.origin))

    def guess(self) -> Floats:
        """A model with no columns, but for the kept ones that their bounds keep from 0."""
        data, model = self.data, np.zeros(1 + len(self.origin))
        model[1 + data.keep] = data.within_bounds(data.keep, model[1 + data.keep])
        if data.intercept:  # the last row has the mean
            with np.errstate(divide="ignore"):
                model[0] = np.nan_to_num(self.family.link(data.y[-1]), posinf=30, neginf=-30)
            model[0] -= self.mean_offset
        return model

    def totals(self, summands: Sequence[Summand]) -> list[Any]:
        return totals(self.rows, self.parts, summands)

    def expansion(self, model: Floats, columns: Ints) -> Summand:
        return partial(Quadratic.of, self.family, self.origin, model, columns)

    def objective(self, penalty: Penalty, cell: Cell, loss: float) -> float:
        beta = cell.model[1 + cell.support] * self.scaled.scale[cell.support]
        return loss + cell.lam * penalty.value(beta)

    def proposed(
        self,
        quadratics: Sequence[Quadratic],
        penalty: Penalty,
        lams: Floats,
        k_max: int,
        options: SearchOptions,
    ) -> list[Cell]:
        """For each λ and then each k, the answer of the quadratic that had the least way to go."""
        i_lams, ks = np.divmod(np.arange(len(lams) * (k_max + 1)), k_max + 1)
        models, least = np.zeros((len(ks), 1 + len(self.origin))), np.full(len(ks), np.inf)
        supports = [self.every[:0]] * len(ks)
        for quadratic in quadratics:
            problem = quadratic.as_least_squares(self.data, self.scaled.scale)
            surface = problem.search(penalty, lams, k_max, options)
            many = problem.in_user_units(surface, i_lams, ks)
            columns, values = many.as_matrix()
            found = np.zeros(models.shape)
            found[:, 0], found[:, 1 + columns] = (
                many.intercepts,
                values / self.scaled.scale[columns],
            )
            distances = quadratic.distances(found) / quadratic.hessian[0, 0]
            for i in np.flatnonzero(distances < least):
                models[i], least[i] = found[i], distances[i]
                supports[i] = surface.support(i_lams[i], ks[i])
        return list(map(Cell, lams[i_lams], supports, models))

    def started(
        self, quadratics: Sequence[Quadratic], penalty: Penalty, lam: float, support: Ints
    ) -> Cell:
        """The model on this support by the quadratic that has the least way to go."""
        cell = Cell(lam, support, self.guess())
        models = [self._minimiser(penalty, cell, one) for one in quadratics]
        ways = [q.distances(m) / q.hessian[0, 0] for q, m in zip(quadratics, models, strict=True)]
        return cell._replace(model=models[int(np.argmin(ways))])

    def _minimiser(self, penalty: Penalty, cell: Cell, quadratic: Quadratic) -> Floats:
        problem = quadratic.as_least_squares(self.data, self.scaled.scale)
        support, values, intercept = problem.estimate(penalty, cell.lam, cell.support).coefficients
        model = np.zeros(len(cell.model))
        model[0], model[1 + support] = intercept, values / self.scaled.scale[support]
        return model

    def fitted(
        self, penalty: Penalty, cells: Sequence[Cell], tolerance: float = EXACT
    ) -> list[Cell]:
        """Each cell's optimum on its support. All take their steps in the same passes."""
        cells = [Cell(*cell[:3]) for cell in cells]
        for _ in range(MOST_PASSES):
            if not (moving := [i for i, cell in enumerate(cells) if not cell.converged]):
                break
            columns = [np.union1d(cells[i].support, self.data.keep) for i in moving]
            summands = list(map(self.expansion, (cells[i].model for i in moving), columns))
            for i, quadratic in zip(moving, self.totals(summands), strict=True):
                cells[i] = self._stepped(penalty, cells[i], quadratic, tolerance)
        return cells

    def _stepped(self, penalty: Penalty, cell: Cell, here: Quadratic, tolerance: float) -> Cell:
        objective = self.objective(penalty, cell, here.loss)
        if not objective <= min(cell.objective * (1 + EXACT), self.ceiling):
            back = self.guess() if cell.near is None else cell.near.model
            return cell._replace(model=(cell.model + back) / 2)
        model = self._minimiser(penalty, cell, here)
        step, moved = (model - cell.model)[here.places], cell._replace(model=model)
        distance = float(here.distances(model))
        if distance > tolerance * (here.loss + EXACT * self.data.nobs):
            return moved._replace(objective=objective, near=here)
        loss = here.loss - float(step @ here.pull) + distance / 2
        objective = self.objective(penalty, moved, loss)
        return moved._replace(objective=objective, near=here, converged=True)

    def landmarks(self) -> list[Floats]:
        """Models from the empty to the full one, so that any good model is near one of them."""
        start, ridge = self.guess(), PENALTIES["ridge"]
        (first,) = self.totals([self.expansion(start, self.every)])
        if not np.isfinite(first.loss):
            raise ValueError(
                "The offset is too large to compute with. It is on the scale of the linear "
                "predictor, so give the log of an exposure, not the exposure itself."
            )
        lam = LANDMARK_RIDGE * first.hessian[0, 0] / self.data.nobs * self.scaled.diagonal.mean()
        k_max = min(LANDMARK_SIZES[-1], self.scaled.n_units)
        path = self.proposed([first], ridge, np.array([lam]), k_max, SearchOptions(effort=0.0))
        live = np.setdiff1d(np.flatnonzero(self.scaled.diagonal), self.data.keep)
        supports = [live, *(path[k].support for k in (0, *LANDMARK_SIZES) if k <= k_max)]
        cells = [self.started([first], ridge, lam, one) for one in supports]
        models = [
            cell.model for cell in replace(self, ceiling=2 * first.loss).fitted(ridge, cells, ROUGH)
        ]
        chosen: list[Floats] = []
        for model in [*models, (models[0] + models[1]) / 2]:
            gaps = [replace(first, model=other).distances(model) for other in chosen]
            if min(gaps, default=np.inf) > APART * first.hessian[0, 0]:
                chosen.append(model)
        return chosen
