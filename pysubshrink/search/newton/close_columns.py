"""Unshrunk models among columns that are nearly, but not quite, dependent.

A pair of timestamps makes such columns, and so does one wild row. A Hessian rounds their
differences away, so here every move is judged by an exact fit, which is slow.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.search.newton.objective import Objective
from pysubshrink.search.newton.refit import Refit, refit

if TYPE_CHECKING:
    from pysubshrink.search.newton.cells import Cells
    from pysubshrink.search.newton.moves import Moves

CLOSE = 3e-5  # unit-norm columns with a singular value below this are nearly dependent
MOST_COLUMNS = 40

Units = frozenset[int]


def are_close(goal: Objective) -> bool:
    if len(goal.Zt) > min(MOST_COLUMNS + goal.n_free, len(goal.rows.y)):
        return False
    weighted = goal.Zt * np.sqrt(goal.rows.weights)
    norms = np.linalg.norm(weighted, axis=1, keepdims=True)
    values = np.linalg.svd(weighted / np.where(norms > 0, norms, 1.0), compute_uv=False)
    return bool(((values > DEPENDENT) & (values < CLOSE)).any())


def improve_row(goal: Objective, moves: Moves, cells: Cells, row: int) -> None:
    """Improve a row whose λ is 0, by backward elimination, forward steps and swaps."""
    first, everything = goal.n_free, frozenset(range(len(moves.starts) - 1))

    def columns(units: Units) -> np.ndarray:
        return np.flatnonzero(np.isin(moves.unit_of, [-1, *units]))

    @cache
    def fit(units: Units) -> Refit:
        found = refit(goal.of_columns(columns(units)), 0.0)
        return found._replace(eta=found.eta[:0], residual=found.eta[:0])  # so the cache stays small

    def best(candidates: list[Units]) -> Units:
        return min(candidates, key=lambda units: fit(units).objective)

    backward = [everything]  # keeps columns that only help together
    while backward[-1]:
        backward.append(best([backward[-1] - {unit} for unit in backward[-1]]))
    model: Units = frozenset()
    for k in range(1, cells.objective.shape[1]):
        own = frozenset(moves.unit_of[cells.supports[row, k, first : cells.sizes[row, k]]].tolist())
        grown = [model | {unit} for unit in everything - model]
        model, before = best([own, backward[max(len(everything) - k, 0)], *grown]), None
        while model != before:
            swaps = [model - {old} | {new} for old in model for new in everything - model]
            model, before = best([model, *swaps]), model
        if fit(model).objective < cells.objective[row, k]:
            size = cells.sizes[row, k] = len(columns(model))
            cells.objective[row, k] = fit(model).objective
            cells.supports[row, k, :size], cells.betas[row, k, :size] = (
                columns(model),
                fit(model).beta,
            )
