"""Prediction intervals from the conformal quantile of errors on held-out rows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.record import Calibration, Record
from pysubshrink.fitting.refitting import fit_rows, quicker
from pysubshrink.fitting.result import Result
from pysubshrink.search import Data
from pysubshrink.tuning import Fold, Workers, folds_among

FOLDS = 10


class Predicted(NamedTuple):
    """What a `Prediction` holds."""

    mean: pd.Series
    calibration: Calibration
    family: Family = GAUSSIAN

    def frame(self, alpha: float) -> pd.DataFrame:
        mean = self.mean.to_numpy()
        lower, upper = self.family.within(mean, self.calibration.radius(alpha))
        columns = {"mean": mean, "obs_ci_lower": lower, "obs_ci_upper": upper}
        return pd.DataFrame(columns, index=self.mean.index.copy())


def calibration_of(result: Result) -> Calibration:
    """What a model's prediction intervals need. It takes a few fits' time, once."""
    if result.calibration is None:
        training = result.training_for("A prediction interval")
        if not training.in_memory or "intervals" not in training.family.abilities:
            return Calibration((), ())  # no level is vouched for
        result.calibration = calibrate(training.data, result.record, Workers())
    return result.calibration


def calibrate(data: Data, record: Record, workers: Workers) -> Calibration:
    """From each row's error under a model that was tuned, selected and fitted without it."""
    rows = np.flatnonzero(data.counted)
    if len(rows) < 3:
        return Calibration((), ())
    k_max = record.tuning.k_max if record.tuning else None  # as far as the fit's own k grew
    plan = replace(quicker(record.plan), k_max=k_max, seed=0)
    folds = folds_among(data, min(FOLDS, len(rows)), seed=0)
    tasks = [partial(_errors, data, record, plan, fold) for fold in folds]
    errors = workers.run(tasks, "Calibrating")
    tested = np.concatenate([fold.test for fold in folds])
    weights = np.ones(len(tested)) if data.weights is None else data.weights[tested]
    return Calibration.from_errors(np.concatenate(errors), weights)


def _errors(data: Data, record: Record, plan: TuningPlan, fold: Fold) -> np.ndarray:
    model, held_out = fit_rows(data, record.penalty, plan, fold.train), data.rows(fold.test)
    return record.family.surprise(held_out.y, model.linear_predictor(held_out))
