"""The order in which cells descend, and the columns that they may use."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.families.losses import losses_and_residuals
from pysubshrink.search.leaderboard import tags_of
from pysubshrink.search.likelihood.descent import (
    DESCEND,
    DESCEND_AT_ENDS,
    KICK_AND_DESCEND,
    SHARE,
    Cells,
    Notes,
    run_plan,
)
from pysubshrink.search.likelihood.moves import new_moves
from pysubshrink.search.likelihood.newton import new_newton
from pysubshrink.search.penalties import Penalty
from pysubshrink.search.problem import SearchOptions
from pysubshrink.search.surface import Surface

if TYPE_CHECKING:
    from pysubshrink.search.likelihood.problem import LikelihoodProblem

FRESH = 200  # columns on trial, beside those that some cell uses
SMALL_BLOCK = 1 << 21  # a working set of this many entries is never too large
PROBES = 24  # cells that nominate columns for the working set
FIRST_ROWS = 6  # values of λ that are searched first
MOST_ROWS = 26  # more are filled in from their neighbours, and not searched
ROUNDS = 4  # of kicks, at effort 1, on data of FEW_ROWS
KICKS = 3  # for each k in a round
FEW_ROWS = 200
FULL_SIZE = 15  # larger k get fewer kicks, as each costs more
SPELL = 2e8  # multiplications between looks at Ctrl-C


def likelihood_search(
    problem: LikelihoodProblem, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions
) -> Surface:
    search = _Search(problem, penalty, lams, k_max, options)
    if k_max == 0 or not problem.curvature.any():
        return search.surface()
    search.use(search.nominees(problem.gradient[None]))
    levels = _levels(len(lams))
    searched = [rows for rows in levels if len(rows) <= MOST_ROWS]
    search.settle(levels[0], DESCEND_AT_ENDS)
    for _ in range(0 if search.is_complete else 2):
        search.renew(levels[0])
        search.settle(levels[0], DESCEND_AT_ENDS)
    for rows in searched[1:]:
        search.settle(rows, DESCEND_AT_ENDS)
    # More columns make more local minima, and more rows fewer.
    usual = ROUNDS * min(math.sqrt(FEW_ROWS / len(problem.rows.y)), 1)
    for _ in range(math.ceil(options.effort * usual)):
        if not search.is_complete:
            search.renew(searched[-1])
        search.kick(searched[-1])
        search.settle(searched[-1], DESCEND_AT_ENDS)
    if options.effort >= 1:
        search.settle(searched[-1], DESCEND)
    for rows in levels[len(searched) :]:
        search.settle(rows, SHARE)
    if options.effort >= 1 and len(levels) > len(searched) and search.is_complete:
        search.settle(levels[-1], DESCEND_AT_ENDS)
    return search.surface()


def _levels(n_lams: int) -> list[Ints]:
    """Rows of the grid, from a few to all of them, each set about twice the one before."""
    strides = [1]
    while n_lams > FIRST_ROWS * strides[-1]:
        strides.append(2 * strides[-1])
    return [np.union1d(np.arange(0, n_lams, stride), [n_lams - 1]) for stride in strides[::-1]]


class _Search:
    """The cells, and the working set of columns that their supports are numbered by."""

    def __init__(
        self,
        problem: LikelihoodProblem,
        penalty: Penalty,
        lams: Floats,
        k_max: int,
        options: SearchOptions,
    ) -> None:
        self.problem, self.penalty, self.k_max = problem, penalty, k_max
        self.rng = np.random.default_rng(options.seed)
        self.trials = 3 if options.effort < 1 else 5
        self.n_free, n = len(problem.null.beta), len(problem.rows.y)
        self.width = self.n_free + problem.most_columns(k_max)
        self.live = np.flatnonzero(problem.curvature)
        room = max(problem.columns.scaled.Z.size, SMALL_BLOCK) // n  # no more than X itself takes
        per_unit = len(problem.units) / problem.n_units
        self.n_fresh = max(int(min(FRESH, room) / per_unit), 10) + 2 * k_max
        self.is_complete = len(self.live) <= min(2 * FRESH, room) or problem.n_units <= self.n_fresh
        self.working = self.live[:0]
        self.work = new_newton(problem.rows, self.width)
        self.known = np.zeros(1 << 16, dtype=np.int64), np.zeros(1 << 16)
        shape = len(lams), k_max + 1
        self.cells = Cells(
            lams=lams,
            objective=np.full(shape, problem.null.objective),
            sizes=np.full(shape, self.n_free, dtype=np.int64),
            supports=np.tile(np.arange(self.width, dtype=np.int32), (*shape, 1)),
            betas=np.zeros((*shape, self.width)),
            keys=np.zeros(shape, dtype=np.int64),
            shared=np.zeros(shape, dtype=np.int64),
            searched=np.full(shape, -1, dtype=np.int64),
        )
        self.cells.betas[:, :, : self.n_free] = problem.null.beta

    def _chosen(self) -> np.ndarray:
        """Flags the places of the supports that hold a column other than a free one."""
        places = np.arange(self.width)
        return (self.n_free <= places) & (places < self.cells.sizes[:, :, None])

    def use(self, nominees: Ints) -> None:
        """Make the working set of these columns, those in use, and the rest of their groups."""
        problem, first, chosen = self.problem, self.n_free, self._chosen()
        in_use = self.working[self.cells.supports[chosen] - first]
        wanted = problem.units[np.r_[nominees, in_use]]
        columns = self.live[np.isin(problem.units[self.live], wanted)]
        self.working = columns[np.argsort(problem.units[columns], kind="stable")]
        order = np.argsort(self.working)
        self.cells.supports[chosen] = first + order[np.searchsorted(columns, in_use)]
        self.goal = None  # so that two working sets never take room at once
        self.goal = problem.objective(self.penalty, self.working)
        units = np.unique(problem.units[self.working], return_inverse=True)[1]
        self.moves = new_moves(first, units, self.width, self.k_max)
        pulls = np.bincount(units, problem.gradient[self.working] ** 2)
        self.notes = Notes(
            tags=np.r_[np.zeros(first, dtype=np.int64), tags_of(self.working) >> 8],
            known_keys=self.known[0],
            known_values=self.known[1],
            by_pull=np.argsort(-pulls, kind="stable").astype(np.int64),
            barred=np.zeros(len(pulls), dtype=np.int64),
            random_state=self.rng.integers(1 << 62, size=1),
            chosen=np.zeros(self.width),
            trials=self.trials,
        )

    def nominees(self, gradients: Floats) -> Ints:
        """A column of each unit that ranks high by some model's gradient."""
        if self.is_complete:
            return self.live
        problem, live = self.problem, self.live
        rank = np.full(problem.n_units, np.inf)
        for gradient in gradients:
            squares = gradient[live] ** 2 / problem.curvature[live]
            scores = np.bincount(problem.units[live], squares, problem.n_units)
            top = np.argpartition(-scores, self.n_fresh)[: self.n_fresh]
            top = top[np.argsort(-scores[top], kind="stable")]
            rank[top] = np.minimum(rank[top], np.arange(len(top)))
        return live[np.isin(problem.units[live], np.argsort(rank, kind="stable")[: self.n_fresh])]

    def renew(self, rows: Ints) -> None:
        """Bring in the columns that random cells pull at, more of them at small λ and large k."""
        assert self.goal is not None
        cells, n = self.cells, len(self.problem.rows.y)
        count = int(np.clip(self.problem.columns.scaled.Z.size // (4 * len(self.live)), 4, PROBES))
        at = rows[(np.sqrt(self.rng.random(count)) * len(rows)).astype(int)]
        ks = np.ceil(np.sqrt(self.rng.random(count)) * self.k_max).astype(int)
        at[0], ks[0] = rows[-1], self.k_max
        etas = np.empty((count, n))
        for eta, row, k in zip(etas, at, ks, strict=True):
            m = cells.sizes[row, k]
            eta[:] = cells.betas[row, k, :m] @ self.goal.Zt[cells.supports[row, k, :m]]
        residuals = losses_and_residuals(self.problem.rows, etas + self.problem.rows.offset)[1]
        self.use(self.nominees(self.problem.columns.correlations(residuals)))
        cells.searched[:] = -1

    def _run(self, task: int, rows: Ints, places: Ints, ks: Ints) -> int:
        """Do `task` at the cells (rows[places], ks), and count those that had work to do."""
        assert self.goal is not None
        above, below = rows[np.maximum(places - 1, 0)], rows[np.minimum(places + 1, len(rows) - 1)]
        plan = np.column_stack([np.full_like(ks, task), rows[places], ks, above, below])
        plan, state = plan.astype(np.int64), (self.work, self.moves, self.cells, self.notes)
        lines = max(int(SPELL / (self.goal.Zt.size * self.width)), 1)
        return sum(
            run_plan(self.goal, *state, plan[start : start + lines])
            for start in range(0, len(plan), lines)
        )

    def settle(self, rows: Ints, task: int) -> None:
        """Sweep these rows, down and up in turn, until no cell has anything left to do."""
        self.cells.shared[:] = 0
        places, ks = np.divmod(np.arange(len(rows) * self.k_max), self.k_max)
        self._run(SHARE, rows, places, ks + 1)
        while self._run(task, rows, places, ks + 1):
            places = places[::-1]

    def kick(self, rows: Ints) -> None:
        """One round of kicks: several for each k, mostly at small λ, where minima abound."""
        ks, strata = np.divmod(np.arange(self.k_max * KICKS), KICKS)
        places = (np.sqrt((strata + self.rng.random(len(ks))) / KICKS) * len(rows)).astype(int)
        taken = self.rng.random(len(ks)) < (FULL_SIZE / (ks + 1)) ** 3
        self._run(KICK_AND_DESCEND, rows, places[taken], ks[taken] + 1)

    def surface(self) -> Surface:
        """The cells' nonzero coefficients, with the problem's own numbers for their columns."""
        cells, first = self.cells, self.n_free
        used = self._chosen() & (cells.betas != 0)
        sizes = used.sum(axis=2)
        filled = np.arange(sizes.max()) < sizes[:, :, None]
        supports, betas = np.zeros(filled.shape, dtype=np.int32), np.zeros(filled.shape)
        supports[filled], betas[filled] = (
            self.working[cells.supports[used] - first],
            cells.betas[used],
        )
        free = cells.betas[:, :, :first].copy()
        return Surface(cells.lams, cells.objective, sizes, supports, betas, free)
