"""Leaps and bounds for λ = 0, depth first, on triangular factors.

A frame is the triangle R of [free columns, y] after the columns that are in have been projected
out. Its corner gives the residual of all those columns together, which bounds every subset of
them. Rotations keep this accurate, and it stays a lower bound when columns are dependent.
"""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.certify.goal import Goal
from pysubshrink.certify.native.incumbent import Incumbent, close, propose, prunes
from pysubshrink.search import Solution
from pysubshrink.search.arrays import Floats, Ints
from pysubshrink.search.jit import inline, kernel, step
from pysubshrink.search.least_squares import DEPENDENT
from pysubshrink.search.small import dot


class Stack(NamedTuple):
    """Frame d has d units in. Columns have unit norm."""

    top: Ints  # one number: the frames in use
    R: Floats
    n_rows: Ints
    n_free: Ints  # y is the column after these
    free: Ints  # the free columns of each frame
    n_in: Ints
    support: Ints  # frame d's columns that are in are the first n_in[d]
    units: Ints
    grouped: bool
    k: int
    data: Floats  # [Z y] in as few rows as will do, transposed
    basis: Floats
    inverse: Floats
    scores: Floats
    squares: Floats


class LeapsTree:
    """The search tree, which `advance` grows a little at a time."""

    @staticmethod
    def bytes_needed(goal: Goal) -> int:
        p = goal.problem.p + 1
        return 8 * p * min(p, len(goal.problem.y)) * (goal.k + 5)

    def __init__(self, goal: Goal, start: Solution, best: Incumbent, memory: int) -> None:
        problem, frames = goal.problem, goal.k + 1
        used = np.flatnonzero(problem.diagonal)
        Z = problem.columns(used) / np.sqrt(problem.diagonal[used])
        root = np.asarray(np.linalg.qr(np.column_stack([Z, problem.y]), mode="r"))
        rows, width = root.shape
        R, free = np.zeros((frames, rows, width)), np.zeros((frames, width), dtype=np.int64)
        R[0], free[0, :-1] = root, used
        data = np.zeros((problem.p + 1, rows))
        data[np.r_[used, problem.p]] = root.T
        self.best = best
        self.stack = Stack(
            top=np.ones(1, dtype=np.int64),
            R=R,
            n_rows=np.full(frames, rows),
            n_free=np.full(frames, len(used)),
            free=free,
            n_in=np.zeros(frames, dtype=np.int64),
            support=np.zeros(len(best.support), dtype=np.int32),
            units=goal.units.astype(np.int64),
            grouped=bool(goal.units.max() + 1 < problem.p),
            k=int(goal.k),
            data=data,
            basis=np.zeros((len(best.support) + 1, rows)),
            inverse=np.zeros(rows),
            scores=np.zeros(width),
            squares=np.zeros(width),
        )

    def advance(self, budget: int) -> None:
        _advance(self.stack, self.best, budget)

    def open_bound(self) -> float:
        """The least bound of a node that is still open; infinite if there is none."""
        stack = self.stack
        corners = (
            stack.R[d, free, free] if stack.n_rows[d] > free else 0.0
            for d, free in enumerate(stack.n_free[: stack.top[0]])
        )
        return float(min((corner**2 / 2 for corner in corners), default=np.inf))


@step
def _rotate(upper: Floats, lower: Floats, column: int, end: int) -> None:
    """Rotate two rows so that the lower one has a zero in `column`."""
    norm = math.sqrt(upper[column] ** 2 + lower[column] ** 2)
    if norm > 0:
        cos, sin = upper[column] / norm, lower[column] / norm
        a, b = upper[column:end], lower[column:end]
        for j in range(len(a)):
            a[j], b[j] = cos * a[j] + sin * b[j], cos * b[j] - sin * a[j]
    lower[column] = 0.0


@step
def _remove(stack: Stack, d: int, place: int, projecting: bool) -> None:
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
        row = R[i]
        for j in range(max(place, i - 1), n):
            row[j] = row[j + 1]
    for i in range(place, min(n, rows - 1)):
        _rotate(R[i], R[i + 1], i, n)
    stack.n_rows[d] = min(rows, n)


@step
def _score_adds(stack: Stack, d: int) -> float:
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
def _score_drops(stack: Stack, d: int) -> None:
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


@step
def _evaluate(stack: Stack, best: Incumbent, n: int) -> None:
    """Fit the first n columns of `support` by Gram-Schmidt, which skips the dependent ones."""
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
                v[i] /= math.sqrt(square)
            rank += 1
    propose(best, square / 2, stack.support, n)
    close(best, square / 2)


@inline
def _finish(stack: Stack, best: Incumbent, d: int) -> bool:
    """Settle a frame outright if it has no choice left, or only that of one last column."""
    n, n_in, m = stack.n_free[d], stack.n_in[d], stack.k - d
    if m == 0:
        if not prunes(best, _score_adds(stack, d) / 2):
            _evaluate(stack, best, n_in)
    elif n <= m:
        for j in range(n):
            stack.support[n_in + j] = stack.free[d, j]
        _evaluate(stack, best, n_in + n)
    elif m == 1 and not stack.grouped:
        total = _score_adds(stack, d)
        for j in range(n):
            if not prunes(best, (total * (1 - 1e-14) - stack.scores[j]) / 2):
                stack.support[n_in] = stack.free[d, j]
                _evaluate(stack, best, n_in + 1)
    else:
        return False
    return True


@kernel
def _advance(stack: Stack, best: Incumbent, budget: int) -> None:
    """Visit up to `budget` nodes. Each branches on the unit that seems to matter most."""
    for _ in range(budget):
        d = stack.top[0] - 1
        if d < 0:
            return
        n, rows = stack.n_free[d], stack.n_rows[d]
        if prunes(best, stack.R[d, n, n] ** 2 / 2 if rows > n else 0.0) or _finish(stack, best, d):
            stack.top[0] = d
            continue
        if rows > n:
            _score_drops(stack, d)
        else:
            _score_adds(stack, d)
        chosen = 0
        for j in range(n):
            if stack.scores[j] > stack.scores[chosen]:
                chosen = j
        unit = stack.units[stack.free[d, chosen]]

        child = d + 1
        for i in range(rows):
            for j in range(n + 1):
                stack.R[child, i, j] = stack.R[d, i, j]
        for j in range(n):
            stack.free[child, j] = stack.free[d, j]
        stack.n_rows[child], stack.n_free[child], stack.n_in[child] = rows, n, stack.n_in[d]
        for place in range(n - 1, -1, -1):
            if stack.units[stack.free[d, place]] == unit:
                stack.support[stack.n_in[child]] = stack.free[d, place]
                stack.n_in[child] += 1
                for frame in (d, child):
                    _remove(stack, frame, place, frame == child)
        stack.top[0] = child + 1
