"""What users hold after asking how well a fit's recipe predicts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pysubshrink.fitting.held_out import Predictions
from pysubshrink.fitting.inputs.options import error_rate
from pysubshrink.model.holder import Displayed, Printable
from pysubshrink.report.assessment import assessment_page
from pysubshrink.uncertainty.assessment import Assessed
from pysubshrink.validation import at_threshold, measures_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Assessment(Displayed[Assessed]):
    """How a model does on rows that it never saw, from `assess`. It is read-only."""

    __slots__ = ()

    def summary_frame(self) -> pd.DataFrame:
        """The rows `model`, `null` and, if they were asked for, `kept` and `average`.

        `error` is the MSE or the mean deviance, `se` its standard error, and `size` the mean
        number of columns. `rsquared` is 1 − error / the null model's, and `rmse` is in the
        response's units. Binomial fits have `auc` and `brier` in place of `rmse`, and Cox fits
        have only `concordance`. Classes and grades have `accuracy` and `brier`.
        """
        return self._state.table.copy()

    def differences(self) -> pd.DataFrame:
        """The model's error less that of each other row: `difference`, paired `se`, `ratio`.

        The row `average` is the price of a single model.
        """
        return self._state.differences.copy()

    @property
    def predictions(self) -> pd.DataFrame:
        """Each row's `fold`, its `observed` outcome, and its held-out mean under each predictor.

        A row of weight 0 has the fold −1 and no predictions. Cox's relative risks compare only
        within a fold. With classes or several responses, each has a column such as `model[a]`.
        """
        return self._state.predictions.copy()

    def measures(self, alpha: float = 0.05) -> pd.DataFrame:
        """The model's discrimination, calibration and accuracy: `estimate`, `ci_lower`, `ci_upper`.

        The rows are those that apply of `auc`, `concordance`, `brier`, `calibration_intercept`,
        `calibration_slope`, `observed_expected`, `rmse` and `rsquared`. With a horizon, all but
        `concordance` are of the risk by that time. The intervals have the level 1 − alpha, and
        respect weights and clusters. What the rows cannot determine is NaN.

        Classes and grades also have `accuracy`, and a row such as `auc[a]` for each class or
        threshold. Several responses have `rmse[a]` and `rsquared[a]` for each.
        """
        return measures_of(self._state.family, self._held_out("measures()"), error_rate(alpha))

    def at_threshold(self, p: float, alpha: float = 0.05) -> pd.DataFrame:
        """`sensitivity`, `specificity`, `ppv` and `npv`, if a risk of `p` or more is a positive.

        It needs a model of classes or grades, or a horizon. The columns are those of `measures`.
        """
        found = self._held_out("at_threshold()")
        return at_threshold(self._state.family, found, p, error_rate(alpha))

    def plot(self, kind: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draw on `ax` or on new axes, and return them.

        By default, each predictor's error, overall and by fold. The kinds "calibration", "roc" and
        "net_benefit" show the model's predictions. The last two need a binomial model, and for
        survival all three need a horizon. The first two also draw each of several classes or
        thresholds, and calibration each of several responses.
        """
        from pysubshrink.report.plots.assessment import error_by_fold
        from pysubshrink.report.plots.held_out import of_assessment

        if kind is not None:
            return of_assessment(kind, self._held_out("This plot"), self._state.family, ax)
        found = self._state
        return error_by_fold(found.table, found.fold_errors, found.family.words.error, ax)

    def _held_out(self, what: str) -> Predictions:
        if self._state.held_out is None:
            raise ValueError(
                f"{what} needs predictions that this assessment lacks, as an earlier release "
                "stored it. Call assess() on the fit again."
            )
        return self._state.held_out

    def _page(self) -> Printable:
        found = self._state
        parts = found.table, found.differences, len(found.fold_errors), found.notes
        return assessment_page(*parts, found.family, found.held_out)
