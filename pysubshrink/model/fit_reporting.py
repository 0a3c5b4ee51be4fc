"""The tables and plots of a `Fit`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.design.columns.bases import basis_columns
from pysubshrink.design.encoder import UNSEEN
from pysubshrink.fitting.tables.matrices import design_matrix
from pysubshrink.fitting.tables.terms import term_frame
from pysubshrink.model.fit_predicting import FitPredicting
from pysubshrink.model.holder import Printable
from pysubshrink.model.pooled import PooledRefit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class FitReporting(FitPredicting):
    """The methods of a `Fit` that describe it."""

    __slots__ = ()

    def terms(self) -> pd.DataFrame:
        """A row for each term in the model. Without a formula, a term is a column or a group.

        Returns
        -------
        DataFrame
            `columns` names the term's columns that are in the model. `share` is cov(f, η) / var(η)
            over the training rows, where η = Xβ and f is the term's part of it. The shares sum to
            1, and one is negative if its term works against the rest. `rows` counts the rows
            behind the term's rarest indicator, or else all rows. `kept` says if it is always in.
            With several classes or responses, cov and var are summed over them.
        """
        return term_frame(self._state)

    def design_matrix(
        self, data: Any = None, *, selected: bool = False, unseen: str = "raise"
    ) -> Any:
        """The columns that `params` multiply, in the data's own units and with `Intercept` first.

        Parameters
        ----------
        data : optional
            New rows, as in `predict`. The default is the rows used in fitting.
        selected : bool
            Give only the intercept and the columns in the model.
        unseen : {"raise", "nan", "reference"}
            As in `predict`.

        Returns
        -------
        DataFrame
            With the rows' index. A new row that lacks a value which these columns need is NaN.
            All the columns of a sparse X come as a SciPy sparse array, in the order of `params`.
        """
        selected = checks.flag("selected", selected)
        unseen = checks.one_of("unseen", unseen, UNSEEN)
        return design_matrix(self._state, data, selected=selected, unseen=unseen)

    def refit(self) -> Any:
        """The selected columns, fitted again by statsmodels without shrinkage or bounds.

        It warns that its p-values and intervals ignore the selection. `inference` and `effects`
        give valid ones.

        Returns
        -------
        statsmodels results
            Those of `OLS`, `WLS`, `GLM`, `PHReg`, `OrderedModel` or `MNLogit`, with this model's
            weights, offset and strata, and with a cluster-robust covariance if it has clusters.
            The last three take no weights, and there is none for "mgaussian" or "fine_gray".
            With imputations, a `PooledRefit` pools one such fit for each by Rubin's rules.
        """
        from pysubshrink.report.refit import pooled_refit, refit

        if self._record.imputations > 1:
            return PooledRefit(pooled_refit(self._state))
        return refit(self._state)

    def plot(
        self,
        kind: str | None = None,
        *,
        term: str | list[str] | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw on `ax`, or on new axes, and return them.

        Parameters
        ----------
        kind : {"error", "surface", "path_k", "path_lam", "terms", "residuals", ...}, optional
            The tuning error against k, or over (λ, k); the coefficients along k at this λ, or
            along λ at this k; the effect of each selected term; or the residuals. The default is
            "error", or "residuals" if nothing was tuned. "coefficients" shows the standardised
            coefficients, and is the one kind that a fit loaded from JSON can draw.

            Three more kinds show predictions for held-out rows: "calibration" for probabilities,
            counts and amounts, "roc" for probabilities, and "survival", by risk group, for times.
        term : str or list of str, optional
            For "terms", the variables or terms to draw. By default the nine largest effects get a
            panel each. The first panel is returned, and its `figure` holds them all.
        ax : matplotlib.axes.Axes, optional
            Where to draw. It holds one term.
        """
        from pysubshrink.report.plots.kinds import plot_fit

        return plot_fit(self._state, kind, term, ax)

    def summary(self, *, per: str | Mapping[str, float | str] | None = None) -> Summary:
        """A statsmodels Summary: print it, or call its `as_html()` or `as_latex()`.

        Parameters
        ----------
        per : "sd" or dict, optional
            The step that each odds, rate, mean or hazard ratio is for, by default one unit. "sd" is
            one standard deviation of every column that has more than two values. A dict, such as
            `{"age": 10, "bmi": "sd"}`, names columns. A spline's or polynomial's have no ratio.
        """
        from pysubshrink.report.summary import summarize

        record = self._record
        return summarize(record, per, basis_columns(self._state.encoder, record.support))

    def equation(self, times: Any = None, *, digits: int | None = None) -> str:
        """Text from which a reader with a calculator or a spreadsheet can recompute a prediction.

        It has the link, the linear predictor, each spline as a polynomial between its knots, the
        levels, the fills and any baseline survival. A function of your own is named as it stands.

        Parameters
        ----------
        times : float or list of float, optional
            For a survival model, when to give the baseline survival. The default is a few round
            times within the follow-up of every stratum.
        digits : int, optional
            Significant digits. The default is 7, or more if columns lie far from 0.
        """
        from pysubshrink.report.equation import digits_for, equation
        from pysubshrink.saving.writing_out import written_out

        record, digits = self._record, digits_for(self._record, digits)
        written = written_out(self._state.encoder, record.support, digits)
        return equation(record, written, times, digits)

    def _page(self) -> Printable:
        return self.summary()
