"""Run a tuning plan on a problem: lay out the grid, score its cells, and choose one."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pysubshrink import tuning
from pysubshrink.fitting.plan import DEFAULT_K_MAX, DEFAULT_N_LAMBDA, FOLD_N_LAMBDA, TuningPlan
from pysubshrink.problem import Data, Folded, Penalty, Problem, Surface
from pysubshrink.tuning import Choice, Grid, Scores, Workers
from pysubshrink.tuning.limits import GridSize

HeldOut = Folded | Data | None  # folds, validation rows, or neither
SMALL_K = 8  # a larger model is searched without the smaller ones
ROWS_PER_UNIT = 3  # k grows no further than one for this many rows, unless it starts above that


class Growth(NamedTuple):
    """Unless the plan limits it, k is tried up to `first`, and further up to `most` if need be."""

    most: int
    first: int = DEFAULT_K_MAX


class Selection(NamedTuple):
    """The chosen cell of a surface."""

    surface: Surface
    i_lam: int
    k: int
    choice: Choice | None = None  # None if nothing was tuned
    sigma: float | None = None  # the noise level that a criterion used, if it used just one


def select(
    plan: TuningPlan,
    penalty: Penalty,
    problem: Problem,
    held_out: HeldOut,
    growth: Growth,
    workers: Workers,
) -> Selection:
    k_min, k_first, k_most = _k_range(plan, problem, growth)
    if isinstance(held_out, Folded) and problem.n_candidates > growth.most / 2:
        most = growth.most // ROWS_PER_UNIT
        k_most = min(k_most, most if most >= 1.5 * k_first else k_first)
    lams = _lams(plan, penalty, problem, held_out)
    n_folds = len(held_out.folds) if isinstance(held_out, Folded) else 0
    size = GridSize(problem, partial(_n_lams, plan, penalty, len(lams), k_min), n_folds)
    k_limit = k_most
    if plan.k is None and plan.k_max is None:
        k_limit = min(max(size.largest_k(k_most), 1), k_most)
        k_first = min(k_first, k_limit)
    size.check(k_first)
    grid = Grid(penalty, lams, k_first, plan.search_options)
    if plan.is_fixed:
        return Selection(tuning.search_grid(problem, grid, workers), 0, k_first)
    sigma = _sigma(plan, problem)
    score = partial(_scorer(plan, penalty, problem, held_out, sigma, k_min), workers=workers)
    tune = tuning.tune_by_folds if n_folds > 1 else tuning.tune
    choice = tune(score, grid, plan.rule, k_min=k_min, k_limit=k_limit)
    if choice.k == k_limit < k_most:
        warnings.warn(
            f"k stopped growing at {k_limit:,}, where the grid reaches its limit of memory, and a "
            "larger k may be better. To go further, try fewer values of λ.",
            stacklevel=4,
        )
    surface, i_lam, choice = search_chosen(plan, choice, grid, problem, workers)
    return Selection(surface, i_lam, choice.k, choice, sigma)


def search_chosen(
    plan: TuningPlan, choice: Choice, grid: Grid, problem: Problem, workers: Workers
) -> tuple[Surface, int, Choice]:
    """`_on_all_rows`, and the choice itself, which leaves λ = 0 if the fit there is infinite."""
    surface, i_lam = _on_all_rows(choice, grid, problem, workers)
    is_ours = plan.lam is None and plan.lams is None
    if (
        is_ours
        and surface.lams[i_lam] == 0
        and not problem.has_optimum(surface.support(i_lam, choice.k))
    ):
        choice = replace(choice, i_lam=choice.i_lam - 1)  # the least shrinkage keeps it finite
        surface, i_lam = _on_all_rows(choice, grid, problem, workers)
    return surface, i_lam, choice


def _lams(plan: TuningPlan, penalty: Penalty, problem: Problem, held_out: HeldOut) -> np.ndarray:
    if (given := plan.lams if plan.lam is None else [plan.lam]) is not None:
        return np.array(given)
    if plan.n_lambda is not None:
        return penalty.default_lams(problem, plan.n_lambda)
    count = FOLD_N_LAMBDA if isinstance(held_out, Folded) else DEFAULT_N_LAMBDA
    return penalty.tuning_lams(problem, count)


def _on_all_rows(
    choice: Choice, grid: Grid, problem: Problem, workers: Workers
) -> tuple[Surface, int]:
    """A search of all rows that has the chosen cell, and the place of its λ.

    Smaller models lend their supports to a small one, so it is searched with them.
    """
    if choice.scores.surface is not None:
        return choice.scores.surface, choice.i_lam
    options = replace(grid.options, k_min=choice.k if choice.k > SMALL_K else 0)
    grid, i_lam = Grid(grid.penalty, grid.lams[[choice.i_lam]], choice.k, options), 0
    return tuning.search_grid(problem, grid, workers), i_lam


def _k_range(plan: TuningPlan, problem: Problem, growth: Growth) -> tuple[int, int, int]:
    """The least k to try, the largest to try at first, and the largest to grow to."""
    p = problem.n_candidates
    if plan.k is not None:
        size = min(plan.k, p)
        return size, size, size
    if plan.k_max is not None:
        size = min(plan.k_max, p)
        return 0, size, size
    return 0, min(growth.first, p), min(growth.most, p)


def _n_lams(plan: TuningPlan, penalty: Penalty, in_grid: int, k_min: int, k: int) -> int:
    """How many values of λ are searched. The paper's rule has one, or for "l2" one per k."""
    if plan.select != "theory" or plan.lam is not None:
        return in_grid
    return max(k - k_min, 0) + 1 if penalty.name == "l2" else 1


def _sigma(plan: TuningPlan, problem: Problem) -> float | None:
    if plan.select == "cv" or plan.sigma is not None:
        return plan.sigma
    return problem.noise_level() if plan.select == "theory" or problem.needs_one_sigma else None


def _scorer(
    plan: TuningPlan,
    penalty: Penalty,
    problem: Problem,
    held_out: HeldOut,
    sigma: float | None,
    k_min: int,
) -> Callable[..., Scores]:
    """A function of a grid and the workers."""
    if isinstance(held_out, Folded):
        return partial(tuning.cross_validate, held_out)
    if held_out is not None:
        return partial(tuning.validate, problem, held_out=held_out)
    if plan.select == "theory" and sigma is not None:
        constants = tuning.CONSTANTS[penalty.name] if plan.lam is None else tuning.GIVEN_LAM
        return partial(tuning.theory_scores, problem, sigma=sigma, constants=constants, k_min=k_min)
    return partial(tuning.information_scores, problem, extended=plan.select == "ebic", sigma=sigma)
