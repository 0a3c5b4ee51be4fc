"""A fitted model as plain values: all that a summary or a prediction needs, and no data."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TuningRecord:
    """How the cell was chosen, and its score: a mean squared prediction error or a criterion."""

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


def percent(gap: float) -> str:
    """A gap as a percentage, or as a plain number where that would be mostly zeros."""
    return f"{100 * gap:.3g}%" if gap >= 1e-4 else f"{gap:.2g}"


@dataclass(frozen=True)
class Record:
    """The estimates, and what a reader needs to know about where they come from."""

    response: str
    names: Sequence[str]  # every column: a tuple, or `Numbered` for a sparse matrix
    support: tuple[int, ...]  # positions in `names`, rising, with the kept ones
    coefficients: tuple[float, ...]  # on the support, in the user's units
    standardized: tuple[float, ...]  # on the support, in units of sd(y) / sd(x)
    intercept: float | None
    penalty: str
    k: int
    lam: float
    standardize: bool
    objective: float
    ssr: float
    rsquared: float
    nobs: float  # the sum of the weights; an int if it is whole
    n_dropped: int
    missing_counts: dict[str, int]
    tuning: TuningRecord | None
    proof: ProofRecord | None = None
    kept: tuple[int, ...] = ()  # the positions in `names` of the columns that are always in
    groups: tuple[str, ...] | None = None  # on the support, the label of each column's group
    n_groups: int | None = None  # how many groups there were to choose from
    weighted_rows: int | None = None  # the number of rows used, if they have weights
    weights: str | None = None  # the column that holds them, or "given"
    offset: str | None = None  # the terms that make it, or "given"

    @property
    def selected(self) -> list[str]:
        return [self.names[column] for column in self.support]
