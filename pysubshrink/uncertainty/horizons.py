"""The risk of an event by one time, which is the horizon of a survival model's assessment."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import option
from pysubshrink.design.roles.intervals import are_pieces, neighbours
from pysubshrink.design.roles.response import DAY
from pysubshrink.families import Family, Hazard
from pysubshrink.problem import Data


def checked_horizon(family: Family, horizon: Any) -> float | None:
    """As a number. A duration counts in days, as a survival time does."""
    if horizon is None:
        return None
    if "survival" not in family.abilities:
        raise ValueError(
            f"{option('horizon')} is a time of follow-up, which {option('family', family.name)} "
            "does not have. Leave it out."
        )
    is_duration = isinstance(horizon, timedelta | np.timedelta64)
    return checks.positive("horizon", pd.Timedelta(horizon) / DAY if is_duration else horizon)


def as_asked(horizon: float) -> str:
    """The option, for a message."""
    return option("horizon", int(horizon) if horizon.is_integer() else horizon)


def require_follow_up(data: Data, horizon: float, rows: str) -> None:
    """Some of these `rows` must have the event by the horizon, and some must outlast it."""
    follow_up, asked = data.family.follow_up(data.y[data.counted]), as_asked(horizon)
    if _has_pieces(data.imputation(0)):
        raise ValueError(
            f"{option('horizon')} is not available where a subject has several rows, as in {rows}: "
            "a later row holds what was not known at the start. Leave it out, or assess on one row "
            "for each subject, with the values at entry."
        )
    unit = "in the unit of the response's times"
    end = follow_up.time.max()  # a study may end at the horizon, with rows still free of the event
    if horizon >= end and not (follow_up.time[follow_up.event == 0] == horizon).any():
        raise ValueError(
            f"{asked} is at or past the end of follow-up in {rows}, which is {end:g}. "
            f"Give an earlier time, {unit}."
        )
    if horizon < (first := follow_up.time[follow_up.event > 0].min()):
        raise ValueError(
            f"There are no events by {asked} in {rows}: the first is at {first:g}. "
            f"Give a later time, {unit}."
        )


def _has_pieces(data: Data) -> bool:
    """Whether start–stop rows follow each other in a subject, named by the clusters or not."""
    rows = data.family.follow_up(data.y[data.counted])
    if rows.start is not None and data.clusters is not None:
        gaps = neighbours(rows, data.clusters[data.counted])[2]
        if (gaps >= 0).all():
            return len(gaps) > 0
    return are_pieces(rows)


def risk_by(
    horizon: float, hazards: Sequence[Hazard], eta: Floats, strata: Ints
) -> tuple[Floats, int]:
    """Each row's risk, and how many rows have a baseline hazard that ends before the horizon."""
    risk, n_short = np.empty(len(eta)), 0
    for number in np.unique(strata):
        rows, hazard = strata == number, hazards[number]
        risk[rows] = 1 - hazard.survival(eta[rows], np.array([horizon]))[:, 0]
        n_short += int(rows.sum()) * (horizon > hazard.last_time + hazard.slack)
    return risk, n_short


def short_notes(n_short: int, count: int) -> list[str]:
    """For `n_short` of `count` predictions, as `risk_by` counts them."""
    if not n_short:
        return []
    return [
        f"For {n_short:,} of {count:,} predictions, the follow-up of the training rows in their "
        "stratum ends before the horizon. Their risk is that at its end, and so too low."
    ]
