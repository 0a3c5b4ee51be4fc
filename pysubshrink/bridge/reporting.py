"""The actions that plots need: curves of held-out predictions, which R then draws."""

from collections.abc import Callable
from typing import Any

from pysubshrink.bridge.models import Plain, restored
from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.model import SubsetShrinkage
from pysubshrink.report import curves


def _calibration(found: Predictions, family: Family) -> Plain:
    return curves.calibration(found, family)._asdict()


def _roc(found: Predictions, family: Family) -> Plain:
    curve = curves.roc(found, family)
    return curve._asdict() | {"area": curve.area}


def _survival(found: Predictions, family: Family) -> Plain:
    groups = curves.risk_groups(found, family)
    return {"groups": [group._asdict() | {"curve": group.curve._asdict()} for group in groups]}


_CURVES = {"calibration": _calibration, "roc": _roc, "survival": _survival}


def _held_out(model: SubsetShrinkage, *, fitted: Plain, kind: str) -> Plain:
    result = restored(model, **fitted)
    family = result.record.family
    family.require(kind)
    found = result.held_out("plot()")
    return _CURVES[kind](found, family) | {"source": found.caption(result.record)}


ACTIONS: dict[str, Callable[..., Any]] = {"held_out": _held_out}
