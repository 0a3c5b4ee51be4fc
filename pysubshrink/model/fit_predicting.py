"""What a `Fit` says of new rows, and whether its survival curves can be trusted."""

from __future__ import annotations

from typing import Any

import pandas as pd

from pysubshrink.design import is_dask
from pysubshrink.fitting.result import Result
from pysubshrink.model.fit_values import FitValues
from pysubshrink.model.predicting import Predicting
from pysubshrink.model.uncertain import Prediction
from pysubshrink.uncertainty.conformal import Predicted, calibration_of


class FitPredicting(FitValues, Predicting):
    """The methods of a `Fit` that predict."""

    __slots__ = ()

    def _predictor(self, data: Any) -> Result:
        return self._state

    def check_hazards(self) -> pd.DataFrame:
        """For a Cox fit, test whether each term's hazard ratio stays the same over time.

        It is the score test of R's `cox.zph`, for the selected columns fitted again without
        shrinkage or bounds. With clusters or sampling weights its variance is a sandwich, and the
        tests of imputations are pooled.

        Returns
        -------
        DataFrame
            `chisq`, `df` and `pvalue` for each term, and for all together in the row `GLOBAL`. A
            small p-value says that the hazards are not proportional.
        """
        from pysubshrink.uncertainty.hazards import check_hazards

        return check_hazards(self._state)

    def get_prediction(
        self, data: Any = None, *, offset: Any = None, unseen: str = "raise"
    ) -> Prediction:
        """Predictions with conformal intervals for new responses: see its `summary_frame()`.

        The width comes from each training row's error under a model that was tuned, selected and
        fitted without it. The first call does that work, and later ones reuse it. For counts and
        amounts it follows the mean. Only least squares and those have intervals. `offset` and
        `unseen` are as in `predict`.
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
