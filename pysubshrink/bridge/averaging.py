"""The action that averages a fit's near-best models."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pysubshrink.bridge.models import Plain, model_wording, restored, tuning_table
from pysubshrink.bridge.survival import plain_curves
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of


def _average(
    model: SubsetShrinkage, *, fitted: Plain, cells: Plain | None, **options: Any
) -> Plain:
    """`cells` is the fit's tuning table, if it has one."""
    result = restored(model, **fitted)
    result.tuning = tuning_table(cells)
    average = state_of(Fit(result).average(**options))
    return {
        "support": np.array(average.record.support, dtype=np.int32),
        "coefficients": np.array(average.record.coefficients),
        "intercept": np.array(average.record.model.intercept, ndmin=1),
        "inclusion": average.inclusion,
        "ridge_share": average.ridge_share,
        "n_cells": average.n_cells,
        "n_folds": average.n_folds,
        "likelihood": plain_curves(average.record),
        "wording": model_wording(model),
    }


ACTIONS: dict[str, Callable[..., Any]] = {"average": _average}
