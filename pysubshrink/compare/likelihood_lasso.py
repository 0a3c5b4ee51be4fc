"""The lasso for any likelihood, by glmnet's algorithm (Friedman, Hastie and Tibshirani, 2010).

Each step replaces the loss by a weighted sum of squares, whose lasso scikit-learn solves.
"""

import numpy as np

from pysubshrink.compare.method import Candidates
from pysubshrink.compare.rows import Rows

MOST_STEPS = 200
MOST_HALVINGS = 40
TOLERANCE = 1e-7  # a step's gain, over the empty model's loss
SATURATED = 1e-3  # the path ends once this share of the empty model's loss is left, as in glmnet


class LikelihoodLasso:
    """Minimise ½·deviance / n + λ‖β‖₁, for columns of mean 0 and variance 1."""

    def __init__(self, rows: Rows) -> None:
        order, self._rows = rows.family.observed(rows.y, rows.weights, rows.offset)
        X, weights = rows.X[order], self._rows.weights
        self._n, self._has_intercept = weights.sum(), rows.family.has_intercept
        self._family, self._least = rows.family, rows.family.least_loss(self._rows)
        varies = np.ptp(X, axis=0) > 0
        self._mean = weights @ X / self._n
        centred = (X - self._mean) * varies
        self._spread = np.where(varies, np.sqrt(weights @ centred**2 / self._n), 1.0)
        self._X = np.asfortranarray(centred / self._spread)
        start = 0.0
        if self._has_intercept:
            mean = float(weights @ self._rows.y / self._n)
            start = rows.family.link(mean) - weights @ self._rows.offset / self._n
        self._beta, self._eta = np.zeros(X.shape[1]), self._rows.offset + start
        self._unit = self._loss(self._eta)
        self._descend(np.zeros(len(self._beta), dtype=bool), 0.0)
        self._unit = self._loss(self._eta)

    def grid(self, count: int) -> np.ndarray:
        """From the least λ that selects nothing, as far down as glmnet goes."""
        n, p = self._X.shape
        top = (1 + 1e-6) * self._pull().max() / self._n or 1.0
        return top * np.geomspace(1, 1e-2 if n < p else 1e-4, count)

    def path(self, lams: np.ndarray) -> Candidates:
        """Past a saturated model, the cells repeat it."""
        intercepts, coefs = np.zeros(len(lams)), np.zeros((len(lams), len(self._beta)))
        for cell, price in enumerate(self._n * lams):
            working = self._beta != 0
            entering = ~working & (self._pull() > price)
            while self._loss(self._eta) > SATURATED * self._unit:
                working |= entering
                self._descend(working, price)
                if not (entering := ~working & (self._pull() > price)).any():
                    break
            coefs[cell] = self._beta / self._spread
            if self._has_intercept:
                centre = np.mean(self._eta - self._rows.offset - self._X @ self._beta)
                intercepts[cell] = centre - self._mean @ coefs[cell]
        return Candidates(intercepts, coefs)

    def _loss(self, eta: np.ndarray) -> float:
        return self._family.loss_at(self._rows, eta) - self._least

    def _pull(self) -> np.ndarray:
        return np.abs(self._family.slopes_at(self._rows, self._eta).residual @ self._X)

    def _descend(self, working: np.ndarray, price: float) -> None:
        """Newton's method on these columns and the intercept, with step halving."""
        X, beta = self._X[:, working], self._beta[working]
        value = self._loss(self._eta) + price * np.abs(beta).sum()
        for _ in range(MOST_STEPS):
            change, move = self._step(X, beta, price)
            for _ in range(MOST_HALVINGS):
                trial = self._loss(self._eta + move) + price * np.abs(beta + change).sum()
                if trial <= value:
                    break
                change, move = change / 2, move / 2
            else:
                break
            beta, self._eta, gain, value = beta + change, self._eta + move, value - trial, trial
            if gain <= TOLERANCE * self._unit:
                break
        self._beta[working] = beta

    def _step(self, X: np.ndarray, beta: np.ndarray, price: float) -> tuple[np.ndarray, np.ndarray]:
        """The changes in β and in η that minimise the quadratic."""
        from sklearn.linear_model import lasso_path

        at = self._family.slopes_at(self._rows, self._eta)
        weights = np.maximum(at.curvature, 1e-5 * at.curvature.mean())
        X, shift = X - weights @ X / weights.sum(), at.residual.sum() / weights.sum()
        change = np.zeros(len(beta))
        if len(beta):
            root = np.sqrt(weights)
            target = root * (X @ beta - shift) + at.residual / root
            found = lasso_path(
                np.asfortranarray(root[:, None] * X),
                target,
                alphas=[price / len(X)],
                coef_init=beta.copy(),
                precompute=False,
                tol=1e-5,
                check_input=False,
            )[1]
            change = found[:, 0] - beta
        return change, X @ change + shift
