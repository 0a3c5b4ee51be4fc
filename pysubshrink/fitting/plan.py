"""How (λ, k) are chosen. Whatever fits a model again on other rows runs the same plan."""

from __future__ import annotations

from dataclasses import dataclass

from pysubshrink.search import SearchOptions

SELECTS = ("cv", "bic", "ebic", "theory")
DEFAULT_K_MAX = 15
DEFAULT_N_LAMBDA = 100
DEFAULT_FOLDS = 10


@dataclass(frozen=True)
class TuningPlan:
    """What the user asked for, with nothing learnt from y. λ is on the scale of all rows."""

    k: int | None = None  # None is tuned
    lam: float | None = None  # None is tuned
    k_max: int | None = None  # None lets k grow while that helps
    lams: tuple[float, ...] | None = None  # falling; None is the default grid
    n_lambda: int = DEFAULT_N_LAMBDA  # the length of the default grid
    select: str = "cv"
    folds: int = DEFAULT_FOLDS
    rule: str = "min"
    sigma: float | None = None
    method: str = "swap"
    effort: float = 1.0
    seed: int = 0

    @property
    def is_fixed(self) -> bool:
        """Whether nothing is left to tune."""
        return self.k is not None and self.lam is not None

    @property
    def holds_rows_out(self) -> bool:
        return self.select == "cv" and not self.is_fixed

    @property
    def search_options(self) -> SearchOptions:
        return SearchOptions(self.method, self.effort, self.seed)
