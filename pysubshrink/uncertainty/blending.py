"""Average the near-best cells over the folds' fits, and blend that with ridge on all columns."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem import (
    Coefficients,
    Data,
    Folded,
    ManyCoefficients,
    Penalty,
    Problem,
    SearchOptions,
    Split,
)
from pysubshrink.search import pose
from pysubshrink.search.ridge import has_many_components, ridge_path
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty.rivals import units_and_rules

# A weight is an out-of-fold likelihood to these powers. Higher ones trust its noise too much.
CELL_POWER = 0.25
BLEND_POWER = 0.3
MOST_LAMS = 4  # the values of λ that are searched again
COVERED = 0.95  # the share of their cells' weight that is searched again
SHARES = np.linspace(0, 1, 11)  # of the ridge fit


class Cells(NamedTuple):
    """Some cells of a grid. `error` is NaN unless it is a cross-validated mean deviance."""

    k: Ints
    lam: Floats
    error: Floats


class Blend(NamedTuple):
    model: Coefficients
    inclusion: Floats  # for each column, the weight of the sparse models that have it
    ridge_share: float
    n_cells: int


class _Fits(NamedTuple):
    """What one set of rows gives."""

    cells: ManyCoefficients
    ridge: Floats  # empty if it was not asked for
    losses: Floats  # of the cells on the held-out rows; 0 where tuning has scored them


def near_best(cells: Cells, data: Data) -> Cells:
    """The cells that have most of the weight, at the few λ that have the most."""
    weights = _weights(cells.error * data.nobs, data, CELL_POWER)
    _, row = np.unique(cells.lam, return_inverse=True)
    weights = weights * np.isin(row, np.argsort(-np.bincount(row, weights))[:MOST_LAMS])
    order = np.argsort(-weights, kind="stable")
    order = order[: 1 + np.searchsorted(np.cumsum(weights[order]), COVERED * weights.sum())]
    return Cells(cells.k[order], cells.lam[order], cells.error[order])


def blend(
    data: Data,
    folded: Folded,
    penalty: Penalty,
    cells: Cells,
    options: SearchOptions,
    workers: Workers,
) -> Blend:
    """The averaged model of `data`, whose folds are `folded` and whose columns have no rivals."""
    ridge = partial(ridge_path, is_large=has_many_components(data))
    fit = partial(_fit, folded.rows, penalty, cells, options, ridge)
    *folds, whole = fits = _on_every_set(fit, folded, workers, "Averaging")
    sparse, inclusion = _means(fits, cells, data)
    by_fold = [
        _blend_losses(*fold.sets(folded.rows), model, one.ridge)
        for fold, one, model in zip(folded.folds, folds, sparse, strict=False)
    ]
    on_ridge = _weights(np.sum(by_fold, axis=0), data, BLEND_POWER) @ SHARES
    share = min(float(on_ridge.sum()), 1.0)
    model = (1 - share) * np.mean(sparse, axis=0) + on_ridge @ whole.ridge
    intercepts, slopes = np.split(model, [-data.X.shape[1]])
    intercept = intercepts if data.family.outputs else intercepts.item()
    support = _support(slopes, data)
    values = data.within_bounds(support, slopes[support])  # each part is, but the sum is rounded
    return Blend(Coefficients(support, values, intercept), inclusion, share, len(cells.k))


def by_weight(
    data: Data,
    folded: Folded,
    penalty: Penalty,
    cells: Cells,
    options: SearchOptions,
    workers: Workers,
) -> Ints:
    """The columns by falling inclusion in the sparse models, and then by their own strength."""
    fit = partial(_fit, folded.rows, penalty, cells, options, lambda _: np.zeros(0))
    inclusion = _means(_on_every_set(fit, folded, workers, "Weighing rivals"), cells, data)[1]
    gradient, curvature = folded.problem.gradient, folded.problem.curvature
    return np.lexsort((-(gradient**2) / np.where(curvature > 0, curvature, np.inf), -inclusion))


def _on_every_set(
    fit: Callable[..., _Fits], folded: Folded, workers: Workers, label: str
) -> list[_Fits]:
    """The fits to each fold's training rows, and last those to all rows."""
    tasks = [partial(fit, fold) for fold in folded.folds]
    return workers.run([*tasks, partial(fit, None, folded.problem)], label)


def _means(fits: list[_Fits], cells: Cells, data: Data) -> tuple[Floats, Floats]:
    """The mean of the cells for each set of rows, and each column's inclusion over all sets."""
    losses = cells.error * data.nobs
    if np.isnan(losses).any():
        losses = np.sum([one.losses for one in fits[:-1]], axis=0)
    weights, p = _weights(losses, data, CELL_POWER), data.X.shape[1]
    sparse, inclusion = zip(*(_mean(one.cells, weights, p) for one in fits), strict=True)
    return np.array(sparse), np.minimum(np.mean(inclusion, axis=0), 1.0)


def _support(values: Floats, data: Data) -> Ints:
    """The columns that have a coefficient or are kept, and the parents that those need."""
    support = np.union1d(np.flatnonzero(values), data.keep).astype(np.intp)
    units, rules = units_and_rules(data)
    if rules is None:
        return support
    used = set(units[np.setdiff1d(support, data.keep)].tolist())
    idle = rules.without_idle(rules.with_ancestors(used), used) - used
    return np.union1d(support, np.flatnonzero(np.isin(units, list(idle))))


def _fit(
    rows: Data,
    penalty: Penalty,
    cells: Cells,
    options: SearchOptions,
    ridge: Callable[[Problem], Floats],
    fold: Split | None,
    problem: Problem | None = None,
) -> _Fits:
    """Search the cells on a fold's training rows, or else on those of `problem`."""
    seen, held_out = (rows, None) if fold is None else fold.sets(rows)
    problem = problem or pose(seen)
    lams, i_lams = np.unique(-cells.lam, return_inverse=True)
    factor = penalty.factor_for(problem.data, rows)
    ks = np.minimum(cells.k, problem.n_units)
    surface = problem.search(penalty, -lams * factor, int(ks.max()), replace(options, effort=0.0))
    losses: Floats = np.zeros(len(ks))
    if held_out is not None and np.isnan(cells.error).any():
        losses = problem.held_out_loss(surface, held_out)[i_lams, ks]
    return _Fits(problem.in_user_units(surface, i_lams, ks), ridge(problem), losses)


def _mean(models: ManyCoefficients, weights: Floats, p: int) -> tuple[Floats, Floats]:
    """The weighted mean of the intercepts and of each coefficient, and each column's weight."""
    each = np.repeat(weights, models.sizes)
    values = np.bincount(models.support, each * models.values, minlength=p)
    inclusion = np.bincount(models.support, each, minlength=p)
    return np.r_[weights @ models.intercepts, values], inclusion.astype(np.float64)


def _blend_losses(seen: Data, held_out: Data, sparse: Floats, ridge: Floats) -> Floats:
    """The held-out deviance of each blend, as [ridge penalty, share]."""
    predict = partial(_blends, np.vstack([sparse, ridge]))
    return seen.family.held_out_deviance(held_out, seen, predict).reshape(len(ridge), -1)


def _blends(models: Floats, data: Data) -> Iterator[Floats]:
    """The predictors of the first model, blended with each of the others."""
    etas = data.linear_predictors(models)
    return (etas[0] + np.multiply.outer(SHARES, ridge - etas[0]) for ridge in etas[1:])


def _weights(deviances: Floats, data: Data, power: float) -> Floats:
    """Weights that sum to 1, in proportion to the likelihoods to this power."""
    family, least = data.family, max(float(deviances.min()), np.finfo(float).tiny)
    if family.has_noise_level:
        with np.errstate(over="ignore"):  # each model has its own noise level
            excess = data.nobs * np.log(np.maximum(deviances, least) / least)
    else:  # counts that vary more than their family says tell less
        dispersion = max(least / data.nobs, 1.0) if family.variance_is_mean else 1.0
        excess = (deviances - deviances.min()) / dispersion
    weights = np.exp(-power * excess / 2)
    return np.asarray(weights / weights.sum())
