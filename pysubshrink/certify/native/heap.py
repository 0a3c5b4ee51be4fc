"""The open nodes: a binary heap over a pool of fixed size."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import kernel, step


class Heap(NamedTuple):
    n_open: Ints  # one number: the open nodes
    n_used: Ints  # one number: the slots that have ever held a node
    slots: Ints  # the open nodes' slots in heap order, and then the slots given back
    priority: Floats  # by slot, as are the rest
    bound: Floats
    mu: Floats
    state: Ints  # FREE, IN or OUT for each unit
    width: Ints  # how many columns its working set starts with
    columns: Ints
    beta: Floats  # on those, where the node's relaxation starts, as does `mu`
    unit: float  # of `beta`, whose single precision would overflow in the data's own


def node_bytes(n_units: int, width: int) -> int:
    return n_units + 8 * width + 40


def new_heap(size: int, n_units: int, width: int, unit: float = 1.0) -> Heap:
    """An empty heap. Its pages cost nothing until nodes fill them."""
    slots, widths = np.empty((2, size), dtype=np.int64)
    priority, bound, mu = np.empty((3, size))
    state = np.empty((size, n_units), dtype=np.int8)
    columns, beta = np.empty((size, width), np.int32), np.empty((size, width), np.float32)
    n_open, n_used = np.zeros((2, 1), dtype=np.int64)
    return Heap(n_open, n_used, slots, priority, bound, mu, state, widths, columns, beta, unit)


@step
def push(heap: Heap, priority: float) -> int:
    """Open a node, and return its slot for the caller to fill."""
    place = heap.n_open[0]
    slot = place if place == heap.n_used[0] else heap.slots[place]
    heap.n_open[0], heap.n_used[0] = place + 1, max(heap.n_used[0], place + 1)
    heap.priority[slot] = priority
    while place > 0 and heap.priority[heap.slots[(place - 1) // 2]] >= priority:
        heap.slots[place] = heap.slots[(place - 1) // 2]
        place = (place - 1) // 2
    heap.slots[place] = slot
    return int(slot)


@step
def pop(heap: Heap) -> int:
    """Close the node of least priority. Its slot can be read until the next `push`."""
    slots, priority, count = heap.slots, heap.priority, heap.n_open[0] - 1
    first, moving, place = slots[0], slots[count], 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and priority[slots[child + 1]] < priority[slots[child]]
        if priority[slots[child]] >= priority[moving]:
            break
        slots[place], place = slots[child], child
    slots[place] = moving
    slots[count], heap.n_open[0] = first, count
    return int(first)


@kernel
def hand_over(giver: Heap, taker: Heap, count: int) -> None:
    """Move `count` nodes from near the top of one heap, which has twice as many, to another."""
    for _ in range(count):
        place = min(1, giver.n_open[0] - 1)  # the top itself stays
        giver.slots[0], giver.slots[place] = giver.slots[place], giver.slots[0]
        source = pop(giver)
        slot = push(taker, giver.bound[source])
        taker.bound[slot], taker.mu[slot] = giver.bound[source], giver.mu[source]
        taker.width[slot] = giver.width[source]
        for unit in range(giver.state.shape[1]):
            taker.state[slot, unit] = giver.state[source, unit]
        for i in range(giver.width[source]):
            taker.columns[slot, i] = giver.columns[source, i]
            taker.beta[slot, i] = giver.beta[source, i]
