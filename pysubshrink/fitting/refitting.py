"""Run a fit's plan again on some of its rows, with no sight of the others."""

from dataclasses import replace

import numpy as np

from pysubshrink import tuning
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.selection import Growth, Selection, select
from pysubshrink.problem import PENALTIES, Coefficients, Data, Folded
from pysubshrink.search import pose
from pysubshrink.tuning import Fold, InTurn

# Tuning that is repeated dozens of times is coarser than that of `fit`.
QUICK_N_LAMBDA = 8
QUICK_FOLDS = 5
FIRST_K_MAX = 8


def quicker(plan: TuningPlan) -> TuningPlan:
    """The plan with a short grid, a few folds drawn once, and a plain descent for its search."""
    if plan.is_fixed:
        return plan
    n_lambda = plan.n_lambda and min(plan.n_lambda, QUICK_N_LAMBDA)
    return replace(
        plan, n_lambda=n_lambda, folds=min(plan.folds, QUICK_FOLDS), repeats=1, effort=0.0
    )


def fit_rows(
    data: Data,
    penalty: str,
    plan: TuningPlan,
    rows: np.ndarray,
    k_most: int | None = None,
    first_k: int = FIRST_K_MAX,
) -> Coefficients:
    """The model of `rows` alone, as `fit_part` finds it."""
    return fit_part(data, penalty, plan, data.only(rows), k_most, first_k)


def fit_part(
    data: Data,
    penalty: str,
    plan: TuningPlan,
    seen: Data,
    k_most: int | None = None,
    first_k: int = FIRST_K_MAX,
) -> Coefficients:
    """The model of `seen`, as `tune_part` finds it."""
    return tune_part(data, penalty, plan, seen, k_most, first_k)[0]


def tune_part(
    data: Data, penalty: str, plan: TuningPlan, seen: Data, k_most: int | None, first_k: int
) -> tuple[Coefficients, Selection]:
    """The model of `seen`, which is `data` with smaller weights, and how it was chosen.

    A tuned k is at most `k_most`, and at most the number of rows. It is tried up to `first_k`,
    and further if that helps. Folds are drawn at random, whichever rows the original fit held out.
    """
    n_rows = seen.n_spells
    most = n_rows if k_most is None else min(k_most, n_rows)
    folded = None
    if plan.holds_rows_out:
        folded = _random_rounds(seen, plan.folds, plan.fold_seeds(n_rows))
    problem = pose(seen) if folded is None else folded.problem
    factor = PENALTIES[penalty].factor_for(seen, data)
    plan = replace(
        plan,
        lam=None if plan.lam is None else plan.lam * factor,
        lams=None if plan.lams is None else tuple(lam * factor for lam in plan.lams),
        k_max=None if plan.k_max is None else min(plan.k_max, most),
    )
    growth = Growth(most, first=min(first_k, most))
    chosen = select(plan, PENALTIES[penalty], problem, folded, growth, InTurn())
    cell = np.array([chosen.i_lam]), np.array([chosen.k])
    return problem.in_user_units(chosen.surface, *cell).model(0), chosen


def _random_rounds(seen: Data, count: int, seeds: list[int]) -> Folded:
    """A round of folds for each seed, among the rows that have any weight."""
    count = min(max(count, 2), seen.n_counted)
    if seen.clusters is not None and count >= tuning.count_clusters(seen):
        seeds = seeds[:1]  # every draw would be the same
    folds = [fold for seed in seeds for fold in tuning.folds_among(seen, count, seed)]
    return as_folded(seen, folds, len(seeds))


def as_folded(seen: Data, folds: list[Fold], repeats: int = 1) -> Folded:
    """These folds with the problem of all their rows, which tall data need read only once."""
    return tuning.in_one_pass(seen, folds) or Folded(pose(seen), folds, seen, repeats)
