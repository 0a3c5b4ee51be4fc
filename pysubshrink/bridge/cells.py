"""The actions on the cells of a grid: one of them as a fit, and the measures of many."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from pysubshrink.bridge.fitting import plain_fit
from pysubshrink.bridge.models import Plain, restored, tuning_table, vector
from pysubshrink.fitting.cells import other_cell
from pysubshrink.fitting.tables.sizes import sizes_of
from pysubshrink.model import SubsetShrinkage
from pysubshrink.model.holder import state_of


def _at(model: SubsetShrinkage, *, fitted: Plain, cells: Plain | None, **wanted: Any) -> Plain:
    """Another cell of a fit whose tuning table is `cells`."""
    result = restored(model, **fitted)
    result.tuning = tuning_table(cells)
    other = other_cell(result, **wanted)
    how = other.record.tuning
    return plain_fit(other) | {"tuned_by": how and asdict(how)}


def _cell(model: SubsetShrinkage, **fitted: Any) -> Plain:
    """A path's model, as a fit."""
    return plain_fit(restored(model, **fitted))


def _measures(model: SubsetShrinkage, *, path: Plain, lams: Any) -> Plain:
    """By `lams` and then by rising k, up to the number of candidates. No kept column is listed."""
    found = state_of(model.fit_path(**path))
    rows = [sizes_of(found, vector(lams)[0])]
    rows += [sizes_of(found, lam, rows[0].sigma) for lam in vector(lams)[1:]]
    names = [name for name in rows[0].measures if name != "lam"]
    return {
        "measures": {name: np.concatenate([row.measures[name] for row in rows]) for name in names},
        "supports": [np.array(own, dtype=np.int32) for row in rows for own in row.supports],
    }


ACTIONS: dict[str, Callable[..., Any]] = {"at": _at, "cell": _cell, "measures": _measures}
