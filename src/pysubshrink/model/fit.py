"""One fitted model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pysubshrink.model.certificate import Certificate
from pysubshrink.model.design import Design, Encoder
from pysubshrink.model.record import Record, TuningRecord
from pysubshrink.search import PENALTIES, Problem, refit
from pysubshrink.tuning import Workers

if TYPE_CHECKING:
    from os import PathLike

    from statsmodels.iolib.summary import Summary

    from pysubshrink.model.uncertainty.conformal import Calibration, Prediction


@dataclass(frozen=True, eq=False)
class Training:
    """The data and the penalty that a model shares with its paths and fits."""

    design: Design
    problem: Problem
    penalty: str

    def estimate(
        self, k: int, lam: float, support: np.ndarray, tuning: TuningRecord | None = None
    ) -> Record:
        """Solve exactly on `support`, and express the answer in the user's units."""
        design, problem = self.design, self.problem
        solution = refit(problem, PENALTIES[self.penalty], lam, support)
        intercept, every_coefficient = problem.to_original(solution)
        support = np.sort(solution.support)
        columns, coefficients = design.X[:, support], every_coefficient[support]
        ssr = float(np.sum((design.y - intercept - columns @ coefficients) ** 2))
        # Without an intercept, spreads are taken about zero, as statsmodels does for R².
        spreads = np.linalg.norm(columns - design.intercept * columns.mean(axis=0), axis=0)
        return Record(
            response=design.response,
            names=tuple(design.names),
            support=tuple(support.tolist()),
            coefficients=tuple(coefficients.tolist()),
            standardized=tuple((coefficients * spreads / np.sqrt(problem.yy)).tolist()),
            intercept=float(intercept) if design.intercept else None,
            penalty=self.penalty,
            k=k,
            lam=lam,
            standardize=problem.data.standardize,
            objective=float(solution.objective),
            ssr=ssr,
            rsquared=1 - ssr / float(problem.yy) if problem.yy > 0 else np.nan,
            nobs=len(design.y),
            n_dropped=len(design.used) - len(design.y),
            missing_counts=dict(design.missing_counts),
            tuning=tuning,
        )


class Fit:
    """A fitted model, from `SubsetShrinkage.fit` or `Path.at`. It is read-only."""

    __slots__ = ("_calibrated", "_encoder", "_record", "_source", "_tuning")

    def __init__(
        self, record: Record, training: Training, tuning: pd.DataFrame | None = None
    ) -> None:
        self._record = record
        self._encoder: Encoder = training.design.encoder
        self._source: Training | None = training
        self._tuning = tuning
        self._calibrated: Calibration | None = None

    @classmethod
    def _loaded(cls, record: Record, encoder: Encoder, calibration: Calibration) -> Fit:
        """A fit without its training data."""
        fit = cls.__new__(cls)
        fit._record, fit._encoder, fit._calibrated = record, encoder, calibration
        fit._source = fit._tuning = None
        return fit

    @property
    def _training(self) -> Training:
        return self._training_for("This")

    def _training_for(self, purpose: str) -> Training:
        if self._source is None:
            raise ValueError(
                f"{purpose} needs the training data, which a model loaded from JSON does not hold. "
                "Fit the model again, or keep it with pickle, which stores the data too."
            )
        return self._source

    def _calibration(self) -> Calibration:
        """What prediction intervals need. It takes a few fits' time, once."""
        if self._calibrated is None:
            from pysubshrink.model.uncertainty.conformal import calibrate

            self._calibrated = calibrate(self._training.problem.data, self._record, Workers())
        return self._calibrated

    @property
    def params(self) -> pd.Series:
        """The coefficient of every column in the data's own units, `Intercept` first."""
        record = self._record
        values = np.zeros(len(record.names))
        values[list(record.support)] = record.coefficients
        if record.intercept is None:
            return pd.Series(values, index=list(record.names))
        return pd.Series(np.r_[record.intercept, values], index=["Intercept", *record.names])

    @property
    def selected(self) -> list[str]:
        """The names of the columns with a nonzero coefficient, the intercept aside."""
        return self._record.selected

    @property
    def k(self) -> int:
        """The budget of columns. The model may use fewer: its size is `len(selected)`."""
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
    def objective(self) -> float:
        """½‖y − Xβ‖² + λP(β), on the standardised scale."""
        return self._record.objective

    @property
    def fittedvalues(self) -> pd.Series:
        """The predictions for the rows used in fitting."""
        design = self._training_for("fittedvalues").design
        return self._linear_predictor(design.X[:, list(self._record.support)], design.index)

    @property
    def resid(self) -> pd.Series:
        """The response minus the fitted values."""
        y = self._training_for("resid").design.y
        return self.fittedvalues.rsub(y)

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return self._record.ssr

    @property
    def rsquared(self) -> float:
        """R² on the training rows: uncentred without an intercept, NaN if y does not vary."""
        return self._record.rsquared

    @property
    def nobs(self) -> int:
        """The number of rows used in fitting."""
        return self._record.nobs

    @property
    def tuning(self) -> pd.DataFrame | None:
        """`k`, `lam`, `error` and `se` for each cell tried; None if nothing was tuned.

        With "bic", "ebic" or "theory", `error` holds the criterion and `se` is NaN.
        """
        if self._record.tuning is not None:
            self._training_for("The tuning table")
        return None if self._tuning is None else self._tuning.copy()

    def predict(self, data: Any = None) -> pd.Series:
        """One prediction per row of `data`, with its index; by default, the fitted values.

        A frame's columns are matched by name, an array's by position. A row that lacks a value
        which the selected columns need gets NaN.
        """
        if data is None:
            self._training_for("Predicting without new data")
            return self.fittedvalues
        return self._linear_predictor(*self._encoder.encode(data, list(self._record.support)))

    def get_prediction(self, data: Any = None) -> Prediction:
        """Predictions with conformal intervals for new responses: see its `summary_frame()`.

        The width comes from each training row's error under a model that was tuned, selected and
        fitted without it. The first call does that work, and later ones reuse it.
        """
        from pysubshrink.model.uncertainty.conformal import Prediction

        return Prediction(self.predict(data), self._calibration())

    def certify(
        self,
        *,
        time_limit: float = 60,
        gap: float | None = None,
        solver: str = "native",
        big_m: float | str | None = None,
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
        progress : bool, optional
            Show the current gap; by default only on long work, in a terminal or notebook.
        """
        from pysubshrink.model.proving import certify_row

        self._training_for("certify()")
        return certify_row(
            [self], time_limit=time_limit, gap=gap, solver=solver, big_m=big_m, progress=progress
        )[0]

    def summary(self) -> Summary:
        """A statsmodels Summary: print it, or call its `as_html()` or `as_latex()`."""
        from pysubshrink.model.summary import summarize

        return summarize(self._record)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, without its data, to a JSON file that `pysubshrink.load` reads."""
        from pysubshrink.model.saving import save

        save(self, path)

    def __repr__(self) -> str:
        names = self.selected
        shown = ", ".join(names if len(names) <= 8 else [*names[:6], "..."])
        return (
            f"<Fit of {self._record.response}: penalty={self.penalty!r}, k={self.k}, "
            f"lam={self.lam:.4g}, {len(names)} of {len(self._record.names)} columns [{shown}]>"
        )

    def _linear_predictor(self, columns: np.ndarray, index: pd.Index) -> pd.Series:
        values = columns @ np.array(self._record.coefficients) + (self._record.intercept or 0.0)
        return pd.Series(values, index=index.copy())
