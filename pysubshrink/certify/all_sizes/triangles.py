"""The nodes of the tree, as triangular factors.

Frame d has d columns in. It holds the triangle of [free columns, y] after those are projected out.
To take the first free column in is to pass over the first row, so a frame reads its parent's
triangle until it drops a column. Columns keep their places: y is last, and the free ones end there.
"""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.search.small import dot

MOST_SORTED = 200  # with more free columns than this, one sort would outlast a spell
TRUSTED = 1e9  # the largest sum of variance inflations at which the costs serve as bounds
STABLE = 1e6  # and at which they can be updated instead of found anew


class Stack(NamedTuple):
    """Columns and y have unit norm. From `R` to `costs`, all is read at a frame's `home`."""

    top: Ints  # one number: how many frames are open
    support: Ints
    is_new: Flags  # otherwise the subsets with the frame's first free column have been seen
    home: Ints
    first: Ints  # the place of the first free column
    n_rows: Ints
    volume: Floats  # that the columns which are in span: the product of their pivots
    R: Floats
    columns: Ints
    is_stable: Flags
    beta: Floats  # of the fit on all the columns
    inflation: Floats  # the variance inflation factors of that fit
    costs: Floats  # falling: at least what each column's removal adds to the RSS of them all
    products: Floats  # of each column with y, which rounding makes fit only for screening
    squares: Floats  # the same, with itself
    work: Floats
    dropped: Floats  # work space too


def new_stack(root: Floats, k_max: int) -> Stack:
    frames, (rows, width) = k_max + 1, root.shape
    stack = Stack(
        top=np.ones(1, dtype=np.int64),
        support=np.zeros(frames, dtype=np.int32),
        is_new=np.ones(frames, dtype=bool),
        home=np.zeros(frames, dtype=np.int64),
        first=np.zeros(frames, dtype=np.int64),
        n_rows=np.full(frames, rows, dtype=np.int64),
        volume=np.ones(frames),
        R=np.zeros((max(k_max - 1, 1), rows, width)),
        columns=np.tile(np.arange(width, dtype=np.int32), (frames, 1)),
        is_stable=np.zeros(frames, dtype=bool),
        beta=np.zeros((frames, width)),
        inflation=np.zeros((frames, width)),
        costs=np.zeros((frames, width)),
        products=np.tile(root[:, -1] @ root, (frames, 1)),
        squares=np.ones((frames, width)),
        work=np.zeros(width),
        dropped=np.zeros(width),
    )
    stack.R[0] = root
    return stack


@inline
def least_rss(stack: Stack, d: int) -> float:
    """That of all the frame's columns together, or less if they are dependent."""
    home, last = stack.home[d], len(stack.work) - 1
    m = last - stack.first[d]
    return float(stack.R[home, d - home + m, last] ** 2) if stack.n_rows[d] > m else 0.0


@inline
def take_first(stack: Stack, d: int) -> None:
    """Open frame d + 1 with frame d's first free column in, unless that adds nothing."""
    first, home, child = stack.first[d], stack.home[d], d + 1
    row = stack.R[home, d - home, first:]
    if abs(row[0]) <= DEPENDENT:
        return
    stack.top[0], stack.support[d] = child + 1, stack.columns[home, first]
    stack.home[child], stack.first[child], stack.is_new[child] = home, first + 1, True
    stack.n_rows[child] = stack.n_rows[d] - 1
    stack.volume[child] = stack.volume[d] * abs(row[0])
    y, before, after = row[-1], stack.products[d, first:], stack.products[child, first:]
    for j in range(len(row)):
        after[j] = before[j] - row[j] * y
    before, after = stack.squares[d, first:], stack.squares[child, first:]
    for j in range(len(row)):
        after[j] = before[j] - row[j] * row[j]


@inline
def drop_first(stack: Stack, d: int) -> None:
    """Discard the first free column, and rotate what is left of its row into the rows below."""
    home, first, width = stack.home[d], stack.first[d] + 1, len(stack.work)
    source, R, carried, rows = stack.R[home, d - home :], stack.R[d], stack.work, stack.n_rows[d]
    dropped, left = stack.dropped, source[0, first - 1]
    for j in range(first, width):
        carried[j], stack.costs[d, j] = source[0, j], 0.0
        stack.columns[d, j] = stack.columns[home, j]
    for i in range(rows - 1):
        a, b, out = carried[first + i :], source[i + 1, first + i :], R[i, first + i :]
        norm = sqrt(a[0] * a[0] + b[0] * b[0])
        cos, sin = (a[0] / norm, b[0] / norm) if norm > 0 else (1.0, 0.0)
        for j in range(len(a)):
            out[j], a[j] = cos * a[j] + sin * b[j], cos * b[j] - sin * a[j]
        dropped[first + i] = cos * left
        left *= -sin if first + i < width - 1 else 1.0
    for j in range(first + rows - 1, width):
        R[rows - 1, j] = carried[j]
    stack.home[d], stack.first[d], stack.n_rows[d] = d, first, min(rows, width - first)
    stack.is_stable[d] = stack.is_stable[home]
    if stack.is_stable[d]:
        _update_fit(stack, d, home, left * left)


@inline
def _update_fit(stack: Stack, d: int, source: int, square: float) -> None:
    """Update `beta` and `inflation` by the dropped column's regression on the rest.

    `square` is that regression's RSS.
    """
    R, v, first, last = stack.R[d], stack.dropped, stack.first[d], len(stack.work) - 1
    lost = stack.beta[source, first - 1]
    for j in range(last - 1, first - 1, -1):
        row = R[j - first]
        v[j] = (v[j] - dot(row[j + 1 :], v[j + 1 :], last - j - 1)) / row[j]
        stack.beta[d, j] = stack.beta[source, j] + v[j] * lost
        stack.inflation[d, j] = stack.inflation[source, j] - v[j] * v[j] / square


@inline
def _fit(stack: Stack, d: int) -> float:
    """Find `beta` and `inflation` anew, from the rows of R⁻¹. Returns the sum of the latter."""
    R, x, first, last = stack.R[d], stack.work, stack.first[d], len(stack.work) - 1
    total = 0.0
    for j in range(first, last):
        for t in range(j, last + 1):
            x[t] = 0.0
        x[j], square = 1.0, 0.0
        for i in range(j, last):
            pivot = R[i - first, i]
            value = x[i] / (pivot if abs(pivot) > DEPENDENT else DEPENDENT)
            square += value * value
            rest, row = x[i + 1 :], R[i - first, i + 1 :]
            for t in range(len(rest)):
                rest[t] -= value * row[t]
        stack.beta[d, j], stack.inflation[d, j] = -x[last], square
        total += square
    return total


@step
def sort(stack: Stack, d: int) -> int:
    """Put the costliest columns first, so that the large branches, which lack them, are cut.

    The frame must be at home. Returns about how many operations it took.
    """
    first, last, costs = stack.first[d], len(stack.work) - 1, stack.costs[d]
    m, spent, is_trusted = last - first, 0, True
    if m >= min(stack.n_rows[d], MOST_SORTED):
        return 0
    if not stack.is_stable[d]:
        total, spent = _fit(stack, d), m * m * m // 4
        stack.is_stable[d], is_trusted = total < STABLE, total < TRUSTED
    for j in range(first, last):
        costs[j] = stack.beta[d, j] ** 2 / stack.inflation[d, j]
    for j in range(first + 1, last):
        while j > first and costs[j] > costs[j - 1]:
            j, spent = j - 1, spent + 2 * m
            _swap(stack, d, j)
    for j in range(first, last):  # less what rounding may have added
        costs[j] = max(costs[j] * (1 - 1e-5) - 1e-12, 0.0) if is_trusted else 0.0
    return spent


@inline
def _swap(stack: Stack, d: int, j: int) -> None:
    """Exchange the columns at j and j + 1."""
    R, i, columns = stack.R[d], j - stack.first[d], stack.columns[d]
    columns[j], columns[j + 1] = columns[j + 1], columns[j]
    for values in (stack.costs, stack.beta, stack.inflation, stack.products, stack.squares):
        values[d, j], values[d, j + 1] = values[d, j + 1], values[d, j]
    R[i + 1, j] = 0.0
    for t in range(i + 2):
        R[t, j], R[t, j + 1] = R[t, j + 1], R[t, j]
    a, b = R[i, j:], R[i + 1, j:]
    norm = sqrt(a[0] * a[0] + b[0] * b[0])
    cos, sin = (a[0] / norm, b[0] / norm) if norm > 0 else (1.0, 0.0)
    for t in range(len(a)):
        a[t], b[t] = cos * a[t] + sin * b[t], cos * b[t] - sin * a[t]
