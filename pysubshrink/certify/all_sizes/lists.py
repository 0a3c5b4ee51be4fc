"""The n best subsets of each size so far. Their RSS is a share of ‖y‖²."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import kernel, sqrt, step
from pysubshrink.certify.goal import PERFECT, TIE
from pysubshrink.search.exact import DEPENDENT
from pysubshrink.search.small import dot


class Lists(NamedTuple):
    """Indexed by size and then by slot, in no order. An empty slot has an infinite RSS."""

    rss: Floats
    supports: Ints
    cutoff: Floats  # the RSS that a newcomer must beat; −∞ once the size is proven
    worst: Ints  # the slot that it would take
    keys: Ints  # the sum of each subset's `codes`, which tells most subsets apart at a glance
    codes: Ints
    data: Floats  # the columns, as rows of unit norm
    work: Floats


def new_lists(data: Floats, k_max: int, n: int) -> Lists:
    return Lists(
        rss=np.full((k_max + 1, n), np.inf),
        supports=np.zeros((k_max + 1, n, k_max), dtype=np.int32),
        cutoff=np.full(k_max + 1, np.inf),
        worst=np.zeros(k_max + 1, dtype=np.int64),
        keys=np.full((k_max + 1, n), -1, dtype=np.int64),
        codes=np.random.default_rng(0).integers(1 << 40, size=len(data)),
        data=np.ascontiguousarray(data),
        work=np.zeros((k_max, data.shape[1])),
    )


@step
def offer(lists: Lists, support: Ints, size: int, rss: float, doubtful: bool) -> None:
    """List the first `size` of `support`, unless they are too poor, dependent, or there already."""
    if not rss < lists.cutoff[size]:
        return
    key, values = 0, lists.rss[size]
    for i in range(size):
        key += lists.codes[support[i]]
    for slot in range(len(values)):
        if lists.keys[size, slot] == key and _same(lists.supports[size, slot], support, size):
            return
    if doubtful and not _independent(lists, support, size):
        return
    worst = lists.worst[size]
    values[worst], lists.keys[size, worst] = rss, key
    for i in range(size):
        lists.supports[size, worst, i] = support[i]
    for slot in range(len(values)):
        if values[slot] > values[worst]:
            worst = slot
    lists.worst[size], lists.cutoff[size] = worst, values[worst] * (1 - TIE) - PERFECT


@kernel
def seed(lists: Lists, supports: Ints, rss: Floats) -> None:
    """Offer subsets of one size."""
    for i in range(len(rss)):
        offer(lists, supports[i], supports.shape[1], rss[i], rss[i] >= 0)


@step
def _same(one: Ints, other: Ints, size: int) -> bool:
    shared = 0
    for i in range(size):
        for j in range(size):
            shared += one[i] == other[j]
    return shared == size


@step
def _independent(lists: Lists, support: Ints, size: int) -> bool:
    """By Gram-Schmidt with pivoting, as in another order rounding can hide a dependence."""
    work, rows = lists.work, lists.work.shape[1]
    for j in range(size):
        for i in range(rows):
            work[j, i] = lists.data[support[j], i]
    for left in range(size, 0, -1):
        longest, square = 0, 0.0
        for j in range(left):
            own = dot(work[j], work[j], rows)
            if own > square:
                longest, square = j, own
        if square <= DEPENDENT**2:
            return False
        pivot = work[left - 1]
        for i in range(rows):
            value = work[longest, i]
            work[longest, i] = pivot[i]
            pivot[i] = value / sqrt(square)
        for j in range(left - 1):
            along = dot(work[j], pivot, rows)
            for i in range(rows):
                work[j, i] -= along * pivot[i]
    return True
