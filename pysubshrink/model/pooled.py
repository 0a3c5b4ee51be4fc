"""What users hold after refitting a model on multiple imputations."""

from typing import Any, Self

import pandas as pd

from pysubshrink.fitting.inputs.options import error_rate
from pysubshrink.fitting.pooling import PooledFits
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.report.effects import pooled_page


class PooledRefit(Displayed[PooledFits]):
    """The refits of all imputations, pooled by Rubin's rules. It is read-only."""

    __slots__ = ()

    @property
    def params(self) -> pd.Series:
        """The mean of each coefficient over the imputations."""
        return self.summary_frame()["coef"]

    @property
    def bse(self) -> pd.Series:
        """Standard errors, which include the variance between imputations."""
        return self.summary_frame()["se"]

    @property
    def pvalues(self) -> pd.Series:
        """From Student's t, on Barnard and Rubin's degrees of freedom."""
        return self.summary_frame()["pvalue"]

    @property
    def fits(self) -> list[Any]:
        """The statsmodels results of each imputation."""
        return list(self._state.fits)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The lower and upper bounds, in the columns 0 and 1 as in statsmodels."""
        return self.summary_frame(alpha)[["ci_lower", "ci_upper"]].set_axis([0, 1], axis=1)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`coef`, `se`, `df`, `fmi`, `pvalue`, `ci_lower` and `ci_upper`.

        `fmi` is the fraction of the information on a coefficient that the gaps have cost.
        """
        return self._state.frame(error_rate(alpha))

    def summary(self) -> Self:
        """The object itself, which prints its table. It lets code for one refit run unchanged."""
        return self

    def _page(self) -> Printable:
        return pooled_page(self.summary_frame(), self._state.response, self._state.notes)
