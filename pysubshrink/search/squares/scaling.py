"""From data to a problem: weight, centre and scale the columns, and project the kept ones out."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.problem import Data
from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.problem.indicators import too_rare
from pysubshrink.search.squares.least_squares import LeastSquares
from pysubshrink.search.squares.matrices import Implied, Matrix, Stored

# A column whose spread is below this share of its mean is a constant plus rounding error.
CONSTANT = 1e-14
STORED = 1 << 21  # dense data with more entries than this are not copied
BLOCK = 1 << 17  # entries worked on at a time, so that they stay in the cache


class _Rows(NamedTuple):
    """The rows that count."""

    used: Ints
    weights: Floats
    intercept: bool
    intercept_column: Floats | None

    def centred(self, X: Floats) -> tuple[Floats, Floats, Floats]:
        """√w (X − centre), the centre, and the sums of squares. X is overwritten."""
        Z = X if len(self.used) == len(X) else X[self.used]
        counts = (
            self.weights
            if self.intercept_column is None
            else self.weights * self.intercept_column[self.used]
        )
        total = counts.sum()
        centre = np.zeros(Z.shape[1])
        for _ in range(
            2 if self.intercept else 0
        ):  # the first mean rounds, if it dwarfs the spread
            mean = counts @ Z / total
            Z -= (
                mean
                if self.intercept_column is None
                else np.outer(self.intercept_column[self.used], mean)
            )
            centre += mean
        Z *= np.sqrt(self.weights)[:, None]
        squares = np.einsum("ij,ij->j", Z, Z)
        constant = squares <= total * (CONSTANT * centre) ** 2
        Z[:, constant] = squares[constant] = 0.0
        return Z, centre, squares


class _Columns(NamedTuple):
    """What a pass over X learns. Sums are of √w (X − centre)."""

    centre: Floats
    squares: Floats
    loadings: Floats  # on the basis of the kept columns
    left: Floats  # the squares that the kept columns leave
    c: Floats


def standardize(data: Data, barred: Flags | None = None) -> LeastSquares:
    """Centre and scale `data` as it asks.

    A column that can add nothing becomes exactly zero, so no search or proof takes it. So do the
    `barred` ones, which by default are the indicators with too few rows.
    """
    n, p = data.X.shape
    weights = np.ones(n) if data.weights is None else data.weights
    rows = _Rows(
        np.flatnonzero(weights), weights[weights != 0], data.intercept, data.intercept_column
    )
    response, y_centre, total = rows.centred(np.array(data.y[:, None], dtype=np.float64))
    basis, to_kept = _kept_basis(rows.centred(data.columns(data.unbounded_keep))[0])
    y_loadings = response[:, 0] @ basis
    y = response[:, 0] - basis @ y_loadings
    if y @ y <= DEPENDENT**2 * total[0]:
        y[:] = 0.0

    seen = _Columns(
        np.zeros(p), np.zeros(p), np.zeros((basis.shape[1], p)), np.zeros(p), np.zeros(p)
    )
    X, stored = data.X, None
    if data.sparse:
        X, shift = _scan_sparse(data, rows, basis, y, seen)
    elif n * p <= STORED or data.intercept_column is not None:
        stored = _scan_dense(data, slice(None), rows, basis, y, seen)
    else:
        width = max(BLOCK // n, 16)
        for start in range(0, p, width):
            _scan_dense(data, slice(start, start + width), rows, basis, y, seen)

    scale = np.ones(p)
    if data.standardize:
        np.sqrt(seen.squares, out=scale, where=seen.squares > 0)
    factor = (seen.left > DEPENDENT**2 * seen.squares) / scale
    factor[too_rare(data) if barred is None else barred] = 0.0
    Z: Matrix
    if stored is not None:
        stored *= factor
        Z = Stored(stored)
    else:
        rest = seen.centre - shift if data.sparse and shift.any() else seen.centre
        Z = Implied(X, rows.used, np.sqrt(rows.weights), rest, basis, seen.loadings, factor)
    return LeastSquares(
        data=data,
        Z=Z,
        y=y,
        c=np.multiply(seen.c, factor, out=seen.c),
        yy=float(y @ y),
        diagonal=np.multiply(seen.left, factor**2, out=seen.left),
        groups=_numbered(data.groups),
        centre=seen.centre,
        scale=scale,
        y_centre=float(y_centre[0]),
        total=float(total[0]),
        kept_X=to_kept @ seen.loadings,
        kept_y=to_kept @ y_loadings,
    )


def _kept_basis(kept: Floats) -> tuple[Floats, Floats]:
    """An orthonormal basis of the kept columns, and the map from it to their coefficients."""
    if kept.shape[1] == 0:
        return kept, np.zeros((0, 0))
    norms = np.linalg.norm(kept, axis=0)
    norms[norms == 0] = 1.0
    Q, R, order = qr(kept / norms, mode="economic", pivoting=True)
    rank = int(np.sum(np.abs(np.diag(R)) > DEPENDENT))
    to_kept = np.zeros((kept.shape[1], rank))
    to_kept[order[:rank]] = solve_triangular(R[:rank, :rank], np.eye(rank))
    return Q[:, :rank], to_kept / norms[:, None]


def _scan_dense(
    data: Data, block: Ints | slice, rows: _Rows, basis: Floats, y: Floats, seen: _Columns
) -> Floats:
    """Fill in `seen` for a block of columns, and return them, not yet scaled."""
    Z, seen.centre[block], seen.squares[block] = rows.centred(data.columns(block))
    seen.left[block] = seen.squares[block]
    if basis.size:
        seen.loadings[:, block] = basis.T @ Z
        Z -= basis @ seen.loadings[:, block]
        seen.left[block] = np.einsum("ij,ij->j", Z, Z)
    seen.c[block] = y @ Z
    return Z


def _scan_sparse(
    data: Data, rows: _Rows, basis: Floats, y: Floats, seen: _Columns
) -> tuple[Any, Floats]:
    """Fill in `seen`. Returns X − shift and the shift, which centres the nearly full columns.

    Sums of squares about zero are accurate for the rest, whose means are below their spreads.
    """
    from scipy.sparse import csc_array

    X, total = data.X, rows.weights.sum()
    vectors = np.zeros((X.shape[0], 2 + basis.shape[1]))
    root = np.sqrt(rows.weights)
    vectors[rows.used] = root[:, None] * np.column_stack([root, y, basis])
    width = max(BLOCK * X.shape[1] // max(X.nnz, 1), 1) * 8
    for start in range(0, X.shape[1], width):
        block = slice(start, start + width)
        part = X[:, block].T
        sums = part @ vectors
        seen.centre[block] = sums[:, 0] / total if data.intercept else 0.0
        seen.c[block], seen.loadings[:, block] = sums[:, 1], sums[:, 2:].T
        part.data = part.data**2
        seen.squares[block] = part @ vectors[:, 0] - total * seen.centre[block] ** 2
    seen.left[:] = seen.squares - np.einsum("ij,ij->j", seen.loadings, seen.loadings)

    # Those differences cancel in a column with a large mean, or one that the kept nearly span.
    full = seen.squares < 1e-2 * total * seen.centre**2
    doubtful = np.flatnonzero(full | (seen.left < 1e-4 * seen.squares))
    for start in range(0, len(doubtful), 64):
        _scan_dense(data, doubtful[start : start + 64], rows, basis, y, seen)
    shift = seen.centre * full
    if full.any():
        X = (X - csc_array(np.ones((X.shape[0], 1))) @ csc_array(shift[None])).tocsc()
    return X, shift


def _numbered(groups: Ints | None) -> Ints | None:
    if groups is None:
        return None
    labels, numbers = np.unique(groups, return_inverse=True)
    return None if len(labels) == len(groups) else numbers
