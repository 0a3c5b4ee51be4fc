"""The bound of a node whose columns are nearly dependent, or separate some rows.

Under separation no Newton step is short enough to bound with. But leaving out a row, or cutting a
Cox stratum or link, can only lower the loss. So the separated rows go, at the price of the little
loss that they still have, and what is left has a finite optimum.
"""

import numpy as np
from scipy.linalg import solve_triangular

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.grouped import centred_by
from pysubshrink.certify.implications import no_implications
from pysubshrink.certify.likelihood.nodes import new_fitter
from pysubshrink.certify.likelihood.tree import advance, new_stack
from pysubshrink.certify.native.incumbent import new_incumbent
from pysubshrink.families.at_risk import link_flows
from pysubshrink.families.links import compared_sets
from pysubshrink.families.losses import slopes_at
from pysubshrink.families.observed import SQUARES, Observed
from pysubshrink.search.newton.objective import Objective
from pysubshrink.search.newton.refit import Refit, independent, refit

SPARED = 1e-10  # the share of the objective that the separated rows may take with them


def careful_bounds(objective: Objective, lam: float, gap: float) -> tuple[float, float]:
    """Below and above the least objective on all the columns, as heights above the least loss."""
    fitted = refit(objective, lam)
    upper = fitted.objective - objective.least_loss
    lower = _bound_near(objective, lam, fitted, gap)
    if lam > 0 and upper - lower > gap / 10 * upper:  # a penalty can be too slight to bound with
        lower = max(lower, _bound_near(objective, 0.0, refit(objective, 0.0), gap))
    return lower, upper


def _bound_near(objective: Objective, lam: float, fitted: Refit, gap: float) -> float:
    """Solve a tree of one leaf, which starts at this fit and has well-conditioned columns."""
    height, null = (
        fitted.objective - objective.least_loss,
        objective.null_loss - objective.least_loss,
    )
    kept, rows = _unseparated(objective.rows, fitted.eta, SPARED * (height + 1e-3 * null))
    if not len(kept):
        return 0.0
    first = objective.n_free if lam > 0 else len(objective.Zt)
    # Columns that are shrunk, or on a bound, stay as they are. A basis stands in for the others.
    is_plain = np.arange(len(objective.Zt)) < first
    if len(objective.lower):
        is_plain &= (objective.lower < fitted.beta) & (fitted.beta < objective.upper)
    basis = _basis(objective.Zt[is_plain][:, kept], rows, fitted.eta[kept])
    own, beta = objective.of_columns(np.flatnonzero(~is_plain)), fitted.beta[~is_plain]
    zeros, n_shrunk = np.zeros(len(basis)), len(objective.Zt) - first
    inner = objective._replace(
        rows=rows._replace(offset=fitted.eta[kept] - beta @ own.Zt[:, kept]),
        Zt=np.ascontiguousarray(np.vstack([basis, own.Zt[:, kept]])),
        n_free=len(basis) + len(beta) - n_shrunk,
        null_beta=np.r_[zeros, beta[: len(beta) - n_shrunk]],
        pull=np.r_[zeros, own.pull],
    )
    if len(objective.lower):
        lower, upper = np.r_[zeros - np.inf, own.lower], np.r_[zeros + np.inf, own.upper]
        inner = inner._replace(lower=lower, upper=upper)
    one_unit = np.zeros(n_shrunk, dtype=np.int64)
    fitter = new_fitter(inner, lam, one_unit, no_implications(1, 1), n_shrunk)
    stack = new_stack(fitter, np.r_[zeros, beta])
    advance(fitter, stack, new_incumbent(np.inf, n_shrunk, gap), 1)
    return float(stack.bound[0])


def _unseparated(rows: Observed, eta: Floats, spared: float) -> tuple[Ints, Observed]:
    """The positions of the rows that still have some loss to speak of, and those rows."""
    if rows.loss == SQUARES:
        return np.arange(len(eta)), rows
    if len(rows.links):
        stay = _above(link_flows(rows, eta), spared)
        left = rows._replace(links=rows.links[stay], log_factors=rows.log_factors[stay])
        return np.arange(len(eta)), left
    at = slopes_at(rows, eta)
    stakes = np.maximum(np.abs(at.curvature), np.abs(at.residual))
    if len(rows.continues):
        stakes[rows.y > 0] = np.inf
    kept = _above(stakes, spared)
    left = rows._replace(y=rows.y[kept], log_y=rows.log_y[kept], weights=rows.weights[kept])
    if not len(rows.continues):
        return kept, left
    block = np.searchsorted(rows.starts, kept, side="right") - 1
    stratum = np.cumsum((rows.continues == 0) | _are_cuts(rows, eta, spared))[block]
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    continues = (np.diff(stratum, prepend=-1) == 0)[starts].astype(np.int64)
    return kept, left._replace(starts=np.r_[starts, len(kept)], continues=continues)


def _above(stakes: Floats, spared: float) -> Ints:
    """The positions of all but the least stakes, which together come to no more than `spared`."""
    order = np.argsort(stakes)
    return np.sort(order[np.cumsum(stakes[order]) > spared])


def _are_cuts(rows: Observed, eta: Floats, spared: float) -> np.ndarray:
    """For each of Cox's blocks, whether those who outlive it have next to no risk until then."""
    firsts = np.flatnonzero(rows.continues == 0)[1:]
    risks = np.logaddexp.reduceat(eta + np.log(rows.weights), rows.starts[:-1])
    with np.errstate(divide="ignore"):
        events = np.log(np.add.reduceat(rows.y * rows.weights, rows.starts[:-1]))
    expected = []
    for risk, event in zip(np.split(risks, firsts), np.split(events, firsts), strict=True):
        at_risk = np.logaddexp.accumulate(risk)
        hazard = np.logaddexp.accumulate((event - at_risk)[::-1])[::-1]
        expected.append(np.r_[-np.inf, at_risk[:-1]] + hazard)
    return np.asarray(np.exp(np.concatenate(expected)) <= spared)


def _basis(Zt: Floats, rows: Observed, eta: Floats) -> Floats:
    """Rows that span all that the loss can see of `Zt`, with a Hessian near the identity."""
    root = np.sqrt(rows.weights)
    norms = np.linalg.norm(Zt * root, axis=1)
    if len(rows.continues) and len(Zt):
        Zt = centred_by(compared_sets(rows), Zt.T, np.ones(len(root))).T
    Z = (Zt * root).T
    chosen = independent(Z, norms)
    if not len(chosen):
        return Zt[:0]
    Q = np.linalg.qr(Z[:, chosen])[0] / root[:, None]
    curvature = np.abs(slopes_at(rows, eta).curvature) + 1e-16 * rows.weights
    R = np.linalg.qr(Q * np.sqrt(curvature)[:, None], mode="r")
    return np.asarray(solve_triangular(R, Q.T, trans="T"))
