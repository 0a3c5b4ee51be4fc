"""The order in which cells descend, and the columns that they may use."""

import math
from typing import Protocol

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.stopping import stop_if_asked
from pysubshrink.problem import Penalty, Problem, SearchOptions, Surface
from pysubshrink.problem.surface import sizes_of
from pysubshrink.search.newton.allowed import new_allowed
from pysubshrink.search.newton.cells import Cells, Notes
from pysubshrink.search.newton.close_columns import are_close, improve_row
from pysubshrink.search.newton.descent import (
    ADVANCE,
    DESCEND,
    DESCEND_AT_ENDS,
    KICK_AND_DESCEND,
    SHARE,
    run_plan,
)
from pysubshrink.search.newton.moves import new_moves
from pysubshrink.search.newton.newton import new_newton
from pysubshrink.search.newton.objective import Objective
from pysubshrink.search.newton.refit import Refit
from pysubshrink.search.squares.leaderboard import tags_of

FRESH = 200  # columns on trial, beside those that some cell uses
SKETCH_FRESH = 80  # the same in a sketch,
RENEWALS = (4, 15, 30, 60)  # which brings in new ones after these k
FOLLOWERS = 4  # larger λ that take the supports of a sketch's row
TALL = 20  # with this many rows for each column, shrinkage hardly changes a support
TOLERANCE, SKETCH_TOLERANCE = 1e-7, 1e-3  # of the last step of a fit
SMALL_BLOCK = 1 << 21  # a working set of this many entries is never too large
PROBES = 12  # cells that nominate columns for the working set
STRIPPED = 1  # the most columns that such a cell first loses
FIRST_ROWS = 6  # values of λ that are searched first
MOST_ROWS = 26  # more are filled in from their neighbours, and not searched
ROUNDS = (4, 12)  # the fewest and the most rounds of kicks, at effort 1 and FEW_ROWS
QUADRATIC_ROUNDS = (2, 60)  # the same for least squares, whose rounds cost little
FEW_ROWS = 200
KICKS = 6  # for each k in a round
FULL_SIZE = 3  # larger k get fewer kicks, as each costs more
LARGE = 15  # and past this k they thin out faster
CHECKPOINTS = np.round(LARGE * 1.25 ** np.arange(40))  # the large k that a rough search descends at
REVISIT = 3  # every cell descends again after this many changes of the working set
SPELL = 2e8  # multiplications between looks at Ctrl-C
# As shares of the null loss: objectives that differ by less than the first are equal, and below the
# second the search stops, as the classes are separated. Least squares has more digits to go on.
TIE, PERFECT, FINEST = 1e-10, 1e-7, 1e-13


class Searchable(Problem, Protocol):
    """What this search asks of a problem."""

    @property
    def null(self) -> Refit:
        """The fit of the free columns alone."""

    @property
    def width(self) -> int:
        """The columns of an objective that stand for one of the data's."""

    @property
    def n_rows(self) -> int: ...

    @property
    def n_entries(self) -> int:
        """How many numbers the data take."""

    def search_objective(self, penalty: Penalty, columns: Ints) -> Objective:
        """The objective on the free columns and then these."""

    def gradients(self, columns: Ints, betas: Floats) -> Floats:
        """As `gradient`, at each model whose row of `betas` is on the free columns and these."""


def likelihood_search(
    problem: Searchable, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions
) -> Surface:
    search = _Search(problem, penalty, lams, k_max, options)
    if k_max == 0 or not len(search.live):
        return search.surface()
    search.use(search.nominees(problem.gradient[None]))
    if search.is_sketch:
        search.sketch()
    else:
        _descend_and_kick(search, options)
    is_free = problem.data.constraints is None
    if is_free and lams[-1] == 0 and search.goal is not None and are_close(search.goal):
        improve_row(search.goal, search.moves, search.cells, len(lams) - 1)
    return search.surface()


def _descend_and_kick(search: "_Search", options: SearchOptions) -> None:
    problem, lams = search.problem, search.cells.lams
    levels = _levels(len(lams))
    if search.k_min > 1:
        search.sketch()
    searched = [rows for rows in levels if len(rows) <= MOST_ROWS]
    search.settle(levels[0], DESCEND_AT_ENDS)
    if not search.is_complete:
        search.renew(levels[0])
        search.cells.searched[:] = -1
        search.settle(levels[0], DESCEND_AT_ENDS)
        search.renew(levels[0])
        search.cells.searched[:] = -1
    for rows in searched[1:] or searched:
        search.settle(rows, DESCEND_AT_ENDS)
    rounds = math.ceil(options.effort * _usual_rounds(problem, search.is_quadratic))
    for left in reversed(range(rounds)):
        if not search.is_complete:
            search.renew(searched[-1])
            if left % REVISIT == 0:
                search.cells.searched[:] = -1
        search.kick(searched[-1])
        search.settle(searched[-1], DESCEND_AT_ENDS)
    is_doubtful = not search.is_quadratic and problem.n_rows <= 5 * FEW_ROWS
    if options.effort >= 1 and search.is_complete and is_doubtful:  # scores may have misled
        search.settle(searched[-1], DESCEND)
    for rows in levels[len(searched) :]:
        search.settle(rows, SHARE)
    if options.effort >= 1 and len(levels) > len(searched) and search.is_complete:
        search.settle(levels[-1], DESCEND_AT_ENDS)


def _usual_rounds(problem: Searchable, is_quadratic: bool) -> float:
    """More columns make more local minima, and more rows fewer."""
    p, ease = len(problem.units), min(math.sqrt(FEW_ROWS / problem.n_rows), 1)
    if is_quadratic:
        return float(np.clip(p / 100, *QUADRATIC_ROUNDS)) * ease
    return float(np.clip(math.sqrt(p) / 7.5, *ROUNDS)) * ease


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
        problem: Searchable,
        penalty: Penalty,
        lams: Floats,
        k_max: int,
        options: SearchOptions,
    ) -> None:
        self.problem, self.penalty, self.k_max = problem, penalty, k_max
        self.rng = np.random.default_rng(options.seed)
        self.n_free, n = len(problem.null.beta), problem.n_rows
        self.each = problem.width
        self.width = self.n_free + self.each * problem.most_columns(k_max)
        self.live = np.flatnonzero(problem.curvature)
        if problem.rules is not None:
            self.live = self.live[~np.isin(problem.units[self.live], list(problem.rules.barred))]
        room = max(problem.n_entries, SMALL_BLOCK) // (n * self.each)  # about what X takes
        per_unit = len(problem.units) / problem.n_units
        # Under rules a step forward may need parents, or a rival gone, which only descents find.
        self.is_sketch = options.is_sketch and problem.rules is None
        self.k_min = min(options.k_min, k_max) if problem.rules is None else 0
        fresh = SKETCH_FRESH if options.is_sketch else FRESH
        self.n_fresh = max(int(min(fresh, room) / per_unit), 10) + 2 * k_max
        self.is_complete = (
            len(self.live) <= min(2 * fresh, room)
            or min(problem.n_units, len(self.live)) <= self.n_fresh
        )
        self.trials = 8 if self.is_complete and options.effort >= 1 else 2
        self.is_rough = options.effort < 1
        self.working: Ints = self.live[:0]
        self.goal: Objective | None = None
        self.n_rows = 0  # how many rows were last swept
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

    @property
    def is_quadratic(self) -> bool:
        return self.goal is not None and len(self.goal.cross) > 0

    def _chosen(self) -> np.ndarray:
        """Flags the places of the supports that hold a column other than a free one."""
        places = np.arange(self.width)
        return (self.n_free <= places) & (places < self.cells.sizes[:, :, None])

    def use(self, nominees: Ints) -> None:
        """Make the working set of these units and those in use."""
        problem, first, chosen = self.problem, self.n_free, self._chosen()
        places, sides = np.divmod(self.cells.supports[chosen] - first, self.each)
        in_use = self.working[places]
        unit_of, wanted = problem.units, np.zeros(problem.n_units, dtype=bool)
        wanted[nominees] = wanted[unit_of[in_use]] = True
        columns = self._columns_of(wanted)
        self.working = columns[np.argsort(unit_of[columns], kind="stable")]
        order = np.argsort(self.working)
        self.cells.supports[chosen] = (
            first + order[np.searchsorted(columns, in_use)] * self.each + sides
        )
        self.goal = None  # so that two working sets never take room at once
        self.goal = goal = problem.search_objective(self.penalty, self.working)
        numbers, units = np.unique(unit_of[self.working], return_inverse=True)
        self.work = new_newton(goal, self.width)
        self.moves = new_moves(goal, units.repeat(self.each), self.width, self.k_max)
        pulls = np.bincount(units, problem.gradient[self.working] ** 2).astype(np.float64)
        rules, span = problem.rules, goal.null_loss - goal.least_loss
        self.allowed = None if rules is None else new_allowed(rules, numbers, pulls, self.width)
        self.notes = Notes(
            tags=np.r_[
                np.zeros(first, dtype=np.int64), tags_of(self.working).repeat(self.each) >> 8
            ],
            known_keys=self.known[0],
            known_values=self.known[1],
            by_pull=np.argsort(-pulls, kind="stable").astype(np.int64),
            barred=np.zeros(len(pulls), dtype=np.int64),
            random_state=self.rng.integers(1 << 62, size=1),
            chosen=np.zeros(self.width),
            trials=self.trials,
            tolerance=SKETCH_TOLERANCE if self.is_sketch else TOLERANCE,
            tie=span * (FINEST if self.is_quadratic else TIE),
            perfect=goal.least_loss + span * (FINEST if self.is_quadratic else PERFECT),
        )

    def _columns_of(self, wanted: np.ndarray) -> Ints:
        """The live columns of the flagged units, and those of their parents, live or not."""
        problem, unit_of = self.problem, self.problem.units
        if problem.rules is None:
            return self.live[wanted[unit_of[self.live]]]
        units = problem.rules.with_ancestors(np.flatnonzero(wanted).tolist()) - problem.rules.barred
        columns = np.flatnonzero(np.isin(unit_of, list(units)))
        return np.setdiff1d(columns, problem.data.keep)

    def nominees(self, gradients: Floats) -> Ints:
        """The units that rank high by some model's gradient."""
        if self.is_complete:
            return self.problem.units[self.live]
        problem, live = self.problem, self.live
        scores = gradients[:, live] ** 2 / problem.curvature[live]
        units = problem.units[live]
        if problem.n_units < len(problem.units):
            scores = np.array([np.bincount(units, each, problem.n_units) for each in scores])
            units = np.arange(problem.n_units)
        count = min(self.n_fresh, len(units) - 1)
        top = np.argpartition(-scores, count)[:, :count]
        top = np.take_along_axis(top, np.argsort(-np.take_along_axis(scores, top, 1)), 1)
        ranked = top.T.ravel()  # every model's best, then every model's second best, and so on
        return units[ranked[np.sort(np.unique(ranked, return_index=True)[1])[:count]]]

    def renew(self, rows: Ints) -> None:
        """Bring in the columns that random cells pull at, mostly those of small λ and k.

        A cell is first stripped of some of its columns, since a swap needs their stand-ins.
        """
        count = int(np.clip(self.problem.n_entries // (2 * len(self.live)), 4, PROBES))
        at = rows[(np.sqrt(self.rng.random(count)) * len(rows)).astype(int)]
        ks = np.ceil(self.rng.random(count) ** 2 * self.k_max).astype(int)
        self._nominate(at, np.maximum(ks, self.k_min), STRIPPED)

    def _nominate(self, at: Ints, ks: Ints, stripped: int) -> None:
        """Make the working set of the columns that the models of these cells pull at."""
        cells, problem, first, each = self.cells, self.problem, self.n_free, self.each
        models = np.zeros((len(at), first + each * len(self.working)))
        for model, row, k in zip(models, at, ks, strict=True):
            m = cells.sizes[row, k]
            beta = cells.betas[row, k, :m].copy()
            if m > first:
                gone = self.rng.integers(first, m, self.rng.integers(stripped + 1))
                beta[first:].reshape(-1, each)[(gone - first) // each] = 0.0
            model[cells.supports[row, k, :m]] = beta
        used = models[:, first:].any(axis=0).reshape(-1, each).any(axis=1)
        models = models[:, np.r_[:first, first + np.flatnonzero(used.repeat(each))]]
        self.use(self.nominees(problem.gradients(self.working[used], models)))

    def _run(self, task: int | Ints, rows: Ints, places: Ints, ks: Ints) -> int:
        """Do `task` at the cells (rows[places], ks), and count those that had work to do."""
        above, below = rows[np.maximum(places - 1, 0)], rows[np.minimum(places + 1, len(rows) - 1)]
        plan = np.column_stack([np.full_like(ks, task), rows[places], ks, above, below])
        return self._follow(plan.astype(np.int64))

    def _follow(self, plan: Ints) -> int:
        assert self.goal is not None
        state = self.work, self.moves, self.cells, self.notes, self.allowed
        lines = max(int(SPELL / (self.goal.Zt.size * self.width)), 1)
        count = 0
        for start in range(0, len(plan), lines):
            stop_if_asked()
            count += run_plan(self.goal, *state, plan[start : start + lines])
        return count

    def sketch(self) -> None:
        """Add one unit after another at a few λ, and fit those supports at the larger λ too."""
        n_lams, problem = len(self.cells.lams), self.problem
        is_tall = problem.n_rows >= TALL * len(self.live)
        stride = max(-(-n_lams // 2) * is_tall, FOLLOWERS + 1)
        rows, done = np.arange(n_lams)[::-stride], 0
        ends = [k for k in RENEWALS if k < self.k_max - 1 and not self.is_complete]
        for end in [*ends, self.k_max]:
            if done:
                self._nominate(rows, np.full_like(rows, done), stripped=0)
            ks = np.arange(done + 1, end + 1)
            ks = ks[(ks <= LARGE) | np.isin(ks, CHECKPOINTS) | (ks == end)]
            at, k = np.repeat(rows, len(ks)), np.tile(ks, len(rows))
            above = np.maximum(at - stride + 1, 0)
            self._follow(np.column_stack([np.full_like(k, ADVANCE), at, k, above, at]))
            done = end
        self.cells.searched[:] = -1

    def settle(self, rows: Ints, task: int) -> None:
        """Sweep these rows, down and up in turn, until no cell has anything left to do."""
        if len(rows) != self.n_rows:  # the rows have new neighbours
            self.cells.shared[:], self.n_rows = 0, len(rows)
        places, ks = np.nonzero(np.tile(np.arange(1, self.k_max + 1) >= self.k_min, (len(rows), 1)))
        self._run(SHARE, rows, places, ks + 1)
        # A descent fills every k that it passes, so most large ones need none of their own.
        sizes = ks + 1
        passed = (sizes > LARGE) & (sizes < self.k_max) & ~np.isin(sizes, CHECKPOINTS)
        tasks = np.where(passed & self.is_rough, SHARE, task)
        while self._run(tasks, rows, places, sizes):
            places = places[::-1]

    def kick(self, rows: Ints) -> None:
        """One round of kicks: several for each k, mostly at small λ, where minima abound."""
        ks, strata = np.divmod(np.arange(self.k_max * KICKS), KICKS)
        places = (np.sqrt((strata + self.rng.random(len(ks))) / KICKS) * len(rows)).astype(int)
        sizes = ks + 1
        taken = self.rng.random(len(ks)) < FULL_SIZE / sizes * np.minimum(LARGE / sizes, 1) ** 2
        taken &= sizes >= self.k_min
        self._run(KICK_AND_DESCEND, rows, places[taken], sizes[taken])

    def surface(self) -> Surface:
        """The cells' coefficients, but for needless zeros, on the problem's own columns."""
        cells, first, constraints = self.cells, self.n_free, self.problem.data.constraints
        places = (cells.supports[:, :, first :: self.each] - first) // self.each
        columns = np.r_[self.working, 0].take(places, mode="clip")
        betas, free = cells.betas[:, :, first:], cells.betas[:, :, :first].copy()
        betas = betas.reshape(*places.shape, self.each) if self.each > 1 else betas
        used = sizes_of(betas, 3) > 0
        if constraints is not None and constraints.parents:
            used |= np.isin(columns, constraints.all_parents)
        sizes = (cells.sizes - first) // self.each
        return Surface(cells.lams, cells.objective, sizes, columns, betas, free).only(used)
