"""Standard errors for rows that need not vary as the family says."""

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.grouped import sums_by
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import SINGULAR, Unshrunk
from pysubshrink.uncertainty.clusters import jackknife
from pysubshrink.uncertainty.risk_sets import small_strata

ALONE = 1e-8  # a row whose leverage is this near 1 is fitted by a coefficient of its own


def robust_errors(data: Data, fit: Unshrunk, counts: Floats) -> tuple[Floats, float, str]:
    """The errors of `fit`, which is `unshrunk(data)`, the df of their t, and their name.

    Row i stands for `counts[i]` independent ones. An error that rests on one row is NaN.
    """
    if data.clusters is not None:
        found = jackknife(fit, data)
        return found.se, found.df, f"a jackknife of {found.df + 1:,.0f} clusters"
    df = np.inf if data.family.words.ratio else fit.df
    influence = fit.scores() @ fit.inverse_hessian
    if data.family.compares_rows:  # so a row has no leverage of its own
        return _of_risk_sets(influence, counts, data.strata, len(fit.d))
    roots, constant, _ = fit.shares()
    Z = roots if constant is None else np.column_stack([roots, constant[0]])
    norms = np.linalg.norm(Z, axis=0)
    U, d, Vt = np.linalg.svd(Z / np.where(norms > 0, norms, 1.0), full_matrices=False)
    U, d, Vt = U[:, d > SINGULAR], d[d > SINGULAR], Vt[d > SINGULAR]
    left = 1 - np.sum(U**2, axis=1) / counts
    alone = left < ALONE
    variances = (~alone / counts / np.maximum(left, ALONE) ** 2) @ influence**2
    shares = np.sum((U[alone] / d @ Vt) ** 2, axis=0) / np.maximum(d**-2 @ Vt**2, ALONE)
    return np.where(shares[: len(variances)] > ALONE, np.nan, np.sqrt(variances)), df, "HC3"


def _of_risk_sets(
    influence: Floats, counts: Floats, strata: Ints, rank: int
) -> tuple[Floats, float, str]:
    """Lin and Wei's errors. A small stratum is one unit, as its rows share their comparisons."""
    n, name = counts.sum(), "HC1"
    squares = influence**2 / counts[:, None]
    if (is_small := small_strata(strata, counts)[strata]).any():
        pooled = sums_by(strata[is_small], influence[is_small])
        squares, name = np.vstack([squares[~is_small], pooled**2]), "HC1, by small strata"
    return np.sqrt(squares.sum(axis=0) * n / (n - rank)), np.inf, name
