"""Standard errors for independent rows that need not vary as the family says."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.families import Likelihood
from pysubshrink.families.losses import slopes_at
from pysubshrink.search import Data, LikelihoodProblem
from pysubshrink.uncertainty.unshrunk import SINGULAR, Unshrunk

ALONE = 1e-8  # a row whose leverage is this near 1 is fitted by a coefficient of its own


def robust_errors(data: Data, fit: Unshrunk, counts: Floats) -> tuple[Floats, str]:
    """The errors of `fit`, which is `unshrunk(data)`, and their name.

    Row i stands for `counts[i]` independent ones. An error that rests on one row is NaN.
    """
    influence = fit.scores() @ fit.inverse_hessian
    if data.family.compares_rows:  # so a row has no leverage of its own
        n = counts.sum()
        variances = (1 / counts) @ influence**2 * n / (n - len(fit.d))
        return np.sqrt(variances), "HC1"
    Z = np.column_stack([np.ones((len(counts), int(data.intercept))), data.X])
    if data.intercept:
        Z[:, 1:] -= Z[:, 1:].mean(axis=0)
    Z *= np.sqrt(_curvatures(data))[:, None]
    norms = np.linalg.norm(Z, axis=0)
    U, d, Vt = np.linalg.svd(Z / np.where(norms > 0, norms, 1.0), full_matrices=False)
    U, d, Vt = U[:, d > SINGULAR], d[d > SINGULAR], Vt[d > SINGULAR]
    left = 1 - np.sum(U**2, axis=1) / counts
    alone = left < ALONE
    variances = (~alone / counts / np.maximum(left, ALONE) ** 2) @ influence**2
    shares = np.sum((U[alone] / d @ Vt) ** 2, axis=0) / np.maximum(d**-2 @ Vt**2, ALONE)
    return np.where(shares[int(data.intercept) :] > ALONE, np.nan, np.sqrt(variances)), "HC3"


def _curvatures(data: Data) -> Floats:
    """The second derivative of each row's weighted loss in η, at the unshrunk fit."""
    if not isinstance(data.family, Likelihood):
        return np.ones(len(data.y)) if data.weights is None else data.weights
    every = np.arange(data.X.shape[1])
    problem = LikelihoodProblem(replace(data, keep=every, groups=None, standardize=True))
    return slopes_at(problem.rows, problem.null.eta).curvature[np.argsort(problem.order)]
