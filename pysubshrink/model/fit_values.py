"""The numbers that a `Fit` holds."""

from typing import Any

import pandas as pd

from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.tables.params import params_of, thresholds_of
from pysubshrink.model.holder import Displayed


class FitValues(Displayed[Result]):
    """The attributes of a `Fit`."""

    __slots__ = ()

    @property
    def _record(self) -> Record:
        return self._state.record

    @property
    def params(self) -> Any:
        """The coefficient of every column in the data's own units, `Intercept` first.

        It is a Series, or a frame with a column for each class or response. An ordinal model has
        `thresholds` in place of an intercept.
        """
        return params_of(self._record)

    @property
    def thresholds(self) -> pd.Series:
        """For an ordinal model, the Xβ at which a row is as likely to pass each cut as not."""
        return thresholds_of(self._record)

    @property
    def selected(self) -> list[str]:
        """The names of the columns in the model, the kept ones too, but not the intercept.

        One may have a coefficient of 0, if it is kept or is in only as the parent of another.
        """
        return self._record.selected

    @property
    def k(self) -> int:
        """The budget of columns or groups, the kept ones aside. The model may use fewer."""
        return self._record.k

    @property
    def lam(self) -> float:
        """The weight λ of the penalty, on the standardised scale."""
        return self._record.lam

    @property
    def penalty(self) -> str:
        """The name of the penalty."""
        return self._record.penalty

    @property
    def family(self) -> str:
        """The name of the family."""
        return self._record.family.name

    @property
    def objective(self) -> float:
        """½·deviance + λP(β), on the standardised scale."""
        return self._record.objective

    @property
    def fittedvalues(self) -> Any:
        """The predictions for the rows used in fitting. They are lazy if the data are on Dask."""
        return self._state.training_for("fittedvalues").fitted(self._record)

    @property
    def resid(self) -> Any:
        """The response minus the fitted values; for Cox, the martingale residuals."""
        return self._state.training_for("resid").residuals(self._record)

    @property
    def resid_deviance(self) -> Any:
        """The signed root of each row's deviance, before any weight."""
        return self._state.training_for("resid_deviance").deviance_residuals(self._record)

    @property
    def deviance(self) -> float:
        """For least squares it is `ssr`, and for Cox −2 log partial likelihood."""
        return self._record.ssr

    @property
    def llf(self) -> float:
        """The log-likelihood of these coefficients, without the penalty."""
        return self._record.llf

    @property
    def aic(self) -> float:
        """−2 llf + 2 per nonzero coefficient. It allows for neither shrinkage nor selection."""
        return self._record.aic

    @property
    def bic(self) -> float:
        """As `aic`, with log n per coefficient. For Cox, n is the number of events."""
        return self._record.bic

    @property
    def dispersion(self) -> float | None:
        """The α in the negative binomial's variance μ + αμ², or the φ in the gamma's φμ²."""
        return self._record.family.dispersion

    @property
    def ssr(self) -> float:
        """The sum of squared residuals, weighted if the rows are."""
        self._record.family.require("ssr")
        return self._record.ssr

    @property
    def rsquared(self) -> float:
        """R² on the training rows: uncentred without an intercept, NaN if y does not vary.

        For other families it is the share of the null deviance that the model explains.
        """
        return self._record.rsquared

    @property
    def nobs(self) -> float:
        """The number of rows used in fitting, or the sum of their weights."""
        return self._record.nobs

    @property
    def tuning(self) -> pd.DataFrame | None:
        """`k`, `lam`, `error` and `se` for each cell tried; None if nothing was tuned.

        With "bic", "ebic" or "theory", `error` holds the criterion and `se` is NaN.
        """
        if self._record.tuning is not None:
            self._state.training_for("The tuning table")
        return None if self._state.tuning is None else self._state.tuning.copy()
