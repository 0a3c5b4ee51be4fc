"""What constraints mean for tests and intervals, in words for their printouts."""

from collections.abc import Sequence

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import listing, literal
from pysubshrink.constraints import Constraints
from pysubshrink.fitting.records.record import Record

SCREENING = (
    "Each selecting half obeys the constraints. One that is untrue can keep out a variable that "
    "matters, and the tests are then invalid."
)
SEARCHES = (
    "The search for the outcome obeys the constraints. The searches for the kept columns and the "
    "final fit do not, as a confounder must be adjusted for in any case."
)


def ignored_bounds(constraints: Constraints, record: Record, among: Ints) -> list[str]:
    """That unshrunk fits are free of bounds, and which of `among` the fit holds at one."""
    if constraints.lower is None:
        return []
    notes = [
        "The estimates, intervals and two-sided p-values ignore the bounds, and may go beyond them."
    ]
    support, values, _ = record.model
    is_held = (values == np.array(constraints.limits(support))).any(axis=0)
    if len(held := np.intersect1d(support[is_held], among)):
        notes.append(
            f"The fit holds {named(record.names, held)} at a bound, where the usual tests and "
            "intervals are invalid. Those here are for the coefficient without its bound."
        )
    return notes


def beyond_bounds(
    constraints: Constraints, names: Sequence[str], columns: Ints, estimates: Floats
) -> list[str]:
    """A note that names those of `columns` whose estimates their bounds rule out."""
    lower, upper = constraints.limits(columns)
    beyond = columns[(estimates < lower) | (estimates > upper)]
    return [f"The estimate is outside the bounds for {named(names, beyond)}."] * bool(len(beyond))


def named(names: Sequence[str], columns: Ints) -> str:
    return listing((literal(names[column]) for column in columns.tolist()), 10)
