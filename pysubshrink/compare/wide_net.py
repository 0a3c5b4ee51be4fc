"""The elastic net's path on very wide data, where coordinate descent crawls.

With a ridge weight l2 > 0, the residual r = y − Xβ minimises the smooth, strongly convex
f(r) = ½‖r‖² − yᵀr + ½ l2 ‖β(r)‖², where β(r) = soft(Xᵀr, l1) / l2. It has only n unknowns and
is piecewise quadratic, so Newton's method ends in a few steps.
"""

import numpy as np
from scipy import linalg

from pysubshrink.compare.method import MethodError

MAX_STEPS = 200
TOLERANCE = 1e-7  # of ‖∇f‖ for ‖y‖ = 1; the duality gap is ½‖∇f‖²


def wide_net_path(X: np.ndarray, y: np.ndarray, lams: np.ndarray, mix: float) -> np.ndarray:
    """A row of coefficients for each of the falling `lams`, for 0 < mix < 1."""
    coefs = np.zeros((len(lams), X.shape[1]))
    residual, scores, last_l1 = y, np.abs(X.T @ y), lams[0] * mix
    for coef, lam in zip(coefs, lams, strict=True):
        l1, l2 = lam * mix, lam * (1 - mix)
        working = scores >= 2 * l1 - last_l1  # the strong rule, checked below on all columns
        while True:
            residual, coef[working] = _newton(X[:, working], y, residual, l1, l2)
            scores = np.abs(X.T @ residual)
            if not (scores[~working] > l1).any():
                break
            working |= scores > l1
        last_l1 = l1
    return coefs


def _newton(
    X: np.ndarray, y: np.ndarray, residual: np.ndarray, l1: float, l2: float
) -> tuple[np.ndarray, np.ndarray]:
    def evaluate(r: np.ndarray) -> tuple[float, np.ndarray]:
        scores = X.T @ r
        coef = (scores - scores.clip(-l1, l1)) / l2
        return r @ (r / 2 - y) + l2 * (coef @ coef) / 2, coef

    value, coef = evaluate(residual)
    for _ in range(MAX_STEPS):
        gradient = residual - y + X @ coef
        if gradient @ gradient <= TOLERANCE**2:
            return residual, coef
        active = X[:, coef != 0]
        hessian = np.eye(len(y)) + active @ active.T / l2
        step = linalg.cho_solve((np.linalg.cholesky(hessian), True), gradient, check_finite=False)
        # Halve the step until f falls enough (Armijo's rule), give or take rounding.
        while (trial := evaluate(residual - step))[0] > value - 1e-4 * (gradient @ step) + 1e-15:
            step /= 2
        residual, (value, coef) = residual - step, trial
    raise MethodError(f"the elastic net did not converge in {MAX_STEPS} Newton steps")
