"""Compiled linear algebra on the leading m × m block of a small work matrix."""

import math

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.jit import sqrt, step

# A column counts as spanned by others when they leave less than this share of its square.
COLLINEAR = 1e-12


@step
def gather(gram: Floats, support: Ints, m: int, mu: float, A: Floats) -> None:
    """A = G_SS + μI."""
    for i in range(m):
        row = gram[support[i]]
        for j in range(i + 1):
            A[i, j] = A[j, i] = row[support[j]]
        A[i, i] += mu


@step
def cholesky(A: Floats, m: int) -> bool:
    """Overwrite A's lower triangle with L, where A = LLᵀ. False if A is singular.

    A column that earlier ones span gets an infinite pivot, so `solve` gives it a zero.
    """
    regular = True
    for j in range(m):
        pivot = A[j, j]
        for t in range(j):
            pivot -= A[j, t] * A[j, t]
        if not pivot > COLLINEAR * A[j, j]:
            regular, pivot = False, math.inf
        A[j, j] = sqrt(pivot)
        reciprocal = 1 / A[j, j]
        for i in range(j + 1, m):
            total = A[i, j]
            for t in range(j):
                total -= A[i, t] * A[j, t]
            A[i, j] = total * reciprocal
    return regular


@step
def solve(L: Floats, m: int, x: Floats) -> None:
    """Overwrite x with (LLᵀ)⁻¹x."""
    for i in range(m):
        total = x[i]
        for t in range(i):
            total -= L[i, t] * x[t]
        x[i] = total / L[i, i]
    for i in range(m - 1, -1, -1):
        value = x[i] / L[i, i]
        x[i] = value
        for t in range(i):
            x[t] -= L[i, t] * value


@step
def dot(a: Floats, b: Floats, m: int) -> float:
    total = 0.0
    for i in range(m):
        total += a[i] * b[i]
    return total


@step
def tridiagonalise(A: Floats, m: int, b: Floats, work: Floats) -> None:
    """Rotate A to tridiagonal form, and b with it, by Householder reflections.

    The result is on A's diagonal and just below it. The last rows go first, so columns of very
    different sizes keep their accuracy if the largest come last.
    """
    for n in range(m - 1, 1, -1):
        v = A[n]
        norm = math.copysign(sqrt(dot(v, v, n)), v[n - 1])
        if norm == 0:
            continue
        v[n - 1] += norm
        factor = 1 / (norm * v[n - 1])
        for i in range(n):
            work[i] = factor * dot(A[i], v, n)
        shift, along = factor * dot(work, v, n) / 2, factor * dot(b, v, n)
        for i in range(n):
            work[i] -= shift * v[i]
            b[i] -= along * v[i]
        for i in range(n):
            row, vi, wi = A[i], v[i], work[i]
            for j in range(n):
                row[j] -= vi * work[j] + wi * v[j]
        v[n - 1] = -norm


@step
def accumulate(out: Floats, weights: Floats, matrix: Floats, rows: Ints, m: int) -> None:
    """out += Σ weights[i] · matrix[rows[i]], four rows to a pass."""
    for i in range(0, m - 3, 4):
        a, b, c, d = matrix[rows[i]], matrix[rows[i + 1]], matrix[rows[i + 2]], matrix[rows[i + 3]]
        wa, wb, wc, wd = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(len(out)):
            out[j] += wa * a[j] + wb * b[j] + wc * c[j] + wd * d[j]
    for i in range(m - m % 4, m):
        a, wa = matrix[rows[i]], weights[i]
        for j in range(len(out)):
            out[j] += wa * a[j]
