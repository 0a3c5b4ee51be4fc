"""All that a survival response says of each row, and the pairs of rows that it puts in order."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import option
from pysubshrink.families.measures import pairs_by_row


@dataclass(frozen=True)
class History:
    """The parts of a survival response, with a place for each row. Most have only three."""

    time: Floats
    event: Floats  # 1 for an event, and 0 if the row is censored
    stratum: Floats  # numbered from 0
    start: Floats | None = None  # a row is at risk only after it
    competing: Floats | None = None  # 1 if the row ended in an event of another cause
    # A spell is a run of rows that differ in nothing but their times. It counts as one observation.
    share: Floats | None = None  # each row's part of its spell

    def log_followed(self, weights: Floats) -> Floats:
        """The log of each row's chance to be uncensored until its time, by Kaplan–Meier.

        Each stratum has its own curve. In a tie, events of every cause come first.
        """
        is_lost = (self.event == 0) & (True if self.competing is None else self.competing == 0)
        order = np.lexsort((is_lost, self.time, self.stratum))
        time, stratum, weights = self.time[order], self.stratum[order], weights[order]
        ends = np.searchsorted(stratum, stratum, "right")
        later = np.r_[weights[::-1].cumsum()[::-1], 0.0]
        left = later[1:] - later[ends]
        steps = np.log1p(np.divide(weights, left, out=np.zeros(len(left)), where=left > 0))
        running = np.r_[0.0, (steps * is_lost[order]).cumsum()]
        is_new = np.diff([stratum, time], prepend=np.nan).any(axis=0)
        firsts = np.flatnonzero(is_new)[is_new.cumsum() - 1]
        found = running[np.searchsorted(stratum, stratum)] - running[firsts]
        return np.asarray(found[np.argsort(order)])

    def pairs(self, risk: Floats, weights: Floats, sets: Ints) -> Floats:
        """As `pairs_by_row`. An event pairs with each row of its risk set, as weighted there."""
        time, event = self.time, self.event
        found = pairs_by_row(risk, time, event, weights, sets)
        if self.start is not None:  # a row of negative weight takes back the pairs before its start
            both = (risk, risk), (time, self.start), (event, 0 * event), (weights, -weights)
            risks, times, events, signed = map(np.concatenate, both)
            net = sum(np.hsplit(pairs_by_row(risks, times, events, signed, np.r_[sets, sets]), 2))
            return np.where(net > 1e-9 * found[1], net, 0.0)
        if self.competing is not None:  # it comes first in its pairs, but should be the lower risk
            followed = np.exp(self.log_followed(weights))
            events, others = weights * event * followed, weights * self.competing / followed
            turns = 2.0 * np.unique(time, return_inverse=True)[1] + self.competing
            every, among_others = (
                pairs_by_row(-risk, turns, self.competing, part, sets)
                for part in (events + others, others)
            )
            found += np.where(every - among_others > 1e-9 * every[1], every - among_others, 0.0)
        return found


def with_spells(y: Floats, shares: Floats, goes_on: Floats) -> Floats:
    """Start–stop rows that know their spells."""
    return np.column_stack([y[:, :4], shares, goes_on])


class HasCauses(Protocol):
    """A family with the ability "event"."""

    event_code: int

    def in_order(self, labels: list[Any]) -> list[Any]:
        """From censoring and then the causes, to censoring, the event and then the others."""

    def refuse_causes(self, causes: Floats, name: str) -> None:
        """Raise unless they are whole numbers from 0 up."""


def of_several_causes(marked: str) -> str:
    """What to do with a status that has several."""
    return (
        f"Of competing events, mark one, as in {marked}, or for its cumulative incidence use "
        f"{option('family', 'fine_gray')}."
    )
