"""The action that runs a fit's whole recipe inside outer folds."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.bridge.models import Plain, restored
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.report.assessment import comparisons
from pysubshrink.saving.families import write_family


def _assess(model: SubsetShrinkage, *, fitted: Plain, **options: Any) -> Plain:
    """`calibration` is as the action "calibrate" gives it, or None if the family has none."""
    result = restored(model, **fitted)
    found = state_of(Fit(result).assess(**options))
    calibration = result.calibration and {
        "levels": np.array(result.calibration.levels),
        "radii": np.array(result.calibration.radii),
        "family": write_family(found.family),
    }
    return {
        "table": _columns(found.table),
        "differences": _columns(found.differences),
        "fold_errors": _columns(found.fold_errors),
        "predictions": _columns(found.predictions),
        "comparisons": comparisons(found.differences),
        "notes": list(found.notes),
        "measure": found.family.words.error,
        "calibration": calibration,
    }


def _columns(frame: pd.DataFrame) -> Plain:
    return {name: frame[name].to_numpy(dtype=float, copy=True) for name in frame}


ACTIONS: dict[str, Callable[..., Any]] = {"assess": _assess}
