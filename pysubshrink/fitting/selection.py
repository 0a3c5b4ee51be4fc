"""Turn the options of `fit` into a way to score cells, and fit the cell that scores best."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pysubshrink import tuning
from pysubshrink.fitting.record import TuningRecord
from pysubshrink.fitting.training import Training
from pysubshrink.model.fit import Fit
from pysubshrink.model.path import cell_frame
from pysubshrink.tuning import Folds, Grid, Scores, Workers

SELECTS = ("cv", "bic", "ebic", "theory")
DEFAULT_K_MAX = 15
DEFAULT_FOLDS = 10


@dataclass(frozen=True, eq=False)
class Selection:
    """What the user fixed, and how the rest is to be chosen."""

    k: int | None
    k_max: int | None
    lam_is_fixed: bool
    select: str
    cv: Any
    rule: str
    validation: Any
    sigma: float | None
    folds: Folds = ()  # what `cv` stands for, once the rows are split

    def __post_init__(self) -> None:
        if self.k is not None and self.k_max is not None and self.k > self.k_max:
            raise ValueError(
                f"k={self.k} is above k_max={self.k_max}. Leave k_max out when giving k."
            )
        if self.select == "cv":
            if self.sigma is not None:
                raise ValueError(
                    "select='cv' has no use for sigma. "
                    "Leave it out, or use select='bic', 'ebic' or 'theory'."
                )
            return
        given = {
            "cv": self.cv_is_given,
            "rule": self.rule != "min",
            "validation": self.validation is not None,
        }
        for name in filter(given.get, given):
            raise ValueError(
                f"select={self.select!r} holds no rows out, so it has no use for {name}. "
                "Leave it out, or use select='cv'."
            )

    @property
    def cv_is_given(self) -> bool:
        return not (isinstance(self.cv, int) and self.cv == DEFAULT_FOLDS)

    @property
    def is_fixed(self) -> bool:
        return self.k is not None and self.lam_is_fixed

    @property
    def needs_folds(self) -> bool:
        return self.select == "cv" and self.validation is None and not self.is_fixed

    def k_range(self, training: Training) -> tuple[int, int, int]:
        """The least k to try, the largest to try at first, and the largest to grow to."""
        p = tuning.n_candidates(training.problem)
        if self.k is not None:
            size = min(self.k, p)
            return size, size, size
        if self.k_max is not None:
            size = min(self.k_max, p)
            return 0, size, size
        return (
            0,
            min(DEFAULT_K_MAX, p),
            min(max(training.tally.counted, int(training.problem.nobs)), p),
        )


def _check_frequencies(training: Training, select: str) -> None:
    """A criterion takes Σw for n, so weights that were scaled to sum to 1 would mislead it."""
    nobs, rows = training.problem.nobs, training.tally.counted
    if nobs < rows / 4:
        raise ValueError(
            f"select={select!r} takes the sum of the weights for the number of rows, but they sum "
            f"to {nobs:.4g} over {rows} rows. Divide them by their mean, or use select='cv'."
        )


class _Scorer(NamedTuple):
    """A way to score a grid, and its description as in a TuningRecord."""

    score: Callable[[Grid], Scores]
    source: str
    size: int = 0
    sigma: float | None = None


def tuned_fit(training: Training, grid: Grid, selection: Selection, workers: Workers) -> Fit:
    k = selection.k
    k_min, _, k_limit = selection.k_range(training)
    scorer = _SCORERS[selection.select](training, selection, workers)
    choice = tuning.tune(scorer.score, grid, selection.rule, k_min=k_min, k_limit=k_limit)
    surface, error, se = choice.scores
    cell = choice.i_lam, choice.k
    how = TuningRecord(
        source=scorer.source,
        count=scorer.size,
        rule=selection.rule if k is None else "min",  # the rules differ only in their k
        k_max=int(choice.ks[-1]) if k is None else None,
        n_lambda=None if selection.lam_is_fixed else len(surface.lams),
        error=float(error[cell]),
        se=float(se[cell]),
        sigma=scorer.sigma,
        sigma_is_given=selection.sigma is not None,
    )
    budget, budgets = (choice.k, choice.ks) if k is None else (k, np.array([k]))
    table = cell_frame(budgets, surface.lams, error=error[:, choice.ks], se=se[:, choice.ks])
    if selection.select == "theory":  # each k has one λ
        table = table[np.isfinite(table["error"])].reset_index(drop=True)
    record = training.estimate(budget, float(surface.lams[cell[0]]), surface.support(*cell), how)
    return Fit(record, training, table)


def _held_out(training: Training, selection: Selection, workers: Workers) -> _Scorer:
    design, problem = training.design, training.problem
    if selection.validation is None:
        folds, rows = selection.folds, training.template
        score = partial(tuning.cross_validate, problem, workers=workers, folds=folds, rows=rows)
        return _Scorer(score, "cv", len(folds))
    if selection.cv_is_given:
        raise ValueError("Give cv to tune on folds or validation to tune on it, not both.")
    y, X, weights = design.encoder.encode_labelled(selection.validation)
    held_out = replace(training.template, X=X, y=y, weights=weights)
    score = partial(tuning.validate, problem, workers=workers, held_out=held_out)
    return _Scorer(score, "validation", len(y))


def _information(training: Training, selection: Selection, workers: Workers) -> _Scorer:
    problem, sigma = training.problem, selection.sigma
    _check_frequencies(training, selection.select)
    if sigma is None and tuning.needs_one_sigma(problem):
        sigma = tuning.estimate_sigma(problem)
    extended = selection.select == "ebic"
    score = partial(
        tuning.information_scores, problem, workers=workers, extended=extended, sigma=sigma
    )
    return _Scorer(score, selection.select, sigma=sigma)


def _theory(training: Training, selection: Selection, workers: Workers) -> _Scorer:
    problem = training.problem
    if training.penalty not in tuning.CONSTANTS:
        raise ValueError(
            f"select='theory' has no rule for penalty={training.penalty!r}. "
            "Use penalty='l2', whose fits are ridge fits too, or select='cv', 'bic' or 'ebic'."
        )
    if problem.groups is not None:
        raise ValueError(
            "select='theory' has no rule for groups: the paper's prices single columns. "
            "Use select='cv', 'bic' or 'ebic'."
        )
    _check_frequencies(training, "theory")
    is_scaled = training.standardize or np.allclose(problem.diagonal[problem.diagonal > 0], 1)
    if not (selection.lam_is_fixed or is_scaled):
        raise ValueError(
            "select='theory' sets λ for columns of unit norm. "
            "Use standardize=True, give lam, or choose another select."
        )
    sigma = selection.sigma or tuning.estimate_sigma(problem)
    score = partial(
        tuning.theory_scores,
        problem,
        workers=workers,
        sigma=sigma,
        constants=tuning.GIVEN_LAM
        if selection.lam_is_fixed
        else tuning.CONSTANTS[training.penalty],
        k_min=selection.k_range(training)[0],
    )
    return _Scorer(score, "theory", sigma=sigma)


_SCORERS = {"cv": _held_out, "bic": _information, "ebic": _information, "theory": _theory}
