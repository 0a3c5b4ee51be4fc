"""How well predictions rank and match outcomes. All weights are frequencies."""

from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints

Z_95 = 1.959963984540054  # a normal variable is within this many sd of its mean 95% of the time


class Roc(NamedTuple):
    """The corners of an ROC curve, from (0, 0) to (1, 1)."""

    false_positive: Floats
    true_positive: Floats

    @property
    def area(self) -> float:
        """The chance that a success outranks a failure. A tie counts a half."""
        return float(np.trapezoid(self.true_positive, self.false_positive))


def roc(score: Floats, share: Floats, weights: Floats) -> Roc:
    """`share` is each row's share of successes. NaN if there is only one class."""
    _, places = np.unique(-score, return_inverse=True)
    parts = (np.r_[0.0, np.bincount(places, weights * s).cumsum()] for s in (1 - share, share))
    with np.errstate(invalid="ignore"):
        return Roc(*(part / part[-1] for part in parts))


def paired_within(share: Floats, weights: Floats, folds: Ints) -> Ints:
    """The sets within which successes are paired with failures: the folds, or one set of all.

    Each fold has its own model, and a fold with many successes leaves its model few. So pairs
    across folds tend to be in the wrong order. They are used only where folds hold no pairs.
    """
    sets = np.unique(folds, return_inverse=True)[1]
    has_pairs = 2 * (sets.max() + 1) <= len(sets) and _pair_counts(share, weights, sets).any()
    return sets if has_pairs else np.zeros_like(sets)


def _pair_counts(share: Floats, weights: Floats, sets: Ints) -> Floats:
    return np.asarray(np.bincount(sets, weights * share) * np.bincount(sets, weights * (1 - share)))


def roc_within(score: Floats, share: Floats, weights: Floats, sets: Ints) -> Roc:
    """The mean of the curves of `paired_within`'s sets. Its area counts only the pairs in a set."""
    if not sets.any():
        return roc(score, share, weights)
    pairs = _pair_counts(share, weights, sets)
    used = [sets == one for one in np.flatnonzero(pairs)]
    curves = [roc(score[at], share[at], weights[at]) for at in used]
    grid = np.unique(np.concatenate([curve.false_positive for curve in curves]))
    total = sum(n * _heights(one, grid) for n, one in zip(pairs[pairs > 0], curves, strict=True))
    heights = np.ravel(total)
    return Roc(grid.repeat(2), heights / heights[-1])


def _heights(curve: Roc, grid: Floats) -> Floats:
    """The curve's lowest and highest point at each false positive rate, as [rate, 2]."""
    x, y = curve
    between = np.interp(grid, x, y)
    first, last = np.searchsorted(x, grid, "left"), np.searchsorted(x, grid, "right") - 1
    return np.where((first <= last)[:, None], y[np.column_stack([first, last])], between[:, None])


def pairs_by_row(
    risk: Floats, time: Floats, event: Floats, weights: Floats, strata: Ints
) -> Floats:
    """As [2, row], the weight of a row's pairs that are in the right order, and of all of them.

    A pair is in one stratum, and right if the earlier event has the higher risk. As in R's survival
    package, a tie in risk counts a half, two events at one time are no pair, and a row censored at
    the time of an event outlives it.
    """
    order = np.lexsort((event, -time, strata))
    risk, time, event, weights = (v[order] for v in (risk, time, event, weights))
    strata, ranks = strata[order], np.unique(risk, return_inverse=True)[1]
    # In this order, those who outlive an event run from its stratum's start to its tied events',
    # and the events that a row outlives run from the end of its ties to that of its stratum.
    is_new = np.diff([strata, time, event], prepend=np.nan).any(axis=0)
    ties, edges = np.cumsum(is_new), np.r_[np.flatnonzero(is_new), len(order)]
    start, stop = (np.searchsorted(strata, strata, side) for side in ("left", "right"))

    def among(ranks: Ints, weights: Floats, start: Ints, stop: Ints) -> Floats:
        running = np.r_[0.0, weights.cumsum()]
        below = _weight_below(ranks, weights, ranks, start, stop)
        return np.array([below, running[stop] - running[start]])

    later = event * among(ranks, weights, start, edges[ties - 1])
    earlier = among(ranks.max(initial=0) - ranks, weights * event, edges[ties], stop)
    return np.asarray(weights * (later + earlier))[:, np.argsort(order)]


def _weight_below(ranks: Ints, weights: Floats, limits: Ints, start: Ints, stop: Ints) -> Floats:
    """For each limit, the weight in start:stop of lower ranks, and half that of equal ones.

    A wavelet matrix: bit by bit, the rows with a 0 move to the front, and each range follows the
    rows that still match its limit. It takes O(n log n).
    """
    below = np.zeros(len(limits))
    for bit in reversed(range(int(ranks.max(initial=0)).bit_length())):
        is_low, is_above = (ranks >> bit) & 1 == 0, (limits >> bit) & 1 == 1
        lows, low_weight = np.r_[0, is_low.cumsum()], np.r_[0.0, (weights * is_low).cumsum()]
        below += is_above * (low_weight[stop] - low_weight[start])
        start, stop = (np.where(is_above, lows[-1] + i - lows[i], lows[i]) for i in (start, stop))
        ranks, weights = (np.r_[v[is_low], v[~is_low]] for v in (ranks, weights))
    running = np.r_[0.0, weights.cumsum()]
    return below + (running[stop] - running[start]) / 2


def standing(values: Floats, among: Floats, weights: Floats) -> Floats:
    """For each value, the share of `among` that is lower. A tie counts a half."""
    order = np.argsort(among)
    running = np.r_[0.0, weights[order].cumsum()]
    low, high = (running[np.searchsorted(among[order], values, side)] for side in ("left", "right"))
    return np.asarray((low + high) / (2 * running[-1]))


class Bins(NamedTuple):
    """Sets of rows with like predictions, by rising prediction."""

    predicted: Floats  # the mean of each
    observed: Floats
    se: Floats  # of the observed mean; NaN in a bin of one observation
    size: Floats  # the sum of the weights, or as many independent rows as would tell as much


def bins_of(predicted: Floats, weights: Floats, count: int) -> Ints:
    """Each row's bin, of at most `count` of about equal weight. Equal predictions share one."""
    places = np.minimum(count * standing(predicted, predicted, weights), count - 1).astype(np.intp)
    return np.unique(places, return_inverse=True)[1]


def wilson(share: Any, size: Any, z: float = Z_95) -> tuple[Any, Any]:
    """Limits for a share of `size` independent trials, which stay between 0 and 1."""
    added = z**2 / size
    half = np.sqrt(added * (share * (1 - share) + added / 4))
    return (share + added / 2 - half) / (1 + added), (share + added / 2 + half) / (1 + added)


def calibration_bins(
    predicted: Floats, observed: Floats, weights: Floats, count: int, units: Ints | None = None
) -> Bins:
    """The means in the bins of `bins_of`.

    `units` numbers the independent sets of rows, if the weights do not count independent rows.
    """
    bins = bins_of(predicted, weights, count)
    size: Floats = np.bincount(bins, weights).astype(np.float64)
    expected, found = (np.bincount(bins, weights * v) / size for v in (predicted, observed))
    variance = np.bincount(bins, weights * (observed - found[bins]) ** 2) / size
    if units is None:
        return Bins(expected, found, np.sqrt(variance / np.where(size > 1, size - 1, np.nan)), size)
    shares = weights / size[bins]
    cells, cell = np.unique(units * len(size) + bins, return_inverse=True)
    owner, parts = cells % len(size), (shares, shares * (observed - found[bins]))
    of_shares, of_errors = (np.bincount(owner, np.bincount(cell, part) ** 2) for part in parts)
    n_units = np.bincount(owner)
    se = np.sqrt(of_errors * n_units / np.where(n_units > 1, n_units - 1, np.nan))
    # Where a bin's responses show no spread, each unit counts as one observation.
    is_known = (n_units > 1) & (of_errors > 1e-12 * variance * of_shares)
    size = np.divide(variance, of_errors, out=1 / of_shares, where=is_known & (variance > 1e-24))
    return Bins(expected, found, se, size)


class Survival(NamedTuple):
    """A survival curve, at time 0 and just after each time at which a row ends."""

    time: Floats
    survival: Floats
    lower: Floats  # pointwise 95% limits
    upper: Floats
    censored: Floats  # the weight that is censored at that time


def kaplan_meier(
    time: Floats, event: Floats, weights: Floats, units: Ints | None = None
) -> Survival:
    """With Greenwood's variance on the log scale, or a robust one over `units`, as in survfit."""
    times, places = np.unique(time, return_inverse=True)
    ended, events = np.bincount(places, weights), np.bincount(places, weights * event)
    at_risk = ended[::-1].cumsum()[::-1]
    survival = np.r_[1.0, np.cumprod(1 - events / at_risk)]
    left = np.where(at_risk > events, at_risk - events, np.nan)
    variance = np.cumsum(events / (at_risk * left))
    if units is not None:
        variance = _robust(variance, places, event / left[places], weights, units)
    spread = Z_95 * np.sqrt(np.r_[0.0, variance])
    lower, upper = survival * np.exp(-spread), np.minimum(survival * np.exp(spread), 1.0)
    return Survival(np.r_[0.0, times], survival, lower, upper, np.r_[0.0, ended - events])


def _running_within(values: Floats, units: Ints) -> Floats:
    """Each value plus the earlier ones of its unit."""
    order = np.argsort(units, kind="stable")
    running, result = np.r_[0.0, values[order].cumsum()], np.empty(len(values))
    result[order] = running[1:] - running[np.searchsorted(units[order], units[order])]
    return result


def _robust(greenwood: Floats, places: Ints, jumps: Floats, weights: Floats, units: Ints) -> Floats:
    """At each time, the sum of the units' squared influences on log survival.

    A unit's is a − r × greenwood, where a comes from its rows that have ended, and r is the weight
    of the others. The sums of a², a r and r² change only where a row ends.
    """
    order = np.argsort(places)
    places, weights, units = places[order], weights[order], units[order]
    step = np.nan_to_num(weights * (jumps[order] - greenwood[places]))  # NaN once no row is left
    a, gone = (_running_within(v, units) for v in (step, weights))
    totals = np.bincount(units, weights)
    r = totals[units] - gone
    changes = (step * (2 * a - step), a * r - (a - step) * (r + weights), r**2 - (r + weights) ** 2)
    aa, ar, rr = (np.bincount(places, change).cumsum() for change in changes)
    return np.asarray(
        np.maximum(aa - 2 * greenwood * ar + greenwood**2 * (rr + totals @ totals), 0)
    )
