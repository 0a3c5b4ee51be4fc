"""What users hold after asking how well a fit's recipe predicts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.report.assessment import assessment_page
from pysubshrink.uncertainty.assessment import Assessed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Assessment(Displayed[Assessed]):
    """Errors on rows that tuning never saw, from `Fit.assess`. It is read-only."""

    __slots__ = ()

    def summary_frame(self) -> pd.DataFrame:
        """The rows `model`, `null` and, if it was asked for, `average`.

        `error` is the MSE or the mean deviance, `se` its standard error, and `size` the mean
        number of columns. `rsquared` is 1 − error / the null model's, and `rmse` is in the
        response's units. Binomial fits have `auc` and `brier` in place of `rmse`, and Cox fits
        have only `concordance`.
        """
        return self._state.table.copy()

    def differences(self) -> pd.DataFrame:
        """The model's error less that of `null` and `average`: `difference`, paired `se`, `ratio`.

        The row `average` is the price of a single model.
        """
        return self._state.differences.copy()

    @property
    def predictions(self) -> pd.DataFrame:
        """Each row's `fold`, its `observed` outcome, and its held-out mean under each predictor.

        A row of weight 0 has the fold −1 and no predictions. Cox's relative risks compare only
        within a fold.
        """
        return self._state.predictions.copy()

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Each predictor's error, overall and by fold, on `ax` or on new axes, which it returns."""
        from pysubshrink.report.plots.assessment import error_by_fold

        found = self._state
        return error_by_fold(found.table, found.fold_errors, found.family.words.error, ax)

    def _page(self) -> Printable:
        found = self._state
        return assessment_page(found.table, found.differences, len(found.fold_errors), found.notes)
