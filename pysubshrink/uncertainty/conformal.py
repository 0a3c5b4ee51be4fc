"""Prediction intervals from the conformal quantile of errors on held-out rows."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from pysubshrink.fitting.record import Record
from pysubshrink.model import checks
from pysubshrink.search import Data
from pysubshrink.tuning import Fold, Workers, random_folds
from pysubshrink.uncertainty.recipe import Recipe, counted_rows

FOLDS = 10
MOST_LEVELS = 1000


@dataclass(frozen=True)
class Calibration:
    """A prediction ± `radii[i]` holds a new response with probability `levels[i]`. Both rise."""

    levels: tuple[float, ...]
    radii: tuple[float, ...]

    @classmethod
    def from_errors(cls, errors: np.ndarray, weights: np.ndarray) -> Calibration:
        """The i-th smallest of n errors has level i / (n + 1): the new row is one more."""
        order = np.argsort(np.abs(errors), kind="stable")
        levels = np.cumsum(weights[order]) / (weights.sum() + weights.mean())
        kept = np.arange(len(order))
        if len(kept) > MOST_LEVELS:
            # Dropping a level only widens an interval. They are kept densest in the tail.
            tails = np.geomspace(1, 1 - levels[-1], MOST_LEVELS)
            kept = np.unique(np.searchsorted(levels, 1 - tails).clip(max=kept[-1]))
        return cls(tuple(levels[kept].tolist()), tuple(np.abs(errors)[order[kept]].tolist()))

    def radius(self, alpha: float) -> float:
        """Infinite if the rows are too few to vouch for the level 1 − alpha."""
        place = bisect_left(self.levels, 1 - alpha - 1e-12)
        return self.radii[place] if place < len(self.radii) else np.inf


def calibrate(data: Data, record: Record, workers: Workers) -> Calibration:
    """From each row's error under a model that was tuned, selected and fitted without it."""
    rows = counted_rows(data)
    if len(rows) < 3:
        return Calibration((), ())
    recipe = replace(Recipe.of(record), k_max=record.tuning.k_max if record.tuning else None)
    splits = random_folds(len(rows), min(FOLDS, len(rows)), seed=0)
    folds = [Fold(rows[train], rows[test]) for train, test in splits]
    errors = workers.run([partial(_errors, data, recipe, fold) for fold in folds], "Calibrating")
    tested = np.concatenate([fold.test for fold in folds])
    weights = np.ones(len(tested)) if data.weights is None else data.weights[tested]
    return Calibration.from_errors(np.concatenate(errors), weights)


def _errors(data: Data, recipe: Recipe, fold: Fold) -> np.ndarray:
    problem, solution = recipe.fit(data, fold.train, seed=0)
    Z, y = problem.transform(data.rows(fold.test), solution.support)
    return y - Z @ solution.beta


def error_rate(alpha: object) -> float:
    """`alpha`, checked."""
    checked = checks.positive("alpha", alpha)
    if checked >= 1:
        raise ValueError(f"alpha is a fraction below 1, not {checked:g}. For 95%, give alpha=0.05.")
    return checked


class Prediction:
    """Predictions and their intervals, from `Fit.get_prediction`. It is read-only."""

    __slots__ = ("_calibration", "_mean")

    def __init__(self, mean: pd.Series, calibration: Calibration) -> None:
        self._mean = mean
        self._calibration = calibration

    @property
    def predicted_mean(self) -> pd.Series:
        """The same as `Fit.predict`."""
        return self._mean.copy()

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """`mean`, `obs_ci_lower` and `obs_ci_upper`, which hold a share 1 − alpha of new responses.

        With fewer than 1/alpha − 1 training rows, the bounds are infinite.
        """
        mean, radius = self._mean.to_numpy(), self._calibration.radius(error_rate(alpha))
        columns = {"mean": mean, "obs_ci_lower": mean - radius, "obs_ci_upper": mean + radius}
        return pd.DataFrame(columns, index=self._mean.index.copy())

    def __repr__(self) -> str:
        return f"Predictions with 95% conformal intervals\n{self.summary_frame()}"
