"""The actions that refit on parts of the rows: intervals, stability and inference."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pysubshrink.bridge.models import Plain, restored
from pysubshrink.fitting.units import Units
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.uncertainty.conformal import calibration_of


def _calibrate(model: SubsetShrinkage, *, fitted: Plain) -> Plain:
    calibration = calibration_of(restored(model, **fitted))
    return {"levels": np.array(calibration.levels), "radii": np.array(calibration.radii)}


def _stability(model: SubsetShrinkage, *, fitted: Plain, **options: Any) -> Plain:
    """A row for each unit, which is known by its first `column`."""
    table = Fit(restored(model, **fitted)).stability(**options).summary_frame()
    units = Units.of(state_of(model))
    first = dict(zip(units.names, units.first, strict=True))
    columns = np.array([first[name] for name in table.index], dtype=np.int32)
    return {"column": columns} | {name: table[name].to_numpy(copy=True) for name in table}


def _inference(model: SubsetShrinkage, *, fitted: Plain, alpha: float, **options: Any) -> Plain:
    tests = Fit(restored(model, **fitted)).inference(**options)
    table = tests.summary_frame(alpha).select_dtypes("number")
    return {"notes": state_of(tests).notes()} | {
        name: table[name].to_numpy(copy=True) for name in table
    }


ACTIONS: dict[str, Callable[..., Any]] = {
    "calibrate": _calibrate,
    "stability": _stability,
    "inference": _inference,
}
