"""The swap search: descents and tabu walks over the whole grid."""

import numpy as np

from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.curves import Task, new_curve
from pysubshrink.search.penalties import L2, Penalty
from pysubshrink.search.problem import Problem
from pysubshrink.search.surface import Surface
from pysubshrink.search.table import new_table, solve_cells
from pysubshrink.search.walker import new_walker
from pysubshrink.search.walks import new_memory, offer_prefixes, run_walks
from pysubshrink.search.working_set import first_columns, next_columns

TUNE = np.array([3, 8, 0.01, 0.003, 0.5, 3, 4, 3, 2.0, 1])


def swap_search(problem, penalty, lams, k_max, effort, seed):
    rng = np.random.default_rng(seed)
    tags = rng.integers(1 << 56, size=problem.p)
    columns = first_columns(problem, k_max)
    table = new_table(len(lams), k_max, problem.yy, tags)
    curve = new_curve(len(lams), k_max + 1)
    ks, rows = np.meshgrid(np.arange(1, k_max + 1), np.arange(len(lams)), indexing="ij")
    descents = np.column_stack([rows.ravel(), ks.ravel(), 0 * ks.ravel()])
    n = int(TUNE[7])
    wide = len(columns) < problem.p
    rounds = int(TUNE[6] * effort)
    for t in range(rounds + 1 + 2 * wide):
        if t == 0 or wide:
            if t:
                betas = np.zeros_like(table.betas)
                solve_cells(task, table, curve, betas)
                supports = columns[table.supports]
                columns = next_columns(problem, Surface(lams, table.objective, table.sizes, supports, betas), rng)
                table.supports[:] = np.minimum(np.searchsorted(columns, supports), len(columns) - 1)
            gram = problem.gram(columns)
            task = Task(gram, problem.c[columns], problem.yy, penalty.code, lams)
            table = table._replace(tags=tags[columns])
            walker = new_walker(gram, k_max + 1)
            memory = new_memory(table, int(rng.integers(1 << 62)), TUNE)
        if t == 0 and penalty.code == L2:
            offer_prefixes(task, table, curve, np.argsort(-np.abs(task.c))[:k_max].copy())
        if t < 1 + wide:
            run_walks(task, table, curve, walker, memory, descents)
        elif t < rounds + 1 + wide:
            ks = np.repeat(np.arange(1, k_max + 1), n)
            rows = ((np.tile(np.arange(n), k_max) + rng.random(len(ks))) / n * len(lams)).astype(int)
            rows = (len(lams) * (rows / len(lams)) ** TUNE[9]).astype(int)
            run_walks(task, table, curve, walker, memory, np.column_stack([rows, ks, (TUNE[8] * ks).astype(int) + 2]))
    while run_walks(task, table, curve, walker, memory, descents):
        pass
    betas = np.zeros_like(table.betas)
    solve_cells(task, table, curve, betas)
    return Surface(lams, table.objective, table.sizes, columns[table.supports], betas)
