"""Standard errors for rows that come in clusters: the jackknife that leaves out one at a time.

It is the CR3 of Bell and McCaffrey (2002), with t on one less than the number of clusters. For
least squares it is exact. For a likelihood, each refit is one Newton step from the whole fit.
"""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.grouped import sums_by
from pysubshrink.basics.messages import keyword, warn
from pysubshrink.fitting.records.record import Record
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import Unshrunk
from pysubshrink.tuning import count_clusters
from pysubshrink.uncertainty.risk_sets import Cells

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


def jackknife(fit: Unshrunk, data: Data) -> Jackknife:
    """The covariance of `fit = unshrunk(data)`. Without clusters, one row is left out at a time."""
    labels = np.arange(len(data.y)) if data.clusters is None else data.clusters
    parts = _whitened(fit, data, np.unique(labels, return_inverse=True)[1])
    order, sizes = np.argsort(parts.owners, kind="stable"), np.bincount(parts.owners)
    known, usual = fit.known.copy(), np.linalg.norm(parts.to_direction, axis=1)
    steps = parts.scores.copy()
    for size in np.unique(sizes):  # clusters of one size are done together
        some = sizes == size
        roots = parts.roots[order[np.repeat(some, sizes)]].reshape(some.sum(), size, -1)
        _, d, Vt = np.linalg.svd(roots, full_matrices=False)
        lost = 1 - d**2 < ALONE
        known &= np.linalg.norm(parts.to_direction @ Vt[lost].T, axis=1) <= 1e-5 * usual
        gains = np.where(lost, -1, d**2 / np.maximum(1 - d**2, ALONE))
        steps[some] += np.einsum("gi,gij->gj", gains * np.einsum("gij,gj->gi", Vt, steps[some]), Vt)
    squares, df = steps.T @ steps, len(sizes) - 1
    if parts.excess is not None and (np.linalg.eigvalsh(squares - parts.excess) > 0).all():
        squares -= parts.excess
    to_slopes = np.where(known[:, None], parts.to_slopes, np.nan)
    return Jackknife(df / len(sizes) * to_slopes @ squares @ to_slopes.T, float(df))


class _Whitened(NamedTuple):
    """What leaves with each cluster, in a basis where the Hessian is the identity.

    The two ways back differ only where the Hessian is not a sum over rows, as in a Cox model.
    """

    roots: Floats  # of the Hessian
    owners: Ints  # the cluster that each root leaves with
    scores: Floats  # for each cluster
    to_slopes: Floats  # takes a step back
    to_direction: Floats  # takes a direction of the roots back
    excess: Floats | None = None  # what the clusters' squared scores count twice


def _whitened(fit: Unshrunk, data: Data, clusters: Ints) -> _Whitened:
    shares = fit.shares()
    back = (fit.Vt / fit.d[:, None] / fit.scale).T / np.sqrt(fit.curvature)
    U, d, Vt = np.linalg.svd(shares.roots @ back, full_matrices=False)
    roots, direction = U @ Vt, back @ (Vt.T / d) @ Vt
    if data.family.compares_rows:
        assert shares.eta is not None
        cells = Cells(data, clusters)
        roots = np.vstack([roots, cells.lost_centres(shares._replace(roots=roots))])
        lost = cells.lost_scores(own := fit.scores(), shares.eta) @ back
        scores, excess = sums_by(cells.cluster, lost), cells.counted_twice(own @ back, lost)
        return _Whitened(roots, np.r_[clusters, cells.cluster], scores, back, direction, excess)
    scores = fit.scores() @ back
    if shares.constant is not None:
        root, score = np.array(shares.constant) / np.linalg.norm(shares.constant[0])
        roots, scores = np.c_[root, roots], np.c_[score, scores]
        back, direction = (np.c_[np.zeros(len(back)), way] for way in (back, direction))
    return _Whitened(roots, clusters, sums_by(clusters, scores), back, direction)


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
