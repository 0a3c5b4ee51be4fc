"""Repeat on some rows all that was done to fit a model, with no sight of the other rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from pysubshrink import tuning
from pysubshrink.fitting.record import Record
from pysubshrink.search import (
    PENALTIES,
    Data,
    LeastSquares,
    SearchOptions,
    Solution,
    moments,
    standardize,
)
from pysubshrink.tuning import Folds, Grid, Scores, Workers

T = TypeVar("T")

# Tuning is repeated dozens of times, so it is coarser than that of `fit`.
N_LAMBDA = 8
FOLDS = 5
K_START = 8
EFFORT = 0.0


class _InTurn(Workers):
    """For work inside a task, which has its thread already."""

    def run(self, tasks: Sequence[Callable[[], T]], label: str) -> list[T]:
        return [task() for task in tasks]


@dataclass(frozen=True)
class Recipe:
    """How a model is chosen. A k or λ of None is tuned afresh on the rows at hand."""

    penalty: str
    k: int | None
    lam: float | None  # on the scale of all rows
    select: str = "cv"
    rule: str = "min"
    sigma: float | None = None
    k_max: int | None = None  # None lets k grow while the best score is at the largest

    @classmethod
    def of(cls, record: Record) -> Recipe:
        """What the user chose for this fit, without anything that tuning learnt from y."""
        how = record.tuning
        if how is None:
            return cls(record.penalty, record.k, record.lam)
        return cls(
            record.penalty,
            k=record.k if how.k_max is None else None,
            lam=record.lam if how.n_lambda is None else None,
            select="cv" if how.source == "validation" else how.source,
            rule=how.rule,
            sigma=how.sigma if how.sigma_is_given else None,
        )

    def fit(
        self, data: Data, rows: np.ndarray, seed: int, most: int | None = None
    ) -> tuple[LeastSquares, Solution]:
        """The model of `rows` alone. A tuned k is at most `most`."""
        seen, folds = self._split(data.only(rows), rows, seed)
        problem, penalty = standardize(seen), PENALTIES[self.penalty]
        if self.lam is None:
            lams = penalty.default_lams(problem, N_LAMBDA)
        else:
            factor = penalty.fold_factor(problem.nobs / data.nobs, data.standardize)
            lams = np.array([self.lam * factor])
        if self.k is not None:
            k_min = k_start = k_limit = min(self.k, tuning.n_candidates(problem))
        else:
            limits = (tuning.n_candidates(problem), len(rows), most, self.k_max)
            k_min, k_limit = 0, min(limit for limit in limits if limit is not None)
            k_start = min(K_START, k_limit) if self.k_max is None else k_limit
        is_given = self.k is not None and self.lam is not None
        options = SearchOptions(seed=seed) if is_given else SearchOptions(effort=EFFORT, seed=seed)
        grid = Grid(penalty, lams, k_start, options)
        if is_given:
            return problem, grid.search(problem).solution(0, k_start)
        score = self._scorer(problem, folds, k_min)
        choice = tuning.tune(score, grid, self.rule, k_min=k_min, k_limit=k_limit)
        return problem, choice.scores.surface.solution(choice.i_lam, choice.k)

    def _split(self, data: Data, rows: np.ndarray, seed: int) -> tuple[Data, Folds]:
        """The data to search, and folds if they are needed. Tall data are read once for both."""
        if self.select != "cv" or (self.k is not None and self.lam is not None):
            return moments.condensed(data), ()
        # The folds are positions among all rows, of which the others have weight 0.
        splits = tuning.random_folds(len(rows), min(FOLDS, len(rows)), seed)
        if not moments.suits_moments(data):
            return data, [tuning.Fold(rows[train], rows[test]) for train, test in splits]
        labels = np.zeros(len(data.y), dtype=np.intp)
        for label, fold in enumerate(splits):
            labels[rows[fold.test]] = label
        parts = moments.moments_by_label(data, labels, len(splits))
        return moments.total(parts).as_data(data), tuning.moment_folds(parts)

    def _scorer(self, problem: LeastSquares, folds: Folds, k_min: int) -> Callable[[Grid], Scores]:
        workers, sigma = _InTurn(), self.sigma
        if self.select == "cv":
            return partial(tuning.cross_validate, problem, workers=workers, folds=folds)
        if sigma is None and (self.select == "theory" or tuning.needs_one_sigma(problem)):
            sigma = tuning.estimate_sigma(problem)
        if self.select == "theory" and sigma is not None:
            return partial(
                tuning.theory_scores,
                problem,
                workers=workers,
                sigma=sigma,
                constants=tuning.CONSTANTS[self.penalty] if self.lam is None else tuning.GIVEN_LAM,
                k_min=k_min,
            )
        extended = self.select == "ebic"
        return partial(
            tuning.information_scores, problem, workers=workers, extended=extended, sigma=sigma
        )


def counted_rows(data: Data) -> np.ndarray:
    """The positions of the rows whose weight is above 0."""
    return np.arange(len(data.y)) if data.weights is None else np.flatnonzero(data.weights)


def halves(data: Data, count: int, seed: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """`count` random splits of the rows in two. An odd row goes to the second half."""
    rows, rng = counted_rows(data), np.random.default_rng(seed)
    orders = (rng.permutation(rows) for _ in range(count))
    middle = len(rows) // 2
    return [(np.sort(order[:middle]), np.sort(order[middle:])) for order in orders]
