"""A fitted model as plain values: all that a summary or a prediction needs, and no data."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import GAUSSIAN, Family, Hazard
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.records.constraints import ConstraintRecord
from pysubshrink.problem import Coefficients

MOST_LEVELS = 1000


@dataclass(frozen=True)
class TuningRecord:
    """What came of tuning, and the chosen cell's score: a prediction error or a criterion."""

    source: str  # "cv", "validation", "bic", "ebic" or "theory"
    count: int  # folds, or validation rows; 0 for a criterion
    rule: str
    k_max: int | None  # the largest k tried; None if k was given
    n_lambda: int | None  # the number of λ tried; None if λ was given
    error: float
    se: float
    sigma: float | None = None  # the noise level that a criterion used, if it used just one
    sigma_is_given: bool = False
    superseded: bool = False  # a proof has since found a better model than the one scored
    ranking: float | None = None  # the held-out AUC or concordance, if the family has one
    repeats: int = 1  # how many rounds of `count` folds there were
    lam_edge: str | None = None  # "smallest" or "largest", if λ is at that end of the user's grid
    dense_gain: float | None = None  # how far ridge on all columns lowers the error, if clearly


@dataclass(frozen=True)
class ProofRecord:
    """What a solver proved about the cell. The upper bound is the model's objective."""

    solver: str
    lower_bound: float
    gap: float
    tolerance: float  # the gap that was asked for
    optimal: bool
    stop: str  # "finished", "time limit", "memory limit" or "interrupted"
    conditional_bound: float | None

    @property
    def status(self) -> str:
        return "proven optimal" if self.optimal else "not proven"

    @property
    def ending(self) -> str:
        """What the solver did in the end."""
        if self.optimal:
            return "closed the gap"
        if self.stop == "finished":
            return "could prove no more"
        return "was interrupted" if self.stop == "interrupted" else f"reached its {self.stop}"


def as_tuples(values: Any) -> Any:
    """An array as a record holds it. A number stays one."""
    if np.ndim(values) == 0:
        return values
    return tuple(map(as_tuples, values)) if np.ndim(values) > 1 else tuple(values.tolist())


def percent(gap: float) -> str:
    """A gap as a percentage, or as a plain number where that would be mostly zeros."""
    return f"{100 * gap:.3g}%" if gap >= 1e-4 else f"{gap:.2g}"


@dataclass(frozen=True)
class LikelihoodRecord:
    """What a fit by Newton's method has to report besides its coefficients."""

    null_deviance: float  # of the intercept and the offset alone
    constant: float  # what the log-likelihood needs of the rows besides their deviance
    sample_size: float  # the n of BIC
    total: float  # the weighted sum of the successes, the counts, the amounts or the events
    event: str | None = None  # the label that counts as a success, if the response has labels
    converged: bool = True
    diverging: tuple[int, ...] = ()  # positions in `names` whose best coefficient is infinite
    strata: str | None = None  # the variables that make them, or "given"
    baseline: tuple[Hazard, ...] | None = None  # for each stratum
    has_trials: bool = False  # whether a row may stand for several trials, which `nobs` counts
    successes: str | None = None  # of two columns of counts, the one that is modelled
    competing: str | None = None  # codes that count as censored but may be events, as "cause = 2"
    origins: tuple[float, ...] | None = None  # Cox's mean η: of all rows, then of each stratum


@dataclass(frozen=True)
class Record:
    """The estimates, and what a reader needs to know about where they come from."""

    response: str
    names: Sequence[str]  # every column: a tuple, or `Numbered` for a sparse matrix
    support: tuple[int, ...]  # positions in `names`, rising, with the kept ones
    # On the support: a number for each column, or if the family has a matrix, a tuple of them.
    coefficients: tuple[Any, ...]  # in the user's units
    standardized: tuple[Any, ...]  # in units of sd(y) / sd(x)
    intercept: Any  # a number, a tuple if the family has several outputs, or None
    penalty: str
    k: int
    lam: float
    standardize: bool
    objective: float
    ssr: float  # the deviance, which for least squares is the sum of squared residuals
    rsquared: float  # the share of the null deviance that is explained
    nobs: float  # the sum of the weights; an int if it is whole
    n_dropped: int
    missing_counts: dict[str, int]
    plan: TuningPlan
    tuning: TuningRecord | None
    proof: ProofRecord | None = None
    kept: tuple[int, ...] = ()  # the positions in `names` of the columns that are always in
    groups: tuple[str, ...] | None = None  # on the support, the label of each column's group
    n_groups: int | None = None  # how many groups there were to choose from
    weighted_rows: int | None = None  # the number of rows used, if they have weights
    weights: str | None = None  # the column that holds them, or "given"
    offset: str | None = None  # the terms that make it, or "given"
    family: Family = GAUSSIAN  # with its dispersion, if it has one
    likelihood: LikelihoodRecord | None = None  # for every family but the Gaussian
    missing_codes: tuple[str, ...] | None = None  # the words given to `subshrink fit --na`
    two_valued: bool = False  # whether least squares was fitted to a response with two values
    min_count: int = 1  # the fewest rows that a selectable indicator needed
    n_too_rare: int = 0  # the columns that this left out
    # On the support, the rows with an indicator's rarer value, and None for other columns.
    indicator_rows: tuple[int | None, ...] | None = None
    cluster: str | None = None  # the column that labels the clusters, or "given"
    n_clusters: int | None = None  # those with a row of positive weight
    constraints: ConstraintRecord | None = None
    weight_type: str | None = None  # "frequency" or "sampling", if the user said which
    imputations: int = 1  # how many completed tables were stacked
    filled: dict[str, int] | None = None  # if any cells were filled, those of selected variables
    # The factor, the level and the trouble of each reference that is "rare" or "wanted".
    references: tuple[tuple[str, str, str], ...] = ()

    def resting_on_fewer(self, least: int) -> dict[str, int]:
        """The selected indicators, but for kept ones, with fewer than `least` rows."""
        pairs = zip(self.support, self.indicator_rows or (), strict=False)
        return {
            self.names[column]: rows
            for column, rows in pairs
            if rows is not None and rows < least and column not in self.kept
        }

    @property
    def model(self) -> Coefficients:
        support = np.array(self.support, dtype=np.intp)
        values, count = np.array(self.coefficients), len(self.family.outputs)
        if not count:
            return Coefficients(support, values, self.intercept or 0.0)
        values = values.reshape(-1, count) if self.family.has_matrix else values
        return Coefficients(support, values, np.array(self.intercept or (0.0,) * count))

    def on_scale(self, eta: Floats, which: str) -> Floats:
        """The "mean" or the "linear" predictor. One that outputs share has no intercept."""
        if which != "linear":
            return self.family.mean(eta)
        is_shared = self.family.outputs and not self.family.has_matrix
        return eta[:, 0] - self.intercept[0] if is_shared else eta

    @property
    def selected(self) -> list[str]:
        return [self.names[column] for column in self.support]

    @property
    def llf(self) -> float:
        constant = self.likelihood.constant if self.likelihood else 0.0
        return float(self.family.log_likelihood(self.ssr, self.nobs, constant))

    @property
    def n_parameters(self) -> int:
        """As AIC and BIC count them. No allowance is made for shrinkage or for selection."""
        family = self.family
        slopes = family.width * sum(bool(np.any(value)) for value in self.coefficients)
        return (
            slopes + family.n_intercepts * (self.intercept is not None) + family.n_extra_parameters
        )

    @property
    def aic(self) -> float:
        return -2 * self.llf + 2 * self.n_parameters

    @property
    def bic(self) -> float:
        n = self.likelihood.sample_size if self.likelihood else self.nobs
        return float(-2 * self.llf + np.log(n) * self.n_parameters)


@dataclass(frozen=True)
class Calibration:
    """A prediction ± `radii[i]` holds a new response with probability `levels[i]`. Both rise."""

    levels: tuple[float, ...]
    radii: tuple[float, ...]

    @classmethod
    def from_errors(
        cls, errors: np.ndarray, weights: np.ndarray, imputations: int = 1
    ) -> Calibration:
        """The i-th smallest of n errors has level i / (n + 1): the new row is one more."""
        order = np.argsort(np.abs(errors), kind="stable")
        levels = np.cumsum(weights[order]) / (weights.sum() + imputations * weights.mean())
        kept = np.arange(len(order))
        if len(kept) > MOST_LEVELS:
            # Dropping a level only widens an interval. They are kept densest in the tail.
            tails = np.geomspace(1, 1 - levels[-1], MOST_LEVELS)
            kept = np.unique(np.searchsorted(levels, 1 - tails).clip(max=kept[-1]))
        return cls(tuple(levels[kept].tolist()), tuple(np.abs(errors)[order[kept]].tolist()))

    def radius(self, alpha: float) -> float:
        """Infinite if the rows are too few to vouch for the level 1 − alpha."""
        place = bisect_left(self.levels, 1 - alpha - 1e-12)
        return self.radii[place] if place < len(self.radii) else np.inf
