"""The best model so far, and the least bound among the nodes that are closed."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import step

# Indices into `Incumbent.values`.
UPPER = 0  # the best objective so far
CUTOFF = 1  # a node whose bound reaches this cannot gain more than the gap, and is closed
CLOSED_BOUND = 2  # the least bound of a closed node
NODES = 3  # how many the best-first tree has solved


class Incumbent(NamedTuple):
    values: Floats
    support: Ints  # padded with −1
    gap: float


def new_incumbent(objective: float, width: int, gap: float) -> Incumbent:
    values = np.array([objective, objective * (1 - gap), np.inf, 0])
    return Incumbent(values, np.full(width, -1, dtype=np.int64), gap)


def sibling_of(best: Incumbent) -> Incumbent:
    """One with the same objective to beat, and no node closed."""
    return new_incumbent(float(best.values[UPPER]), len(best.support), best.gap)


def adopt(best: Incumbent, other: Incumbent) -> None:
    """Take the other's model, if that is better."""
    if other.values[UPPER] < best.values[UPPER]:
        best.support[:] = other.support
        best.values[UPPER], best.values[CUTOFF] = other.values[UPPER], other.values[CUTOFF]


@step
def propose(best: Incumbent, objective: float, support: Ints, n: int) -> None:
    if objective < best.values[UPPER]:
        best.values[UPPER], best.values[CUTOFF] = objective, objective * (1 - best.gap)
        for i in range(len(best.support)):
            best.support[i] = support[i] if i < n else -1


@step
def close(best: Incumbent, bound: float) -> None:
    best.values[CLOSED_BOUND] = min(best.values[CLOSED_BOUND], bound)


@step
def prunes(best: Incumbent, bound: float) -> bool:
    """Close a node with this bound, if it cannot beat the incumbent by the gap."""
    if bound >= best.values[CUTOFF]:
        close(best, bound)
        return True
    return False
