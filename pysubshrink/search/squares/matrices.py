"""The standardised matrix Z, and the few products that solvers ask of it.

Z = √w (X − centre) / scale on the rows of positive weight, less its projection on the columns
that are always in. It is stored when that is cheap, and otherwise worked out from X as needed.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stored:
    Z: Floats

    @property
    def size(self) -> int:
        """How many numbers the data take."""
        return self.Z.size

    def columns(self, index: Ints) -> Floats:
        return self.Z.take(index, axis=1) if self.Z.flags.c_contiguous else self.Z[:, index]

    def gram(self, index: Ints) -> Floats:
        """ZᵀZ on these columns, which are in rising order."""
        block = self.Z if len(index) == self.Z.shape[1] else self.columns(index)
        return block.T @ block

    def gram_rows(self, index: Ints) -> Floats:
        """These rows of ZᵀZ."""
        return self.columns(index).T @ self.Z

    def correlations(self, vectors: Floats) -> Floats:
        """Zᵀv for each row v of `vectors`, as rows."""
        return vectors @ self.Z

    def take(self, index: Ints) -> Stored:
        return Stored(self.columns(index))


@dataclass(frozen=True, eq=False)
class Implied:
    """Z = (√w (X − centre) − basis · loadings) · factor, with X dense or sparse and not copied."""

    X: Any
    rows: Ints  # those of positive weight
    root_weights: Floats  # of those rows
    centre: Floats
    basis: Floats  # orthonormal, and orthogonal to √w if there is an intercept
    loadings: Floats
    factor: Floats  # 1 / scale, or 0 for a column that holds nothing

    @property
    def size(self) -> int:
        return int(self.X.size)

    def columns(self, index: Ints) -> Floats:
        block = self.X[:, index]
        Z: Floats = block if isinstance(block, np.ndarray) else block.toarray()
        Z = Z if len(self.rows) == len(Z) else Z[self.rows]
        Z -= self.centre[index]
        Z *= self.root_weights[:, None]
        if self.basis.size:
            Z -= self.basis @ self.loadings[:, index]
        Z *= self.factor[index]
        return Z

    def gram(self, index: Ints) -> Floats:
        if isinstance(self.X, np.ndarray):
            return Stored(self.columns(index)).gram(index)
        return self.take(index).gram_rows(np.arange(len(index)))

    def gram_rows(self, index: Ints) -> Floats:
        if isinstance(self.X, np.ndarray):
            return self.correlations(self.columns(index).T)
        weights = np.zeros(self.X.shape[0])
        weights[self.rows] = self.root_weights**2
        chosen = self.X[:, index]
        chosen.data = chosen.data * weights[chosen.indices]
        gram: Floats = (self.X.T @ chosen.tocsr()).T.toarray(order="C")
        removed = np.vstack([np.sqrt(weights.sum()) * self.centre, self.loadings])
        for start in range(0, len(index), 256):  # in blocks, to need no second matrix
            block, chunk = gram[start : start + 256], index[start : start + 256]
            block -= removed[:, chunk].T @ removed
            block *= self.factor
            block *= self.factor[chunk, None]
        return gram

    def correlations(self, vectors: Floats) -> Floats:
        weighted = np.zeros((*vectors.shape[:-1], self.X.shape[0]))
        weighted[..., self.rows] = vectors * self.root_weights
        products: Floats = weighted @ self.X
        products -= weighted.sum(axis=-1, keepdims=True) * self.centre
        if self.basis.size:
            products -= vectors @ self.basis @ self.loadings
        products *= self.factor
        return products

    def take(self, index: Ints) -> Stored | Implied:
        if isinstance(self.X, np.ndarray):
            return Stored(self.columns(index))
        return replace(
            self,
            X=self.X[:, index],
            centre=self.centre[index],
            loadings=self.loadings[:, index],
            factor=self.factor[index],
        )


Matrix = Stored | Implied
