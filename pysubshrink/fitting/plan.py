"""How (λ, k) are chosen. Whatever fits a model again on other rows runs the same plan."""

from dataclasses import dataclass

import numpy as np

from pysubshrink.problem import Data, SearchOptions

SELECTS = ("cv", "bic", "ebic", "theory")
DEFAULT_K_MAX = 15
DEFAULT_N_LAMBDA = 100
DEFAULT_FOLDS = 10
FOLD_N_LAMBDA = 15  # folds tell no finer grid apart
REPEATS = {60: 3, 400: 2}  # by default, for up to this many rows


@dataclass(frozen=True)
class TuningPlan:
    """What the user asked for, with nothing learnt from y. λ is on the scale of all rows."""

    k: int | None = None  # None is tuned
    lam: float | None = None  # None is tuned
    k_max: int | None = None  # None lets k grow while that helps
    lams: tuple[float, ...] | None = None  # falling; None is the default grid
    n_lambda: int | None = None  # the length of a geometric grid; None leaves the grid to us
    select: str = "cv"
    folds: int = DEFAULT_FOLDS
    rule: str = "min"
    sigma: float | None = None
    method: str = "swap"
    effort: float = 1.0
    seed: int = 0
    repeats: int | None = None  # how often random folds are drawn; None goes by the number of rows
    fold_labels: bool = False  # whether the user gave each row its fold, which refits cannot repeat
    barred: tuple[int, ...] = ()  # for a runner-up, the columns without which it is the best

    @property
    def is_fixed(self) -> bool:
        """Whether nothing is left to tune."""
        return self.k is not None and self.lam is not None

    @property
    def holds_rows_out(self) -> bool:
        return self.select == "cv" and not self.is_fixed

    def within(self, data: Data) -> Data:
        """The data on which this plan leads to its own model, and not to a better one."""
        return data.without(np.array(self.barred, dtype=np.intp))

    def repeats_for(self, n_rows: int) -> int:
        """How often to draw random folds of this many rows. Leave-one-out has only one draw."""
        if self.folds >= n_rows:
            return 1
        return self.repeats or next((n for most, n in REPEATS.items() if n_rows <= most), 1)

    def fold_seeds(self, n_rows: int) -> list[int]:
        """A seed for each draw of the folds. The first is the plan's own."""
        others = np.random.SeedSequence(self.seed).generate_state(self.repeats_for(n_rows) - 1)
        return [self.seed, *others.tolist()]

    @property
    def search_options(self) -> SearchOptions:
        return SearchOptions(self.method, self.effort, self.seed)
