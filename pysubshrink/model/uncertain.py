"""What users hold after asking how far to trust a fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.messages import warn
from pysubshrink.fitting.inputs.options import error_rate
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.report.pages import Page, Shown
from pysubshrink.report.resampling import SHOWN, bound_note, inference_page, stability_page
from pysubshrink.uncertainty.conformal import Predicted
from pysubshrink.uncertainty.inference import SplitTests
from pysubshrink.uncertainty.stability import Frequencies

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Prediction(Displayed[Predicted]):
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

    def _page(self) -> Printable:
        frame = self.summary_frame()
        rows = Shown(frame, max_rows=10 if len(frame) > 60 else None, show_dimensions="truncate")
        return Page("Predictions with 95% conformal intervals", rows)


class Stability(Displayed[Frequencies]):
    """Selection frequencies, from `Fit.stability`. It is read-only."""

    __slots__ = ()

    @property
    def frequency(self) -> pd.Series:
        """The share of half-samples that select each variable or group, falling."""
        return self._state.table["frequency"].copy()

    def summary_frame(self) -> pd.DataFrame:
        """`frequency`, whether the fit to all rows `selected` the variable, and if it is `kept`."""
        return self._state.table.copy()

    def threshold(self, *, false_selections: float = 1.0) -> float:
        """The frequency that at most `false_selections` noise variables reach, on average.

        This is Shah and Samworth's bound. It takes k and λ as fixed, and assumes that no noise
        variable is selected more often than the average variable. Above 1, nothing can reach it.
        """
        most = checks.positive("false_selections", false_selections)
        if (threshold := self._state.threshold(most)) > 1:
            warn(bound_note(threshold, most, self._state.has_hierarchy))
        return threshold

    def stable(self, *, false_selections: float = 1.0) -> list[str]:
        """The variables or groups that reach the `threshold`, without the kept ones."""
        most = checks.positive("false_selections", false_selections)
        reaches = self._state.reaches(self._state.threshold(most))
        return list(reaches.index[reaches])

    def plot(self, *, ax: Axes | None = None, top: int = SHOWN) -> Axes:
        """Bars for the `top` most frequent variables and those in the fit, and the threshold.

        It draws on `ax` or on new axes, which it returns.
        """
        from pysubshrink.report.plots.frequencies import frequency_bars

        found, top = self._state, checks.whole_number("top", top, minimum=1)
        threshold = found.threshold(1) if found.paired else None
        return frequency_bars(found.table, found.method, top, ax, threshold)

    def _page(self) -> Printable:
        found = self._state
        if not found.paired:
            return stability_page(found.table, found.method, [])
        table = found.table.assign(stable=found.reaches(found.threshold(1)))
        note = bound_note(found.threshold(1), 1, found.has_hierarchy)
        return stability_page(table, found.method, [note])


class Inference(Displayed[SplitTests]):
    """Tests and intervals from `Fit.inference`, corrected for multiplicity. It is read-only."""

    __slots__ = ("_in_fit",)

    def __init__(self, state: SplitTests, *, in_fit: tuple[int, ...] = ()) -> None:
        super().__init__(state)
        self._in_fit = in_fit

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

    def plot(self, *, ax: Axes | None = None, alpha: float = 0.05, top: int = SHOWN) -> Axes:
        """The estimates and intervals of the `top` columns with the least p-values.

        It draws on `ax` or on new axes, which it returns. An arrow marks an infinite bound.
        """
        from pysubshrink.report.plots.forest import split_forest

        ratio, top = self._state.family.words.ratio, checks.whole_number("top", top, minimum=1)
        return split_forest(self.summary_frame(alpha), ratio, alpha, top, ax)

    def _page(self) -> Printable:
        tests, units = self._state, self._state.units
        terms = self.summary_frame().iloc[units.first].set_axis(list(units.names))
        terms["columns"] = np.bincount(units.of_column)
        in_fit = getattr(self, "_in_fit", None)  # a pickle of the first release has none
        if in_fit is not None:
            terms["selected"] = units.holding(np.array(in_fit, dtype=np.intp))
        return inference_page(terms, len(tests.splits), tests.notes(), tests.family.words.ratio)
