"""The actions that only survival models have."""

from collections.abc import Callable
from typing import Any

from pysubshrink.bridge.models import Plain, plain_likelihood, restored, vector
from pysubshrink.fitting.records.record import Record
from pysubshrink.model import SubsetShrinkage
from pysubshrink.uncertainty.hazards import check_hazards


def plain_curves(record: Record) -> Plain | None:
    """The part of a fit's `likelihood` from which R computes survival, if the family has that."""
    facts = plain_likelihood(record) if "survival" in record.family.abilities else None
    return facts and {name: facts[name] for name in ("baseline", "cautions")}


def _check_hazards(model: SubsetShrinkage, *, fitted: Plain, terms: Any) -> Plain:
    """`terms` names the term of every column."""
    table = check_hazards(restored(model, **fitted), vector(terms).tolist())
    return {"term": list(table.index)} | {name: table[name].to_numpy(float, True) for name in table}


ACTIONS: dict[str, Callable[..., Any]] = {"check_hazards": _check_hazards}
