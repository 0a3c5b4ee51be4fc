"""The open nodes: a binary heap over a pool of fixed size."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import step


class Heap(NamedTuple):
    counts: Ints  # the open nodes, and the slots ever used
    slots: Ints  # the open nodes' slots in heap order, and then the slots given back
    priority: Floats  # by slot, as are the rest
    bound: Floats
    mu: Floats
    age: Ints  # iterations already spent on the node
    state: Ints
    beta: Floats


def new_heap(n_units: int, p: int, memory: int) -> Heap:
    """An empty heap. Its pages cost nothing until nodes fill them."""
    size = memory // (n_units + 4 * p + 40)
    slots, age = np.empty((2, size), dtype=np.int64)
    priority, bound, mu = np.empty((3, size))
    state, beta = np.empty((size, n_units), dtype=np.int8), np.empty((size, p), dtype=np.float32)
    return Heap(np.zeros(2, dtype=np.int64), slots, priority, bound, mu, age, state, beta)


@step
def push(heap: Heap, priority: float) -> int:
    """Open a node, and return its slot for the caller to fill."""
    place = heap.counts[0]
    slot = place if place == heap.counts[1] else heap.slots[place]
    heap.counts[0], heap.counts[1] = place + 1, max(heap.counts[1], place + 1)
    heap.priority[slot] = priority
    while place > 0 and heap.priority[heap.slots[(place - 1) // 2]] >= priority:
        heap.slots[place] = heap.slots[(place - 1) // 2]
        place = (place - 1) // 2
    heap.slots[place] = slot
    return int(slot)


@step
def pop(heap: Heap) -> int:
    """Close the node of least priority. Its slot can be read until the next `push`."""
    slots, priority, count = heap.slots, heap.priority, heap.counts[0] - 1
    first, moving, place = slots[0], slots[count], 0
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and priority[slots[child + 1]] < priority[slots[child]]
        if priority[slots[child]] >= priority[moving]:
            break
        slots[place], place = slots[child], child
    slots[place] = moving
    slots[count], heap.counts[0] = first, count
    return int(first)
