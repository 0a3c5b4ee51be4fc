"""Sums over the rows that are at risk at each event of a Cox model, in one pass over the rows."""

import numpy as np

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.grouped import sums_by
from pysubshrink.families.links import log_linked
from pysubshrink.families.observed import EFRON, Observed


def event_terms(rows: Observed) -> tuple[Floats, Ints, Floats, Floats]:
    """Each event gives the partial likelihood one denominator.

    Returns, for each event: its weight; its block; the share of the tied events' risk that has
    gone from its denominator; and the block's mean event weight over its own.
    """
    events = np.flatnonzero(rows.y)
    block = np.searchsorted(rows.starts, events, side="right") - 1
    count, weight = np.bincount(block)[block], rows.weights[events]
    rank = np.arange(len(events)) - np.searchsorted(block, block)
    gone = rank / count if rows.loss == EFRON else np.zeros(len(events))
    return weight, block, gone, np.bincount(block, weight)[block] / count / weight


def log_sums(rows: Observed, logs: Floats) -> Floats:
    """For each block, the log of the sum over its risk set of values whose `logs` are given."""
    own = np.logaddexp.reduceat(logs, rows.starts[:-1])
    if len(rows.links):
        return np.logaddexp(own, log_linked(rows, logs, 1)[len(logs) :][: len(own)])
    return _running(rows, own, 1)


def log_spread(rows: Observed, logs: Floats) -> Floats:
    """For each row, the log of the sum of the blocks' values over the risk sets that it is in."""
    sizes = np.diff(rows.starts)
    if len(rows.links):
        return np.logaddexp(logs.repeat(sizes, axis=0), log_linked(rows, logs, -1)[: len(rows.y)])
    return _running(rows, logs, -1).repeat(sizes, axis=0)


def _running(rows: Observed, logs: Floats, step: int) -> Floats:
    parts = np.split(logs, np.flatnonzero(rows.continues == 0)[1:])
    return np.vstack([np.logaddexp.accumulate(part[::step])[::step] for part in parts])


def log_denominators(rows: Observed, eta: Floats) -> Floats:
    """For each event, the logarithm of its denominator."""
    _, block, gone, _ = event_terms(rows)
    log_risk = eta + np.log(rows.weights)
    at_risk = log_sums(rows, log_risk[:, None])[block, 0]
    tied_share = np.bincount(block, np.exp(log_risk[rows.y > 0] - at_risk))[block]
    return np.asarray(at_risk + np.log1p(-gone * tied_share))


def link_flows(rows: Observed, eta: Floats) -> Floats:
    """How many events are expected of the rows that each link brings to risk sets."""
    weight, block, _, share = event_terms(rows)
    log_hazards = np.full((len(rows.continues), 1), -np.inf)
    np.logaddexp.at(log_hazards[:, 0], block, np.log(weight * share) - log_denominators(rows, eta))
    risks = log_linked(rows, (eta + np.log(rows.weights))[:, None], 1)[rows.links[:, 0], 0]
    hazards = log_linked(rows, log_hazards, -1)[rows.links[:, 1], 0]
    return np.asarray(np.exp(risks + rows.log_factors + hazards))


class RiskSets:
    """Each event's risk set, in which a row has its share of the risk.

    Only `means` and `shared_out` know who is at risk when. They keep their sums as logarithms, so
    they take positive values.
    """

    def __init__(self, rows: Observed, eta: Floats) -> None:
        weight, self.block, gone, share = event_terms(rows)
        self.weight, self.gone = weight[:, None], gone[:, None]
        self.mean_weight = (weight * share)[:, None]  # of the events that are tied with it
        self.events, self.log_risk = np.flatnonzero(rows.y), (eta + np.log(rows.weights))[:, None]
        self.log_totals = log_denominators(rows, eta)[:, None]
        self.rows, log_whole = rows, log_sums(rows, self.log_risk)[self.block]
        self.own_share = np.exp(self.log_risk[self.events] - log_whole)
        self.left = np.exp(self.log_totals - log_whole)  # of the risk set, in Efron's terms

    def means(self, Z: Floats) -> Floats:
        """For each event, the mean of the rows of Z in its risk set."""
        whole = np.exp(log_sums(self.rows, self.log_risk + np.log(Z))[self.block] - self.log_totals)
        gone = self.gone * self._over_ties(self.own_share * Z[self.events]) / self.left
        return np.asarray(whole - gone)

    def shared_out(self, values: Floats) -> Floats:
        """For each row, the sum of its shares of the `values` of the events, as [event, column]."""
        log_steps = np.full((len(self.rows.continues), values.shape[1]), -np.inf)
        np.logaddexp.at(log_steps, self.block, np.log(values) - self.log_totals)
        result = np.exp(self.log_risk + log_spread(self.rows, log_steps))
        result[self.events] -= self.own_share * self._over_ties(self.gone * values / self.left)
        return np.asarray(result)

    def scores(self, Z: Floats, factor: Floats | float = 1.0) -> Floats:
        """The score residuals: a row is set against the mean of each risk set that it is in.

        They are those of Z times `factor`, a column with a positive value for each event's time.
        """
        Z = Z - Z.min(axis=0) + 1
        means, weight = self.means(Z), self.mean_weight * factor
        result = self.shared_out(weight * means) - self.shared_out(weight) * Z
        usual = self._over_ties(means) / self._over_ties(np.ones_like(weight))
        result[self.events] += self.weight * factor * (Z[self.events] - usual)
        return np.asarray(result)

    def information(self, Z: Floats, factor: Floats | float = 1.0) -> Floats:
        """The sum over events of `factor` times the covariance of Z in the risk set."""
        lowest, weight = Z.min(axis=0) - 1, self.mean_weight * factor
        means = self.means(Z - lowest) + lowest
        return np.asarray(Z.T @ (self.shared_out(weight) * Z) - means.T @ (weight * means))

    def _over_ties(self, values: Floats) -> Floats:
        return sums_by(self.block, values)[self.block]
