"""The best model so far, and the least bound among the nodes that are closed."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import step

UPPER, CUTOFF, FLOOR = range(3)


class Incumbent(NamedTuple):
    values: Floats  # a node whose bound reaches CUTOFF is closed, and FLOOR remembers it
    support: Ints  # padded with −1
    gap: float


def new_incumbent(objective: float, width: int, gap: float) -> Incumbent:
    values = np.array([objective, objective * (1 - gap), np.inf])
    return Incumbent(values, np.full(width, -1, dtype=np.int64), gap)


@step
def propose(best: Incumbent, objective: float, support: Ints, n: int) -> None:
    if objective < best.values[UPPER]:
        best.values[UPPER], best.values[CUTOFF] = objective, objective * (1 - best.gap)
        for i in range(len(best.support)):
            best.support[i] = support[i] if i < n else -1


@step
def close(best: Incumbent, bound: float) -> None:
    best.values[FLOOR] = min(best.values[FLOOR], bound)


@step
def prunes(best: Incumbent, bound: float) -> bool:
    """Close a node with this bound, if it cannot beat the incumbent by the gap."""
    if bound >= best.values[CUTOFF]:
        close(best, bound)
        return True
    return False
