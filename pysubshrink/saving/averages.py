"""An average in a model file: the fields of a fit that predicts as it does, and its own."""

from typing import Any

import numpy as np

from pysubshrink.fitting.records.record import Calibration
from pysubshrink.fitting.result import Averaged, Result

from .contents import read_fit, write_fit
from .kinds import count, fields, list_of, non_negative, require

_AVERAGE = fields(
    {
        "inclusion": list_of(non_negative),
        "selected": list_of(count),
        "ridge_share": non_negative,
        "n_cells": count,
        "n_folds": count,
    }
)


def is_average(model: Any) -> bool:
    return isinstance(model, dict) and "average" in model


def write_average(average: Averaged) -> dict[str, Any]:
    own = {
        "inclusion": average.inclusion.tolist(),
        "selected": list(average.selected),
        "ridge_share": average.ridge_share,
        "n_cells": average.n_cells,
        "n_folds": average.n_folds,
    }
    as_fit = Result(average.record, average.encoder)
    return write_fit(as_fit, lambda _: Calibration((), ())) | {"average": own}


def read_average(model: dict[str, Any]) -> Averaged:
    own = _AVERAGE(model["average"])
    fit = read_fit({name: part for name, part in model.items() if name != "average"})
    inclusion, selected = np.array(own.pop("inclusion")), tuple(own.pop("selected"))
    require(len(inclusion) == len(fit.record.names), "inclusion and names differ in length")
    require(max([own["ridge_share"], *inclusion]) <= 1, "an average's weights must be at most 1")
    require(max(selected, default=-1) < len(inclusion), "selected must be positions in names")
    return Averaged(fit.record, fit.encoder, inclusion, selected, **own)
