"""What holds for every β that is as good as the best one known, by convex optimisation.

Each bound is the value of a dual point, so an inexact solve loosens it and never breaks it.
Constraints only take β away, so what holds without them holds with them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pysubshrink.basics.arrays import Flags, Floats
from pysubshrink.certify.goal import SquaresGoal
from pysubshrink.certify.root import kind
from pysubshrink.problem import Solution
from pysubshrink.problem.exact import DEPENDENT
from pysubshrink.search import standardize

ROOM = 1e-3  # the level set is this much too high, so that rounding cannot cut off its edge
FITTED_ROWS = 100  # each bound on a fitted value is a dense row of the model
BLOCK, ROUNDS, STEPS = 256, 12, 12


@dataclass(frozen=True, eq=False)
class Region:
    """−below ≤ β ≤ above, −fitted_below ≤ rows·β ≤ fitted_above, and P(β) ≤ size."""

    below: Floats
    above: Floats
    rows: Floats
    fitted_below: Floats
    fitted_above: Floats
    size: float
    dead: Flags  # the columns that can add nothing


def triangle(goal: SquaresGoal) -> tuple[Floats, Floats]:
    """R and t with ‖t − Rβ‖ = ‖y − Zβ‖, in at most p + 1 rows, of which row p + 1 of R is 0."""
    both = np.column_stack([goal.problem.columns(np.arange(goal.problem.p)), goal.problem.y])
    if both.shape[0] >= both.shape[1]:
        both = np.asarray(np.linalg.qr(both, mode="r"))
    return both[:, :-1], both[:, -1]


def loosened(goal: SquaresGoal) -> SquaresGoal:
    """The goal with its kept columns free of bounds, and so projected out. No model does worse."""
    data = goal.problem.data
    if not len(data.bounded_keep):
        return goal
    return replace(goal, problem=standardize(replace(data, constraints=None)))


def within_bounds(goal: SquaresGoal, region: Region) -> Region:
    """From a region of the `loosened` goal, that of the goal itself."""
    problem = goal.problem
    reach = np.array([region.below, region.above])
    # What the kept columns span is dead there, but of use once they are at their bounds.
    reach[:, region.dead & (problem.diagonal > 0)] = region.size ** (1 / goal.penalty.degree)
    lower, upper = problem.limits(np.arange(problem.p))
    below, above = np.minimum(reach, [-lower, upper])
    below[problem.data.bounded_keep] = above[problem.data.bounded_keep] = np.inf
    return replace(region, below=below, above=above)


def proven_region(
    goal: SquaresGoal, R: Floats, t: Floats, best: Solution, in_time: Callable[[], bool]
) -> Region:
    """Maximise ±β_j and ±⟨x_i, β⟩ over the β whose objective is at most `best`'s."""
    p, level = goal.problem.p, best.objective * (1 + ROOM) + 1e-12 * goal.problem.yy
    Z = goal.problem.columns(np.arange(p))
    rows = Z[np.argsort(-np.einsum("ij,ij->i", Z, Z))[:FITTED_ROWS]]
    reach: Callable[[Floats, Callable[[], bool]], Floats]
    if kind(goal) in ("l1", "l2") and R.any():
        ball = _LevelSet(goal, R, t, best, level)
        size, reach = ball.size, ball.reach
    else:
        size = level / goal.lam if goal.lam > 0 else np.inf
        reach = _ellipsoid(R, t, 2 * goal.lam if kind(goal) == "ridge" else 0.0, level)

    limits = np.full((2, p), size ** (1 / goal.penalty.degree))
    for first in range(0, p, BLOCK):
        if in_time():
            axes = np.eye(min(BLOCK, p - first), p, first)
            found = reach(np.vstack([-axes, axes]), in_time).reshape(2, -1)
            limits[:, first : first + BLOCK] = np.minimum(limits[:, first : first + BLOCK], found)
    dead = goal.problem.diagonal == 0
    limits[:, dead] = 0.0
    fitted = reach(np.vstack([-rows, rows]), in_time).reshape(2, -1)
    below, above = np.maximum(limits, 0.0)  # a column that is left out has β_j = 0
    return Region(below, above, rows, fitted[0], fitted[1], size, dead)


def _ellipsoid(
    R: Floats, t: Floats, mu: float, level: float
) -> Callable[[Floats, Callable[[], bool]], Floats]:
    """The greatest aᵀβ with ½‖t − Rβ‖² + ½μ‖β‖² ≤ level, in closed form, for each row a."""
    norms = np.linalg.norm(R, axis=0)
    live = norms > 0
    scale = norms[live] if mu == 0 else 1.0
    U, s, Vt = np.linalg.svd(R[:, live] / scale, full_matrices=False)
    curvature, wide = s**2 + mu, len(s) < live.sum()
    if not len(s) or (mu if wide else curvature.min()) <= DEPENDENT * curvature.max():
        return lambda directions, in_time: np.full(len(directions), np.inf)
    centre = (s * (t @ U) / curvature) @ Vt
    least = (np.sum((t - R[:, live] / scale @ centre) ** 2) + mu * centre @ centre) / 2

    def reach(directions: Floats, in_time: Callable[[], bool]) -> Floats:
        a = directions[:, live] / scale
        along = a @ Vt.T
        spread = along**2 @ (1 / curvature)
        if wide:
            spread += np.sum((a - along @ Vt) ** 2, axis=1) / mu
        return a @ centre + np.sqrt(2 * max(level - least, 0.0) * spread)

    return reach


class _LevelSet:
    """The β with F(β) = ½‖t − Rβ‖² + λ‖β‖_q ≤ level.

    For any r, F(β) ≥ D(r) − rᵀRβ + λ‖β‖_q, where D(r) = rᵀt − ½‖r‖². So for any τ > 0,
    τ·aᵀβ ≤ level − D(r) + size·max(‖Rᵀr + τa‖_* − λ, 0), where size bounds ‖β‖_q. The best r is
    the residual of the minimiser of F(β) − τ·aᵀβ, at the τ that puts it on the set's edge.
    """

    def __init__(
        self, goal: SquaresGoal, R: Floats, t: Floats, best: Solution, level: float
    ) -> None:
        self.R, self.t, self.lam, self.level = R, t, goal.lam, level
        self.q = 1 if kind(goal) == "l1" else 2
        self.dual: float = np.inf if self.q == 1 else 2
        self.step = 1 / np.linalg.norm(R, 2) ** 2
        beta = np.zeros((1, R.shape[1]))
        beta[0, best.support] = best.beta
        self.centre = self._descend(beta, np.zeros_like(beta), 100)
        self.least = min(float(self._objective(self.centre)[0]), best.objective)
        r = t - R @ self.centre[0]
        pull = float(np.linalg.norm(r @ R, self.dual))
        s = np.linspace(0, 0.99, 100) * (self.lam / max(pull, self.lam / 2))
        self.size = float(
            np.min((level - s * (r @ t) + s**2 * (r @ r) / 2) / (self.lam - s * pull))
        )

    def reach(self, directions: Floats, in_time: Callable[[], bool]) -> Floats:
        """An upper bound on aᵀβ for each row a."""
        lengths = np.linalg.norm(directions, self.dual, axis=1)
        bounds = self.size * lengths
        tau = self.lam / 2 / np.where(lengths > 0, lengths, 1.0)
        beta = np.repeat(self.centre, len(directions), axis=0)
        for _ in range(ROUNDS):
            if not in_time():
                break
            tilt = tau[:, None] * directions
            beta = self._descend(beta, tilt, STEPS)
            r = self.t - beta @ self.R.T
            pull = np.linalg.norm(r @ self.R + tilt, self.dual, axis=1)
            slack = self.level - r @ self.t + np.sum(r**2, axis=1) / 2
            slack += self.size * np.maximum(pull - self.lam, 0.0)
            bounds = np.fmin(bounds, slack / tau)
            height = (self._objective(beta) - self.least) / (self.level - self.least)
            tau /= np.clip(height, 0.1, 10) ** 0.25
        return bounds

    def _objective(self, beta: Floats) -> Floats:
        loss = np.sum((self.t - beta @ self.R.T) ** 2, axis=1) / 2
        return loss + self.lam * np.linalg.norm(beta, self.q, axis=1)

    def _descend(self, beta: Floats, tilt: Floats, steps: int) -> Floats:
        """Accelerated proximal gradient on F(β) − tiltᵀβ, for every row at once."""
        ahead, shrink = beta, self.step * self.lam
        for i in range(steps):
            moved = ahead + self.step * ((self.t - ahead @ self.R.T) @ self.R + tilt)
            if self.q == 1:
                moved -= np.clip(moved, -shrink, shrink)
            else:
                moved *= 1 - shrink / np.maximum(np.linalg.norm(moved, axis=1), shrink)[:, None]
            ahead, beta = moved + i / (i + 3) * (moved - beta), moved
        return beta
