"""The actions that assess a fit's whole recipe in outer folds, or a model on another cohort."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.bridge.models import Plain, restored, vector
from pysubshrink.families import Hazard
from pysubshrink.fitting.inputs.cohorts import Rows
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.report.assessment import comparisons, shown_measures, title
from pysubshrink.saving.families import write_family
from pysubshrink.uncertainty.assessment import Assessed
from pysubshrink.uncertainty.cohort import kept_rival, score_cohort, subject_of
from pysubshrink.uncertainty.horizons import checked_horizon


def _assess(model: SubsetShrinkage, *, fitted: Plain, **options: Any) -> Plain:
    """`calibration` is as the action "calibrate" gives it, or None if the family has none."""
    result = restored(model, **fitted)
    found = state_of(Fit(result).assess(**options))
    calibration = result.calibration and {
        "levels": np.array(result.calibration.levels),
        "radii": np.array(result.calibration.radii),
        "family": write_family(found.family),
    }
    return plain_assessment(found) | {"calibration": calibration}


def _assess_cohort(
    model: SubsetShrinkage,
    *,
    fitted: Plain,
    cohort: Sequence[Plain],
    sizes: dict[str, int],
    baseline: Sequence[Plain] | None,
    horizon: Any,
    kept: bool,
) -> Plain:
    """R reads each imputation of the `cohort`, and predicts it by the predictors in `sizes`."""
    result = restored(model, **fitted)
    record, alone = result.record, kept_rival(result, kept).get("kept")
    horizon = checked_horizon(record.family, horizon)

    def rows_of(y: Any, etas: Plain, kept_columns: Any, **roles: Any) -> Rows:
        etas, roles = ({k: vector(v) for k, v in part.items()} for part in (etas, roles))
        if alone is not None:
            eta = alone.model.applied_to(
                kept_columns[:, np.searchsorted(record.kept, alone.support)]
            )
            etas["kept"] = eta if roles["offset"] is None else (eta.T + roles["offset"]).T
        return Rows(pd.RangeIndex(len(y)), y, etas, **roles)

    sizes = {"model": sizes["model"]} | ({"kept": len(alone.support)} if alone else {}) | sizes
    hazards = [
        Hazard(tuple(vector(one["times"])), tuple(vector(one["log_cumulative"])), one["last_time"])
        for one in baseline or ()
    ]
    subject = subject_of(record, sizes)._replace(baseline=hazards)
    return plain_assessment(score_cohort(subject, [rows_of(**one) for one in cohort], horizon))


def plain_assessment(found: Assessed) -> Plain:
    assert found.held_out is not None
    heading, measures = shown_measures(found.family, found.held_out)
    return {
        "table": _columns(found.table),
        "differences": _columns(found.differences),
        "fold_errors": _columns(found.fold_errors),
        "predictions": _columns(found.predictions),
        "comparisons": comparisons(found.differences),
        "notes": list(found.notes),
        "measure": found.family.words.error,
        "wording": {
            "title": title(len(found.fold_errors), found.held_out),
            "heading": heading,
            "measures": list(measures.index),
            "columns": {name: list(texts) for name, texts in measures.items()},
        },
        "family": write_family(found.family),
        "held_out": {
            name: value.astype(float) if isinstance(value, np.ndarray) else value
            for name, value in found.held_out._asdict().items()
        },
    }


def _columns(frame: pd.DataFrame) -> Plain:
    """A class is given as its place, or as −1 if it is unknown."""
    codes = {name: column.cat.codes for name, column in frame.select_dtypes("category").items()}
    return {name: codes.get(name, frame[name]).to_numpy(dtype=float, copy=True) for name in frame}


ACTIONS: dict[str, Callable[..., Any]] = {"assess": _assess, "assess_cohort": _assess_cohort}
