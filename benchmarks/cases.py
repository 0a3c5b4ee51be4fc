"""The reference cases, and the measure of a search's quality on them.

Nothing here uses pysubshrink, so the measure is independent of what it measures.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from sklearn.linear_model import lars_path

PENALTIES = ("l1", "l2")
K_MAX = 15
LIVE = 1e-9  # a cell is live when its best objective is this far below the zero model's
HIT = 1e-6  # the largest relative excess over the best known objective that counts as a hit

Support = tuple[int, ...]


@dataclass(frozen=True)
class Case:
    """A standardised problem. By penalty: its λ grid and best known `[i_lam, k]` objectives."""

    name: str
    X: np.ndarray
    y: np.ndarray
    lams: dict[str, np.ndarray]
    best: dict[str, np.ndarray]


@dataclass(frozen=True)
class Score:
    """The share of live cells hit, and the mean relative excess over them."""

    hits: float
    excess: float


def load_case(file: Path) -> Case:
    """Read a case, centre it, and scale its columns to unit norm."""
    with np.load(file) as stored:
        X, y = stored["X"].astype(np.float64), stored["y"].astype(np.float64)
        lams = {penalty: stored[f"lams_{penalty}"] for penalty in PENALTIES}
        best = {penalty: stored[f"best_{penalty}"] for penalty in PENALTIES}
    X -= X.mean(axis=0)
    X /= np.linalg.norm(X, axis=0)
    return Case(file.stem, X, y - y.mean(), lams, best)


def score(case: Case, penalty: str, objectives: np.ndarray) -> Score:
    """Compare a surface of objectives with the best known one."""
    best = case.best[penalty]
    live = best < best[:, :1] * (1 - LIVE)
    excess = objectives[live] / best[live] - 1
    return Score(hits=float(np.mean(excess <= HIT)), excess=float(excess.mean()))


def objective(
    X: np.ndarray, y: np.ndarray, beta: np.ndarray, penalty: str, lam: float | np.ndarray
) -> np.ndarray:
    """½‖y − Xβ‖² + λP(β), for one β or for one row of `beta` per λ."""
    size = np.linalg.norm(beta, ord={"l1": 1, "l2": 2}[penalty], axis=-1)
    return 0.5 * np.sum((y - beta @ X.T) ** 2, axis=-1) + lam * size


def refit_surface(
    case: Case, penalty: str, supports: Iterable[Support], k_max: int = K_MAX
) -> np.ndarray:
    """In each cell, the lowest objective of an exact refit on any support of at most k columns."""
    lams = case.lams[penalty]
    solve = {"l1": _solve_l1, "l2": _solve_l2}[penalty]
    surface = np.full((len(lams), k_max + 1), 0.5 * case.y @ case.y)
    for support in supports:
        if 0 < (k := len(support)) <= k_max:
            X = case.X[:, support]
            values = objective(X, case.y, solve(X, case.y, lams), penalty, lams)
            surface[:, k] = np.minimum(surface[:, k], values)
    return np.minimum.accumulate(surface, axis=1)


def _solve_l1(X: np.ndarray, y: np.ndarray, lams: np.ndarray) -> np.ndarray:
    """The lasso at each λ: it is linear in λ between the knots that LARS finds."""
    scale = 1e6 / np.linalg.norm(y)  # LARS stops at an absolute tolerance
    alphas, _, coefs = lars_path(X, scale * y, method="lasso")
    knots = len(y) * alphas / scale
    return np.column_stack([np.interp(lams, knots[::-1], row[::-1]) for row in coefs]) / scale


def _solve_l2(X: np.ndarray, y: np.ndarray, lams: np.ndarray) -> np.ndarray:
    """The l2 solution at each λ: ridge at the μ where μ‖β(μ)‖₂ = λ, found by bisection.

    μ‖β(μ)‖₂ rises to ‖Xᵀy‖₂, so for a larger λ the bisection runs to its top, where β ≈ 0.
    """
    U, s, Vt = np.linalg.svd(X, full_matrices=False)
    c = s * (U.T @ y)
    low, high = np.full(len(lams), -50.0), np.full(len(lams), 50.0)  # log μ
    for _ in range(50):
        middle = (low + high) / 2
        mu = np.exp(middle)
        rotated = c / (s**2 + mu[:, None])
        below = mu * np.linalg.norm(rotated, axis=1) < lams
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return rotated @ Vt
