"""Cox's partial likelihood as compiled code, by running sums over the risk sets."""

import math

import numpy as np

from pysubshrink.basics.arrays import Floats
from pysubshrink.basics.elementary import exp
from pysubshrink.basics.jit import inline, step
from pysubshrink.families.observed import EFRON, Observed, Slopes

NOBODY = -1e300  # the largest η in a sum of no rows. Unlike −∞, it can be taken from itself


@inline
def partial_likelihood(rows: Observed, at: Slopes) -> float:
    """Minus its logarithm. A risk set is a block, and the last risk set or what its links bring."""
    event, w, eta = rows.y, rows.weights, at.eta
    total, at_risk, largest = 0.0, 0.0, 0.0
    is_linked = len(rows.links) > 0
    if is_linked:
        _weigh_links(rows, at, at.shares)
    for b in range(len(rows.continues)):
        first, end = rows.starts[b], rows.starts[b + 1]
        before = largest if rows.continues[b] else -math.inf
        if is_linked:
            before, at_risk = at.carry[b], at.sums[len(eta) + b]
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
    running, n, sums, links = 0.0, len(rows.y), at.sums, rows.links
    for node in range(len(sums)):
        sums[node] = 0.0
    for b in range(len(rows.continues) - 1, -1, -1):
        running += at.at_risk[b]
        for i in range(rows.starts[b], rows.starts[b + 1]):
            out[i] = at.risk[i] * (running - rows.y[i] * at.at_event[b])
        running *= at.carry[b]
        if len(links):
            sums[n + b], running = running, 0.0
    if len(links):
        _follow_back(rows, sums, at.shares, out)


@step
def risk_means(rows: Observed, at: Slopes, z: Floats) -> float:
    """What the risk sets' means take off zᵀHz. Leaves its derivative for `share_out`."""
    total, running = 0.0, 0.0
    is_linked = len(rows.links) > 0
    if is_linked:
        for i in range(len(z)):
            at.sums[i] = rows.weights[i] * z[i]
        _follow_links(rows, at.sums, at.shares)
    for b in range(len(rows.continues)):
        running = at.carry[b] * (at.sums[len(z) + b] if is_linked else running)
        events = 0.0
        for i in range(rows.starts[b], rows.starts[b + 1]):
            running += at.risk[i] * z[i]
            events += rows.y[i] * at.risk[i] * z[i]
        at.at_risk[b] = at.squares[b] * running - at.crosses[b] * events
        at.at_event[b] = at.crosses[b] * running - at.tied_squares[b] * events
        total += at.at_risk[b] * running - at.at_event[b] * events
    return total


@step
def _weigh_links(rows: Observed, at: Slopes, shares: Floats | None) -> None:
    """Each node's sums are relative to its largest η. Leaves that of a block's links in `carry`."""
    if shares is None:
        return
    n, largest, links = len(rows.y), at.sums, rows.links
    for node in range(len(largest)):
        largest[node] = at.eta[node] if node < n else NOBODY
    for link in range(len(links)):
        shares[link] = largest[links[link, 0]] + rows.log_factors[link]
        largest[links[link, 1]] = max(largest[links[link, 1]], shares[link])
    for link in range(len(links)):
        shares[link] -= largest[links[link, 1]]
    for link in range(len(links)):  # a loop of its own, so that it is vectorised
        shares[link] = exp(shares[link])
    for b in range(len(at.carry)):
        at.carry[b] = largest[n + b]
    for i in range(n):
        at.sums[i] = rows.weights[i]
    _follow_links(rows, at.sums, shares)


@step
def _follow_links(rows: Observed, sums: Floats, shares: Floats | None) -> None:
    """Fill in the `sums` of all other nodes from those of the rows."""
    if shares is None:
        return
    links = rows.links
    for node in range(len(rows.y), len(sums)):
        sums[node] = 0.0
    for link in range(len(links)):
        sums[links[link, 1]] += shares[link] * sums[links[link, 0]]


@step
def _follow_back(rows: Observed, sums: Floats, shares: Floats | None, out: Floats) -> None:
    """Add to `out` each row's part of the blocks' `sums`."""
    if shares is None:
        return
    links = rows.links
    for link in range(len(links) - 1, -1, -1):
        sums[links[link, 0]] += shares[link] * sums[links[link, 1]]
    for i in range(len(rows.y)):
        out[i] += rows.weights[i] * sums[i]
