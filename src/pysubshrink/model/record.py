"""A fitted model as plain values: all that a summary or a prediction needs, and no data."""

from dataclasses import dataclass


@dataclass(frozen=True)
class TuningRecord:
    """How the cell was chosen, and its estimated mean squared prediction error."""

    source: str  # "cv" or "validation"
    count: int  # folds, or validation rows
    rule: str
    k_max: int | None  # the largest k tried; None if k was given
    n_lambda: int | None  # the number of λ tried; None if λ was given
    error: float
    se: float


@dataclass(frozen=True)
class Record:
    """The estimates, and what a reader needs to know about where they come from."""

    response: str
    names: tuple[str, ...]  # every candidate column
    support: tuple[int, ...]  # positions in `names`, rising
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
    nobs: int
    n_dropped: int
    missing_counts: dict[str, int]
    tuning: TuningRecord | None

    @property
    def selected(self) -> list[str]:
        return [self.names[column] for column in self.support]
