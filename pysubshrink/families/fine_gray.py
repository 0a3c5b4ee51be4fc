"""Fine and Gray's model of the cumulative incidence of one cause, where other causes compete."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import by_door, listing, literal, option
from pysubshrink.families.cox import TIES, Cox
from pysubshrink.families.family import are_fractional, refuse_values
from pysubshrink.families.history import History
from pysubshrink.families.links import with_competing
from pysubshrink.families.observed import Observed


@dataclass(frozen=True)
class FineGray(Cox):
    """Cox's loss, in which a row stays at risk after a competing event, with a fading weight.

    y has a fourth column, which marks those rows. The weights come from the rows being fitted or
    scored, so a fold learns nothing of the censoring of other rows.
    """

    event: str | int | None = None  # as the user names it. Its number is `event_code`
    labels: tuple[Any, ...] = ()  # of censoring, the event, and then the competing causes

    name = "fine_gray"
    words = Cox.words._replace(
        title="Fine–Gray Competing Risks",
        mean="relative subdistribution hazard",
        ratio="subdistribution hazard ratio",
        linear="log subdistribution hazard",
    )
    abilities = Cox.abilities | {"event"}
    assumption = (
        "independent subjects, proportional subdistribution hazards whose log is linear in the "
        "columns, and censoring that depends on nothing but the stratum"
    )
    widths = (2,)

    def with_option(self, name: str, value: Any) -> Cox:
        if name != "event":
            return super().with_option(name, value)
        label = value.item() if isinstance(value, np.generic) else value
        if isinstance(label, int | float) and float(label).is_integer():
            return replace(self, event=int(label), event_code=max(int(label), 1))
        if not isinstance(label, str):
            raise TypeError(
                f"{option('event')} must be one cause, as its label or its whole number, not "
                f"{literal(value)}."
            )
        return replace(self, event=label, event_code=1)

    def wrong_width(self, name: str, width: int) -> str:
        if width == 3:
            return (
                f"Start–stop times are not available for {option('family', self.name)}, but the "
                f"response {literal(name)} has three columns. For the hazard of one cause, use "
                f"{option('family', 'cox')} and a status such as cause == 1."
            )
        return (
            f"{option('family', self.name)} takes a time and a cause, but the response "
            f"{literal(name)} has {width} column{'s' * (width != 1)}. Write Surv(time, cause) in "
            f"a formula{by_door(', or give y as two columns', shell='')}."
        )

    def in_order(self, labels: list[Any]) -> list[Any]:
        censoring, *causes = labels
        known = (
            f"The causes are {listing(map(literal, causes), 10) or 'none'}, and "
            f"{literal(censoring)} is censoring."
        )
        if self.event is None:
            raise ValueError(
                f"{option('family', self.name)} needs {option('event')}, the cause whose "
                f"cumulative incidence is modelled. {known}"
            )
        if self.event not in causes:
            raise ValueError(
                f"{option('event', self.event)} never occurs as a cause in the rows in use. {known}"
            )
        return [censoring, self.event, *(one for one in causes if one != self.event)]

    def refuse_causes(self, causes: Floats, name: str) -> None:
        remedy = "The time comes first. Code censoring as 0, and the causes as 1, 2 and so on."
        wrong = (causes < 0) | are_fractional(causes)
        refuse_values(causes, wrong, name, "an unknown cause", remedy)

    def named(self, labels: tuple[Any, ...]) -> FineGray:
        return replace(self, labels=labels)

    def learn(self, values: Floats) -> FineGray:
        return self

    def encode(self, values: Floats, name: str) -> Floats:
        cause = values[:, 1]
        self.refuse_causes(cause, name)
        is_event = cause == self.event_code
        y = Cox().encode(np.column_stack([values[:, 0], is_event]), name)
        return np.column_stack([y, (cause > 0) & ~is_event])

    def decode(self, y: Floats) -> tuple[Floats, Floats | None]:
        cause = y[:, 1] * self.event_code + y[:, 3] * (self.event_code + 1)
        return np.column_stack([y[:, 0], cause]), super().decode(y)[1]

    def follow_up(self, y: Floats) -> History:
        return History(y[:, 0], y[:, 1], y[:, 2], competing=y[:, 3])

    def classes(self, y: Floats) -> Ints:
        return np.asarray(2 * y[:, 1] + y[:, 3]).astype(np.intp)

    def facts(self) -> list[tuple[str, str]]:
        censoring, _, *others = map(str, self.labels or (0, self.event))
        return [
            ("Competing", listing(others, 5) or "none"),
            ("Censoring", censoring),
            ("Ties", self.ties.capitalize()),
        ]

    def completed(self, rows: Observed, y: Floats) -> Observed:
        log_followed = self.follow_up(y).log_followed(rows.weights)
        rows = rows._replace(loss=TIES[self.ties])
        return with_competing(rows, y[:, 0], y[:, 2], y[:, 3] > 0, log_followed)
