"""The four penalties: each one's value, default grid, and exact minimiser on given columns."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.problem.data import Data
from pysubshrink.problem.exact import lasso, least_squares, ridge
from pysubshrink.problem.surface import sizes_of

# Compiled code knows a penalty by one of these codes.
NONE, L1, L2, RIDGE = range(4)

GRID_DEPTH = 1e-4
TAIL = np.array([3e-2, 1e-3, 0.0])  # where tuning goes on, as shares of the grid's smallest λ
LEADERS = 30  # the top of l2's grid for tuning is the λ that selects nothing at this k


class NullModel(Protocol):
    """The part of a `Problem` that a grid is scaled by."""

    @property
    def units(self) -> Ints: ...

    @property
    def gradient(self) -> Floats: ...

    @property
    def curvature(self) -> Floats: ...


class Penalty(ABC):
    name: str
    code: int
    formula: str
    degree: int = 1  # P(tβ) = t^degree P(β)

    @abstractmethod
    def value(self, beta: Floats) -> float:
        """P(β). Of a matrix, l1 sums the rows' norms, and the others take all its entries."""

    @abstractmethod
    def default_lams(self, problem: NullModel, n_lambda: int) -> Floats:
        """A falling grid of λ, from heavy shrinkage to almost none."""

    def tuning_lams(self, problem: NullModel, n_lambda: int) -> Floats:
        """The default grid, and then a few more values down to no shrinkage at all."""
        lams = self.default_lams(problem, n_lambda)
        return np.r_[lams, lams[-1] * TAIL]

    @abstractmethod
    def minimise(self, Z: Floats, y: Floats, lam: float) -> Floats:
        """The β that minimises ½‖y − Zβ‖² + λP(β), for λ > 0."""

    def fold_factor(self, fraction: float, standardize: bool) -> float:
        """What λ is multiplied by to shrink a `fraction` of the rows as it shrinks them all.

        The loss falls with the fraction, and unit-norm columns make β fall with its root.
        """
        return float(fraction ** (1 - self.degree / 2)) if standardize else fraction

    def factor_for(self, part: Data, whole: Data) -> float:
        """The `fold_factor` of some of the rows."""
        return self.fold_factor(part.size / whole.size, whole.standardize)


class _L2(Penalty):
    name, code, formula = "l2", L2, "λ‖β‖₂"

    def value(self, beta: Floats) -> float:
        return float(np.linalg.norm(beta))

    def default_lams(self, problem: NullModel, n_lambda: int) -> Floats:
        return _falling(float(np.linalg.norm(problem.gradient)), n_lambda)

    def tuning_lams(self, problem: NullModel, n_lambda: int) -> Floats:
        """On wide data the default grid starts far above any λ at which a small model is not 0."""
        pulls = np.sort(np.bincount(problem.units, problem.gradient**2))[-LEADERS:]
        lams = _falling(float(np.sqrt(pulls.sum())), n_lambda)
        return np.r_[lams, lams[-1] * TAIL]

    def minimise(self, Z: Floats, y: Floats, lam: float) -> Floats:
        """Ridge with μ = λ/‖β‖, by Newton's method on the concave 1/‖β(μ)‖ − μ/λ."""
        c = y @ Z
        norm = self.value(c)
        if norm <= lam:
            return np.zeros(len(c))
        mu = lam * self.value(Z @ c / norm) ** 2 / (norm - lam)  # above the root, by Jensen
        for _ in range(100):
            beta, curvature = ridge(Z, y, mu)
            size = self.value(beta)
            bend = curvature / size**2
            following = lam * (1 - mu * bend) / (size - lam * bend)
            if not following < mu * (1 - 1e-14):
                break
            mu = max(following, mu * 1e-8)
        return beta


class _L1(Penalty):
    name, code, formula = "l1", L1, "λ‖β‖₁"

    def value(self, beta: Floats) -> float:
        return float(sizes_of(beta, 1).sum())

    def default_lams(self, problem: NullModel, n_lambda: int) -> Floats:
        return _falling(float(np.abs(problem.gradient).max(initial=0.0)), n_lambda)

    def minimise(self, Z: Floats, y: Floats, lam: float) -> Floats:
        return lasso(Z, y, lam)


class _Ridge(Penalty):
    name, code, formula, degree = "ridge", RIDGE, "λ‖β‖₂²", 2

    def value(self, beta: Floats) -> float:
        return float(np.vdot(beta, beta))

    def default_lams(self, problem: NullModel, n_lambda: int) -> Floats:
        """From shrinking a lone typical column to 1% of its size, to shrinking it by 0.01%."""
        squares = problem.curvature[problem.curvature > 0]
        typical = float(np.median(squares)) if len(squares) else 1.0
        return np.geomspace(50 * typical, GRID_DEPTH / 2 * typical, n_lambda)

    def minimise(self, Z: Floats, y: Floats, lam: float) -> Floats:
        return ridge(Z, y, 2 * lam)[0]


class _None(Penalty):
    name, code, formula = "none", NONE, "0"

    def value(self, beta: Floats) -> float:
        return 0.0

    def default_lams(self, problem: NullModel, n_lambda: int) -> Floats:
        return np.zeros(1)

    def minimise(self, Z: Floats, y: Floats, lam: float) -> Floats:
        return least_squares(Z, y)


PENALTIES: dict[str, Penalty] = {each.name: each for each in (_L2(), _L1(), _Ridge(), _None())}


def _falling(largest: float, n_lambda: int) -> Floats:
    top = largest if largest > 0 else 1.0  # y is constant, and every λ gives the zero model
    return np.geomspace(top, top * GRID_DEPTH, n_lambda)
