"""Standard errors for rows that come in clusters: the jackknife that leaves out one at a time.

It is the CR3 of Bell and McCaffrey (2002), with t on one less than the number of clusters. For
least squares it is exact. For a likelihood, each refit is one Newton step from the whole fit.
"""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.messages import keyword, warn
from pysubshrink.fitting.records.record import Record
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import Unshrunk
from pysubshrink.tuning import count_clusters

LEAST_CLUSTERS = 5
ALONE = 1e-8  # with less than this share of a direction left, one cluster alone determines it


class Jackknife(NamedTuple):
    """In the user's units. NaN for a column that cannot be estimated without some one cluster."""

    covariance: Floats
    df: float

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def wald(self, estimate: Floats, inside: Flags) -> tuple[float, int]:
        """Hotelling's p-value for these columns' all being 0, and how many could be tested."""
        from scipy import stats

        tested = inside & (self.se > 0)
        rank, se = int(tested.sum()), self.se[tested]
        if not 0 < rank <= self.df:
            return 1.0, 0
        t = estimate[tested] / se
        correlation = self.covariance[np.ix_(tested, tested)] / np.outer(se, se)
        square, left = t @ np.linalg.pinv(correlation, hermitian=True) @ t, self.df - rank + 1
        return float(stats.f.sf(square * left / self.df / rank, rank, left)), rank


def jackknife(fit: Unshrunk, clusters: Ints) -> Jackknife:
    """The covariance of `fit = unshrunk(data)`, where `clusters` is `data.clusters`."""
    roots, scores, to_slopes, to_direction = _whitened(fit)
    order = np.argsort(clusters, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(clusters[order])) + 1)
    known, usual = fit.known.copy(), np.linalg.norm(to_direction, axis=1)
    steps = np.empty((len(members), roots.shape[1]))
    for step, rows in zip(steps, members, strict=True):
        _, d, Vt = np.linalg.svd(roots[rows], full_matrices=False)
        score, left = scores[rows].sum(axis=0), 1 - d**2
        lost = left < ALONE
        known &= np.linalg.norm(to_direction @ Vt[lost].T, axis=1) <= 1e-5 * usual
        step[:] = score + (np.where(lost, -1, d**2 / np.maximum(left, ALONE)) * (Vt @ score)) @ Vt
    changes, df = np.where(known, steps @ to_slopes.T, np.nan), len(members) - 1
    return Jackknife(df / len(members) * changes.T @ changes, float(df))


def _whitened(fit: Unshrunk) -> tuple[Floats, Floats, Floats, Floats]:
    """The rows' roots and scores in a basis where the Hessian is the identity, and two ways back.

    The first takes a step to the slopes, and the second a direction of the roots. They differ only
    where the Hessian is not a sum over rows, as in a Cox model.
    """
    shares = fit.shares()
    back = (fit.Vt / fit.d[:, None] / fit.scale).T / np.sqrt(fit.curvature)
    U, d, Vt = np.linalg.svd(shares.roots @ back, full_matrices=False)
    roots, scores, direction = U @ Vt, fit.scores() @ back, back @ (Vt.T / d) @ Vt
    if shares.constant is None:
        return roots, scores, back, direction
    (root, score), no_slope = shares.constant, np.zeros(len(back))
    norm = np.linalg.norm(root)
    return (
        np.c_[root / norm, roots],
        np.c_[score / norm, scores],
        np.c_[no_slope, back],
        np.c_[no_slope, direction],
    )


def require_clusters(data: Data, what: str, least: int = LEAST_CLUSTERS) -> None:
    """Refuse clusters that are too few for `what`, a call such as "effects()"."""
    if data.clusters is not None and (count := count_clusters(data)) < least:
        raise ValueError(
            f"{what} needs {least} clusters or more, not {count}: with fewer, no standard error "
            "can be trusted. Leave cluster out and make the labels a kept factor, which compares "
            "rows within a cluster."
        )


def warn_of_ignored_folds(record: Record, what: str) -> None:
    """Fold labels often stand for clusters, which `what`, such as "stability()", would cut."""
    if record.plan.fold_labels and record.cluster is None:
        warn(
            f"{what} ignores the fold labels, and takes the rows to be independent. If the folds "
            "keep related rows together or in time order, its answer is too confident: fit again "
            f"with {keyword('cluster')} set to what relates them, such as the clinic or the year."
        )
