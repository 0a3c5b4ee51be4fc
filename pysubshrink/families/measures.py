"""How well predictions rank and match outcomes. All weights are frequencies."""

from typing import NamedTuple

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


def concordance(risk: Floats, time: Floats, event: Floats, weights: Floats, strata: Ints) -> float:
    """Harrell's C: the share of pairs in a stratum where the earlier event has the higher risk.

    As in R's survival package, a tie in risk counts a half, two events at one time are no pair,
    and a row censored at the time of an event outlives it. NaN if there is no pair.
    """
    order = np.lexsort((event, -time, strata))
    risk, time, event, weights = (v[order] for v in (risk, time, event, weights))
    strata = strata[order]
    # In this order, those who outlive an event run from its stratum's start to its tied events'.
    is_new = np.diff([strata, time, event], prepend=np.nan).any(axis=0)
    events = np.flatnonzero(event)
    start = np.searchsorted(strata, strata[events])
    stop = np.flatnonzero(is_new)[np.cumsum(is_new)[events] - 1]
    running = np.r_[0.0, weights.cumsum()]
    pairs = weights[events] @ (running[stop] - running[start])
    ranks = np.unique(risk, return_inverse=True)[1]
    right = weights[events] @ _weight_below(ranks, weights, ranks[events], start, stop)
    return float(right / pairs) if pairs > 0 else np.nan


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
    size: Floats  # the sum of the weights


def calibration_bins(predicted: Floats, observed: Floats, weights: Floats, count: int) -> Bins:
    """At most `count` bins of about equal weight. Equal predictions share a bin."""
    places = np.minimum(count * standing(predicted, predicted, weights), count - 1).astype(np.intp)
    bins = np.unique(places, return_inverse=True)[1]
    size: Floats = np.bincount(bins, weights).astype(np.float64)
    expected, found = (np.bincount(bins, weights * v) / size for v in (predicted, observed))
    variance = np.bincount(bins, weights * (observed - found[bins]) ** 2) / size
    return Bins(expected, found, np.sqrt(variance / np.where(size > 1, size - 1, np.nan)), size)


class Survival(NamedTuple):
    """A survival curve, at time 0 and just after each time at which a row ends."""

    time: Floats
    survival: Floats
    lower: Floats  # pointwise 95% limits
    upper: Floats
    censored: Floats  # the weight that is censored at that time


def kaplan_meier(time: Floats, event: Floats, weights: Floats) -> Survival:
    """With Greenwood's variance on the log scale, as in R's survfit."""
    times, places = np.unique(time, return_inverse=True)
    ended, events = np.bincount(places, weights), np.bincount(places, weights * event)
    at_risk = ended[::-1].cumsum()[::-1]
    survival = np.r_[1.0, np.cumprod(1 - events / at_risk)]
    left = np.where(at_risk > events, at_risk - events, np.nan)
    spread = Z_95 * np.sqrt(np.r_[0.0, np.cumsum(events / (at_risk * left))])
    lower, upper = survival * np.exp(-spread), np.minimum(survival * np.exp(spread), 1.0)
    return Survival(np.r_[0.0, times], survival, lower, upper, np.r_[0.0, ended - events])
