"""Degrees of freedom that allow for shrinkage."""

from collections.abc import Callable

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem import Penalty, Surface

# For cells (i_lams, ks) of one size: the loss's Hessian in each one's selected columns.
Hessians = Callable[[Ints, Ints, int], Floats]


def shrunk_freedom(penalty: Penalty, surface: Surface, hessians: Hessians) -> np.ndarray:
    """The divergence Σ ∂ŷ_i/∂y_i of each cell with its columns held fixed, as [i_lam, k].

    For "none" and "l1" that is the number of columns: the lasso shifts β, but does not damp it.
    """
    df = surface.sizes.astype(float)
    if penalty.name in ("none", "l1"):
        return df
    for size in np.unique(surface.sizes[surface.sizes > 0]):
        rows, k = np.nonzero((surface.sizes == size) & (surface.lams[:, None] > 0))
        d, vectors = np.linalg.eigh(hessians(rows, k, size).reshape(-1, size, size))
        d, lam = np.maximum(d, 0.0), surface.lams[rows, None]
        if penalty.name == "ridge":
            df[rows, k] = np.sum(d / (d + 2 * lam), axis=1)
        else:
            df[rows, k] = _l2_df(
                d, np.einsum("rij,ri->rj", vectors, surface.betas[rows, k, :size]), lam
            )
    return df


def _l2_df(d: np.ndarray, beta: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """tr G(G + μ(I − uuᵀ))⁻¹ with u = β/‖β‖ and μ = λ/‖β‖, where G = diag(d).

    By Sherman and Morrison, it is ridge's trace plus a term for μ's dependence on y.
    """
    mu = lam / np.linalg.norm(beta, axis=1, keepdims=True)
    kept = d / (d + mu)
    weights = beta**2 * kept
    return kept.sum(axis=1) + np.sum(weights * (1 - kept), axis=1) / weights.sum(axis=1)
