"""Check users' arguments once, at the door, and turn them into what the lower layers take."""

from collections.abc import Sized
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from pysubshrink.basics.checks import flag, is_number, non_negative, one_of, positive, whole_number
from pysubshrink.basics.messages import by_door, literal, option, warn
from pysubshrink.families import Family
from pysubshrink.fitting.inputs.folds import fold_count, is_by_design
from pysubshrink.fitting.plan import DEFAULT_FOLDS, DEFAULT_N_LAMBDA, SELECTS, TuningPlan
from pysubshrink.problem import Data, Problem
from pysubshrink.search import METHODS
from pysubshrink.tuning import CONSTANTS, RULES, Workers, count_clusters, limits

MIP_BYTES = 1 << 30


def lam(value: object, penalty: str, name: str = "lam") -> float:
    checked = non_negative(name, value)
    if penalty == "none" and checked > 0:
        raise ValueError(
            f"{option('penalty', 'none')} has no λ, but {option(name)} is {checked:g}. Leave it "
            "out, or choose another penalty."
        )
    return checked


def lams(values: Any, penalty: str) -> np.ndarray:
    """The distinct values, falling."""
    if isinstance(values, Sized) and getattr(values, "ndim", None) != 0:
        limits.at_most("The length of lams", len(values))
    listed = np.atleast_1d(np.asarray(values, dtype=object))
    if listed.ndim != 1 or listed.size == 0:
        raise ValueError(
            f"{option('lams')} must be a flat list of one or more values, or {literal(None)} for "
            "the default."
        )
    return np.unique([lam(value, penalty, "a value in lams") for value in listed])[::-1].copy()


def search_plan(data: Data, n_lambda: Any, method: Any, effort: Any, seed: Any) -> TuningPlan:
    """A plan with the options that `fit` and `fit_path` share."""
    plan = TuningPlan(
        n_lambda=None if n_lambda is None else limits.count("n_lambda", n_lambda, minimum=1),
        method=one_of("method", method, METHODS),
        effort=non_negative("effort", effort),
        seed=whole_number("seed", seed),
    )
    limits.at_most("effort", plan.effort)
    if plan.method == "dfo":
        data.family.require("dfo")
    if plan.method == "dfo" and data.groups is not None:
        raise ValueError(
            f"{option('method', 'dfo')} cannot select groups. Use {option('method', 'swap')}, the "
            "default."
        )
    if plan.method == "dfo" and data.constraints is not None:
        raise ValueError(
            f"{option('method', 'dfo')} cannot obey bounds, hierarchy or exclusive. Use "
            f"{option('method', 'swap')}, the default."
        )
    if plan.method == "dfo" and data.sparse:
        raise ValueError(
            f"{option('method', 'dfo')} would make a sparse X dense. Use "
            f"{option('method', 'swap')}, the default."
        )
    return plan


def with_grid(
    plan: TuningPlan, penalty: str, k: Any, k_max: Any, one_lam: Any, many_lams: Any
) -> TuningPlan:
    """The plan with what the user says of k and λ."""
    k = None if k is None else whole_number("k", k)
    k_max = None if k_max is None else whole_number("k_max", k_max)
    if k is not None and k_max is not None and k > k_max:
        raise ValueError(
            f"{option('k', k)} is above {option('k_max', k_max)}. Leave {option('k_max')} out "
            f"when giving {option('k')}."
        )
    if plan.select == "theory" and (
        many_lams is not None or plan.n_lambda not in (None, DEFAULT_N_LAMBDA)
    ):
        raise ValueError(
            f"{option('select', 'theory')} sets λ by a formula, so it has no use for "
            f"{option('lams')} or {option('n_lambda')}. Leave them out, or fix λ with "
            f"{option('lam')}."
        )
    if one_lam is not None and many_lams is not None:
        raise ValueError(f"Give {option('lam')} to fix λ or {option('lams')} to tune it, not both.")
    fixed = None if one_lam is None else lam(one_lam, penalty)
    grid = None if many_lams is None else tuple(lams(many_lams, penalty).tolist())
    if penalty == "none":
        fixed, grid = 0.0, None
    return replace(plan, k=k, k_max=k_max, lam=fixed, lams=grid)


def with_scoring(
    plan: TuningPlan, select: Any, cv: Any, rule: Any, validation: Any, sigma: Any
) -> TuningPlan:
    """The plan with how cells are scored. An option that would be ignored is refused."""
    select, rule = one_of("select", select, SELECTS), one_of("rule", rule, RULES)
    sigma = None if sigma is None else positive("sigma", sigma)
    given = {"cv": _is_given(cv), "rule": rule != "min", "validation": validation is not None}
    if select == "cv" and sigma is not None:
        raise ValueError(
            f"{option('select', 'cv')} has no use for {option('sigma')}. Leave it out, or use "
            f"{option('select', 'bic')}, {literal('ebic')} or {literal('theory')}."
        )
    if select != "cv" and (unused := [name for name in given if given[name]]):
        raise ValueError(
            f"{option('select', select)} holds no rows out, so it has no use for "
            f"{option(unused[0])}. Leave it out, or use {option('select', 'cv')}."
        )
    return replace(plan, select=select, rule=rule, sigma=sigma, fold_labels=is_by_design(cv))


def with_repeats(plan: TuningPlan, repeats: Any, cv: Any, validation: Any) -> TuningPlan:
    """The plan with how often folds are drawn. Only random folds can be drawn again."""
    if repeats is None:
        return plan
    repeats = limits.count("repeats", repeats, minimum=1)
    if repeats > 1 and (plan.select != "cv" or validation is not None or not is_number(cv)):
        raise ValueError(
            f"{option('repeats')} draws random folds again, so it "
            + by_door(
                "has no use with fold labels, a splitter, "
                "validation rows or a criterion. Leave it out, or give cv as a number of folds.",
                shell="needs --select cv. Leave it out.",
            )
        )
    return replace(plan, repeats=repeats)


def with_clusters(plan: TuningPlan, data: Data, cv: Any) -> TuningPlan:
    """The plan for rows in clusters. Folds that each hold one cluster can be drawn only one way."""
    if data.clusters is None or plan.is_fixed:
        return plan
    if plan.select != "cv":
        warn(
            f"{option('select', plan.select)} takes the rows to be independent, so with "
            f"{option('cluster')} it tends to select too many columns. Use "
            f"{option('select', 'cv')}, which holds out whole clusters."
        )
        return plan
    folds, clusters = fold_count(cv) or 0, count_clusters(data)
    if folds > clusters and folds != DEFAULT_FOLDS:
        raise ValueError(
            f"{option('cv', folds)} asks for more folds than the {clusters} clusters in use. Pass "
            f"{option('cv', clusters)} to leave out one at a time, or fewer."
        )
    return replace(plan, repeats=1) if folds >= clusters else plan


def check_family(plan: TuningPlan, family: Family) -> None:
    if plan.select == "theory":
        family.require("theory")
    if plan.sigma is not None:
        family.require("sigma")


def check_held_out(plan: TuningPlan, cv: Any, validation: Any) -> None:
    if plan.holds_rows_out and validation is not None and _is_given(cv):
        raise ValueError("Give cv to tune on folds or validation to tune on it, not both.")


def _is_given(cv: Any) -> bool:
    return not (isinstance(cv, int) and cv == DEFAULT_FOLDS)


def check_criterion(plan: TuningPlan, penalty: str, problem: Problem, n_rows: int) -> None:
    """Refuse a criterion that has no meaning for this problem."""
    if plan.select == "cv" or plan.is_fixed:
        return
    if plan.select == "theory":
        _check_theory(plan, penalty, problem)
    if problem.nobs < n_rows / 4:  # as when weights were scaled to sum to 1
        raise ValueError(
            f"{option('select', plan.select)} takes the sum of the weights for the number of "
            f"rows, but they sum to {problem.nobs:.4g} over {n_rows} rows. Divide them by their "
            f"mean, or use {option('select', 'cv')}."
        )


def _check_theory(plan: TuningPlan, penalty: str, problem: Problem) -> None:
    if penalty not in CONSTANTS:
        raise ValueError(
            f"{option('select', 'theory')} has no rule for {option('penalty', penalty)}. Use "
            f"{option('penalty', 'l2')}, whose fits are ridge fits too, or "
            f"{option('select', 'cv')}, {literal('bic')} or {literal('ebic')}."
        )
    if problem.n_units < len(problem.units):
        raise ValueError(
            f"{option('select', 'theory')} has no rule for groups: the paper's prices single "
            f"columns. Use {option('select', 'cv')}, {literal('bic')} or {literal('ebic')}."
        )
    squares = problem.curvature[problem.curvature > 0]
    if plan.lam is None and not (problem.data.standardize or np.allclose(squares, 1)):
        raise ValueError(
            f"{option('select', 'theory')} sets λ for columns of unit norm. "
            + by_door("Use standardize=True, give", r="Use standardize = TRUE, give", shell="Give")
            + f" {option('lam')}, or choose another select."
        )


def error_rate(alpha: object) -> float:
    checked = positive("alpha", alpha)
    if checked >= 1:
        raise ValueError(
            f"alpha is a fraction below 1, not {checked:g}. For 95%, give {option('alpha', 0.05)}."
        )
    return checked


def time_limit(value: Any) -> float:
    """Seconds. Infinity becomes some thirty years, which every solver accepts."""
    if is_number(value) and value > 1e9:
        return 1e9
    return non_negative("time_limit", value)


def gap(value: object) -> float:
    checked = non_negative("gap", value)
    if checked >= 1:
        raise ValueError(
            f"gap is a fraction below 1, not {checked:g}. For 1%, give {option('gap', 0.01)}."
        )
    return checked


def big_m(value: object, solver: str) -> float | Literal["auto"] | None:
    if value is None:
        return None
    if solver == "native":
        raise ValueError(
            f"The native solver needs no big_m. Leave it out, or use {option('solver', 'gurobi')} "
            f"or {literal('scip')}."
        )
    if isinstance(value, str) and value == "auto":
        return "auto"
    return positive("big_m", value, ", or 'auto'")


def provable(data: Data, solver: str) -> None:
    """Gurobi and SCIP take a dense matrix. The native solver minds its own memory."""
    if solver != "native":
        data.family.require(solver)
    n, p = data.X.shape
    if solver != "native" and 8 * n * p > MIP_BYTES:
        raise ValueError(
            f"{option('solver', solver)} needs a dense copy of X, and {n:,} rows by {p:,} columns "
            f"take {8 * n * p / 1e9:,.1f} GB. Use {option('solver', 'native')}, or fewer "
            "columns."
        )


def workers(n_jobs: object, progress: object) -> Workers:
    count = None if n_jobs is None else whole_number("n_jobs", n_jobs, minimum=None)
    if count == 0:
        raise ValueError(
            f"{option('n_jobs')} cannot be 0. Give a number of threads, or "
            + by_door(
                "None for one per core",
                shell="leave it out for one per core",
                r="NULL for one per core",
            )
            + "."
        )
    return Workers(count, None if progress is None else flag("progress", progress))
