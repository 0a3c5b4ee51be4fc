"""Prediction intervals from the conformal quantile of errors on held-out rows."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.fitting.records.record import Calibration, Record
from pysubshrink.fitting.refitting import fit_rows, quicker
from pysubshrink.fitting.result import Result
from pysubshrink.problem import Data
from pysubshrink.tuning import Workers, count_clusters, folds_among
from pysubshrink.uncertainty.clusters import warn_of_ignored_folds
from pysubshrink.uncertainty.outer_folds import held_out_eta, in_outer_folds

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
    """What a model's prediction intervals need. Unless it was assessed, a few fits' time, once."""
    if result.calibration is None:
        training = result.training_for("A prediction interval")
        if not training.in_memory or "intervals" not in training.family.abilities:
            return Calibration((), ())  # no level is vouched for
        warn_of_ignored_folds(result.record, "A prediction interval")
        result.calibration = calibrate(training.data, result.record, Workers())
    return result.calibration


def calibrate(data: Data, record: Record, workers: Workers) -> Calibration:
    """From each row's error under a model that was tuned, selected and fitted without it."""
    data, count = record.plan.within(data), count_clusters(data)
    if count < 3:
        return Calibration((), ())
    k_max = record.tuning.k_max if record.tuning else None  # as far as the fit's own k grew
    plan = replace(quicker(record.plan), k_max=k_max, seed=0)
    folds = folds_among(data, min(FOLDS, count), seed=0)
    recipe = partial(fit_rows, data, record.penalty, plan)
    models = in_outer_folds(recipe, folds, workers, "Calibrating")
    return calibration_from(data, record.family, held_out_eta(data, folds, models))


def calibration_from(data: Data, family: Family, eta: Floats) -> Calibration:
    """From each row's held-out linear predictor."""
    rows = data.counted
    errors = family.surprise(data.y[rows], eta[rows])
    return Calibration.from_errors(errors, data.row_weights[rows], data.imputations)
