"""Predictions of the chosen cell (k, λ) for rows that its coefficients never saw."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pysubshrink import tuning
from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families import Family
from pysubshrink.families.family import are_fractional
from pysubshrink.families.measures import standing
from pysubshrink.fitting.origins import origins_of
from pysubshrink.fitting.records.record import Record
from pysubshrink.problem import PENALTIES, Coefficients, Data
from pysubshrink.search import pose
from pysubshrink.tuning import Fold, Grid, Workers


class Predictions(NamedTuple):
    """Arrays have a place for each time that a row of positive weight was held out."""

    source: str  # such as "10 folds" or "80 validation rows"
    y: Floats
    eta: Floats  # the linear predictor, with the offset; as [row, output] if there are several
    weights: Floats  # a row that several folds hold out shares its weight among them
    fold: Ints
    standing: Floats  # the share of the fold's training rows whose `score` is lower
    relative: Floats | None = None  # η less its model's mean in the row's stratum
    units: Ints | None = None  # independent sets of rows, unless the weights count independent rows
    horizon: float | None = None  # for survival, the time by which `risk` is the event's chance
    risk: Floats | None = None
    has_counts: bool = False  # whether a unit is a row that was observed as often as its weight

    @property
    def score(self) -> Floats:
        """What ranks the rows."""
        return self.eta if self.relative is None else self.relative

    def caption(self, record: Record) -> str:
        """Where the predictions come from, and whether they flatter the model."""
        return self.source + "; optimistic, as they tuned the model" * (record.tuning is not None)

    def ranking(self, family: Family) -> float | None:
        """The AUC or the concordance. None if the family has neither, or no two rows compare."""
        value = family.ranking(self.y, self.score, self.weights, self.fold)
        return value if np.isfinite(value) else None


def out_of_fold(data: Data, folds: Sequence[Fold], models: Sequence[Coefficients]) -> Predictions:
    """Each fold's held-out rows, by the model that was fitted without them."""
    weights, counted = data.row_weights, data.counted
    folds = [Fold(train, test[counted[test]]) for train, test in folds]
    etas, scores, standings = [], [], []
    for model, (train, test) in zip(models, folds, strict=True):
        eta = model.linear_predictor(data)
        etas.append(eta[test])
        score = data.about_mean(eta)
        scores.append(score[test])
        standings.append(_standing(score[test], score[train], weights[train]))
    rows = np.concatenate([fold.test for fold in folds]) % len(weights)
    return Predictions(
        source=f"{len(folds)} fold{'s' * (len(folds) > 1)}",
        y=data.y[rows],
        eta=np.concatenate(etas),
        weights=weights[rows] / np.bincount(rows)[rows],
        fold=np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds]),
        standing=np.concatenate(standings),
        relative=np.concatenate(scores),
        units=_units(data, rows),
        has_counts=data.clusters is None
        and not are_fractional(data.copies * data.imputations).any(),
    )


def _model(data: Data, grid: Grid, rows: Ints) -> Coefficients:
    problem = pose(data.only(rows))
    factor = grid.penalty.factor_for(problem.data, data)
    support = grid.search(problem, factor).support(0, -1)
    return problem.estimate(grid.penalty, grid.lams[0] * factor, support).coefficients


def in_random_folds(data: Data, record: Record, workers: Workers) -> Predictions:
    """For a fit that holds no predictions. If its tuning drew folds at random, these are those."""
    count = min(max(record.plan.folds, 2), data.n_counted)
    folds = tuning.fittable_folds(data, count, record.plan.seed, "Predicting held-out rows")
    plan, penalty = record.plan, PENALTIES[record.penalty]
    grid = Grid(penalty, np.array([record.lam]), record.k, plan.search_options).for_folds(data)
    tasks = [partial(_model, plan.within(data), grid, fold.train) for fold in folds]
    found = out_of_fold(data, folds, workers.run(tasks, "Predicting"))
    return found._replace(source=f"{len(folds)} random folds")


def of_validation(data: Data, record: Record, validation: Data) -> Predictions:
    """The fitted model's own predictions."""
    model, counted = record.model, validation.counted
    eta = model.linear_predictor(validation)[counted]
    own, weights = model.linear_predictor(data), data.row_weights
    overall, *within = origins_of(data, own) or (0.0, 0.0)
    means = np.r_[within, [overall] * (validation.strata.max() + 1)]  # for strata that are new
    score = (eta.T - means[validation.strata[counted]]).T
    return Predictions(
        source=f"{len(eta)} validation rows",
        y=validation.y[counted],
        eta=eta,
        weights=validation.row_weights[counted],
        fold=np.zeros(len(eta), dtype=np.intp),
        standing=_standing(score, (own.T - means[data.strata]).T, weights),
        relative=score,
        units=_units(validation, np.flatnonzero(counted)),
    )


def _standing(scores: Floats, among: Floats, weights: Floats) -> Floats:
    """Several linear predictors put the rows in no one order."""
    return standing(scores, among, weights) if scores.ndim == 1 else np.full(len(scores), np.nan)


def _units(data: Data, rows: Ints) -> Ints | None:
    """The clusters of these rows; or the rows themselves, if their weights are no counts."""
    is_grouped = data.clusters is not None or data.imputations > 1
    return data.units[rows] if is_grouped or are_fractional(data.copies).any() else None
