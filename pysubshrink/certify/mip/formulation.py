"""The paper's mixed-integer model, with its implied inequalities and the perspective form."""

from dataclasses import dataclass

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.mip.bounds import Region
from pysubshrink.certify.mip.choice import Choice
from pysubshrink.certify.mip.program import Form, Program, dot, products
from pysubshrink.certify.root import kind
from pysubshrink.problem import Solution
from pysubshrink.search.squares.problem import GaussianProblem

# Solvers' tolerances are absolute, so the model is scaled to give the warm start this objective.
OBJECTIVE = 100.0
NEAR_PERFECT = 1e-5  # an objective below this share of ‖y‖² is scaled as if it were this large
LARGEST_M = 1e4  # a larger M lets a coefficient through a switch that is almost off
PERSPECTIVE = 0.01  # the perspective form pays when the penalty is this share of the objective


@dataclass(frozen=True)
class Shape:
    """The parts of the model that cost variables, which a licence may be short of."""

    full: bool  # residuals, u and bounds on fitted values; else the loss is a quadratic in β
    perspective: bool

    def variables(self, goal: SquaresGoal) -> int:
        """The most variables that a model of this shape has."""
        p, units = goal.problem.p, int(goal.units.max()) + 1
        count = p + units + {"l1": p, "l2": 1}.get(kind(goal), 0)
        if self.perspective:
            count += {"ridge": p, "l2": p + units}.get(kind(goal), 0)
        return count + (min(len(goal.problem.y), p + 1) + 1 if self.full else 0)


SHAPES = (Shape(True, True), Shape(False, True), Shape(False, False))  # largest first


class Formulation:
    """Minimise u/2 + λv with ‖t − Rβ‖² ≤ u and ‖β‖_q ≤ v, or the quadratic for ridge and none.

    A binary z for each unit switches its coefficients on, and `choice` says which may be. The b
    are β / `stretch`, and the program's objective is the goal's divided by `scale`. A kept column
    with bounds has no switch and no penalty.
    """

    def __init__(
        self, goal: SquaresGoal, R: Floats, t: Floats, start: Solution, region: Region, shape: Shape
    ) -> None:
        self.program, self._goal = Program(), goal
        self.scale = max(start.objective, NEAR_PERFECT * goal.problem.yy) / OBJECTIVE
        sigma = np.sqrt(self.scale)
        # λP(β) / scale = P(rate·β / σ). No column of the loss or the penalty is longer than 1.
        rate = {"none": 0.0, "ridge": np.sqrt(goal.lam)}.get(kind(goal), goal.lam / sigma)
        lengths = np.maximum(np.sqrt(goal.problem.diagonal), rate)
        lengths[lengths == 0] = 1.0
        self._switched = switched = np.delete(
            np.arange(len(lengths)), goal.problem.data.bounded_keep
        )
        self._units, self._weights = goal.units[switched], rate / lengths[switched]
        self._size = goal.lam * region.size / self.scale if rate else np.inf
        stretch = sigma / lengths
        b0 = _coefficients(goal, start) / stretch

        self.choice = Choice(self.program, goal, start)
        b = self._add_switches(region, stretch, b0)
        self._b, self._b0 = b[switched], b0[switched]
        if shape.full:
            self._add_fitted_bounds(region, stretch, b)
        share = goal.lam * goal.penalty.value(start.beta) / start.objective
        perspective = shape.perspective and share >= PERSPECTIVE
        A, target = R / lengths, t / sigma
        loss = self._loss(A, target, b, b0) if shape.full else _expanded_loss(A, target, b)
        if kind(goal) == "l1":
            loss += self._l1()
        elif kind(goal) == "l2":
            loss += self._l2(perspective)
        elif kind(goal) == "ridge":
            loss += self._ridge(perspective)
        self.program.objective = loss

    def _add_switches(self, region: Region, stretch: Floats, b0: Floats) -> Ints:
        """−M⁻_j z ≤ β_j ≤ M⁺_j z where M is known and moderate, and an indicator elsewhere.

        Returns the variables of all the columns.
        """
        program, problem, switched = self.program, self._goal.problem, self._switched
        limits = np.array([region.below, region.above]) / stretch
        limits = np.where(limits > 0, np.maximum(limits, 1e-3), 0.0)
        limits[limits > LARGEST_M] = np.inf
        self._limits = limits.max(axis=0)[switched]
        lower, upper = np.array(problem.limits(np.arange(problem.p))) / stretch
        every = program.variables(b0, np.maximum(-limits[0], lower), np.minimum(limits[1], upper))
        switches = self.choice.z[self._units]
        for b, z, (below, above) in zip(every[switched], switches, limits.T[switched], strict=True):
            if np.isfinite(below + above):
                program.require(dot([-1.0, -below], [b, z]))
                program.require(dot([1.0, -above], [b, z]))
            else:
                program.switches.append((int(z), int(b)))
        return every

    def _add_fitted_bounds(self, region: Region, stretch: Floats, b: Ints) -> None:
        rows = region.rows * stretch
        for row, below, above in zip(rows, region.fitted_below, region.fitted_above, strict=True):
            length = np.linalg.norm(row)
            for sign, limit in ((-1.0, below), (1.0, above)):
                if abs(limit) < LARGEST_M * length:
                    self.program.require(dot(sign * row / length, b), "<", limit / length)

    def _loss(self, A: Floats, target: Floats, b: Ints, b0: Floats) -> Form:
        """½‖r‖² for r = target − Ab: as it is in a quadratic model, and as u/2 in a cone model."""
        program, r0 = self.program, target - A @ b0
        reach = 2 * np.sqrt(OBJECTIVE)  # ½r_i² is at most the objective
        r = program.variables(r0, -reach, reach)
        for row, each, value in zip(A, r, target, strict=True):
            program.require(dot(row, b) + dot(1.0, each), "=", value)
        loss = products(0.5, r, r)
        if kind(self._goal) in ("ridge", "none"):
            return loss
        u = program.variables(r0 @ r0)
        program.require(loss + dot(-0.5, u))
        return dot(0.5, u)

    def _l1(self) -> Form:
        """Σ a_j with |b_j| ≤ a_j ≤ M_j z, under the proven bound on ‖β‖₁."""
        program = self.program
        sizes = program.variables(np.abs(self._b0))
        switches = self.choice.z[self._units]
        for b, a, z, limit in zip(self._b, sizes, switches, self._limits, strict=True):
            program.require(dot([1.0, -1.0], [b, a]))
            program.require(dot([-1.0, -1.0], [b, a]))
            if np.isfinite(limit):
                program.require(dot([1.0, -limit], [a, z]))
        program.require(dot(self._weights, sizes), "<", self._size)
        return dot(self._weights, sizes)

    def _l2(self, perspective: bool) -> Form:
        """v ≥ ‖β‖₂. In perspective form β_j² ≤ s_j·w and Σ s_j ≤ v, where w stands for z·v."""
        program, units, squares = self.program, self._units, self._weights**2
        v0 = float(np.sqrt(squares @ self._b0**2))
        v = program.variables(v0, 0.0, self._size)[0]
        if not perspective:
            program.require(products(squares, self._b, self._b) + products(-1.0, v, v))
            return dot(1.0, v)
        s = program.variables(squares * self._b0**2 / v0, 0.0, self._size)
        w = program.variables(self.choice.start * v0, 0.0, self._size)
        for square, b, s_j, w_j in zip(squares, self._b, s, w[units], strict=True):
            program.require(products([square, -1.0], [b, s_j], [b, w_j]))
        for w_j, z in zip(w, self.choice.z, strict=True):
            program.require(dot([1.0, -1.0], [w_j, v]))
            program.require(dot([1.0, -self._size], [w_j, z]))
            program.require(dot([1.0, -1.0, self._size], [v, w_j, z]), "<", self._size)
        program.require(dot(1.0, w) + dot(-self.choice.most, v))
        program.require(dot(1.0, s) + dot(-1.0, v))
        return dot(1.0, v)

    def _ridge(self, perspective: bool) -> Form:
        """Σ β_j², or in perspective form Σ s_j with β_j² ≤ s_j·z."""
        squares = self._weights**2
        if not perspective:
            return products(squares, self._b, self._b)
        s = self.program.variables(squares * self._b0**2, 0.0, self._size)
        switches = self.choice.z[self._units]
        for square, b, s_j, z in zip(squares, self._b, s, switches, strict=True):
            self.program.require(products([square, -1.0], [b, s_j], [b, z]))
        return dot(1.0, s)


def _expanded_loss(A: Floats, target: Floats, b: Ints) -> Form:
    """½‖target − Ab‖², with no new variables."""
    quadratic = products(A.T @ A / 2, b[:, None], b)
    return quadratic + dot(-target @ A, b) + Form(constant=float(target @ target) / 2)


def _coefficients(goal: SquaresGoal, model: Solution) -> Floats:
    """Those of every column, with the bounded kept ones, which a `Solution` leaves out."""
    problem, kept = goal.problem, goal.problem.data.bounded_keep
    beta = np.zeros(problem.p)
    beta[model.support] = model.beta
    if len(kept):
        assert isinstance(problem, GaussianProblem)
        fitted = problem.estimate(goal.penalty, goal.lam, model.support).coefficients
        beta[kept] = fitted.values[np.searchsorted(fitted.support, kept)] * problem.scale[kept]
    return beta
