"""The average of a fit's near-best models: which cells and folds it takes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.fitting.origins import origins_of
from pysubshrink.fitting.plan import DEFAULT_K_MAX, TuningPlan
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.refitting import as_folded, tune_part
from pysubshrink.fitting.result import Averaged, Result, cell_frame
from pysubshrink.fitting.training import Training
from pysubshrink.problem import PENALTIES, Coefficients, Data, Folded
from pysubshrink.search import pose
from pysubshrink.tuning import InTurn, Workers, fittable_folds
from pysubshrink.uncertainty import rivals
from pysubshrink.uncertainty.blending import MOST_LAMS, Blend, Cells, blend, by_weight, near_best
from pysubshrink.uncertainty.clusters import warn_of_ignored_folds

MOST_FOLDS = 10
FURTHER_K = 3  # how far past the k that a criterion or validation rows chose the average looks


def average_of(result: Result, workers: Workers) -> Averaged:
    training, record = result.training_for("average()"), result.record
    training.require_memory("average()")
    warn_of_ignored_folds(record, "average()")
    data = replace(training.under(record.family).data, min_count=record.min_count)
    data = record.plan.within(data)
    is_cv = record.tuning is not None and record.tuning.source == "cv"
    cells = _cells(result.tuning, is_cv, record.k, record.lam, data)
    found, n_folds = _averaged(data, record.penalty, record.plan, cells, workers)
    return Averaged(
        record=_record_of(found, record, training),
        encoder=result.encoder,
        inclusion=found.inclusion,
        selected=record.support,
        ridge_share=found.ridge_share,
        n_cells=found.n_cells,
        n_folds=n_folds,
    )


def average_rows(
    data: Data, penalty: str, plan: TuningPlan, rows: np.ndarray
) -> tuple[Coefficients, Coefficients]:
    """The single model of `rows` alone, as a fit finds it, and their averaged model."""
    seen = data.only(rows)
    single, (surface, i_lam, k, choice, _) = tune_part(
        data, penalty, plan, seen, None, DEFAULT_K_MAX
    )
    table = None
    if choice is not None:
        table = cell_frame(choice.ks, choice.scores.lams, error=choice.scores.error[:, choice.ks])
    lam = float(surface.lams[i_lam])
    if data.family.held() is not data.family:  # the average shares the single model's dispersion
        family = pose(seen).estimate(PENALTIES[penalty], lam, single.support).family
        seen = replace(seen, family=family.held())
    cells = _cells(table, plan.holds_rows_out, k, lam, seen)
    return single, _averaged(seen, penalty, plan, cells, InTurn())[0].model


def _averaged(
    data: Data, penalty: str, plan: TuningPlan, cells: Cells, workers: Workers
) -> tuple[Blend, int]:
    """The blend, and its number of folds.

    Models that took different rivals would average to one with both. So each exclusive list goes
    to the rival with the most weight, and the cells are searched again without the others.
    """
    folded, how = _folded(data, plan), (PENALTIES[penalty], cells, plan.search_options, workers)
    if data.constraints is None or not data.constraints.exclusive:
        return blend(data, folded, *how), len(folded.folds)
    columns = rivals.winners(data, by_weight(data, folded, *how))
    found, n_folds = _averaged(rivals.among(data, columns), penalty, plan, cells, workers)
    model = found.model._replace(support=columns[found.model.support])
    inclusion = np.bincount(columns, found.inclusion, data.X.shape[1]).astype(np.float64)
    return found._replace(model=model, inclusion=inclusion), n_folds


def _cells(table: pd.DataFrame | None, is_cv: bool, k: int, lam: float, data: Data) -> Cells:
    """The cells to average, from the tuning table and the cell that was chosen."""
    if table is None:
        return Cells(np.array([k]), np.array([lam]), np.array([np.nan]))
    table = table[np.isfinite(table["error"])]
    if not is_cv:  # these scores only pick the cells, which the folds then weigh
        table = table[table["k"] <= k + FURTHER_K].sort_values("error", kind="stable")
        table = table.drop_duplicates("k")
        table = table[table["lam"].isin(table["lam"].unique()[:MOST_LAMS])].assign(error=np.nan)
    cells = Cells(*(table[name].to_numpy() for name in Cells._fields))
    return near_best(cells, data) if is_cv else cells


def _folded(data: Data, plan: TuningPlan) -> Folded:
    if (n_rows := data.n_counted) < 2:
        raise ValueError("average() needs at least 2 rows, as it holds some out. Use the fit.")
    count = min(max(plan.folds, 2), MOST_FOLDS, n_rows)
    return as_folded(data, fittable_folds(data, count, plan.seed, "average()"))


def with_model(record: Record, model: Coefficients) -> Record:
    """The record that predicts as `model` does."""

    def frozen(values: Any) -> Any:
        return tuple(map(frozen, values)) if isinstance(values, list) else values

    support, values, intercept = (frozen(np.asarray(part).tolist()) for part in model)
    intercept = None if record.intercept is None else intercept
    return replace(record, support=support, coefficients=values, intercept=intercept)


def _record_of(found: Blend, record: Record, training: Training) -> Record:
    """The record that predicts as the average does. What describes one fit alone is cleared."""
    (support, values, _), groups = found.model, training.design.groups
    facts, family, data = record.likelihood, record.family, training.data
    if facts is not None and facts.baseline is not None:
        eta = data.X[:, support] @ values + (0.0 if data.offset is None else data.offset)
        facts = replace(
            facts,
            baseline=family.baseline(data.y, eta, data.weights),
            origins=origins_of(data, eta),
        )
    return replace(
        with_model(record, found.model),
        standardized=(np.nan,) * len(support),
        objective=np.nan,
        ssr=np.nan,
        rsquared=np.nan,
        proof=None,
        groups=None if groups is None else tuple(groups.labels_of(support)),
        likelihood=facts and replace(facts, diverging=()),
        indicator_rows=None,
    )
