"""Whole points for given yes-or-no columns: a quadratic proposes them, and the loss confirms."""

from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.grouped import centred_by
from pysubshrink.problem import Data

SCALES = 40  # ways to turn the coefficients into points
DESCENTS = 6  # the best of them, which are improved by small moves
CONFIRMED = 3
MOST_PAIRED = 30  # with more columns, a move changes only one
RIDGE = 1e-4  # keeps the fit finite under separation, and tells copies of a column apart


class Fitted(NamedTuple):
    """An unshrunk fit. The arrays for rows are in the order of `Loss.order`."""

    loss: float
    values: Floats
    intercept: float
    hessian: Floats  # of the values, with the intercept free
    residual: Floats
    curvature: Floats


class Loss:
    """Half the deviance of some rows, as a function of the coefficients of a few columns."""

    def __init__(self, data: Data) -> None:
        self._family = data.family
        self.order, self._rows = data.family.observed(data.y, data.weights, None)
        self._strata, self._is_free = data.strata[self.order], data.family.has_intercept
        self._origin = 0.0
        if self._is_free:
            share = float(np.average(self._rows.y, weights=self._rows.weights))
            self._origin = data.family.link(share)

    def at(self, eta: Floats) -> float:
        return self._family.loss_at(self._rows, eta)

    def fit(self, Z: Floats, offset: Floats | float = 0.0) -> Fitted:
        """By Newton's method. For Cox, the Hessian takes a stratum's mean for each risk set's."""
        values, intercept = np.zeros(Z.shape[1]), self._origin
        ridge = RIDGE * min(1.0, self._rows.weights.sum() / 10)  # weights may be tiny
        loss = self.at(eta := np.zeros(len(Z)) + intercept + offset)
        for _ in range(50):
            slopes = self._family.slopes_at(self._rows, eta)
            residual, curvature = slopes.residual, slopes.curvature + 1e-12
            centre = curvature @ Z / curvature.sum()
            around = centred_by(self._strata, Z, curvature) if self._strata.any() else Z - centre
            hessian = around.T @ (curvature[:, None] * around) + ridge * np.eye(len(values))
            step = np.linalg.solve(hessian, pull := around.T @ residual - ridge * values)
            shift = residual.sum() / curvature.sum() * self._is_free
            if step @ pull + shift * residual.sum() < 1e-9:
                break
            shift -= centre @ step * self._is_free
            for size in 0.5 ** np.arange(20):
                moved = values + size * step
                tried = self.at(trial := eta + size * (Z @ step + shift))
                if tried + ridge * (moved @ moved - values @ values) / 2 <= loss:
                    break
            else:
                break
            values, intercept, eta, loss = moved, intercept + size * shift, trial, tried
        return Fitted(loss, values, float(intercept), hessian, residual, curvature)


class Limits(NamedTuple):
    """Each row of `steps` takes a difference of points, whose effect on η has bounds."""

    steps: Floats
    lower: Floats
    upper: Floats
    most: int  # points

    def slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """For each row of `points`, the least and the largest slope. They cross if none will do."""
        rises = points @ self.steps.T
        with np.errstate(all="ignore"):
            ends = self.lower / rises, self.upper / rises
        flat = np.where((self.lower <= 0) & (self.upper >= 0), 0.0, np.inf)
        least = np.where(rises == 0, flat, np.minimum(*ends)).max(axis=1, initial=0.0)
        largest = np.where(rises == 0, np.inf, np.maximum(*ends)).min(axis=1, initial=np.inf)
        is_out = np.isinf(least) | (largest <= 0) | (np.abs(points) > self.most).any(axis=1)
        return np.where(is_out, 1.0, least), np.where(is_out, 0.0, largest)


class Rounded(NamedTuple):
    loss: float
    points: Floats
    slope: float
    intercept: float


def rounded(loss: Loss, Z: Floats, free: Fitted, limits: Limits) -> Rounded | None:
    """The best points found near the `free` fit of Z. None if the bounds allow none."""
    pull = free.hessian @ free.values

    def rise(points: Floats) -> Floats:
        """The quadratic's loss at the best slope, but for a constant."""
        along, square = points @ pull, np.einsum("ij,ij->i", points @ free.hessian, points)
        least, largest = limits.slopes(points)
        slope = np.clip(along / np.maximum(square, 1e-300), least, largest)
        return np.where(least <= largest, slope**2 * square / 2 - slope * along, np.inf)

    starts, moves = _starts(free.values, limits), _moves(limits.steps)
    ends = []
    for points in starts[np.argsort(rise(starts), kind="stable")[:DESCENTS]]:
        while best := rise(points + moves).round(9).argmin():
            points = points + moves[best]
        ends.append(points / max(np.gcd.reduce(points.astype(np.intp), initial=0), 1))
    found = np.unique(ends, axis=0)
    found = found[np.argsort(rises := rise(found))[: min(CONFIRMED, np.isfinite(rises).sum())]]
    confirmed = (_with_slope(loss, Z, points, limits) for points in found)
    return min(confirmed, key=lambda one: one.loss, default=None)


def _starts(values: Floats, limits: Limits) -> Floats:
    """The coefficients, within their bounds, rounded at many scales."""
    to_points = np.linalg.inv(limits.steps).T
    rises = np.clip(limits.steps @ values, limits.lower, limits.upper)
    values = rises @ to_points
    largest = np.linspace(1, 1.5 * limits.most, SCALES)[:, None]
    points = np.round(largest * values / (np.abs(values).max(initial=0.0) or 1.0))
    forced = np.sign(np.clip(0.0, limits.lower, limits.upper))  # by a bound that excludes 0
    rises = points.clip(-limits.most, limits.most) @ limits.steps.T
    return np.unique(np.where(rises == 0, forced, rises) @ to_points, axis=0)


def _moves(steps: Floats) -> Floats:
    """No change, and then one or two moves of a point: for a range, or for all from it on."""
    count = len(steps)
    single = np.vstack([np.eye(count), np.linalg.inv(steps).T])
    single = np.vstack([np.zeros(count), np.unique(np.vstack([single, -single]), axis=0)])
    if count > MOST_PAIRED:
        return single
    first, second = np.triu_indices(len(single))
    return np.asarray(single[first] + single[second])


def _with_slope(loss: Loss, Z: Floats, points: Floats, limits: Limits) -> Rounded:
    totals = Z @ points
    fit = loss.fit(totals[:, None])
    slope = float(np.clip(fit.values, *limits.slopes(points[None]))[0])
    if slope != fit.values[0]:
        fit = loss.fit(Z[:, :0], slope * totals)
    return Rounded(fit.loss, points, slope, fit.intercept)
