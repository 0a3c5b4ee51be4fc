"""The standardised columns of a likelihood problem, in the order of rows that its loss needs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.grouped import centred_by
from pysubshrink.families.links import compared_sets
from pysubshrink.families.observed import Observed
from pysubshrink.problem import Data
from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.problem.indicators import too_rare
from pysubshrink.search.squares.scaling import standardize

BLOCK = 1 << 18  # entries that are copied at a time


class Columns:
    """z = (x − centre) / scale, with the centre and the scale that least squares would use."""

    def __init__(self, data: Data, order: Ints, rows: Observed) -> None:
        """`rows` are the rows of `data` at the positions `order`."""
        plain = data.columns_alone(keep=data.keep[:0], constraints=None)
        # Its matrix has a factor √w, and the rows in their order.
        self.scaled = standardize(plain, barred=too_rare(data))
        self.root_weights = np.sqrt(plain.row_weights[order])
        self._places = np.searchsorted(np.flatnonzero(data.counted), order)
        self._is_reordered = bool((np.diff(self._places) < 0).any())
        self._seen = _seen(rows)

    def block(self, index: Ints, out: Floats | None = None) -> Floats:
        """These columns, as the rows of a matrix."""
        n = len(self._places)
        out = np.empty((len(index), n)) if out is None else out
        width = max(BLOCK // n, 1)
        for start in range(0, len(index), width):
            part = self.scaled.columns(index[start : start + width]).T
            part = part[:, self._places] if self._is_reordered else part
            np.divide(part, self.root_weights, out=out[start : start + width])
            if self._seen is not None:
                _reduce_to(self._seen, out[start : start + width])
        return out

    def correlations(self, residuals: Floats) -> Floats:
        """Zᵀr over all columns, for each row r of `residuals`."""
        vectors = np.empty(residuals.shape)
        vectors[..., self._places] = residuals / self.root_weights
        return self.scaled.correlations(vectors)


def _seen(rows: Observed) -> Callable[[Floats], Floats] | None:
    """For Cox: from columns, as rows, to the part of them that the partial likelihood can see."""
    if not len(rows.continues):
        return None
    if len(rows.links):
        return partial(_centred_in_sets, compared_sets(rows))
    firsts = rows.starts[:-1][rows.continues == 0]
    block = np.repeat(np.arange(len(rows.continues)), np.diff(rows.starts))
    last_event = np.maximum.reduceat(np.where(rows.y > 0, block, -1), firsts)
    at_risk = 1.0 * (block <= np.repeat(last_event, np.diff(firsts, append=len(block))))
    return partial(_centred_in_strata, firsts, at_risk)


def _centred_in_sets(sets: Ints, Zt: Floats) -> Floats:
    return centred_by(sets, Zt.T, np.ones(len(sets))).T


def _centred_in_strata(firsts: Ints, at_risk: Floats, Zt: Floats) -> Floats:
    """The same, but faster, from each stratum's first row and 1 for each row that is at risk."""
    Zt *= at_risk
    means = np.add.reduceat(Zt, firsts, axis=1) / np.maximum(np.add.reduceat(at_risk, firsts), 1)
    Zt -= np.repeat(means, np.diff(firsts, append=len(at_risk)), axis=1) * at_risk
    return Zt


def _reduce_to(seen: Callable[[Floats], Floats], Zt: Floats) -> None:
    """Leave only what is `seen`. A column of nothing else becomes 0."""
    before = np.abs(Zt).max(axis=1)
    Zt[:] = seen(Zt)
    Zt[np.abs(Zt).max(axis=1) <= DEPENDENT * before] = 0.0
