"""What users hold after asking how far to trust a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.fitting.options import error_rate
from pysubshrink.model.holder import Holder
from pysubshrink.report.resampling import SHOWN, inference_text, stability_text
from pysubshrink.uncertainty.conformal import Predicted
from pysubshrink.uncertainty.inference import SplitTests
from pysubshrink.uncertainty.stability import Frequencies

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Prediction(Holder[Predicted]):
    """Predictions and their intervals, from `Fit.get_prediction`. It is read-only."""

    __slots__ = ()

    @property
    def predicted_mean(self) -> pd.Series:
        """The same as `Fit.predict`."""
        return self._state.mean.copy()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`mean`, `obs_ci_lower` and `obs_ci_upper`, which hold a share 1 − alpha of new responses.

        With fewer than 1/alpha − 1 training rows, the bounds take in every possible response.
        Those for counts are whole numbers, and belong to the interval.
        """
        return self._state.frame(error_rate(alpha))

    def __repr__(self) -> str:
        return f"Predictions with 95% conformal intervals\n{self.summary_frame()}"


class Stability(Holder[Frequencies]):
    """Selection frequencies, from `Fit.stability`. It is read-only."""

    __slots__ = ()

    @property
    def frequency(self) -> pd.Series:
        """The share of half-samples that select each variable or group, falling."""
        return self._state.table["frequency"].copy()

    def summary_frame(self) -> pd.DataFrame:
        """`frequency`, whether the fit to all rows `selected` the variable, and if it is `kept`."""
        return self._state.table.copy()

    def plot(self, *, ax: Axes | None = None, top: int = SHOWN) -> Axes:
        """Bars for the `top` most frequent variables, on `ax` or on new axes, which it returns."""
        from pysubshrink.report.plots.frequencies import frequency_bars

        return frequency_bars(*self._state, checks.whole_number("top", top, minimum=1), ax)

    def __repr__(self) -> str:
        return stability_text(*self._state)


class Inference(Holder[SplitTests]):
    """Tests and intervals from `Fit.inference`, corrected for multiplicity. It is read-only."""

    __slots__ = ()

    @property
    def pvalues(self) -> pd.Series:
        """One per variable or group. Rejecting those below α keeps the family-wise error to α."""
        return self._state.pvalues()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """`ci_lower` and `ci_upper` of each column, which all hold with probability 1 − alpha.

        A column that is seldom selected has infinite bounds. They are NaN if the splits contradict
        each other, which is a sign that the assumptions fail.
        """
        return self._state.intervals(error_rate(alpha))

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each column: `coef`, `ci_lower`, `ci_upper`, `pvalue` and `frequency`.

        `coef` is the median of the unshrunk estimates on the testing halves, and `frequency`
        the share of splits that selected the column. With groups, a column has its group's
        p-value, and `group` names it. Every family but the Gaussian has `ratio`, `ratio_lower` and
        `ratio_upper` too: the odds, rate, mean or hazard ratio exp(coef), and its bounds.
        """
        return self._state.frame(error_rate(alpha))

    def __repr__(self) -> str:
        tests = self._state
        ratio = tests.family.words.ratio
        return inference_text(self.summary_frame(), len(tests.splits), tests.notes(), ratio)
