"""The action that averages a fit's near-best models."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.bridge.models import Plain, restored, vector
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of


def _average(
    model: SubsetShrinkage, *, fitted: Plain, cells: Plain | None, **options: Any
) -> Plain:
    """`cells` has the `k`, `lam` and `error` of the fit's tuning table, if it has one."""
    result = restored(model, **fitted)
    if cells is not None:
        table = pd.DataFrame({name: vector(values) for name, values in cells.items()})
        result.tuning = table.astype({"k": np.intp})
    average = state_of(Fit(result).average(**options))
    return {
        "support": np.array(average.record.support, dtype=np.int32),
        "coefficients": np.array(average.record.coefficients),
        "intercept": average.record.intercept,
        "inclusion": average.inclusion,
        "ridge_share": average.ridge_share,
        "n_cells": average.n_cells,
        "n_folds": average.n_folds,
    }


ACTIONS: dict[str, Callable[..., Any]] = {"average": _average}
