"""One fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.design import is_dask
from pysubshrink.design.encoder import UNSEEN
from pysubshrink.design.imputations import are_imputations, frames_of
from pysubshrink.fitting.cells import other_cell
from pysubshrink.fitting.inputs.missing_codes import without_codes
from pysubshrink.fitting.prediction import (
    against,
    mean_of,
    on_scale,
    origins_for,
    predict,
    survival,
)
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.tables.matrices import design_matrix
from pysubshrink.fitting.tables.terms import term_frame
from pysubshrink.model.alternatives import Alternatives, Substitutes
from pysubshrink.model.average import Average
from pysubshrink.model.certificate import Certificate
from pysubshrink.model.fit_resampling import FitResampling
from pysubshrink.model.holder import Printable
from pysubshrink.model.pooled import PooledRefit
from pysubshrink.model.uncertain import Prediction
from pysubshrink.uncertainty.conformal import Predicted, calibration_of

if TYPE_CHECKING:
    from os import PathLike

    from matplotlib.axes import Axes
    from statsmodels.iolib.summary import Summary


class Fit(FitResampling):
    """A fitted model, from `SubsetShrinkage.fit` or `Path.at`. It is read-only."""

    __slots__ = ()

    def at(self, k: int | None = None, lam: float | None = None, rule: str | None = None) -> Fit:
        """Another model from this fit's tuning, without tuning again.

        Parameters
        ----------
        k : int, optional
            This budget, by default at its best λ.
        lam : float, optional
            This λ, by default at its best k.
        rule : {"min", "1se"}, optional
            The model that `fit(rule=...)` would have chosen.

        Returns
        -------
        Fit
            It keeps the tuning table, and its summary has its own error. Its `assess`, `inference`
            and intervals hold fixed what you gave here, and tune the rest afresh. A k and λ that
            tuning never tried give a fit with no table and no error.
        """
        return Fit(other_cell(self._state, k, lam, rule))

    def terms(self) -> pd.DataFrame:
        """A row for each term in the model. Without a formula, a term is a column or a group.

        Returns
        -------
        DataFrame
            `columns` names the term's columns that are in the model. `share` is cov(f, η) / var(η)
            over the training rows, where η = Xβ and f is the term's part of it. The shares sum to
            1, and one is negative if its term works against the rest. `rows` counts the rows
            behind the term's rarest indicator, or else all rows. `kept` says if it is always in.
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
            Those of `OLS`, `WLS`, `GLM` or `PHReg`, with this model's weights, offset and strata,
            and with a cluster-robust covariance if it has clusters. `PHReg` takes no weights.
            With imputations, a `PooledRefit` pools one such fit for each by Rubin's rules.
        """
        from pysubshrink.report.refit import pooled_refit, refit

        if self._record.imputations > 1:
            return PooledRefit(pooled_refit(self._state))
        return refit(self._state)

    def predict(
        self,
        data: Any = None,
        *,
        which: str = "mean",
        offset: Any = None,
        unseen: str = "raise",
        reference: str = "zero",
        strata: Any = None,
    ) -> pd.Series:
        """One prediction per row of `data`, with its index; by default, the fitted values.

        A frame's columns are matched by name, an array's by position. A row that lacks a value
        which the selected columns need gets NaN, unless the model has `missing="impute"`. Give
        `offset` if the model was fitted with a vector as its offset; one that is a column is read
        from `data`. A level that the fit never saw is an error. With `unseen="nan"` its row gets
        NaN, and with `unseen="reference"` the level has no effect of its own. For a list of
        imputations, a row's prediction is the mean of theirs.

        `which="mean"` gives the expected response: a probability, a count, or Cox's relative risk
        exp(Xβ). `which="linear"` gives the linear predictor. For Cox, `reference="sample"` sets
        either against the average training row, and `"strata"` against that of the row's stratum.
        The latter takes `strata` as `predict_survival` does.
        """
        which = checks.one_of("which", which, ["mean", "linear"])
        unseen = checks.one_of("unseen", unseen, UNSEEN)
        if each := self._imputations(data):
            rest = {"offset": offset, "unseen": unseen, "reference": reference, "strata": strata}
            return mean_of(fit.predict(one, which=which, **rest) for fit, one in each)
        if (origins := origins_for(self._record, reference, strata, data)) is not None:
            eta = self.predict(data, which="linear", offset=offset, unseen=unseen)
            eta = against(origins, eta, lambda: self._strata(data, strata, eta.index, unseen))
            return on_scale(self._record, eta, which)
        if data is None:
            if offset is not None:
                raise ValueError("offset belongs to new rows. Give them as data, or leave it out.")
            training = self._state.training_for("Predicting without new data")
            if which == "mean" and not self._record.family.has_intercept:
                return on_scale(self._record, training.fitted(self._record, "linear"), which)
            return training.fitted(self._record, which)
        return predict(self._record, self._state.encoder, data, offset, unseen, which)

    def predict_survival(
        self,
        data: Any = None,
        times: Any = None,
        *,
        offset: Any = None,
        strata: Any = None,
        unseen: str = "raise",
    ) -> pd.DataFrame:
        """For a Cox fit, the chance of being free of the event: a row per row, a column per time.

        `times` are by default those of the training rows' events. Give `strata` if the model was
        fitted with a vector as its strata. The other options are as in `predict`.
        """
        record = self._record
        record.family.require("survival")
        if is_dask(data):
            record.family.require("dask")
        if each := self._imputations(data):
            rest = {"offset": offset, "strata": strata, "unseen": unseen}
            return mean_of(fit.predict_survival(one, times, **rest) for fit, one in each)
        eta = self.predict(data, which="linear", offset=offset, unseen=unseen)
        return survival(record, eta, self._strata(data, strata, eta.index, unseen), times)

    def _imputations(self, data: Any) -> list[tuple[Fit, Any]]:
        """A fit and its `data` for each imputation of the new rows, or of the training rows."""
        if are_imputations(data):
            return [(self, frame) for frame in frames_of(data)]
        training = self._state.training
        if data is not None or training is None or training.imputations == 1:
            return []
        return [(Fit(Result.of(self._record, one)), None) for one in training.each_imputation()]

    def _strata(self, data: Any, given: Any, index: pd.Index, unseen: str) -> Any:
        if data is not None:
            data = without_codes(data, self._record.missing_codes)
            return self._state.encoder.stratum(data, given, index, unseen)
        if given is not None:
            raise ValueError("strata belongs to new rows. Give them as data, or leave it out.")
        return self._state.training_for("Predicting without new data").data.strata

    def get_prediction(
        self, data: Any = None, *, offset: Any = None, unseen: str = "raise"
    ) -> Prediction:
        """Predictions with conformal intervals for new responses: see its `summary_frame()`.

        The width comes from each training row's error under a model that was tuned, selected and
        fitted without it. The first call does that work, and later ones reuse it. For counts and
        gamma it follows the mean. Binomial and Cox fits have none. `offset` and `unseen` are as in
        `predict`.
        """
        self._record.family.require("intervals")
        training = self._state.training
        if is_dask(data) or not (training is None or training.in_memory):
            raise ValueError(
                "get_prediction() needs the training rows and the new rows in memory, not on Dask. "
                "Use predict(), or call compute() on the data or on a sample of it."
            )
        mean = self.predict(data, offset=offset, unseen=unseen)
        return Prediction(Predicted(mean, calibration_of(self._state), self._record.family))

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

            Three more kinds show predictions for held-out rows: "calibration" for binomial, count
            and gamma fits, "roc" for binomial fits, and "survival", by risk group, for Cox fits.
        term : str or list of str, optional
            For "terms", the variables or terms to draw. By default the nine largest effects get a
            panel each. The first panel is returned, and its `figure` holds them all.
        ax : matplotlib.axes.Axes, optional
            Where to draw. It holds one term.
        """
        from pysubshrink.report.plots.kinds import plot_fit

        return plot_fit(self._state, kind, term, ax)

    def certify(
        self,
        *,
        time_limit: float = 60,
        gap: float | None = None,
        solver: str = "native",
        big_m: float | str | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Certificate:
        """Prove that no subset does better at this k and λ, or bound how much better one may do.

        At the time limit and on Ctrl-C, the certificate holds the best model and bound so far.

        Parameters
        ----------
        time_limit : float
            Seconds.
        gap : float, optional
            Stop when (upper − lower) / upper is this small. The default is 1e-4, but 1e-9 for
            `penalty="none"` on the native solver.
        solver : {"native", "gurobi", "scip"}
            The last two need gurobipy and pyscipopt.
        big_m : float or "auto", optional
            For "gurobi" and "scip": a guess at the largest |β_j| on the standardised scale. A
            bound that rests on it is kept apart, as `conditional_bound`.
        n_jobs : int, optional
            Threads for a native proof of least squares; by default one per core. A proof that
            finishes gives the same certificate with any number. Other proofs take one thread.
        progress : bool, optional
            Show the current gap; by default only on long work, in a terminal or notebook.
        """
        from pysubshrink.fitting.proofs.certificates import certify_row

        (certified,) = certify_row(
            [self._state],
            time_limit=time_limit,
            gap=gap,
            solver=solver,
            big_m=big_m,
            n_jobs=n_jobs,
            progress=progress,
        )
        return Certificate(certified)

    def alternatives(
        self,
        n: int = 10,
        *,
        time_limit: float = 60,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Alternatives:
        """The `n` best distinct subsets at this k and λ, best first. The fit is usually the first.

        Print the result, `plot()` it, or take `to_frame()`; `[i]` is a `Fit`. Its `proven` says
        that no better subset is missing. Where a proof is out of reach, at `time_limit` seconds
        and on Ctrl-C, the list holds the best that were found. `n_jobs` and `progress` are as in
        `certify`.
        """
        from pysubshrink.fitting.proofs.alternatives import of_fit

        listed = of_fit(self._state, n, time_limit=time_limit, n_jobs=n_jobs, progress=progress)
        return Alternatives(listed)

    def substitutes(self, n: int = 3) -> Substitutes:
        """For each selected column or group, its `n` best replacements and what each costs.

        The cost is the rise in the objective, with the other columns left in and fitted again.
        The cost of dropping the column stands beside it. Print the result, or take `to_frame()`.
        """
        from pysubshrink.fitting.proofs.substitutes import substitutes_of

        return Substitutes(substitutes_of(self._state, n))

    def summary(self) -> Summary:
        """A statsmodels Summary: print it, or call its `as_html()` or `as_latex()`."""
        from pysubshrink.report.summary import summarize

        return summarize(self._record)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, without its data, to a JSON file that `pysubshrink.load` reads."""
        from pysubshrink.saving import save

        save(self._state, path, calibration_of)

    def _page(self) -> Printable:
        return self.summary()

    def __repr__(self) -> str:
        names = self.selected
        shown = ", ".join(names if len(names) <= 8 else [*names[:6], "..."])
        return (
            f"<Fit of {self._record.response}: penalty={self.penalty!r}, k={self.k}, "
            f"lam={self.lam:.4g}, {len(names)} of {len(self._record.names)} columns [{shown}]>"
        )


def load(path: str | PathLike[str]) -> Fit | Average:
    """Read what `Fit.save` or `Average.save` wrote. No code from the file is ever run.

    A fit has `params`, `predict`, `get_prediction` and `summary`. The file holds no training
    rows, so what needs them, such as `resid` and `certify`, is refused.
    """
    from pysubshrink import saving

    found = saving.load(path)
    return Fit(found) if isinstance(found, Result) else Average(found)
