"""The nodes of leaps and bounds, as triangular factors.

A frame is the triangle R of [free columns, y] after the columns that are in have been projected
out. Its corner gives the residual of all those columns together, which bounds every subset of
them. Rotations keep this accurate, and it stays a lower bound when columns are dependent.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import inline, sqrt, step
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.implications import OUT
from pysubshrink.certify.native.signs import required_signs
from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.search.small import dot

GRAM_COLUMNS = 1000


class Stack(NamedTuple):
    """Frame d has d units in. Columns have unit norm."""

    bottom: Ints  # one number, as is `top`: the frames from `bottom` to below `top` are open
    top: Ints
    R: Floats
    n_rows: Ints
    n_free: Ints  # y is the column after these
    free: Ints  # the free columns of each frame
    n_in: Ints
    support: Ints  # frame d's columns that are in are the first n_in[d]
    state: Ints  # under rules, that of each unit. A free column may be bound to come in
    is_void: Ints  # 1 if the frame has left out such a column
    units: Ints
    grouped: bool
    k: int
    signs: Floats  # that each coefficient must have, or 0; empty if none is bounded
    leaf_error: float  # how far rounding may move a model's bound with its penalty
    data: Floats  # [Z y] in as few rows as will do, transposed
    gram: Floats  # of [Z y] with each frame's columns projected out; empty for wide data
    error: Floats  # how far rounding may have moved each frame's `gram`
    basis: Floats
    inverse: Floats  # work space, as are `basis`, `scores` and `squares`
    scores: Floats
    squares: Floats


def new_stack(goal: SquaresGoal, root_state: Ints, most_columns: int, leaf_error: float) -> Stack:
    """A stack with the root on it."""
    problem, frames = goal.problem, goal.k + 1
    used = np.flatnonzero((problem.diagonal > 0) & (root_state[goal.units] != OUT))
    Z = problem.columns(used) / np.sqrt(problem.diagonal[used])
    root = np.asarray(np.linalg.qr(np.column_stack([Z, problem.y]), mode="r"))
    rows, width = root.shape
    R, free = np.zeros((frames, rows, width)), np.zeros((frames, width), dtype=np.int64)
    R[0], free[0, :-1] = root, used
    data = np.zeros((problem.p + 1, rows))
    data[np.r_[used, problem.p]] = root.T
    grouped = bool(goal.units.max() + 1 < problem.p)
    size = 0 if grouped or problem.p > GRAM_COLUMNS else problem.p + 1
    gram = np.zeros((frames, size, size))
    gram[0] = data[:size] @ data[:size].T
    return Stack(
        bottom=np.zeros(1, dtype=np.int64),
        top=np.ones(1, dtype=np.int64),
        R=R,
        n_rows=np.full(frames, rows),
        n_free=np.full(frames, len(used)),
        free=free,
        n_in=np.zeros(frames, dtype=np.int64),
        support=np.zeros(most_columns, dtype=np.int32),
        state=np.tile(root_state, (frames, 1)),
        is_void=np.zeros(frames, dtype=np.int64),
        units=goal.units.astype(np.int64),
        grouped=grouped,
        k=int(goal.k),
        signs=required_signs(goal),
        leaf_error=leaf_error,
        data=data,
        gram=gram,
        error=np.full(frames, 1e-15 if size else np.inf),
        basis=np.zeros((most_columns + 1, rows)),
        inverse=np.zeros(problem.p + 1),
        scores=np.zeros(problem.p + 1),
        squares=np.zeros(problem.p + 1),
    )


def empty_like(stack: Stack) -> Stack:
    """A stack for the same goal, with no frames."""
    shared = ("units", "grouped", "k", "signs", "leaf_error", "data")
    own = (name for name in stack._fields if name not in shared)
    arrays = {name: getattr(stack, name) for name in own}
    blank: dict[str, Any] = {name: np.zeros(a.shape, a.dtype) for name, a in arrays.items()}
    return stack._replace(**blank)


def move_bottom(giver: Stack, taker: Stack) -> None:
    """Move the lowest open frame, which has the most work in it, to an empty stack."""
    d = giver.bottom[0]
    for name in ("R", "n_rows", "n_free", "free", "n_in", "gram", "error", "state", "is_void"):
        getattr(taker, name)[d] = getattr(giver, name)[d]
    taker.support[:] = giver.support
    taker.bottom[0], taker.top[0], giver.bottom[0] = d, d + 1, d + 1


@step
def _rotate(upper: Floats, lower: Floats, column: int, end: int) -> None:
    """Rotate two rows so that the lower one has a zero in `column`."""
    norm = sqrt(upper[column] ** 2 + lower[column] ** 2)
    if norm > 0:
        cos, sin = upper[column] / norm, lower[column] / norm
        a, b = upper[column:end], lower[column:end]
        for j in range(len(a)):
            a[j], b[j] = cos * a[j] + sin * b[j], cos * b[j] - sin * a[j]
    lower[column] = 0.0


@step
def remove(stack: Stack, d: int, place: int, projecting: bool) -> None:
    """Take a free column out of frame d: discard it, or project it out of the others."""
    R, rows, n = stack.R[d], stack.n_rows[d], stack.n_free[d]
    for j in range(place, n - 1):
        stack.free[d, j] = stack.free[d, j + 1]
    stack.n_free[d] = n - 1
    if projecting:  # move it to the front, gather it into the first row, and lose that row
        for i in range(min(place + 1, rows)):
            row, moving = R[i], R[i, place]
            for j in range(place, 0, -1):
                row[j] = row[j - 1]
            row[0] = moving
        for i in range(min(place, rows - 1), 0, -1):
            _rotate(R[i - 1], R[i], 0, n + 1)
        for i in range(rows - 1):
            row, below = R[i], R[i + 1]
            for j in range(n):
                row[j] = below[j + 1]
        stack.n_rows[d] = max(rows - 1, 0)
        return
    for i in range(rows):
        rest = R[i, max(place, i - 1) : n + 1]
        for j in range(len(rest) - 1):
            rest[j] = rest[j + 1]
    for i in range(place, min(n, rows - 1)):
        _rotate(R[i], R[i + 1], i, n)
    stack.n_rows[d] = min(rows, n)


@step
def score_adds(stack: Stack, d: int) -> float:
    """Twice what each free column would gain on its own, and the present sum of squares."""
    R, n, scores, squares = stack.R[d], stack.n_free[d], stack.scores, stack.squares
    for j in range(n + 1):
        scores[j] = squares[j] = 0.0
    for i in range(stack.n_rows[d]):
        row, y = R[i], R[i, n]
        for j in range(n + 1):
            scores[j] += row[j] * y
            squares[j] += row[j] * row[j]
    for j in range(n):
        scores[j] = scores[j] ** 2 / squares[j] if squares[j] > 0 else 0.0
    return float(squares[n])


@inline
def score_drops(stack: Stack, d: int) -> None:
    """Twice what leaving out each free column would cost: β_j² over the square of R⁻¹'s row."""
    R, n, x = stack.R[d], stack.n_free[d], stack.inverse
    for j in range(n):
        for t in range(j, n + 1):
            x[t] = 0.0
        x[j], square = 1.0, 0.0
        for i in range(j, n):
            value = x[i] / (R[i, i] if abs(R[i, i]) > DEPENDENT else DEPENDENT)
            square += value * value
            rest, row = x[i + 1 : n + 1], R[i, i + 1 : n + 1]
            for t in range(len(rest)):
                rest[t] -= value * row[t]
        stack.scores[j] = x[n] * x[n] / square


@inline
def project_gram(stack: Stack, d: int, column: int) -> None:
    """Make frame d + 1's Gram matrix from frame d's, with one more column projected out."""
    pivot = stack.gram[d, column, column] if stack.error[d] < math.inf else 0.0
    stack.error[d + 1] = 2 * stack.error[d] / pivot if pivot > 1e-6 else math.inf
    if stack.error[d + 1] < math.inf:
        leaving = stack.gram[d, column]
        for i in range(len(leaving)):
            share, row, out = leaving[i] / pivot, stack.gram[d, i], stack.gram[d + 1, i]
            for j in range(len(row)):
                out[j] = row[j] - share * leaving[j]


@step
def residual_square(stack: Stack, n: int) -> float:
    """The RSS of the first n columns of `support`, by Gram-Schmidt, skipping dependent ones."""
    basis, rows, rank = stack.basis, stack.data.shape[1], 0
    square = 0.0
    for t in range(n + 1):
        v, source = basis[rank], stack.data[stack.support[t] if t < n else len(stack.data) - 1]
        for i in range(rows):
            v[i] = source[i]
        for s in range(2 * rank):  # twice, to stay orthogonal
            other = basis[s % rank]
            along = dot(v, other, rows)
            for i in range(rows):
                v[i] -= along * other[i]
        square = dot(v, v, rows)
        if t < n and square > DEPENDENT**2:
            for i in range(rows):
                v[i] /= sqrt(square)
            rank += 1
    return square
