"""The actions that measure an assessment's predictions. They need no model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.bridge.models import Plain
from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.report import curves
from pysubshrink.saving.families import read_family
from pysubshrink.validation import at_threshold, measures_of
from pysubshrink.validation.thresholds import net_benefit


def _restored(family: Plain, held_out: Plain) -> tuple[Family, Predictions]:
    """R may hold a matrix as a vector, column by column, and whole numbers as floats."""
    arrays: Plain = {
        name: np.array(held_out[name], dtype=np.intp if name in ("fold", "units") else np.float64)
        for name in ("y", "eta", "weights", "fold", "relative", "units", "risk")
        if held_out.get(name) is not None
    }
    if arrays["y"].size > (count := len(arrays["eta"])):
        arrays["y"] = arrays["y"].reshape(count, -1, order="F")
    return read_family(family), Predictions(**held_out | arrays)


def _columns(table: pd.DataFrame) -> Plain:
    return {"measure": list(table.index)} | {name: table[name].tolist() for name in table}


def _measures(_: None, *, alpha: float, **assessed: Plain) -> Plain:
    return _columns(measures_of(*_restored(**assessed), alpha))


def _at_threshold(_: None, *, p: float, alpha: float, **assessed: Plain) -> Plain:
    return _columns(at_threshold(*_restored(**assessed), p, alpha))


def _curve(_: None, *, kind: str, **assessed: Plain) -> Plain:
    family, found = _restored(**assessed)
    source: Plain = {"source": curves.caption(found)}
    if kind == "roc":
        curve = curves.roc(found, family)
        return source | curve._asdict() | {"area": curve.area}
    if kind == "net_benefit":
        benefit = net_benefit(family, found)
        return source | benefit._asdict() | {"view": list(benefit.view)}
    bins = curves.calibration(found, family)
    axes = list(curves.calibration_axes(found, family))
    return bins._asdict() | {"source": curves.caption(found, bins), "axes": axes}


ACTIONS: dict[str, Callable[..., Any]] = {
    "validation_measures": _measures,
    "at_threshold": _at_threshold,
    "validation_curve": _curve,
}
