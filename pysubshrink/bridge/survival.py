"""The actions that only survival models have."""

from collections.abc import Callable
from typing import Any

from pysubshrink.bridge.models import Plain, _likelihood
from pysubshrink.fitting.records.record import Record


def plain_curves(record: Record) -> Plain | None:
    """The part of a fit's `likelihood` from which R computes survival, if the family has that."""
    facts = _likelihood(record) if "survival" in record.family.abilities else None
    return facts and {name: facts[name] for name in ("baseline", "cautions")}


ACTIONS: dict[str, Callable[..., Any]] = {}
