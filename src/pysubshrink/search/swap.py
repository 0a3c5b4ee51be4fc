"""The swap search: the order in which cells descend and walk, and on which columns."""

import math

import numpy as np

from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.curves import Task, new_curve
from pysubshrink.search.penalties import L2, Penalty
from pysubshrink.search.problem import Problem
from pysubshrink.search.surface import Surface
from pysubshrink.search.table import new_table, solve_cells
from pysubshrink.search.walker import new_walker
from pysubshrink.search.walks import new_memory, run_walks
from pysubshrink.search.working_set import first_columns, next_columns

ROUNDS = 4  # at an effort of 1
WIDE_ROUNDS = 8  # when each round sees only some columns
WALKS = 3  # for each k in a round
FULL_SIZE = 15  # larger k get fewer walks, as each costs more
LAST_SCANS = 10


def swap_search(
    problem: Problem, penalty: Penalty, lams: Floats, k_max: int, effort: float, seed: int
) -> Surface:
    grid = _Grid(problem, penalty, lams, k_max, np.random.default_rng(seed))
    wide = len(grid.columns) < problem.p
    grid.descend()
    for _ in range(math.ceil(effort * (WIDE_ROUNDS if wide else ROUNDS))):
        if wide:
            grid.renew_columns()
        grid.explore()
    grid.settle()
    for _ in range(LAST_SCANS if wide else 0):
        before = grid.table.objective.copy()
        grid.renew_columns()
        grid.settle()
        if np.allclose(grid.table.objective, before, rtol=1e-9, atol=0):
            break
    return grid.surface()


class _Grid:
    """The table of best supports, and the working set of columns that its walks may use."""

    def __init__(
        self, problem: Problem, penalty: Penalty, lams: Floats, k_max: int, rng: np.random.Generator
    ) -> None:
        self.problem, self.penalty, self.lams, self.k_max = problem, penalty, lams, k_max
        self.rng = rng
        self.tags = rng.integers(1 << 56, size=problem.p)
        self.table = new_table(len(lams), k_max, problem.yy, self.tags)
        self.curve = new_curve(len(lams), k_max + 1)
        self._use(first_columns(problem, k_max))

    def _use(self, columns: Ints) -> None:
        problem = self.problem
        self.columns = columns
        gram = problem.gram(columns)
        self.task = Task(gram, problem.c[columns], problem.yy, self.penalty.code, self.lams)
        self.table = self.table._replace(tags=self.tags[columns])
        # As λ falls, the first l2 model to leave zero has the columns of largest |c|.
        count = self.k_max if self.penalty.code == L2 else 0
        self.seeds = np.argsort(-np.abs(self.task.c), kind="stable")[:count]
        self.walker = new_walker(gram, self.k_max + 1)
        self.memory = new_memory(self.table, int(self.rng.integers(1 << 62)))

    def renew_columns(self) -> None:
        surface = self.surface()
        columns = next_columns(self.problem, surface, self.rng)
        places = np.minimum(np.searchsorted(columns, self.columns), len(columns) - 1)
        self.table.supports[:] = places[self.table.supports]
        self._use(columns)

    def _run(self, rows: Ints, ks: Ints, patience: Ints) -> int:
        plan = np.column_stack([rows, ks, patience]).astype(np.int64)
        return run_walks(
            self.task, self.table, self.curve, self.walker, self.memory, self.seeds, plan
        )

    def descend(self) -> int:
        """Descend from each cell that has changed, and count those cells."""
        ks, rows = np.divmod(np.arange(self.k_max * len(self.lams)), len(self.lams))
        return self._run(rows, ks + 1, np.zeros_like(ks))

    def settle(self) -> None:
        while self.descend():
            pass

    def explore(self) -> None:
        """One round of tabu walks: a few for each k, spread over λ."""
        ks, strata = np.divmod(np.arange(self.k_max * WALKS), WALKS)
        ks += 1
        rows = ((strata + self.rng.random(len(ks))) / WALKS * len(self.lams)).astype(int)
        taken = self.rng.random(len(ks)) < FULL_SIZE / ks
        self._run(rows[taken], ks[taken], 2 * np.minimum(ks[taken], FULL_SIZE) + 2)

    def surface(self) -> Surface:
        table = self.table
        betas = np.zeros(table.signs.shape)
        solve_cells(self.task, table, self.curve, betas)
        objective = np.maximum(table.objective, 0.0)  # a perfect fit can round below zero
        return Surface(self.lams, objective, table.sizes, self.columns[table.supports], betas)
