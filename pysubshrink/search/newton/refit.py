"""One model to full accuracy, and whether its optimum is finite."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr, solve_triangular

from pysubshrink.basics.arrays import Flags, Floats
from pysubshrink.families.losses import losses_and_residuals, slopes_at
from pysubshrink.families.observed import SQUARES
from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.search.newton.newton import fit_columns, new_newton
from pysubshrink.search.newton.objective import Newton, Objective

# Tolerances of Newton's last step: to look for separation, to stop if there is some, and if not.
FIRST_LOOK, SEPARATED, EXACT = 1e-9, 1e-11, 1e-15
STILL_MOVING = 0.05  # under separation a step changes η by about 1, however little it gains
NO_SLOPE, FAR = 30.0, 1e6  # changes of η: that leave a row no loss, and that must add none
FLAT = 1e-12  # as a share of the largest curvature


class Refit(NamedTuple):
    """Arrays have a place for each row of the objective's `Zt`."""

    beta: Floats
    objective: float
    eta: Floats
    residual: Floats  # −∂loss/∂η
    converged: bool
    diverging: Flags  # the coefficients that have no finite optimum


def refit(goal: Objective, lam: float) -> Refit:
    """The minimiser on all the columns of `goal`."""
    m, first = len(goal.Zt), goal.n_free
    is_unshrunk, is_bounded = lam == 0 or m == first, np.isfinite([goal.lower, goal.upper]).any()
    if not is_bounded:
        goal = goal._replace(lower=np.zeros(0), upper=np.zeros(0))
    # With no penalty or bound any basis will do. An orthonormal one keeps near-duplicates apart.
    is_any_basis = is_unshrunk and m and not is_bounded
    basis, to_columns = _orthonormal(goal) if is_any_basis else (goal.Zt, np.eye(m))
    start = np.zeros(len(basis))
    start[:first] = np.linalg.solve(to_columns[:first, :first], goal.null_beta)
    inner, size = goal._replace(Zt=basis, null_beta=start[:first].copy()), len(basis)
    inner = inner._replace(sides=1) if is_any_basis else inner
    work = new_newton(goal, size)
    work.beta[:size] = start
    # One far-out value keeps its row's η moving for a step or two more, so look twice.
    for tolerance in (FIRST_LOOK, SEPARATED):
        earlier = work.move.copy()
        objective = fit_columns(inner, work, size, lam, tolerance)
        is_spent = objective - goal.least_loss <= SEPARATED * (goal.null_loss - goal.least_loss)
        if tolerance == SEPARATED and is_spent and not _is_moving(goal, work.move[:size] @ basis):
            work.move[:] = earlier  # the curvature has rounded away, and the last step with it
        is_separated = is_unshrunk and _is_moving(goal, work.move[:size] @ basis)
        if not is_separated:
            objective = fit_columns(inner, work, size, lam, EXACT)
            break
    if is_any_basis and not is_separated and (spent := _overshot(inner, work)) is not None:
        work.move[:size], is_separated = spent, True
    may_stall = tolerance == SEPARATED and not is_separated and not is_bounded
    is_stalled = may_stall and _would_move(inner, work.at.eta)
    # How far the last step of each coefficient moved η. A penalised one is always finite.
    moved = np.abs(to_columns @ work.move[:size]) * np.abs(goal.Zt).max(axis=1, initial=0.0)
    moved[m if is_unshrunk else 0 :] = 0.0
    return Refit(
        beta=to_columns @ work.beta[:size],
        objective=float(objective),
        eta=work.at.eta,
        residual=work.at.residual,
        converged=bool(work.converged[0]) and not is_stalled,
        diverging=is_separated & (moved > 1e-3 * moved.max(initial=0.0)),
    )


def _is_moving(goal: Objective, change: Floats) -> bool:
    """Whether the last step changed η as it does when classes separate, which squares never do."""
    return goal.rows.loss != SQUARES and bool(np.abs(change).max() > STILL_MOVING)


def _overshot(goal: Objective, work: Newton) -> Floats | None:
    """A direction of separation along which one step went so far that no slope is left."""
    rows, eta, size = goal.rows, work.at.eta, len(goal.Zt)
    if rows.loss == SQUARES or np.ptp(eta) < NO_SLOPE or not np.isfinite(work.hessian).all():
        return None
    values, vectors = np.linalg.eigh(work.hessian[:size, :size])
    flat = vectors[:, values < FLAT * values[-1]]
    direction = flat @ (work.beta[:size] @ flat)
    if not (change := direction @ goal.Zt).any():
        return None
    far = FAR * change / np.abs(change).max()
    back, here, further = losses_and_residuals(rows, eta + np.outer([-1, 0, 1], far))[0]
    slack = FIRST_LOOK * (goal.null_loss - goal.least_loss)
    # If the loss still falls, one far-out row has stalled the fit, and the others want more.
    return direction if abs(further - here) <= slack < back - here else None


def _would_move(goal: Objective, eta: Floats) -> bool:
    """Whether a step is left in a direction so flat that the Hessian's rounding hides it."""
    slopes = slopes_at(goal.rows, eta)
    root = np.sqrt(slopes.curvature)
    target = np.divide(slopes.residual, root, out=np.zeros(len(root)), where=root > 0)
    step = np.linalg.lstsq((goal.Zt * root).T, target, rcond=None)[0]
    return bool(np.abs(step @ goal.Zt).max() > STILL_MOVING)


def _orthonormal(goal: Objective) -> tuple[Floats, Floats]:
    """A basis of the columns, the free ones' first, and the map from its coefficients to theirs."""
    root, first = np.sqrt(goal.rows.weights), goal.n_free
    Z = (goal.Zt * root).T
    free, _ = np.linalg.qr(Z[:, :first])
    rest = Z[:, first:] - free @ (free.T @ Z[:, first:])
    chosen = np.r_[
        np.arange(first), first + independent(rest, np.linalg.norm(Z[:, first:], axis=0))
    ]
    Q, R = np.linalg.qr(Z[:, chosen])
    to_columns = np.zeros((len(goal.Zt), len(chosen)))
    to_columns[chosen] = solve_triangular(R, np.eye(len(chosen))) if len(chosen) else 0.0
    return np.ascontiguousarray(Q.T / root), to_columns


def independent(Z: Floats, norms: Floats) -> np.ndarray:
    """The rising places of as many columns as Z has rank. `norms` are their original sizes."""
    if Z.shape[1] == 0:
        return np.zeros(0, dtype=np.intp)
    R, order = qr(Z / np.where(norms > 0, norms, 1.0), mode="r", pivoting=True)
    return np.sort(order[: np.count_nonzero(np.abs(np.diag(R)) > DEPENDENT)]).astype(np.intp)
