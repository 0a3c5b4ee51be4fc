"""The losses as compiled code: their values, and their first two derivatives in η."""

import math
from typing import NamedTuple

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.elementary import exp, log1p_of_fraction
from pysubshrink.basics.jit import inline, kernel, step

# Compiled code knows a loss by one of these codes.
LOGISTIC, POISSON, NEGATIVE_BINOMIAL, GAMMA, EFRON, BRESLOW, SQUARES = range(7)
HUGE_COUNT = 1e3  # above this, the negative binomial's logarithms would cancel


class Observed(NamedTuple):
    """The rows of positive weight. Cox's are sorted by stratum, and then by falling time."""

    loss: int
    y: Floats  # the count, the share of successes, or 1 for an event
    log_y: Floats  # 0 where y is 0
    weights: Floats
    offset: Floats
    size: float  # the negative binomial's 1 / dispersion
    constant: float  # added to the loss, so that it is half the deviance
    starts: Ints  # for Cox: block b, the rows starts[b]:starts[b + 1], has one stratum and time
    continues: Ints  # for Cox: 1 if a block is in the stratum of the block before it

    def losses(self, etas: Floats) -> Floats:
        """The loss at each row of `etas`, which has the offset in it."""
        return losses_and_residuals(self, etas)[0]

    def slopes(self, eta: Floats) -> "Slopes":
        return slopes_at(self, eta)


class Slopes(NamedTuple):
    """The loss around the linear predictor `eta`, as `evaluate` leaves it."""

    eta: Floats
    residual: Floats  # −∂loss/∂η
    curvature: Floats  # ∂²loss/∂η², less for Cox the part that `bend` adds
    # The rest is for Cox. Within a block, risks are relative to the largest η so far.
    risk: Floats  # weight · exp(η)
    carry: Floats  # for each block, what turns sums in the last block's units into its own
    at_risk: Floats  # for each block, a term for all its rows at risk
    at_event: Floats  # and a correction for those that have the event
    # With Efron's denominators D_l = R − f_l·E, the sums of w/D², w·f/D² and w·f²/D².
    squares: Floats
    crosses: Floats
    tied_squares: Floats


def new_slopes(rows: Observed) -> Slopes:
    n, blocks = len(rows.y), len(rows.continues)
    return Slopes._make([*np.zeros((3, n)), np.zeros(n if blocks else 0), *np.zeros((6, blocks))])


@step
def evaluate(rows: Observed, at: Slopes) -> float:
    """The loss at `at.eta`, which is infinite where it overflows. Fills in the rest of `at`."""
    y, log_y, w, eta, total = rows.y, rows.log_y, rows.weights, at.eta, rows.constant
    residual, curvature = at.residual, at.curvature
    if rows.loss == LOGISTIC:
        for i in range(len(y)):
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
    elif rows.loss == SQUARES:
        for i in range(len(y)):
            total += w[i] * (y[i] - eta[i]) ** 2 / 2
            residual[i], curvature[i] = w[i] * (y[i] - eta[i]), w[i]
    else:
        total += _partial_likelihood(rows, at)
    return total if total < math.inf else math.inf


@inline
def _partial_likelihood(rows: Observed, at: Slopes) -> float:
    """Minus its logarithm. Going down the rows, the risk set only grows."""
    event, w, eta = rows.y, rows.weights, at.eta
    total, at_risk, largest = 0.0, 0.0, 0.0
    for b in range(len(rows.continues)):
        first, end = rows.starts[b], rows.starts[b + 1]
        before = largest if rows.continues[b] else -math.inf
        largest = before
        for i in range(first, end):
            largest = max(largest, eta[i])
        at.carry[b] = 1.0 if largest == before else np.exp(before - largest)
        at_risk *= at.carry[b]
        count, event_weight, event_risk = 0.0, 0.0, 0.0
        for i in range(first, end):
            at.risk[i] = w[i] * np.exp(eta[i] - largest)
            at_risk += at.risk[i]
            count += event[i]
            event_weight += event[i] * w[i]
            event_risk += event[i] * at.risk[i]
            total -= event[i] * w[i] * (eta[i] - largest)
        hazard = tied_hazard = squares = crosses = tied_squares = 0.0
        terms = int(count) if rows.loss == EFRON else min(int(count), 1)
        for term in range(terms):
            gone, weight = term / count, event_weight / terms
            inverse = 1 / (at_risk - gone * event_risk)
            total -= weight * np.log(inverse)
            hazard += weight * inverse
            tied_hazard += weight * inverse * gone
            squares += weight * inverse * inverse
            crosses += weight * inverse * inverse * gone
            tied_squares += weight * inverse * inverse * gone * gone
        at.at_risk[b], at.at_event[b] = hazard, tied_hazard
        at.squares[b], at.crosses[b], at.tied_squares[b] = squares, crosses, tied_squares
    _share_out(rows, at, at.curvature)
    for i in range(len(eta)):
        at.residual[i] = event[i] * w[i] - at.curvature[i]
    return total


@step
def _share_out(rows: Observed, at: Slopes, out: Floats) -> None:
    """Each row's risk, times the sum of `at_risk` over the blocks in which it is at risk."""
    running = 0.0
    for b in range(len(rows.continues) - 1, -1, -1):
        running += at.at_risk[b]
        for i in range(rows.starts[b], rows.starts[b + 1]):
            out[i] = at.risk[i] * (running - rows.y[i] * at.at_event[b])
        running *= at.carry[b]


@step
def _risk_means(rows: Observed, at: Slopes, z: Floats) -> float:
    """What the risk sets' means take off zᵀHz. Leaves its derivative for `_share_out`."""
    total, running = 0.0, 0.0
    for b in range(len(rows.continues)):
        running *= at.carry[b]
        events = 0.0
        for i in range(rows.starts[b], rows.starts[b + 1]):
            running += at.risk[i] * z[i]
            events += rows.y[i] * at.risk[i] * z[i]
        at.at_risk[b] = at.squares[b] * running - at.crosses[b] * events
        at.at_event[b] = at.crosses[b] * running - at.tied_squares[b] * events
        total += at.at_risk[b] * running - at.at_event[b] * events
    return total


@step
def bend(rows: Observed, at: Slopes, Zt: Floats, out: Floats) -> None:
    """Hz for each row z of Zt, where H is the loss's Hessian in η. Only Cox's is not diagonal."""
    for j in range(len(Zt)):
        z, bent, curvature = Zt[j], out[j], at.curvature
        if len(rows.continues):
            _risk_means(rows, at, z)
            _share_out(rows, at, bent)
            for i in range(len(z)):
                bent[i] = curvature[i] * z[i] - bent[i]
        else:
            for i in range(len(z)):
                bent[i] = curvature[i] * z[i]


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
            out[j] -= _risk_means(rows, at, Zt[j])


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
