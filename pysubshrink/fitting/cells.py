"""Another cell of a fit's grid, chosen from the scores that tuning has already made."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.messages import by_door, option
from pysubshrink.fitting.inputs import options
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.result import Result, fit_by_plan, lam_edge
from pysubshrink.fitting.selection import search_chosen
from pysubshrink.problem import PENALTIES
from pysubshrink.tuning import RULES, Choice, Grid, Scores, Workers, search_grid
from pysubshrink.tuning.choice import choose

SAME_LAM = 1e-4  # relative; a λ that was copied from a summary has five digits


def other_cell(fit: Result, k: Any = None, lam: Any = None, rule: Any = None) -> Result:
    """The fit at `k` and `lam`. Whichever is not given, but was tuned, is chosen from the table.

    The result's plan fixes what is given and tunes the rest, so resampling repeats this choice.
    """
    training, table = fit.training_for("at()"), fit.tuning
    k = None if k is None else checks.whole_number("k", k)
    lam = None if lam is None else options.lam(lam, training.penalty)
    _check_rule(fit, k, lam, rule)
    record = fit.record
    own = replace(record.plan, k=record.k, lam=record.lam)
    plan = own if table is None else _freed(record.plan, table)
    plan = replace(
        plan,
        k=plan.k if k is None else k,
        lam=plan.lam if lam is None else lam,
        rule=rule or plan.rule,
    )
    if table is not None:
        cells = _allowed(table, plan, training.problem.n_candidates)
        if len(cells):
            return _best_of(cells, fit, plan)
        if not plan.is_fixed:
            raise ValueError(_never_tried(table, plan))
    return fit_by_plan(training, plan, None, None, Workers())


def with_own_cells(fit: Result) -> Result:
    """The fit with only those rows of its table that its plan would try."""
    if fit.tuning is None or fit.training is None:
        return fit
    cells = _allowed(fit.tuning, fit.record.plan, fit.training.problem.n_candidates)
    return replace(fit, tuning=None if fit.record.plan.is_fixed else cells)


def _check_rule(fit: Result, k: int | None, lam: float | None, rule: Any) -> None:
    if rule is None:
        if k is None and lam is None:
            raise ValueError(f"Say which model you want: give k, {option('lam')} or rule.")
        return
    checks.one_of("rule", rule, RULES)
    how = fit.record.tuning
    if k is not None:
        raise ValueError("A rule chooses k, so give k or rule, not both.")
    if how is None or fit.tuning is None:
        raise ValueError(
            "This fit was not tuned, so a rule has no scores to choose from. Give k or "
            f"{option('lam')}, or fit the model again without them."
        )
    if rule == "1se" and how.source not in ("cv", "validation"):
        raise ValueError(
            f"{option('rule', '1se')} needs standard errors, and {option('select', how.source)} "
            f"has none. Give k, or fit the model again with {option('select', 'cv')}."
        )


def _freed(plan: TuningPlan, table: pd.DataFrame) -> TuningPlan:
    """The plan that made the table, without what an earlier `other_cell` has fixed."""
    return replace(
        plan,
        k=None if table["k"].nunique() > 1 else plan.k,
        lam=None if table["lam"].nunique() > 1 else plan.lam,
    )


def _allowed(table: pd.DataFrame, plan: TuningPlan, n_candidates: int) -> pd.DataFrame:
    """The scored cells that have the plan's k and λ, where it fixes them."""
    if plan.k is not None:
        table = table[np.minimum(table["k"], n_candidates) == min(plan.k, n_candidates)]
    if plan.lam is not None and len(table):
        distance = (table["lam"] - plan.lam).abs()
        table = table[(distance == distance.min()) & (distance <= SAME_LAM * plan.lam)]
    return table


def _never_tried(table: pd.DataFrame, plan: TuningPlan) -> str:
    if plan.k is None:
        nearest = table["lam"].iloc[int(np.argmin((table["lam"] - plan.lam).abs()))]
        return (
            f"Tuning did not try {option('lam')}{by_door('=', r=' = ')}{plan.lam:g}, so its "
            f"best k is not known. Take a λ that it tried, such as {nearest:.5g}; or give k "
            f"too; or fit the model again with this {option('lam')}."
        )
    least, most = int(table["k"].min()), int(table["k"].max())
    tried = f"only {option('k', most)}" if least == most else f"k from {least} to {most}"
    return (
        f"Tuning tried {tried}, so the best λ for {option('k', plan.k)} is not known. Give "
        f"{option('lam')} too, or fit the model again with this k."
    )


def _best_of(cells: pd.DataFrame, fit: Result, plan: TuningPlan) -> Result:
    """Choose among `cells`, and search all rows just as `fit_by_plan` does after that choice."""
    training, table, how = fit.training_for("at()"), fit.tuning, fit.record.tuning
    assert table is not None
    assert how is not None
    problem, workers = training.problem, Workers()
    scores = _scores(cells)
    i_lam, i_k = choose(scores.error, scores.se, plan.rule)
    lam, tried_k = float(scores.lams[i_lam]), int(np.unique(cells["k"])[i_k])
    k = tried_k if plan.k is None else plan.k
    plan = plan if plan.lam is None else replace(plan, lam=lam)

    scores, ks = _scores(table), np.unique(table["k"]).astype(int)
    sizes, place = np.minimum(ks, problem.n_candidates), int(np.searchsorted(ks, tried_k))
    grid = Grid(PENALTIES[training.penalty], scores.lams, int(sizes[-1]), plan.search_options)
    if how.source != "cv":  # the scores are of these very models
        scores = scores._replace(surface=search_grid(problem, grid, workers))
    choice = Choice(scores, sizes, int(np.argmax(scores.lams == lam)), int(sizes[place]))
    surface, i_lam, choice = search_chosen(plan, choice, grid, problem, workers)
    support = surface.support(i_lam, choice.k)
    how = replace(
        how,
        rule=plan.rule if plan.k is None else "min",
        k_max=int(ks[-1]) if plan.k is None else None,
        n_lambda=len(scores.lams) if plan.lam is None else None,
        error=float(scores.error[choice.i_lam, place]),
        se=float(scores.se[choice.i_lam, place]),
        lam_edge=lam_edge(plan, scores.lams, choice.i_lam) if support.size else None,
        superseded=False,
        dense_gain=None,
        ranking=None,  # it takes the rows that were held out, which a fit does not keep
    )
    record = training.estimate(k, float(surface.lams[i_lam]), support, plan, how)
    return Result.of(record, training, table)


def _scores(table: pd.DataFrame) -> Scores:
    """The table as arrays, by falling λ and rising k. A cell that it lacks is infinitely bad."""
    rising, rows = np.unique(-table["lam"].to_numpy(dtype=float), return_inverse=True)
    ks, columns = np.unique(table["k"], return_inverse=True)
    error, se = np.full((2, len(rising), len(ks)), np.inf)
    error[rows, columns], se[rows, columns] = table["error"], table["se"]
    return Scores(-rising, error, se)
