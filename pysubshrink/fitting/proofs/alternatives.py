"""The best few models at a fit's k and λ, or of every size of a path, as plain values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.certify.ranking import Ranking
from pysubshrink.certify.solve import goal_of, refuse_threads
from pysubshrink.families import Family
from pysubshrink.fitting.inputs import options
from pysubshrink.fitting.inputs.magnitudes import refuse_unprovable
from pysubshrink.fitting.path import PathResult
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.proofs.ranking import Ranker
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.tables.measures import measures
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.units import Units
from pysubshrink.problem import PENALTIES
from pysubshrink.search.nearby import Subsets
from pysubshrink.tuning import limits

TIE = 1e-9  # a model must gain this share to count as better than the fit


@dataclass(frozen=True, eq=False)
class Listed:
    """What an `Alternatives` holds. Its tuples and its table have an entry for each model."""

    training: Training
    plan: TuningPlan  # with the λ and the largest k
    family: Family  # with the dispersion that all the models share, if the loss has one
    table: pd.DataFrame
    supports: tuple[tuple[int, ...], ...]  # columns, without the kept ones
    terms: tuple[tuple[str, ...], ...]  # the same by name, with a group named once
    stops: dict[int, str]  # for each size that is not proven, why not
    duplicates: dict[str, tuple[str, ...]]  # for a listed term, those that could take its place
    fit: Result | None = None  # None for a path, whose models are ranked size by size
    sigma: float | None = None  # the noise level of Cp

    @property
    def proven(self) -> bool:
        return not self.stops

    @property
    def kept(self) -> list[str]:
        design = self.training.design
        return [design.names[column] for column in design.keep]

    @property
    def improved(self) -> bool:
        """Whether the first model beats the fit."""
        if self.fit is None or self.table["is_fit"].iloc[0]:
            return False
        own = self.fit.record.objective
        return bool(own - self.table["objective"].iloc[0] > TIE * abs(own))

    def barred(self, row: int) -> tuple[int, ...]:
        """The columns that only models of a better rank have."""
        better = self.supports[row + 1 - self.table["rank"].iloc[row] : row]
        return tuple(sorted(set().union(*better) - set(self.supports[row])))

    def result(self, row: int) -> Result:
        """The model in this row, with all that a fit has."""
        if self.fit is not None and self.table["is_fit"].iloc[row]:
            return self.fit
        k = len(self.terms[row]) if self.fit is None else self.fit.record.k
        lam, support = self.plan.lam or 0.0, np.array(self.supports[row], dtype=np.intp)
        held = self.training.under(self.family)
        record = held.estimate(k, lam, support, replace(self.plan, k=k, barred=self.barred(row)))
        if held is not self.training:  # the dispersion stays, and still counts as estimated
            record = replace(record, family=self.family)
        return Result.of(record, self.training)


def of_fit(
    fit: Result, n: Any, *, time_limit: Any, n_jobs: Any = None, progress: Any = None
) -> Listed:
    """The n best subsets of at most the fit's k units, at its λ."""
    training, record = fit.training_for("alternatives()"), fit.record
    subsets = subsets_of(fit, "alternatives()")
    support = record.model.support
    k = min(record.k, subsets.problem.n_units)
    (found,) = _rank(training, subsets, k, [support], n, time_limit, n_jobs, progress, False)
    own, _ = subsets.standard(subsets.fit(subsets.holding(support)))
    plan = replace(record.plan, k=record.k, lam=record.lam, k_max=None, barred=())
    listed = _listed(training, subsets, plan, record.family, {record.k: found})
    is_fit = [subsets.holding(model.support) == own for model in found.solutions]
    table = listed.table.drop(columns="proven").assign(is_fit=is_fit)
    return replace(listed, table=table, fit=fit)


def of_path(
    path: PathResult, n: Any, lam: Any, *, time_limit: Any, n_jobs: Any = None, progress: Any = None
) -> Listed:
    """The n best subsets of each size up to the path's largest k, at one λ."""
    training, lam = path.training, path.one_lam(lam)
    problem, k = training.problem, min(path.k_max, training.problem.n_candidates)
    path, i_lam = path.through(lam, k)
    # The path's own loss, so that all sizes share one dispersion.
    family = problem.family
    subsets = Subsets(training.under(family).problem, PENALTIES[training.penalty], lam)
    starts = [path.surface.support(i_lam, size) for size in range(k + 1)]
    lists = _rank(training, subsets, k, starts, n, time_limit, n_jobs, progress, True)
    plan = replace(path.plan, k=k, lam=lam, k_max=None)
    listed = _listed(training, subsets, plan, family, dict(enumerate(lists)))
    more, sigma = measures(subsets, family, [model for one in lists for model in one.solutions])
    table = listed.table.drop(columns="proven").assign(**more, proven=listed.table["proven"])
    return replace(listed, table=table, sigma=sigma)


def subsets_of(fit: Result, purpose: str) -> Subsets:
    """The subsets at a fit's λ, under its own loss, which may have a dispersion in it."""
    record = fit.record
    problem = fit.training_for(purpose).under(record.family).problem
    return Subsets(problem, PENALTIES[record.penalty], record.lam, record.support)


class Naming:
    """The names of a problem's units, in the order of the data's columns."""

    def __init__(self, training: Training, subsets: Subsets) -> None:
        units, places = Units.of(training), np.zeros(subsets.problem.n_units, dtype=np.intp)
        places[subsets.problem.units] = units.of_column
        self._name, self._places = cache(units.names.__getitem__), places.tolist()
        self._subsets = subsets

    def __call__(self, units: Iterable[int]) -> tuple[str, ...]:
        return tuple(map(self._name, sorted([self._places[unit] for unit in units])))

    def duplicates(self, subsets: Sequence[Iterable[int]]) -> dict[str, tuple[str, ...]]:
        """For the first unit of each set of copies that these subsets use, the others."""
        set_of = self._subsets.copies.set_of
        used = sorted({set_of[unit] for units in subsets for unit in units if unit in set_of})
        return {self(own[:1])[0]: self(own[1:]) for own in used}


def _rank(
    training: Training,
    subsets: Subsets,
    k: int,
    starts: Sequence[np.ndarray],
    n: Any,
    time_limit: Any,
    n_jobs: Any,
    progress: Any,
    by_size: bool,
) -> list[Ranking]:
    workers = options.workers(n_jobs, progress)
    goal = goal_of(subsets.problem, subsets.penalty, subsets.lam, k)
    refuse_unprovable(training.design.response, goal.response_size)
    refuse_threads(goal, "native", workers.n_jobs)
    n, seconds = limits.count("n", n, minimum=1), options.time_limit(time_limit)
    ranker = Ranker(subsets, k, n, by_size=by_size, time_limit=seconds, threads=workers.n_threads())
    return ranker.rank(starts, workers)


def _listed(
    training: Training,
    subsets: Subsets,
    plan: TuningPlan,
    family: Family,
    lists: dict[int, Ranking],
) -> Listed:
    names, keep = training.design.names, training.design.keep.tolist()
    name_of, naming = cache(names.__getitem__), Naming(training, subsets)
    rows, supports, units = [], [], []
    for found in lists.values():
        for rank, model in enumerate(found.solutions, start=1):
            supports.append(tuple(model.support.tolist()))
            units.append(subsets.holding(model.support))
            columns = tuple(map(name_of, sorted([*supports[-1], *keep])))
            excess = model.objective - found.solutions[0].objective
            rows.append((len(units[-1]), rank, columns, model.objective, excess, found.proven))
    return Listed(
        training,
        plan,
        family,
        pd.DataFrame(rows, columns=["size", "rank", "columns", "objective", "excess", "proven"]),
        tuple(supports),
        tuple(map(naming, units)),
        stops={size: found.stop for size, found in lists.items() if not found.proven},
        duplicates=naming.duplicates(units),
    )
