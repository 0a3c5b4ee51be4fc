"""What a `Fit` says of new rows."""

from __future__ import annotations

from typing import Any, Self

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.design import is_dask
from pysubshrink.design.encoder import UNSEEN
from pysubshrink.design.imputations import are_imputations, frames_of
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
from pysubshrink.model.fit_values import FitValues
from pysubshrink.model.uncertain import Prediction
from pysubshrink.uncertainty.conformal import Predicted, calibration_of


class FitPredicting(FitValues):
    """The methods of a `Fit` that predict."""

    __slots__ = ()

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

    def _imputations(self, data: Any) -> list[tuple[Self, Any]]:
        """A fit and its `data` for each imputation of the new rows, or of the training rows."""
        if are_imputations(data):
            return [(self, frame) for frame in frames_of(data)]
        training = self._state.training
        if data is not None or training is None or training.imputations == 1:
            return []
        return [
            (type(self)(Result.of(self._record, one)), None) for one in training.each_imputation()
        ]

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
