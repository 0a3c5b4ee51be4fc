"""The fits over a (λ, k) grid."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pysubshrink.fitting.training import Training
from pysubshrink.model import checks
from pysubshrink.model.certificate import Certificate
from pysubshrink.model.fit import Fit
from pysubshrink.search import Surface
from pysubshrink.tuning import Grid, Workers, search_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Path:
    """The best models found over a grid, from `SubsetShrinkage.fit_path`. It is read-only."""

    __slots__ = ("_grid", "_surface", "_training")

    def __init__(self, training: Training, grid: Grid, surface: Surface) -> None:
        self._training = training
        self._grid = grid
        self._surface = surface

    @property
    def ks(self) -> np.ndarray:
        """The budgets 0, 1, …, k_max."""
        return np.arange(self._grid.k_max + 1)

    @property
    def lams(self) -> np.ndarray:
        """The values of λ, falling."""
        return self._grid.lams.copy()

    @property
    def objective(self) -> np.ndarray:
        """The objective of each cell, indexed [i_lam, k]."""
        return self._for_every_k(self._surface.objective)

    def at(self, k: int, lam: float | None = None) -> Fit:
        """The fit at one cell. A cell off the grid is solved, never interpolated.

        `lam` may be left out when the path has only one, as it has for `penalty="none"`.
        """
        training, grid = self._training, self._grid
        k = checks.whole_number("k", k)
        lam = self._one_lam(lam)
        size = min(k, training.problem.n_units)
        matches = np.flatnonzero(grid.lams == lam)
        if matches.size and size <= grid.k_max:
            support = self._surface.support(int(matches[0]), size)
        else:
            cell = replace(grid, lams=np.array([lam]), k_max=size)
            support = search_grid(training.problem, cell, Workers()).support(0, size)
        return Fit(training.estimate(k, lam, support), training)

    def certify(
        self,
        lam: float | None = None,
        *,
        time_limit: float = 60,
        gap: float | None = None,
        solver: str = "native",
        big_m: float | str | None = None,
        progress: bool | None = None,
    ) -> dict[int, Certificate]:
        """A certificate for every k of the path at one λ, keyed by k.

        The options are those of `Fit.certify`, but `time_limit` is for the whole row, and Ctrl-C
        ends the whole row. `lam` may be left out when the path has only one.
        """
        from pysubshrink.fitting.proving import certify_row

        lam = self._one_lam(lam)
        path = self._through(lam)
        fits = [path.at(k, lam) for k in self.ks.tolist()]
        certificates = certify_row(
            fits, time_limit=time_limit, gap=gap, solver=solver, big_m=big_m, progress=progress
        )
        return dict(enumerate(certificates))

    def plot(
        self,
        kind: str | None = None,
        *,
        k: int | None = None,
        lam: float | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the coefficients on `ax`, or on new axes, and return them.

        Parameters
        ----------
        kind : {"path_k", "path_lam"}, optional
            Along k at one `lam`, or along λ at one `k`, by default the largest. The default is
            "path_k" if `lam` is given or the path has only one, and else "path_lam".
        """
        from pysubshrink.report.plots.kinds import plot_path

        return plot_path(self, kind, k, lam, ax)

    def to_frame(self) -> pd.DataFrame:
        """One row per cell: `k`, `lam`, `objective` and `n_selected`."""
        sizes = self._for_every_k(self._surface.sizes)
        return cell_frame(self.ks, self.lams, objective=self.objective, n_selected=sizes)

    def __repr__(self) -> str:
        lams = self._grid.lams
        span = f"lam={lams[0]:.4g}"
        if len(lams) > 1:
            span = f"{len(lams)} lams from {lams[0]:.4g} to {lams[-1]:.4g}"
        return (
            f"<Path of {self._training.design.response}: penalty={self._training.penalty!r}, "
            f"k from 0 to {self._grid.k_max}, {span}>"
        )

    def _one_lam(self, lam: float | None) -> float:
        lams = self._grid.lams
        if lam is None and len(lams) > 1:
            raise ValueError(f"This path has {len(lams)} values of λ. Choose one with lam=.")
        return float(lams[0]) if lam is None else checks.lam(lam, self._training.penalty)

    def _through(self, lam: float) -> Path:
        """A path that has this λ."""
        if lam in self._grid.lams:
            return self
        row = replace(self._grid, lams=np.array([lam]))
        return Path(self._training, row, search_grid(self._training.problem, row, Workers()))

    def _for_every_k(self, values: np.ndarray) -> np.ndarray:
        """The search stops once every unit fits in k; larger budgets repeat that column."""
        return values[:, np.minimum(self.ks, self._training.problem.n_units)]


def cell_frame(ks: np.ndarray, lams: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
    """Arrays indexed [i_lam, i_k] as a long table, by rising k and then falling λ."""
    cells = {"k": np.repeat(ks, len(lams)), "lam": np.tile(lams, len(ks))}
    return pd.DataFrame(cells | {name: values.T.ravel() for name, values in columns.items()})
