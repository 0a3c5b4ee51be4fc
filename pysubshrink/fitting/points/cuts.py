"""Where to cut a number: round values that are worth trying, and the best few of them."""

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints

CELLS = 20  # cuts are tried near every twentieth of the rows


def round_cuts(values: Floats, weights: Floats, bins: int) -> Floats:
    """Rising values, each of which may start a range. Of at most `bins` values, any may."""
    distinct, places = np.unique(values, return_inverse=True)
    if len(distinct) <= bins:
        return np.asarray(distinct[1:])
    below = np.cumsum(np.bincount(places, weights))[:-1] / weights.sum()  # each gap's share
    cells, cuts = max(CELLS, 2 * bins), set()
    for share in np.arange(1, cells) / cells:
        away = np.abs(below - share)
        is_inner = np.minimum(below, 1 - below) >= 0.5 / cells  # or a range could be very small
        near = np.flatnonzero((away <= 1 / cells) & is_inner | (away == away.min()))
        low, high = distinct[near[0]], distinct[near[-1] + 1]
        cuts.add(roundest(float(low), float(high), float(distinct[away.argmin() + 1])))
    found = np.array(sorted(cuts))
    return np.asarray(found[np.unique(np.searchsorted(distinct, found), return_index=True)[1]])


def roundest(low: float, high: float, near: float) -> float:
    """The number with the fewest digits above `low` and up to `high`; of several, the nearest."""
    top = int(np.ceil(np.log10(max(abs(low), abs(high)))))
    for power in range(top, top - 16, -1):
        for digit in (10, 5):
            step = float(f"{digit}e{power}")
            whole = round(near / step) if step else 0
            tried = [float(f"{(whole + i) * digit}e{power}") for i in (0, -1, 1)]
            if inside := [value for value in tried if low < value <= high]:
                return inside[0]
    return high


def best_starts(sums: Floats, weights: Floats, bins: int, direction: int) -> Ints:
    """Join neighbouring cells into at most `bins` ranges, with the least squared error.

    Each cell has a weight, and a weighted sum of the response. If `direction` is 1 or −1, the
    ranges' means must rise or fall. Returns the first cell of each range but the first.
    """
    sums, weights = np.r_[0, np.cumsum(sums)], np.r_[0, np.cumsum(np.maximum(weights, 1e-9))]

    def mean(first: int, end: int) -> float:
        return float((sums[end] - sums[first]) / (weights[end] - weights[first]))

    edges = [0]
    for end in range(1, len(sums)):  # pool the neighbours that go the wrong way
        while len(edges) > 1 and direction * (mean(edges[-1], end) - mean(*edges[-2:])) < 0:
            edges.pop()
        edges.append(end)
    if len(edges) - 1 <= bins:
        return np.array(edges[1:-1], dtype=np.intp)
    total, weight = (part[edges] - part[edges][:, None] for part in (sums, weights))
    gains = np.where(weight > 0, total**2 / np.maximum(weight, 1e-12), -np.inf)  # as [first, end]
    best, firsts = gains[0], []
    for _ in range(bins - 1):
        options = best[:, None] + gains
        best = options.max(axis=0)
        firsts.append(options.argmax(axis=0))
    starts = [len(edges) - 1]
    for first in reversed(firsts):
        starts.append(first[starts[-1]])
    return np.array(edges)[starts[:0:-1]]
