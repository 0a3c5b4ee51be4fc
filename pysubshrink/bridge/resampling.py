"""The actions that refit on parts of the rows: intervals, stability and inference."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pysubshrink.basics import checks
from pysubshrink.bridge.models import Plain, restored, vector
from pysubshrink.fitting.units import Units
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.report.resampling import bound_note, why_no_interval, why_nothing
from pysubshrink.saving.families import read_family, write_family
from pysubshrink.uncertainty.conformal import calibration_of


def _calibrate(model: SubsetShrinkage, *, fitted: Plain) -> Plain:
    result = restored(model, **fitted)
    result.record.family.require("intervals")
    calibration = calibration_of(result)
    return {
        "levels": np.array(calibration.levels),
        "radii": np.array(calibration.radii),
        "family": write_family(result.record.family),
    }


def _bounds(model: SubsetShrinkage, *, family: Plain, mean: Any, radius: float) -> Plain:
    """The intervals around these means, for the `family` and a radius that `_calibrate` gave."""
    lower, upper = read_family(family).within(vector(mean).astype(np.float64), radius)
    return {"lower": lower, "upper": upper}


def _stability(
    model: SubsetShrinkage, *, fitted: Plain, false_selections: float | None = None, **options: Any
) -> Plain:
    """A row for each unit, which is known by its first `column`, and any threshold."""
    stability = Fit(restored(model, **fitted)).stability(**options)
    table, found = stability.summary_frame(), state_of(stability)
    units = Units.of(state_of(model))
    first = dict(zip(units.names, units.first, strict=True))
    columns = np.array([first[name] for name in table.index], dtype=np.int32)
    answer: Plain = {"column": columns} | {name: table[name].to_numpy(copy=True) for name in table}
    if found.paired or false_selections is not None:
        most = 1.0 if false_selections is None else false_selections
        threshold = found.threshold(checks.positive("false_selections", most))
        stable = found.reaches(threshold).to_numpy(copy=True)
        note = bound_note(threshold, most, found.has_hierarchy)
        answer |= {"threshold": threshold, "stable": stable, "note": note}
    return answer


def _inference(model: SubsetShrinkage, *, fitted: Plain, alpha: float, **options: Any) -> Plain:
    result = restored(model, **fitted)
    tests = Fit(result).inference(**options)
    table = tests.summary_frame(alpha).select_dtypes("number")
    has_ratios = "ratio" in table  # R prints those, and not the estimates
    subject = "The log of the ratio is" if has_ratios else "The estimate is"
    notes = [*why_nothing(table, alpha), *why_no_interval(table), *state_of(tests).notes()]
    notes = [note.replace("coef is", subject) for note in notes]
    units, record = state_of(tests).units, result.record
    in_fit = units.holding(np.array([*record.support, *record.kept], dtype=np.intp))
    terms = {"selected": in_fit[units.of_column]}
    return {"notes": notes} | terms | {name: table[name].to_numpy(copy=True) for name in table}


ACTIONS: dict[str, Callable[..., Any]] = {
    "calibrate": _calibrate,
    "bounds": _bounds,
    "stability": _stability,
    "inference": _inference,
}
