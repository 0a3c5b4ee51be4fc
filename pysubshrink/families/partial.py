"""Cox's partial likelihood as compiled code, by running sums over the risk sets."""

import math

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.jit import inline, step
from pysubshrink.families.observed import EFRON, Observed, Slopes


@inline
def partial_likelihood(rows: Observed, at: Slopes) -> float:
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
    share_out(rows, at, at.curvature)
    for i in range(len(eta)):
        at.residual[i] = event[i] * w[i] - at.curvature[i]
    return total


@step
def share_out(rows: Observed, at: Slopes, out: Floats) -> None:
    """Each row's risk, times the sum of `at_risk` over the blocks in which it is at risk."""
    running = 0.0
    for b in range(len(rows.continues) - 1, -1, -1):
        running += at.at_risk[b]
        for i in range(rows.starts[b], rows.starts[b + 1]):
            out[i] = at.risk[i] * (running - rows.y[i] * at.at_event[b])
        running *= at.carry[b]


@step
def risk_means(rows: Observed, at: Slopes, z: Floats) -> float:
    """What the risk sets' means take off zᵀHz. Leaves its derivative for `share_out`."""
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
