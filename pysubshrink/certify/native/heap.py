"""The open nodes: a binary heap over a pool of fixed size."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import step


class Heap(NamedTuple):
    n_open: Ints  # one number: the open nodes
    n_used: Ints  # one number: the slots that have ever held a node
    slots: Ints  # the open nodes' slots in heap order, and then the slots given back
    priority: Floats  # by slot, as are the rest
    bound: Floats
    mu: Floats
    age: Ints  # iterations already spent on the node
    state: Ints  # FREE, IN or OUT for each unit
    beta: Floats  # where the node's relaxation starts, as does `mu`


def new_heap(n_units: int, p: int, memory: int) -> Heap:
    """An empty heap. Its pages cost nothing until nodes fill them."""
    size = memory // (n_units + 4 * p + 40)
    slots, age = np.empty((2, size), dtype=np.int64)
    priority, bound, mu = np.empty((3, size))
    state, beta = np.empty((size, n_units), dtype=np.int8), np.empty((size, p), dtype=np.float32)
    n_open, n_used = np.zeros((2, 1), dtype=np.int64)
    return Heap(n_open, n_used, slots, priority, bound, mu, age, state, beta)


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
