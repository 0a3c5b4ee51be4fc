"""What could stand in for each selected column or group, as plain values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.blas import one_blas_thread
from pysubshrink.fitting.proofs.alternatives import TIE, Naming, subsets_of
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Result
from pysubshrink.search.nearby import best_swaps
from pysubshrink.tuning import limits


@dataclass(frozen=True, eq=False)
class Replacements:
    """What a `Substitutes` holds. It has none of the training rows."""

    record: Record
    table: pd.DataFrame
    duplicates: dict[str, tuple[str, ...]]  # for a term in the table, its exact copies


def substitutes_of(fit: Result, n: Any) -> Replacements:
    """A row for each replacement, and one without any for a unit that has none."""
    subsets, n = subsets_of(fit, "substitutes()"), limits.count("n", n, minimum=1)
    naming = Naming(fit.training_for("substitutes()"), subsets)
    inside = subsets.holding(fit.record.model.support)
    with one_blas_thread():
        own, found = subsets.fit(inside).objective, best_swaps(subsets, inside, n)

    def cost(objective: float | None) -> float:
        if objective is None:
            return np.nan
        return 0.0 if abs(objective - own) <= TIE * abs(own) else objective - own

    rows = []
    for unit in sorted(inside, key=lambda unit: subsets.columns([unit])[0]):
        dropped, best = found[unit]
        others: list[tuple[str | None, float]] = [
            (naming([other])[0], cost(objective)) for objective, other in best
        ]
        rows += [(*naming([unit]), *one, cost(dropped)) for one in others or [(None, np.nan)]]
    table = pd.DataFrame(rows, columns=["column", "substitute", "cost", "drop_cost"])
    named = [inside, *([unit for _, unit in swaps.best] for swaps in found.values())]
    table = table.astype({"cost": float, "drop_cost": float})
    return Replacements(fit.record, table, naming.duplicates(named))
