"""The fits over a (λ, k) grid."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.fitting.path import PathResult
from pysubshrink.fitting.result import cell_frame
from pysubshrink.fitting.tables.sizes import sizes_of
from pysubshrink.model.alternatives import Alternatives
from pysubshrink.model.certificate import Certificate
from pysubshrink.model.fit import Fit
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.report.paths import path_page

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class Path(Displayed[PathResult]):
    """The best models found over a grid, from `SubsetShrinkage.fit_path`. It is read-only."""

    __slots__ = ()

    @property
    def ks(self) -> np.ndarray:
        """The budgets 0, 1, …, k_max."""
        return np.arange(self._state.k_max + 1)

    @property
    def lams(self) -> np.ndarray:
        """The values of λ, falling."""
        return self._state.lams.copy()

    @property
    def objective(self) -> np.ndarray:
        """The objective of each cell, indexed [i_lam, k]."""
        return self._state.surface.objective[:, self._state.places]

    def at(self, k: int, lam: float | None = None) -> Fit:
        """The fit at one cell. A cell off the grid is solved, never interpolated.

        `lam` may be left out when the path has only one, as it has for `penalty="none"`.
        """
        return Fit(self._state.at(checks.whole_number("k", k), self._state.one_lam(lam)))

    def certify(
        self,
        lam: float | None = None,
        *,
        time_limit: float = 60,
        gap: float | None = None,
        solver: str = "native",
        big_m: float | str | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> dict[int, Certificate]:
        """A certificate for every k of the path at one λ, keyed by k.

        The options are those of `Fit.certify`, but `time_limit` is for the whole row, and Ctrl-C
        ends the whole row. `lam` may be left out when the path has only one.
        """
        from pysubshrink.fitting.proofs.certificates import certify_row

        lam = self._state.one_lam(lam)
        path, _ = self._state.through(lam, self._state.k_max)
        results = [path.at(k, lam) for k in self.ks.tolist()]
        row = certify_row(
            results,
            time_limit=time_limit,
            gap=gap,
            solver=solver,
            big_m=big_m,
            n_jobs=n_jobs,
            progress=progress,
        )
        return dict(enumerate(map(Certificate, row)))

    def alternatives(
        self,
        n: int = 10,
        lam: float | None = None,
        *,
        time_limit: float = 60,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Alternatives:
        """The `n` best subsets of every size from 0 to the path's largest k, at one λ.

        Without shrinkage the table has RSS, adjusted R², Cp and BIC, or for other families the
        deviance and BIC. The options are those of `Fit.alternatives`, and `time_limit` is for all
        the sizes. `lam` may be left out when the path has only one.
        """
        from pysubshrink.fitting.proofs.alternatives import of_path

        return Alternatives(
            of_path(self._state, n, lam, time_limit=time_limit, n_jobs=n_jobs, progress=progress)
        )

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

        return plot_path(self._state, kind, k, lam, ax)

    def summary(self, lam: float | None = None) -> Summary:
        """`summary_frame` as a statsmodels Summary, with notes on reading it."""
        from pysubshrink.report.sizes import summarize_sizes

        return summarize_sizes(sizes_of(self._state, lam))

    def summary_frame(self, lam: float | None = None) -> pd.DataFrame:
        """A row for each k: how well its model fits, and its columns.

        Parameters
        ----------
        lam : float, optional
            The λ of every row. By default each k is at the path's λ of least BIC.

        Returns
        -------
        DataFrame
            `lam`, `df`, `rss`, `rsquared_adj`, `cp`, `bic` and `columns`, which leaves out the kept
            ones. Other families than the Gaussian have `deviance` and `bic` as their measures. The
            criteria use `df`, the effective degrees of freedom, which allow for shrinkage but not
            for the search.
        """
        return sizes_of(self._state, lam).table()

    def to_frame(self) -> pd.DataFrame:
        """One row per cell: `k`, `lam`, `objective` and `n_selected`."""
        sizes = self._state.surface.sizes[:, self._state.places]
        return cell_frame(self.ks, self.lams, objective=self.objective, n_selected=sizes)

    def _page(self) -> Printable:
        return path_page(self._state)

    def __repr__(self) -> str:
        lams, training = self._state.lams, self._state.training
        span = f"lam={lams[0]:.4g}"
        if len(lams) > 1:
            span = f"{len(lams)} lams from {lams[0]:.4g} to {lams[-1]:.4g}"
        return (
            f"<Path of {training.design.response}: penalty={training.penalty!r}, "
            f"k from 0 to {self._state.k_max}, {span}>"
        )
