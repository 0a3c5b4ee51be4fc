"""The swap search: the order in which cells descend and walk, and on which columns."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.stopping import stop_if_asked
from pysubshrink.problem import Penalty, SearchOptions, Solution, Surface
from pysubshrink.problem.penalties import L1, L2, NONE, RIDGE
from pysubshrink.search.squares.close_columns import with_close_columns
from pysubshrink.search.squares.curves import GramProblem, new_curve
from pysubshrink.search.squares.group_walks import leading_columns, new_group_state, run_group_walks
from pysubshrink.search.squares.leaderboard import (
    Leaderboard,
    columns_of,
    merged,
    new_leaderboard,
    rows_of,
    solve_cells,
    tags_of,
)
from pysubshrink.search.squares.least_squares import LeastSquares
from pysubshrink.search.squares.walker import new_walker
from pysubshrink.search.squares.walks import new_history, run_walks
from pysubshrink.search.squares.working_set import WorkingSet

WALKS = 15  # for each k in a round
FULL_SIZE = 15  # larger k get fewer walks, as each costs more
FULL_GROUPS = 5  # the same for groups, whose walks cost more
FEW_ROWS = 200  # with more rows than this, there are fewer rounds
LONG_WALK = 4  # times the usual patience, on a working set with few rows and many λ
EPOCH = 2  # rounds from one fresh start to the next
PROBES = 16  # cells that nominate columns for the working set
LAST_SCANS = 10  # the most times that the working set is renewed after the last round
FINAL = 2  # rounds after the last epoch
# Rounds on a working set. The grids of l1 and none are mostly unshrunk, which is the hard case.
WIDE_ROUNDS = {NONE: 20, L1: 24, L2: 8, RIDGE: 8}
SKEW = 0.4  # below 1, walks favour small λ
LARGE = 50  # columns: past this, a quick search descends only at checkpoints of k
GROWTH, LONGEST_STEP = 1.3, 25  # from one checkpoint to the next
CHECKED_ROWS = 4  # values of λ that descend at a checkpoint
SKETCHED = 15  # a sketch descends at every k up to this, and then at checkpoints
RENEWALS = (3, 8, 15, 30, 60)  # and it brings in new columns after these k
SPELL = 3e8  # roughly, multiplications between looks at Ctrl-C


def swap_search(
    problem: LeastSquares, penalty: Penalty, lams: Floats, k_max: int, options: SearchOptions
) -> Surface:
    search = _SwapSearch(problem, penalty, lams, k_max, options)
    if options.is_sketch:
        search.sketch()
    else:
        _descend_and_walk(search, options.effort)
    columns, gram = search.working.columns, search.working.gram
    return with_close_columns(problem, penalty, search.surface(), columns, gram, search.quick)


def _descend_and_walk(search: "_SwapSearch", effort: float) -> None:
    problem, penalty, k_max = search.problem, search.penalty, search.k_max
    search.descend()
    rounds = math.ceil(effort * _usual_rounds(problem, penalty, k_max, search.working.complete))
    # Walks from the best supports stay near them, so long searches start afresh now and then.
    epochs = max((rounds - FINAL) // EPOCH, 1)
    for turn in range(rounds):
        if epochs > 1 and turn == epochs * EPOCH:
            search.recall()
        if 0 < turn < epochs * EPOCH and turn % EPOCH == 0:
            search.restart()
        else:
            search.renew_columns(rescan=turn % EPOCH == 0)
        search.explore()
    for _ in range(LAST_SCANS):
        search.renew_columns(rescan=True)
        before = search.board.objective.copy()
        search.settle()
        # Large models can always gain a little, so only their large gains count.
        least_gain = np.where(np.arange(k_max + 1) > LARGE, 0.1, 1e-9)
        improved = search.board.objective < before * (1 - least_gain)
        if search.working.complete or improved.mean() < 0.01:
            break
    if not search.quick:
        search.history = search.history._replace(thorough=True)
        search.descend()


def _usual_rounds(problem: LeastSquares, penalty: Penalty, k_max: int, complete: bool) -> float:
    """More columns make more local minima, and more rows fewer."""
    ease = min(math.sqrt(FEW_ROWS / problem.nobs), 1)
    if complete:
        return max(math.sqrt(problem.p) / 8 * ease, 1)
    # Each round renews the working set, at a cost that grows with the rows and with k.
    return max(WIDE_ROUNDS[penalty.code] * ease**2 * min(FULL_SIZE / max(k_max, 1), 1) ** 0.75, 1)


class _SwapSearch:
    """The leaderboard, and the working set of columns that its walks may use.

    A `quick` search spends little on large models.
    """

    def __init__(
        self,
        problem: LeastSquares,
        penalty: Penalty,
        lams: Floats,
        k_max: int,
        options: SearchOptions,
    ) -> None:
        self.problem, self.penalty, self.lams, self.k_max = problem, penalty, lams, k_max
        self.rng, self.k_min = np.random.default_rng(options.seed), options.k_min
        self.quick = options.effort < 1 or options.is_sketch
        self.width = problem.most_columns(k_max)
        self.curve = new_curve(len(lams), self.width + 1)
        self.working = WorkingSet(problem, k_max, options.is_sketch)
        self.archive = self._empty_board()  # the best of earlier epochs
        self._use(self._empty_board())

    def _empty_board(self) -> Leaderboard:
        return new_leaderboard(len(self.lams), self.k_max, self.width, self.problem.yy)

    def _exported(self) -> Leaderboard:
        """The leaderboard, with columns numbered as in the problem, not the working set."""
        return self.board._replace(supports=self.working.columns[self.board.supports])

    def _use(self, board: Leaderboard) -> None:
        """Set the walks up on the working set, from a leaderboard such as `_exported` gives."""
        problem, columns, gram = self.problem, self.working.columns, self.working.gram
        places = np.minimum(np.searchsorted(columns, board.supports), len(columns) - 1)
        self.board = board._replace(supports=places.astype(np.int32), tags=tags_of(columns))
        self.gram_problem = GramProblem(
            gram, problem.c[columns], problem.yy, self.penalty.code, self.lams
        )
        self.groups = None if problem.groups is None else new_group_state(problem.groups[columns])
        self.walker = new_walker(gram, self.width + 1)
        self.history = new_history(self.board, int(self.rng.integers(1 << 62)))
        if self.penalty.code == L2:
            self._offer_leading_columns()

    def _offer_leading_columns(self) -> None:
        """As λ falls, the first l2 model to leave zero has the columns of largest |c|.

        It leaves zero at λ = ‖c‖ over those columns. Large ones matter only near that λ.
        """
        c = self.gram_problem.c
        if self.groups is None:
            seeds: Ints = np.argsort(-np.abs(c), kind="stable")[: self.k_max]
            ends = np.arange(1, len(seeds) + 1)
        else:
            seeds = leading_columns(self.groups, c, self.k_max)
            ends = np.flatnonzero(np.diff(self.groups.group_of[seeds], append=-1)) + 1
        lam = self.lams.min() if self.quick else self.lams.max()
        if lam < np.linalg.norm(c[seeds[:LARGE]]) / 2:
            ends = ends[: np.searchsorted(ends, LARGE) + 1]
        for spell in _spells(ends.astype(float) ** 3):
            self._walk(seeds[: ends[spell][-1]], np.zeros((0, 3), dtype=np.int64))
        if self.groups is not None and len(seeds):
            # A group whose columns repeat each other is refused at λ = 0, and no walk starts from
            # the empty model. From one of its columns, a walk adds as many as it can.
            best = seeds[[np.argmax(np.abs(c[seeds[: ends[0]]]))]]
            if (self.board.least_k[self.lams < np.abs(c[best]), 1] == 0).any():
                self._walk(best, np.zeros((0, 3), dtype=np.int64))

    def renew_columns(self, rescan: bool) -> None:
        if not self.working.complete:
            board = self._exported()
            self.working.renew(columns_of(board), self._probes(), self.history.visits, rescan)
            self._use(board)

    def _probes(self) -> list[Solution]:
        """Random cells, more of them where the search is hard: at small λ and large k."""
        limits = np.array([[len(self.lams)], [self.k_max + 1]])
        count = PROBES // 2 if self.k_max > LARGE else PROBES
        cells = (np.sqrt(self.rng.random((2, count))) * limits).astype(int)
        cells[:, :1] = limits - 1  # the hardest cell is always among them
        lam_rows, ks = cells
        rows, places = np.unique(lam_rows, return_inverse=True)
        surface = self.surface(rows)
        return [surface.solution(row, k) for row, k in zip(places, ks, strict=True)]

    def restart(self) -> None:
        """Put the leaderboard away, and begin again."""
        self.archive = merged(self.archive, self._exported())
        self._use(self._empty_board())

    def recall(self) -> None:
        """Go on from the best of all epochs."""
        board = merged(self.archive, self._exported())
        self.working.include(columns_of(board))
        self._use(board)

    def _run(self, rows: Ints, ks: Ints, patience: Ints) -> int:
        plan = np.column_stack([rows, ks, patience]).astype(np.int64)
        sizes = np.minimum(ks * (self.width / max(self.k_max, 1)) * 2, self.width)
        costs = (2 + patience) * sizes**2 * (sizes + len(self.working.columns))
        return sum(self._walk(np.zeros(0, dtype=np.int64), plan[spell]) for spell in _spells(costs))

    def _walk(self, seeds: Ints, plan: Ints) -> int:
        state = self.gram_problem, self.board, self.curve, self.walker, self.history
        if self.groups is None:
            return run_walks(*state, seeds, plan)
        return run_group_walks(*state, self.groups, seeds, plan)

    def descend(self) -> int:
        """Descend from each cell that has changed, and count those cells."""
        rows = np.arange(len(self.lams))
        if not self.quick:
            return self._descend_from(rows, np.arange(1, self.k_max + 1))
        few = self._few_rows(math.ceil(len(rows) / CHECKED_ROWS))
        k = min(LARGE // max(self.problem.most_columns(1), 1), self.k_max)  # surely not large yet
        count = self._descend_from(rows, np.arange(1, k + 1))
        while k < self.k_max:
            large = self.board.sizes[:, : k + 1].max() >= LARGE
            # On its way to a checkpoint, a descent offers a model of every size.
            k = min(math.ceil(k * GROWTH), k + LONGEST_STEP, self.k_max) if large else k + 1
            count += self._descend_from(few if large else rows, np.array([k]))
        return count

    def _few_rows(self, stride: int) -> Ints:
        """Those that stand in for the rest: the least shrunk first, as its models skip no size."""
        # An l1 support serves only a short range of λ, so no row can stand in for another.
        return np.arange(len(self.lams))[:: -1 if self.penalty.code == L1 else -stride]

    def sketch(self) -> None:
        """One descent for each small k at every other λ, and for some large k at fewer."""
        ks = list(range(1, min(SKETCHED, self.k_max) + 1))
        rows, few = self._few_rows(2), self._few_rows(5)
        while ks and ks[-1] < self.k_max:
            ks.append(min(math.ceil(ks[-1] * GROWTH), ks[-1] + LONGEST_STEP, self.k_max))
        cuts = [] if self.working.complete else [k for k in RENEWALS if k < self.k_max - 1]
        done = 0
        for stage in np.split(np.array(ks, dtype=np.intp), np.searchsorted(ks, cuts, "right")):
            if done:
                board, surface = self._exported(), self.surface(few[:CHECKED_ROWS])
                probes = [surface.solution(row, done) for row in range(len(surface.lams))]
                self.working.rescan(columns_of(board), probes)
                self._use(board)
            self._descend_from(rows, stage[stage <= SKETCHED])
            self._descend_from(few, stage[stage > SKETCHED])
            done = stage.max(initial=done)

    def _descend_from(self, rows: Ints, ks: Ints) -> int:
        every_k = np.repeat(ks, len(rows))
        return self._run(np.tile(rows, len(ks)), every_k, np.zeros_like(every_k))

    def settle(self) -> None:
        while self.descend():
            pass

    def explore(self) -> None:
        """One round of tabu walks: several for each k, mostly at small λ, where minima abound."""
        ks, strata = np.divmod(np.arange(self.k_max * WALKS), WALKS)
        ks += 1
        rows = (((strata + self.rng.random(len(ks))) / WALKS) ** SKEW * len(self.lams)).astype(int)
        thinning = (FULL_SIZE if self.groups is None else FULL_GROUPS) / ks
        taken = self.rng.random(len(ks)) < thinning ** (7 if self.quick else 3)
        taken &= ks >= self.k_min
        if not self.working.complete:  # a scan for new columns does more for large models
            taken &= ks <= LARGE
        ks, rows = ks[taken], rows[taken]
        self._run(rows, ks, self._stamina() * np.minimum(ks, FULL_SIZE) + 2)

    def _stamina(self) -> int:
        """Very wide data hide their best models behind long climbs, and each λ may have its own."""
        if self.quick or self.working.complete:
            return 1
        wanted = min(2 * FEW_ROWS / self.problem.nobs, math.sqrt(len(self.lams)), LONG_WALK)
        return max(int(wanted), 1)

    def surface(self, rows: Ints | slice = slice(None)) -> Surface:
        """The models at these λ, with their coefficients."""
        board, lams = rows_of(self.board, rows), self.lams[rows]
        betas = np.zeros(board.signs.shape)
        for spell in _spells((board.sizes.astype(float) ** 3).sum(axis=1) / 6):
            gram_problem = self.gram_problem._replace(lams=lams[spell])
            solve_cells(gram_problem, rows_of(board, spell), self.curve, betas[spell])
        supports = self.working.columns.astype(np.int32)[board.supports]
        return Surface.from_least_k(
            lams, board.objective, board.least_k, board.sizes, supports, betas
        )


def _spells(costs: Floats) -> Iterator[slice]:
    """Cut steps with these costs into short runs, and give Ctrl-C its chance before each."""
    spell = costs.cumsum() // SPELL
    cuts = (np.flatnonzero(spell[1:] != spell[:-1]) + 1).tolist()
    for start, end in pairwise([0, *cuts, len(costs)] if len(costs) else []):
        stop_if_asked()
        yield slice(start, end)
