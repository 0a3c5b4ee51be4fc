"""What a Cox fit loses with a cluster, whose rows also stand in the risk sets of other rows."""

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.grouped import sums_by
from pysubshrink.problem import Data
from pysubshrink.search.unshrunk import Shares

SMALL_SHARE = 0.02  # of a stratum's rows. For fewer, the score residuals say what is lost
SMALL_STRATUM = 20  # rows
MANY_STRATA = 20


def small_strata(strata: Ints, counts: Floats) -> Flags:
    """For each stratum, whether it is one of many small ones. Their rows share comparisons."""
    sizes = np.bincount(strata, counts)
    is_small = (sizes > 0) & (sizes < SMALL_STRATUM)
    return np.asarray(is_small & (is_small.sum() >= MANY_STRATA))


class Cells:
    """The rows that share a stratum and a cluster. `clusters` are numbered from 0, with no gap."""

    def __init__(self, data: Data, clusters: Ints) -> None:
        self.data, self.strata, count = data, data.strata, clusters.max() + 1
        codes, self.of_row = np.unique(self.strata * count + clusters, return_inverse=True)
        self.stratum, self.cluster = np.divmod(codes, count)

    def lost_scores(self, scores: Floats, eta: Floats) -> Floats:
        """For each cell, the score of its stratum less that of the stratum's other rows."""
        data, lost, whole = self.data, sums_by(self.of_row, scores), sums_by(self.strata, scores)
        share = np.bincount(self.of_row) / np.bincount(self.strata)[self.stratum]
        waiting, X = np.flatnonzero((share > SMALL_SHARE) & (share < 1)), data.X - data.X[0]
        while len(waiting):  # one cell of each stratum at a time
            cells = waiting[np.unique(self.stratum[waiting], return_index=True)[1]]
            weights = data.row_weights * ~np.isin(self.of_row, cells)
            order, rows = data.family.observed(data.y, weights, None)
            terms = data.family.slopes_at(rows, eta[order]).residual[:, None] * X[order]
            left = sums_by(self.strata[order], terms, len(whole))
            lost[cells], waiting = (whole - left)[self.stratum[cells]], np.setdiff1d(waiting, cells)
        return lost

    def counted_twice(self, scores: Floats, lost: Floats) -> Floats:
        """The excess in a jackknife's variance of the score, where clusters cut small strata.

        A comparison of two rows is lost with either's cluster, but varies only once.
        """
        is_small = small_strata(self.strata, np.ones(len(scores)))
        parts, wholes = lost[is_small[self.stratum]], sums_by(self.strata, scores)[is_small]
        return np.asarray(parts.T @ parts - wholes.T @ wholes)

    def lost_centres(self, shares: Shares) -> Floats:
        """For each cell, one more root that the Hessian loses, as its stratum's mean moves."""
        assert shares.constant is not None
        root = shares.constant[0]
        whole = np.bincount(self.strata, root**2)[self.stratum]
        left = whole - np.bincount(self.of_row, root**2)
        moments = sums_by(self.of_row, root[:, None] * shares.roots)
        return np.asarray(moments / np.sqrt(np.where(left > 1e-9 * whole, left, np.inf))[:, None])
