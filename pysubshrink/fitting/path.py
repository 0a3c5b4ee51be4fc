"""The models over a (λ, k) grid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pysubshrink.basics.messages import keyword
from pysubshrink.fitting.inputs import options
from pysubshrink.fitting.plan import DEFAULT_N_LAMBDA, TuningPlan
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.training import Training
from pysubshrink.problem import PENALTIES, ManyCoefficients, Surface
from pysubshrink.tuning import Grid, Workers, limits, search_grid


@dataclass(frozen=True, eq=False)
class PathResult:
    """What a `Path` holds. The plan has the largest k and the options of the search."""

    training: Training
    plan: TuningPlan
    surface: Surface

    @classmethod
    def search(
        cls, training: Training, plan: TuningPlan, lams: np.ndarray | None, workers: Workers
    ) -> PathResult:
        """Search every k up to the plan's largest, at `lams` or else on the default grid."""
        penalty, problem = PENALTIES[training.penalty], training.problem
        lams = (
            penalty.default_lams(problem, plan.n_lambda or DEFAULT_N_LAMBDA)
            if lams is None
            else lams
        )
        k_max, n_lams = plan.k_max or 0, len(lams)
        limits.GridSize(problem, lambda _: n_lams).check(k_max)
        if k_max > problem.n_units and n_lams * (k_max + 1) > limits.LISTED_CELLS:
            plan = replace(plan, k_max=problem.n_units)  # the rest would only repeat this k
        grid = Grid(penalty, lams, plan.k_max or 0, plan.search_options)
        return cls(training, plan, search_grid(problem, grid, workers))

    @property
    def k_max(self) -> int:
        return self.plan.k_max or 0

    @property
    def lams(self) -> np.ndarray:
        return self.surface.lams

    @property
    def places(self) -> np.ndarray:
        """Where each k lies in the surface. The search stops once every unit fits in k."""
        return np.minimum(np.arange(self.k_max + 1), self.training.problem.n_units)

    def one_lam(self, lam: float | None) -> float:
        """The user's λ, checked, or else the only one that the path has."""
        if lam is None and len(self.lams) > 1:
            raise ValueError(
                f"This path has {len(self.lams)} values of λ. Choose one with {keyword('lam')}."
            )
        return float(self.lams[0]) if lam is None else options.lam(lam, self.training.penalty)

    def through(self, lam: float, k: int = 0) -> tuple[PathResult, int]:
        """A path that has this λ and reaches this k, and the place of λ in it."""
        matches = np.flatnonzero(self.lams == lam)
        if matches.size and k <= self.k_max:
            return self, int(matches[0])
        plan = replace(self.plan, k_max=k)
        return self.search(self.training, plan, np.array([lam]), Workers()), 0

    def at(self, k: int, lam: float) -> Result:
        """The model of one cell. A cell off the grid is solved, never interpolated."""
        size = min(k, self.training.problem.n_units)
        path, i_lam = self.through(lam, size)
        plan = replace(self.plan, k=k, lam=lam, k_max=None)
        record = self.training.estimate(k, lam, path.surface.support(i_lam, size), plan)
        return Result.of(record, self.training)

    def coefficients(self, i_lams: np.ndarray, ks: np.ndarray) -> ManyCoefficients:
        """The models of these cells, in the user's units."""
        return self.training.problem.in_user_units(self.surface, i_lams, self.places[ks])
