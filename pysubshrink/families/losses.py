"""The losses as compiled code: their values, and their first two derivatives in η."""

import math

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.elementary import exp, log1p_of_fraction
from pysubshrink.basics.jit import kernel, step
from pysubshrink.families.observed import (
    GAMMA,
    GAP,
    LOGISTIC,
    MULTINOMIAL,
    NEGATIVE_BINOMIAL,
    POISSON,
    SQUARES,
    TWEEDIE,
    Observed,
    Slopes,
    new_slopes,
)
from pysubshrink.families.partial import partial_likelihood, risk_means, share_out
from pysubshrink.families.softmax import add_couplings, class_loss

HUGE_COUNT = 1e3  # above this, the negative binomial's logarithms would cancel


@step
def evaluate(rows: Observed, at: Slopes) -> float:
    """The loss at `at.eta`, which is infinite where it overflows. Fills in the rest of `at`."""
    y, log_y, w, eta, total = rows.y, rows.log_y, rows.weights, at.eta, rows.constant
    residual, curvature = at.residual, at.curvature
    if rows.loss == LOGISTIC:
        end = len(y)
        while end > 0 and y[end - 1] == GAP:  # the loss is −log(1 − exp(−η))
            end -= 1
            odds = 1 / np.expm1(eta[end])
            total += w[end] * np.log1p(odds) if eta[end] > 0 else math.inf
            residual[end], curvature[end] = w[end] * odds, w[end] * odds * (1 + odds)
        for i in range(end):
            odds = exp(-abs(eta[i]))  # of the less likely outcome, so that nothing cancels
            rare = odds / (1 + odds)
            unexpected = 1 - y[i] if eta[i] > 0 else y[i]
            total += w[i] * (log1p_of_fraction(odds) + unexpected * abs(eta[i]))
            residual[i] = w[i] * (rare - unexpected if eta[i] > 0 else unexpected - rare)
            curvature[i] = w[i] * rare * (1 - rare)
    elif rows.loss == POISSON:
        for i in range(len(y)):
            mean = exp(eta[i])
            total += w[i] * (mean - y[i] + y[i] * (log_y[i] - eta[i]))
            residual[i], curvature[i] = w[i] * (y[i] - mean), w[i] * mean
    elif rows.loss == NEGATIVE_BINOMIAL:
        for i in range(len(y)):
            mean, both = np.exp(eta[i]), y[i] + rows.size
            change = (mean - y[i]) / both
            rise = np.log1p(change) if change > -0.5 else np.log((mean + rows.size) / both)
            own, small = log_y[i] - eta[i] + rise, -change * rows.size / mean
            if y[i] > HUGE_COUNT and abs(small) < 0.5:
                own = np.log1p(small)
            total += w[i] * (y[i] * own + rows.size * rise)
            share = rows.size / (mean + rows.size)
            residual[i] = w[i] * share * (y[i] - mean)
            curvature[i] = w[i] * share * share * mean * both / rows.size
    elif rows.loss == GAMMA:
        for i in range(len(y)):
            ratio = exp(log_y[i] - eta[i])
            total += w[i] * (ratio - 1 - (log_y[i] - eta[i]))
            residual[i], curvature[i] = w[i] * (ratio - 1), w[i] * ratio
    elif rows.loss == TWEEDIE:
        low, high = rows.size - 1, 2 - rows.size
        for i in range(len(y)):
            mean_part = exp(high * eta[i])
            own_part = y[i] * exp(-low * eta[i]) if y[i] > 0 else 0.0
            total += w[i] * (own_part / low + mean_part / high)
            residual[i] = w[i] * (own_part - mean_part)
            curvature[i] = w[i] * (low * own_part + high * mean_part)
    elif rows.loss == MULTINOMIAL:
        total += class_loss(rows, at, at.classes)
    elif rows.loss == SQUARES:
        for i in range(len(y)):
            total += w[i] * (y[i] - eta[i]) ** 2 / 2
            residual[i], curvature[i] = w[i] * (y[i] - eta[i]), w[i]
    else:
        total += partial_likelihood(rows, at)
    return total if total < math.inf else math.inf


@step
def bend(rows: Observed, at: Slopes, Zt: Floats, out: Floats) -> None:
    """Hz for each row z of Zt, where H is the loss's Hessian in η.

    It is diagonal, but for Cox and the multinomial.
    """
    for j in range(len(Zt)):
        z, bent, curvature = Zt[j], out[j], at.curvature
        if len(rows.continues):
            risk_means(rows, at, z)
            share_out(rows, at, bent)
            for i in range(len(z)):
                bent[i] = curvature[i] * z[i] - bent[i]
        else:
            for i in range(len(z)):
                bent[i] = curvature[i] * z[i]
            if rows.loss == MULTINOMIAL:
                add_couplings(rows, at.classes, z, bent)


@step
def curvatures(rows: Observed, at: Slopes, Zt: Floats, out: Floats) -> None:
    """zᵀHz for each row z of Zt."""
    for j in range(len(Zt)):
        z, curvature, total = Zt[j], at.curvature, 0.0
        for i in range(len(z)):
            total += curvature[i] * z[i] * z[i]
        out[j] = total
    if len(rows.continues):
        for j in range(len(Zt)):
            out[j] -= risk_means(rows, at, Zt[j])


@kernel
def evaluate_each(rows: Observed, at: Slopes, etas: Floats, losses: Floats) -> None:
    """The loss at each row of `etas`, which is overwritten by its residuals."""
    for model in range(len(etas)):
        for i in range(len(at.eta)):
            at.eta[i] = etas[model, i]
        losses[model] = evaluate(rows, at)
        for i in range(len(at.eta)):
            etas[model, i] = at.residual[i]


def losses_and_residuals(rows: Observed, etas: Floats) -> tuple[Floats, Floats]:
    """For each row of `etas`, which has the offset in it."""
    residuals, losses = np.array(etas, dtype=np.float64, order="C"), np.empty(len(etas))
    evaluate_each(rows, new_slopes(rows), residuals, losses)
    return losses, residuals


def slopes_at(rows: Observed, eta: Floats) -> Slopes:
    at = new_slopes(rows)
    evaluate_each(rows, at, np.array(eta[None], dtype=np.float64), np.empty(1))
    return at
