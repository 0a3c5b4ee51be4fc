"""What tuning and fitting may ask of a loss. Each kind of loss answers in a class of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.constraints import Rules
from pysubshrink.families import Family
from pysubshrink.problem.coefficients import Estimate, ManyCoefficients
from pysubshrink.problem.data import Data
from pysubshrink.problem.penalties import Penalty
from pysubshrink.problem.surface import Solution, Surface


@dataclass(frozen=True)
class SearchOptions:
    method: str = "swap"
    effort: float = 1.0
    seed: int = 0
    is_sketch: bool = False  # a few greedy passes, which is all that the folds of tuning need
    k_min: int = 0  # smaller models are only steps on the way


class Problem(Protocol):
    """Minimise ½·deviance(β) + λP(β) on standardised columns, with at most k units.

    A unit is what counts once in k: a column, or a group of them. Arrays with a value for each
    cell of a surface are indexed [i_lam, k].
    """

    @classmethod
    def of(cls, data: Data) -> Problem:
        """The problem of these rows."""

    @classmethod
    def in_one_pass(
        cls, data: Data, count: int, labels: Callable[[], Ints | None]
    ) -> Folded | None:
        """The problem and `count` folds from one reading of the rows, if the loss has a way.

        `labels()` gives the fold that tests each row, or None if the folds overlap.
        """

    @property
    def data(self) -> Data:
        """The model's options. Its rows may be a summary of the user's, so take none from it."""

    @property
    def family(self) -> Family:
        """The data's, with the first estimate of any dispersion that the loss has in it."""

    @property
    def nobs(self) -> float:
        """The number of rows, or the sum of their weights."""

    @property
    def sample_size(self) -> float:
        """The n of BIC."""

    @property
    def units(self) -> Ints:
        """For each column, its unit. Units are numbered from 0."""

    @property
    def n_units(self) -> int:
        """A k above this means the same as this."""

    @property
    def n_candidates(self) -> int:
        """The number of units to choose from, which leaves out the kept columns."""

    def most_columns(self, k: int) -> int:
        """How many columns k units can have."""

    def allowed_pulls(self, gradients: Floats) -> Floats:
        """Gradients over all columns, with 0 for a column that may not move that way from 0."""

    @property
    def rules(self) -> Rules | None:
        """Which sets of units are allowed; None if all are."""

    @property
    def gradient(self) -> Floats:
        """How fast the loss falls along each column, at the model that selects nothing."""

    @property
    def curvature(self) -> Floats:
        """The loss's second derivative along each column there; 0 if it can add nothing."""

    def search(self, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions) -> Surface:
        """The best model found for each of the falling `lams` and each k up to `k_max`."""

    def refit(self, penalty: Penalty, lam: float, support: Ints) -> Solution:
        """The exact minimiser on these columns, within their bounds.

        It leaves out the columns whose coefficient is 0, but for parents that the rest need.
        """

    def has_optimum(self, support: Ints) -> bool:
        """Whether the unshrunk fit on these columns is finite."""

    def held_out_loss(self, surface: Surface, held_out: Data) -> Floats:
        """Each cell's deviance on other rows, weighted and summed."""

    def row_losses(self, surface: Surface, held_out: Data) -> Iterator[Floats]:
        """For each λ in turn, the deviance of each of the other rows, as [k, row]."""

    def degrees_of_freedom(self, penalty: Penalty, surface: Surface) -> Floats:
        """Those of each cell, with the intercept's and the kept columns'."""

    def misfit(self, surface: Surface, sigma: float | None) -> Floats:
        """Each cell's −2 log-likelihood, at the noise level `sigma` or else at the cell's own."""

    def n_parameters(self, penalty: Penalty, model: Solution) -> int:
        """The coefficients of an unshrunk model, with the intercept and the kept columns."""

    def measures(
        self, deviances: Floats, df: Floats, fits: Iterable[Estimate], sigma: float | None = None
    ) -> tuple[dict[str, Floats], float | None]:
        """What compares models of different sizes, such as BIC, and any σ that this needed.

        `fits` are the same models in full. They are read only if each has its own dispersion.
        """

    @property
    def needs_one_sigma(self) -> bool:
        """Whether a cell's own noise level would reward it for fitting noise."""

    def noise_level(self) -> float:
        """σ, estimated without choosing a subset."""

    def in_user_units(self, surface: Surface, i_lams: Ints, ks: Ints) -> ManyCoefficients:
        """The models in the cells (i_lams[0], ks[0]), (i_lams[1], ks[1]) and so on."""

    def spreads(self, columns: Ints) -> Floats:
        """What turns these columns' coefficients into standardised ones."""

    def estimate(self, penalty: Penalty, lam: float, support: Ints) -> Estimate:
        """As `refit`, in the user's units."""


class Split(Protocol):
    """One fold."""

    def sets(self, data: Data) -> tuple[Data, Data]:
        """The rows to fit on, and the rows to predict."""


class Folded(NamedTuple):
    """The problem of all rows, and folds that are cut from `rows`."""

    problem: Problem
    folds: Sequence[Split]
    rows: Data
    repeats: float = 1.0  # how many times a row is held out, on average

    def first_round(self) -> Folded:
        """The first folds, which hold out each row about once."""
        count = max(round(len(self.folds) / self.repeats), min(len(self.folds), 2))
        return self._replace(folds=self.folds[:count], repeats=1.0)
