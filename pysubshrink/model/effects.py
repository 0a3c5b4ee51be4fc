"""What users hold after asking for the effects of the kept columns."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pysubshrink.fitting.inputs.options import error_rate
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.report.effects import effects_page
from pysubshrink.uncertainty.effects import EffectTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Effects(Displayed[EffectTable]):
    """The effects of the kept columns, from `Fit.effects`. It is read-only."""

    __slots__ = ()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each kept column: `coef`, `se`, `pvalue`, `ci_lower` and `ci_upper`.

        Each interval holds with probability 1 − alpha. Every family but the Gaussian has `ratio`,
        `ratio_lower` and `ratio_upper` too: the odds, rate, mean or hazard ratio exp(coef), and
        its bounds. What the rows cannot determine is NaN.
        """
        return self._state.frame(error_rate(alpha))

    @property
    def adjustment(self) -> pd.DataFrame:
        """The columns adjusted for: each one's `term`, and if `for_outcome` or `for_kept`."""
        return self._state.adjustment.drop(columns="column")

    def plot(self, *, ax: Axes | None = None, alpha: float = 0.05) -> Axes:
        """A forest plot, on `ax` or on new axes, which it returns."""
        from pysubshrink.report.plots.forest import forest

        found = self._state
        return forest(
            self.summary_frame(alpha), found.family.words.ratio, found.response, alpha, ax
        )

    def _page(self) -> Printable:
        found = self._state
        return effects_page(
            self.summary_frame(),
            found.family.words.ratio,
            found.response,
            found.adjustment,
            found.n_candidates,
            found.notes(),
        )
