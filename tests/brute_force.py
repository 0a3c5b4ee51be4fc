"""The truth on small problems, by enumeration. It shares no code with the package."""

from itertools import combinations, product

import numpy as np
from scipy.optimize import brentq

VALUES = {
    "none": lambda beta: 0.0,
    "l1": lambda beta: np.abs(beta).sum(),
    "l2": np.linalg.norm,
    "ridge": lambda beta: beta @ beta,
}


def standardised(X, y):
    Z = X - X.mean(axis=0)
    norms = np.linalg.norm(Z, axis=0)
    constant = np.ptp(X, axis=0) == 0
    return np.where(constant, 0.0, Z / np.where(constant, 1.0, norms)), y - y.mean()


def objective(Z, y, beta, penalty, lam):
    return 0.5 * np.sum((y - Z @ beta) ** 2) + lam * VALUES[penalty](beta)


def _ridge(Z, y, mu):
    stacked = np.vstack([Z, np.sqrt(mu) * np.eye(Z.shape[1])])
    norms = np.maximum(np.linalg.norm(stacked, axis=0), 1e-100)
    return np.linalg.lstsq(stacked / norms, np.r_[y, np.zeros(Z.shape[1])], rcond=1e-12)[0] / norms


def _candidates(Z, y, penalty, lam):
    """Coefficients among which is the minimiser, if that has no zeros."""
    if penalty == "none" or lam == 0:
        return [_ridge(Z, y, 0.0)]
    if penalty == "ridge":
        return [_ridge(Z, y, 2 * lam)]
    if penalty == "l1":
        norms = np.maximum(np.linalg.norm(Z, axis=0), 1e-100)
        inverse = np.linalg.pinv((Z / norms).T @ (Z / norms), rcond=1e-12) / np.outer(norms, norms)
        signs = np.array(list(product((-1.0, 1.0), repeat=Z.shape[1])))
        betas = (y @ Z - lam * signs) @ inverse
        return betas[(betas * signs > 0).all(axis=1)]
    if np.linalg.norm(y @ Z) <= lam * (1 + 1e-9):
        return []
    top = np.log(np.sum(Z**2)) + 25

    def excess(log_mu):
        return np.exp(log_mu) * np.linalg.norm(_ridge(Z, y, np.exp(log_mu))) - lam

    return [_ridge(Z, y, np.exp(brentq(excess, top - 150, top, xtol=1e-7)))]


def best_objectives(Z, y, penalty, lam, k_max):
    """The least objective with at most k columns, for k = 0..k_max."""
    best = np.full(k_max + 1, 0.5 * y @ y)
    for size in range(1, min(k_max, Z.shape[1]) + 1):
        for support in combinations(range(Z.shape[1]), size):
            part = Z[:, support]
            for beta in _candidates(part, y, penalty, lam):
                best[size] = min(best[size], objective(part, y, beta, penalty, lam))
    return np.minimum.accumulate(best)


def awkward_problem(seed, p=None):
    """A small problem that may be correlated, wider than tall, or hold duplicates and constants."""
    rng = np.random.default_rng(seed)
    n, p = int(rng.choice([5, 8, 15, 40])), p or int(rng.integers(3, 9))
    rho = rng.choice([0.0, 0.5, 0.95])
    X = np.sqrt(1 - rho) * rng.normal(size=(n, p)) + np.sqrt(rho) * rng.normal(size=(n, 1))
    if rng.random() < 0.3:
        X[:, -1] = -2 * X[:, 0]
    if rng.random() < 0.2:
        X[:, 1] = 3.0
    if rng.random() < 0.2:
        X[:, 2] = X[:, 0] - X[:, 1]
    y = X @ (rng.normal(size=p) * (rng.random(p) < 0.5)) + rng.choice([0.1, 1]) * rng.normal(size=n)
    return X, y


def best_with_structure(Z, y, penalty, lam, k_max, groups, keep=()):
    """As `best_objectives`, where k counts groups and the `keep` columns are free of charge."""
    kept = Z[:, list(keep)]
    rest = np.eye(len(y)) - kept @ np.linalg.pinv(kept)
    left, y = rest @ Z, rest @ y
    left[:, np.linalg.norm(left, axis=0) < 1e-10] = 0.0
    best = np.full(k_max + 1, 0.5 * y @ y)
    others = [j for j in range(Z.shape[1]) if j not in keep]
    for size in range(1, len(others) + 1):
        for support in combinations(others, size):
            count, part = len({groups[j] for j in support}), left[:, support]
            for beta in _candidates(part, y, penalty, lam) if count <= k_max else ():
                best[count] = min(best[count], objective(part, y, beta, penalty, lam))
    return np.minimum.accumulate(best)
