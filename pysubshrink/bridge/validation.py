"""The actions that measure held-out predictions. Those of an assessment need no model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.bridge.models import Plain, restored
from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.model import SubsetShrinkage
from pysubshrink.report import curves
from pysubshrink.saving.families import read_family
from pysubshrink.validation import at_threshold, measures_of
from pysubshrink.validation.several import parts_of
from pysubshrink.validation.thresholds import net_benefit


def _restored(family: Plain, held_out: Plain) -> tuple[Family, Predictions]:
    """R may hold a matrix as a vector, column by column, and whole numbers as floats."""
    arrays: Plain = {
        name: np.array(held_out[name], dtype=np.intp if name in ("fold", "units") else np.float64)
        for name in ("y", "eta", "weights", "fold", "relative", "units", "risk")
        if held_out.get(name) is not None
    }
    known, count = read_family(family), len(arrays["weights"])
    for name, values in arrays.items():
        if values.size > count or (known.outputs and name in ("eta", "relative")):
            arrays[name] = values.reshape(count, -1, order="F")
    return known, Predictions(**held_out | arrays)


def _columns(table: pd.DataFrame) -> Plain:
    return {"measure": list(table.index)} | {name: table[name].tolist() for name in table}


def _measures(_: None, *, alpha: float, **assessed: Plain) -> Plain:
    return _columns(measures_of(*_restored(**assessed), alpha))


def _at_threshold(_: None, *, p: float, alpha: float, **assessed: Plain) -> Plain:
    return _columns(at_threshold(*_restored(**assessed), p, alpha))


def _calibration(found: Predictions, family: Family) -> Plain:
    parts = parts_of(family, found)
    each = [curves.calibration(part.found, part.family) for part in parts]
    return {
        "parts": [part.name for part in parts],
        "curves": [bins._asdict() for bins in each],
        "axes": list(curves.calibration_axes(parts[0].found, parts[0].family)),
        "source": curves.caption(found, each[0]),
    }


def _roc(found: Predictions, family: Family) -> Plain:
    each = curves.rocs(found, family)
    return {
        "parts": list(each),
        "curves": [curve._asdict() for curve in each.values()],
        "area": [curve.area for curve in each.values()],
    }


def _benefit(found: Predictions, family: Family) -> Plain:
    benefit = net_benefit(family, found)
    return benefit._asdict() | {"view": list(benefit.view)}


# The first two give a curve for each class, threshold or response, or else one with no name.
_CURVES = {"calibration": _calibration, "roc": _roc, "net_benefit": _benefit}


def _curve(_: None, *, kind: str, **assessed: Plain) -> Plain:
    family, found = _restored(**assessed)
    return {"source": curves.caption(found)} | _CURVES[kind](found, family)


def _fit_curve(model: SubsetShrinkage, *, fitted: Plain, kind: str) -> Plain:
    result = restored(model, **fitted)
    result.record.family.require(kind)
    found = result.held_out("plot()")
    return _CURVES[kind](found, result.record.family) | {"source": found.caption(result.record)}


ACTIONS: dict[str, Callable[..., Any]] = {
    "validation_measures": _measures,
    "at_threshold": _at_threshold,
    "validation_curve": _curve,
    "fit_curve": _fit_curve,
}
