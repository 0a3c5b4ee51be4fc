"""The predictions that a fit and an average make alike."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.design.encoder import UNSEEN
from pysubshrink.fitting.prediction import chances, predictions
from pysubshrink.fitting.result import Result


class Predicting:
    """The methods of any model that predicts from linear predictors."""

    __slots__ = ()

    def _predictor(self, data: Any) -> Result:
        """The model that predicts `data`, which is None for the training rows."""
        raise NotImplementedError

    def predict(
        self,
        data: Any = None,
        *,
        which: str = "mean",
        offset: Any = None,
        unseen: str = "raise",
        reference: str = "zero",
        strata: Any = None,
    ) -> Any:
        """One prediction per row of `data`, with its index; by default, a fit's fitted values.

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

        With classes or several responses, the mean is a frame with a column for each.
        `which="class"` gives the likeliest class. An ordinal model's linear predictor is Xβ alone.
        """
        which = checks.one_of("which", which, ["mean", "linear", "class"])
        unseen = checks.one_of("unseen", unseen, UNSEEN)
        return predictions(self._predictor(data), data, which, offset, unseen, reference, strata)

    def predict_survival(
        self,
        data: Any = None,
        times: Any = None,
        *,
        offset: Any = None,
        strata: Any = None,
        unseen: str = "raise",
    ) -> pd.DataFrame:
        """For a Cox model, the chance of being free of the event: a row per row, a column per time.

        `times` are by default those of the training rows' events. Give `strata` if the model was
        fitted with a vector as its strata. The other options are as in `predict`.
        """
        unseen = checks.one_of("unseen", unseen, UNSEEN)
        return chances(self._predictor(data), data, times, offset, strata, unseen, of_event=False)

    def predict_risk(
        self,
        data: Any = None,
        times: Any = None,
        *,
        offset: Any = None,
        strata: Any = None,
        unseen: str = "raise",
    ) -> pd.DataFrame:
        """For a Cox model, the chance of the event by each time: a row per row, a column per time.

        It is 1 − `predict_survival`, and takes the same options. For "fine_gray" it is the
        cumulative incidence. After a fit to start–stop times, each row's values are taken to hold
        from time 0 onwards.
        """
        unseen = checks.one_of("unseen", unseen, UNSEEN)
        return chances(self._predictor(data), data, times, offset, strata, unseen, of_event=True)
