"""Risk sets that rows also leave, or stay in with a fading weight, as running sums.

A running sum that subtracts the rows that leave would cancel to noise. So a row's time at risk is
cut into at most two runs of event times, and the runs that end at one time share a running sum,
which rows only join. A link adds one node to another. The nodes are the rows, then the blocks of
`Observed`, and then the stages of those sums. A node is complete before any link reads it.
"""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.jit import kernel
from pysubshrink.families.observed import Links, Observed


class EventTimes(NamedTuple):
    """The blocks of tied events, by stratum and then by falling time. Each has a place from 0."""

    rows: Observed  # with no links yet
    blocks: Ints
    keys: Ints  # which rise with the place
    times: Floats  # all that occur, sorted
    strata: Ints  # of the rows

    @classmethod
    def of(cls, rows: Observed, time: Floats, stratum: Floats) -> "EventTimes":
        """A stratum has first one block of its rows without an event, and then those of events."""
        strata, times = np.unique(stratum, return_inverse=True)[1], np.unique(time)
        unplaced = cls(rows, rows.starts, rows.starts, times, strata)
        keys = unplaced.key(np.where(rows.y > 0, time, np.inf))
        is_new = np.diff([keys, rows.y], prepend=-1).any(axis=0)
        starts = np.flatnonzero(is_new)
        blocks = np.flatnonzero(rows.y[starts])
        rows = rows._replace(starts=np.r_[starts, len(keys)], continues=0 * starts)
        return cls(rows, blocks, keys[starts[blocks]], times, strata)

    def key(self, time: Floats | float) -> Ints:
        size = len(self.times) + 1
        return np.asarray((self.strata + 1) * size - np.searchsorted(self.times, time, "right") - 1)

    def first_by(self, time: Floats | float) -> Ints:
        """For each row, the first place in its stratum that is at `time` or earlier."""
        return np.searchsorted(self.keys, self.key(time))

    def chains(self, first_node: int, row: Ints, begin: Ints, end: Ints, step: int) -> Links:
        """Links that put each `row` at risk at the places from `begin` to `end`, both included."""
        size, n = max(len(self.blocks), 1), len(self.strata)
        stages, joined = np.unique(
            end * size + size - 1 - step * (end - begin), return_inverse=True
        )
        ends, left = stages // size, size - 1 - stages % size
        goes_on = np.diff(ends, append=-1) == 0
        counts = left - np.where(goes_on, np.roll(left, -1), -1)  # until the next stage
        stage, inner = np.repeat(np.arange(len(stages)), counts), np.flatnonzero(goes_on)
        passed = np.arange(len(stage)) - (counts.cumsum() - counts)[stage]
        served = self.blocks[ends[stage] - step * (left[stage] - passed)]
        sources = np.r_[row, first_node + inner, first_node + stage]
        targets = np.r_[first_node + joined, first_node + inner + 1, n + served]
        return np.column_stack([sources, targets]).astype(np.uint32)

    def linked(self, earlier: tuple[Ints, ...], later: tuple[Ints, ...], logs: Floats) -> Observed:
        """The rows with runs towards `earlier` and `later` times, each as (row, begin, end).

        In the latter, a row's weight has a factor for the row and one for the block. `logs` has
        their logarithms, for the rows and then for the blocks.
        """
        first = len(logs)
        down = self.chains(first, earlier[0], earlier[1], earlier[2], 1)
        up = self.chains(int(down.max(initial=first)) + 1, later[0], later[1], later[2], -1)
        log_factors = np.r_[
            np.zeros(len(down)), np.r_[logs, 0.0][np.minimum(up, first)].sum(axis=1)
        ]
        return self.rows._replace(links=np.vstack([down, up]), log_factors=log_factors)


def in_intervals(rows: Observed, start: Floats, stop: Floats, stratum: Floats) -> Observed:
    """Each row is at risk after its start, up to its stop."""
    events = EventTimes.of(rows, stop, stratum)
    low, high = events.first_by(stop) + (rows.y > 0), events.first_by(start) - 1
    # Cut where a binary search would first come between the ends, so that few cuts serve all rows.
    bit = np.maximum(np.frexp(low ^ high)[1] - 1, 0)
    is_whole = (low >= high) | (high == events.first_by(-np.inf) - 1)
    cut = np.where(is_whole, high + 1, high >> bit << bit)
    earlier, later = _runs(low < cut, low, cut - 1), _runs(cut <= high, high, cut)
    return events.linked(earlier, later, np.zeros(len(stop) + len(events.rows.continues)))


def with_competing(
    rows: Observed, time: Floats, stratum: Floats, competing: Flags, log_followed: Floats
) -> Observed:
    """After a competing event a row stays at risk, by the chance that it would still be followed.

    `log_followed` is, for each row, the log of the chance of being uncensored until its time.
    """
    events = EventTimes.of(rows, time, stratum)
    first, own, last = events.first_by(np.inf), events.first_by(time), events.first_by(-np.inf) - 1
    low = own + (rows.y > 0)
    earlier, later = _runs(low <= last, low, last), _runs(competing & (own > first), own - 1, first)
    return events.linked(
        earlier, later, np.r_[-log_followed, log_followed[events.rows.starts[:-1]]]
    )


def _runs(has_one: Flags, begin: Ints, end: Ints) -> tuple[Ints, ...]:
    return np.flatnonzero(has_one), begin[has_one], end[has_one]


def log_linked(rows: Observed, logs: Floats, step: int) -> Floats:
    """The logarithms of the sums at every node, as [node, column].

    With a `step` of 1, `logs` are those of the rows. With −1 they are those of the blocks, and the
    links are followed backwards.
    """
    nodes = np.full((rows.n_nodes, logs.shape[1]), -np.inf)
    nodes[len(rows.y) * (step < 0) :][: len(logs)] = logs
    _add_logs(rows.links[::step, ::step].copy(), rows.log_factors[::step].copy(), nodes)
    return nodes


@kernel
def _add_logs(links: Links, log_factors: Floats, nodes: Floats) -> None:
    for link in range(len(links)):
        source, target = nodes[links[link, 0]], nodes[links[link, 1]]
        for j in range(len(source)):
            target[j] = np.logaddexp(target[j], source[j] + log_factors[link])


def compared_sets(rows: Observed) -> Ints:
    """A number for each row, shared by those that a series of risk sets connects."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    n, block = len(rows.y), np.repeat(np.arange(len(rows.continues)), np.diff(rows.starts))
    # A block has a risk set that counts if it, or one that continues it, has an event.
    stratum = np.cumsum(rows.continues == 0)[block]
    last_event = np.full(stratum[-1] + 1, -1)
    np.maximum.at(last_event, stratum, np.where(rows.y > 0, block, -1))
    at_risk = np.flatnonzero(block <= last_event[stratum])
    pairs = np.vstack([rows.links, np.column_stack([at_risk, n + last_event[stratum[at_risk]]])])
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), (rows.n_nodes,) * 2)
    return np.asarray(connected_components(graph, directed=False)[1][:n], dtype=np.intp)
