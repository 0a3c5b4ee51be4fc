"""Small tables for the families with several linear predictors, and their optima by brute force."""

from itertools import combinations

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, softmax

SEVERAL = ("ordinal", "multinomial", "mgaussian")
COLUMNS = list("abcdef")
GRADES = ["none", "mild", "bad", "worst"]


def table(family, n=80, p=6, seed=0):
    """Returns y and X. The first three columns matter, and the fourth resembles the first."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    X[:, 3] += X[:, 0]
    names = COLUMNS[:p] + [f"x{j}" for j in range(len(COLUMNS), p)]
    if family == "ordinal":
        codes = np.digitize(X[:, :3] @ [1, -0.8, 0.5] + rng.logistic(size=n), [-1.2, 0, 1.2])
        y = pd.Series(pd.Categorical.from_codes(codes, GRADES, ordered=True), name="y")
    elif family == "multinomial":
        noisy = X[:, :3] @ rng.normal(size=(3, 4)) * 0.7 + rng.gumbel(size=(n, 4))
        y = pd.Series(np.array(GRADES)[noisy.argmax(axis=1)], name="y")
    else:
        y = X[:, :3] @ rng.normal(size=(3, 3)) * 0.5 + rng.normal(size=(n, 3)) + [0, 5, -9]
        y = pd.DataFrame(y, columns=["u", "v", "w"])
    return y, pd.DataFrame(X, columns=names)


def _loss(family, y, weights):
    """The function from (intercepts, Zβ) to the loss and its slopes in both; and a start."""
    if family == "mgaussian":

        def squares(intercepts, fit):
            slope = weights[:, None] * (intercepts + fit - y.to_numpy())
            return np.sum(slope**2 / weights[:, None]) / 2, slope.sum(axis=0), slope

        return squares, y.mean().to_numpy(), y.shape[1]
    codes = pd.Categorical(y).codes
    count, rows = codes.max() + 1, np.arange(len(y))

    def classes(intercepts, fit):
        chances = softmax(intercepts + fit, axis=1)
        slope = weights[:, None] * (chances - np.eye(count)[codes])
        return -weights @ np.log(chances[rows, codes]), slope.sum(axis=0), slope

    def grades(thresholds, fit):
        below = expit(np.r_[-np.inf, thresholds, np.inf] - fit)
        own = np.maximum(below[rows, codes + 1] - below[rows, codes], 1e-300)
        sides = np.eye(count + 1)[codes] - np.eye(count + 1)[codes + 1]
        slope = ((weights / own)[:, None] * sides * below * (1 - below))[:, 1:-1]
        return -weights @ np.log(own), slope.sum(axis=0), -slope.sum(axis=1, keepdims=True)

    if family == "ordinal":
        return grades, np.linspace(-1, 1, count - 1), 1
    return classes, np.zeros(count), count


def least_objective(family, y, X, columns, penalty, lam, weights=None, keep=()):
    """On these columns, by SciPy. A norm is written as the least ½(‖b‖² + s²) with β = s·b."""
    weights = np.ones(len(y)) if weights is None else np.asarray(weights, dtype=float)
    Z = X[[*keep, *columns]].to_numpy()
    Z = Z - np.average(Z, axis=0, weights=weights)
    Z = Z / np.sqrt(weights @ Z**2)
    loss, start, width = _loss(family, y, weights)
    m, is_shrunk = Z.shape[1], (np.arange(Z.shape[1]) >= len(keep))[:, None]
    owners = {"l1": np.eye(m), "l2": np.ones((m, 1))}.get(penalty, np.zeros((m, 0))) * is_shrunk
    factor = 2 * lam if penalty == "ridge" else lam

    def objective(values):
        intercepts, b, s = np.split(values, [len(start), len(start) + m * width])
        b = b.reshape(m, width)
        scale = np.where(owners.any(axis=1), owners @ s, 1.0)[:, None]
        value, of_intercepts, slope = loss(intercepts, Z @ (scale * b))
        pull = Z.T @ slope
        of_s = owners.T @ np.sum(pull * b, axis=1) + factor * s
        value += factor * (np.sum(is_shrunk * b**2) + s @ s) / 2
        return value, np.r_[of_intercepts, np.ravel(scale * pull + factor * is_shrunk * b), of_s]

    first = np.r_[start, np.full(m * width, 0.01), np.ones(owners.shape[1])]
    return minimize(objective, first, jac=True, method="BFGS", options={"gtol": 1e-8}).fun


def ranked_subsets(family, y, X, k, penalty, lam, weights=None, keep=(), allows=lambda _: True):
    """The objective and the columns of every allowed subset of exactly k, best first."""
    subsets = filter(allows, combinations(X.columns.difference(keep), k))
    how = penalty, lam, weights, keep
    return sorted((least_objective(family, y, X, one, *how), one) for one in subsets)
