"""Accurate solvers for a few columns. They use QR, as a Gram matrix squares the conditioning."""

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dpstrf

from pysubshrink.basics.arrays import Floats, Ints

# A column adds nothing when the others leave less than this share of its norm.
DEPENDENT = 1e-10


def least_squares(Z: Floats, y: Floats) -> Floats:
    """A minimiser of ‖y − Zβ‖, with zeros for columns that the others span."""
    norms = np.linalg.norm(Z, axis=0)
    Q, R, order = qr(Z / norms, mode="economic", pivoting=True)
    rank = int(np.sum(np.abs(np.diag(R)) > DEPENDENT))
    beta = np.zeros(Z.shape[1])
    beta[order[:rank]] = solve_triangular(R[:rank, :rank], y @ Q[:, :rank])
    return beta / norms


def weak_columns(gram: Floats, share: float) -> tuple[Ints, Floats]:
    """The columns of which the others leave less than `share` of the squared norm.

    With them comes each one's regression on those others, as a column with a row for all.
    """
    live = np.flatnonzero(np.diag(gram) > 0)
    if len(live) < 2:
        return live[:0], np.zeros((len(gram), 0))
    norms = np.sqrt(np.diag(gram)[live])
    R, order, rank, _ = dpstrf(gram[np.ix_(live, live)] / np.outer(norms, norms), tol=share)
    strong, weak = order[:rank] - 1, order[rank:] - 1
    shares = np.zeros((len(gram), len(weak)))
    if len(weak):
        found = solve_triangular(R[:rank, :rank], R[:rank, rank:])
        shares[live[strong]] = found * norms[weak] / norms[strong, None]
    return live[weak], shares


def ridge(Z: Floats, y: Floats, mu: float) -> tuple[Floats, float]:
    """β = A⁻¹Zᵀy for A = ZᵀZ + μI, and βᵀA⁻¹β, which is −½ d‖β‖²/dμ."""
    Q, R = np.linalg.qr(np.vstack([Z, np.sqrt(mu) * np.eye(Z.shape[1])]))
    beta = solve_triangular(R, y @ Q[: len(y)])
    half = solve_triangular(R, beta, trans="T")
    return beta, float(half @ half)


def lasso(Z: Floats, y: Floats, lam: float) -> Floats:
    """The minimiser of ½‖y − Zβ‖² + λ‖β‖₁, by an active-set method that ends exactly."""
    p = Z.shape[1]
    beta = _guess(Z, y, lam)
    signs = np.sign(beta)
    norms = np.linalg.norm(Z, axis=0)
    noise = 1e-13 * np.linalg.norm(y)
    for _ in range(20 * p + 20):
        gradient = (y - Z @ beta) @ Z
        violation = np.where(signs == 0, (np.abs(gradient) - lam) / norms, 0.0)
        entering = int(np.argmax(violation))
        if violation[entering] <= noise:
            break
        active = np.flatnonzero(signs)
        signs[entering] = np.sign(gradient[entering])
        if len(active):
            mix = least_squares(Z[:, active], Z[:, entering])
            if np.linalg.norm(Z[:, entering] - Z[:, active] @ mix) <= DEPENDENT * norms[entering]:
                # The active columns span it: trade them for it at an unchanged fit.
                direction = np.zeros(p)
                direction[active], direction[entering] = -mix, 1.0
                if not _advance(beta, signs, direction * signs[entering], np.inf):
                    break
        while _advance(beta, signs, _signed_minimiser(Z, y, lam, signs) - beta, 1.0):
            pass
    return beta


def _guess(Z: Floats, y: Floats, lam: float) -> Floats:
    """A start. A searched support seldom has zeros, so a few rounds on its signs often end it."""
    beta = least_squares(Z, y)
    for _ in range(5):
        signs = np.sign(beta)
        beta = _signed_minimiser(Z, y, lam, signs)
        if np.array_equal(np.sign(beta), signs):
            return beta
    return np.zeros(Z.shape[1])


def _signed_minimiser(Z: Floats, y: Floats, lam: float, signs: Floats) -> Floats:
    """The minimiser of ½‖y − Zβ‖² + λ signsᵀβ on the columns that have a sign."""
    active = np.flatnonzero(signs)
    beta = np.zeros(len(signs))
    if len(active):
        Q, R = np.linalg.qr(Z[:, active])
        pull = solve_triangular(R, signs[active], trans="T")
        beta[active] = solve_triangular(R, y @ Q - lam * pull)
    return beta


def _advance(beta: Floats, signs: Floats, direction: Floats, limit: float) -> bool:
    """Move β along `direction` up to `limit`. Say whether a coefficient reached zero first."""
    closing = np.flatnonzero(direction * signs < 0)
    times = -beta[closing] / direction[closing]
    if len(closing) == 0 or times.min() >= limit:
        if np.isfinite(limit):
            beta += limit * direction
        return False
    beta += times.min() * direction
    leaving = closing[np.argmin(times)]
    beta[leaving] = signs[leaving] = 0.0
    return True
