"""The n best subsets of each size so far. Their RSS is a share of ‖y‖²."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import kernel, step
from pysubshrink.certify.all_sizes.fits import Fitter, fit, new_fitter
from pysubshrink.certify.goal import PERFECT, TIE
from pysubshrink.problem.exact import DEPENDENT


class Lists(NamedTuple):
    """Indexed by size and then by slot, in no order. An empty slot has an infinite RSS."""

    rss: Floats
    supports: Ints
    cutoff: Floats  # the RSS that a newcomer must beat; −∞ once the size is proven
    worst: Ints  # the slot that it would take
    keys: Ints  # the sum of each subset's `codes`, which tells most subsets apart at a glance
    codes: Ints
    fitter: Fitter


def new_lists(root: Floats, k_max: int, n: int) -> Lists:
    return Lists(
        rss=np.full((k_max + 1, n), np.inf),
        supports=np.zeros((k_max + 1, n, k_max), dtype=np.int32),
        cutoff=np.full(k_max + 1, np.inf),
        worst=np.zeros(k_max + 1, dtype=np.int64),
        keys=np.full((k_max + 1, n), -1, dtype=np.int64),
        codes=np.random.default_rng(0).integers(1 << 40, size=int(root.shape[1])),
        fitter=new_fitter(root, k_max),
    )


@step
def offer(lists: Lists, support: Ints, size: int, rss: float, doubtful: bool) -> None:
    """List the first `size` of `support`, unless they are too poor, dependent, or there already.

    If they are `doubtful`, the order in which they came in may have hidden a dependence.
    """
    if not rss < lists.cutoff[size]:
        return
    key, values = 0, lists.rss[size]
    for i in range(size):
        key += lists.codes[support[i]]
    for slot in range(len(values)):
        if lists.keys[size, slot] == key and _same(lists.supports[size, slot], support, size):
            return
    if doubtful and fit(lists.fitter, support, size, DEPENDENT) == np.inf:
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
def seed(lists: Lists, supports: Ints, sizes: Ints) -> None:
    """Offer subsets whose RSS is not known."""
    for i in range(len(sizes)):
        rss = fit(lists.fitter, supports[i], sizes[i], DEPENDENT)
        offer(lists, supports[i], sizes[i], rss, False)


@step
def _same(one: Ints, other: Ints, size: int) -> bool:
    shared = 0
    for i in range(size):
        for j in range(size):
            shared += one[i] == other[j]
    return shared == size
