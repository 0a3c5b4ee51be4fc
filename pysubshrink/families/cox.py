"""Cox's proportional hazards, with strata, weights, start–stop times and either rule for ties."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import xlogy

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import by_door, literal, option
from pysubshrink.families.at_risk import RiskSets, event_terms, log_denominators
from pysubshrink.families.family import Responses, Rows, Words, refuse_values
from pysubshrink.families.history import History, of_several_causes
from pysubshrink.families.likelihood import Likelihood
from pysubshrink.families.links import in_intervals
from pysubshrink.families.losses import losses_and_residuals
from pysubshrink.families.observed import BRESLOW, EFRON, Observed

TIES = {"efron": EFRON, "breslow": BRESLOW}
SAME_TIME = float(np.finfo(float).eps) ** 0.5  # as a share of the mean of the distinct times


def tied(times: Floats) -> Floats:
    """Times that differ only by rounding become the earliest of them, as in R's coxph."""
    distinct, places = np.unique(times.ravel(), return_inverse=True)
    finite = distinct[np.isfinite(distinct)]
    if len(finite) < 2:
        return times
    is_new = ~(np.diff(distinct, prepend=-np.inf) <= SAME_TIME * finite.mean())
    return np.asarray(distinct[is_new][is_new.cumsum() - 1][places]).reshape(times.shape)


class Hazard(NamedTuple):
    """One stratum's baseline, for η = 0. It steps up at `times`, and is known up to `last_time`."""

    times: tuple[float, ...]
    log_cumulative: tuple[float, ...]
    last_time: float

    @property
    def slack(self) -> float:
        """A time that is this near to one of `times` differs from it only by rounding."""
        return SAME_TIME * float(np.mean(self.times or self.last_time))

    def survival(self, eta: Floats, times: Floats) -> Floats:
        """The chance of being free of the event, as [row, time]."""
        return np.asarray(np.exp(-self.cumulative(eta, times)))

    def risk(self, eta: Floats, times: Floats) -> Floats:
        """The chance of the event by each time, as [row, time]."""
        return np.asarray(-np.expm1(-self.cumulative(eta, times)))

    def cumulative(self, eta: Floats, times: Floats) -> Floats:
        """The cumulative hazard, as [row, time]. It stays level past the end."""
        passed = np.searchsorted(self.times, times + self.slack, "right")
        steps = np.r_[-np.inf, self.log_cumulative][passed]
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(eta[:, None] + steps))


class _Joined(NamedTuple):
    y: Floats
    weights: Floats


@dataclass(frozen=True)
class Cox(Likelihood):
    """The columns of y are time, event and stratum. Start–stop rows have three more: the start,
    the row's share of its spell, and 1 if the spell goes on.

    The deviance is −2 log partial likelihood. With weights it is that of R's coxph. Stacked
    imputations have risk sets of their own: the m-th of M has m / M added to its strata.
    """

    ties: str = "efron"
    event_code: int = 1  # 2 if the status is coded as 1 and 2

    name = "cox"
    loss = EFRON
    words = Words(
        "Cox Proportional Hazards",
        "−log partial likelihood",
        "deviance",
        "relative risk",
        "hazard ratio",
        linear="log relative risk",
        total="Events",
        ranking="concordance",
    )
    abilities = frozenset({"survival", "strata", "ties"})
    assumption = (
        "independent subjects, proportional hazards whose log is linear in the columns, and "
        "censoring that tells nothing of the risk"
    )
    widths: ClassVar[tuple[int, ...]] = (2, 3)
    has_intercept = False
    compares_rows = True

    def with_option(self, name: str, value: Any) -> Cox:
        return replace(self, ties=checks.one_of("ties", value, TIES))

    def wrong_width(self, name: str, width: int) -> str:
        return (
            f"{option('family', 'cox')} takes a time and a status, but the response "
            f"{literal(name)} has {width} column{'s' * (width != 1)}. Write Surv(time, "
            f"status) in a formula{by_door(', or give y as two columns', shell='')}. Rows that "
            "have a start as well take Surv(start, stop, status)."
        )

    def learn(self, values: Floats) -> Cox:
        is_one_two = (values[:, -1] == 2).any() and not (values[:, -1] == 0).any()
        return replace(self, event_code=2 if is_one_two else 1)

    def encode(self, values: Floats, name: str) -> Floats:
        times, status = tied(values[:, :-1]), values[:, -1] - (self.event_code - 1)
        remedy = "Times count from the start of follow-up. Correct those rows, or leave them out."
        refuse_values(times.min(axis=1), (times < 0).any(axis=1), name, "a negative time", remedy)
        remedy = (
            "The time comes first. Code the status as 0 and 1, as false and true, or as 1 and 2, "
            f"with the later one for the event. {of_several_causes('status == 2')}"
        )
        unknown = (status != 0) & (status != 1)
        refuse_values(values[:, -1], unknown, name, "an unknown status", remedy)
        y = np.column_stack([times[:, -1], status, np.zeros(len(times))])
        if times.shape[1] == 1:
            return y
        remedy = "Write Surv(start, stop, status). Correct those rows, or leave them out."
        start, stop = times.T
        refuse_values(stop, stop <= start, name, "a stop that is not after its start", remedy)
        return np.column_stack([y, start, np.ones(len(y)), np.zeros(len(y))])

    def decode(self, y: Floats) -> tuple[Floats, Floats | None]:
        columns = [0, 1] if self.follow_up(y).start is None else [3, 0, 1]
        return y[:, columns], y[:, 2] if np.ptp(y[:, 2]) else None

    def follow_up(self, y: Floats) -> History:
        start, share = (y[:, 3], y[:, 4]) if y.shape[1] > 3 else (None, None)
        return History(y[:, 0], y[:, 1], y[:, 2], start=start, share=share)

    def with_strata(self, y: Floats, numbers: Floats) -> Floats:
        return np.column_stack([y[:, :2], numbers, y[:, 3:]])

    def lacks(self, y: Floats) -> str | None:
        return None if y[:, 1].any() else "no events"

    def outcome(self, y: Floats) -> Floats:
        return y[:, 1]

    def classes(self, y: Floats) -> Ints:
        """A row whose spell goes on has not ended either way, and is of the class −1."""
        return (y[:, 1] if y.shape[1] == 3 else y[:, 1] - y[:, 5]).astype(np.intp)

    def sample_size(self, y: Floats, weights: Floats) -> float:
        return float(weights @ y[:, 1])  # the events, as in R

    def facts(self) -> list[tuple[str, str]]:
        coding = [("Event", f"status {self.event_code}")] if self.event_code != 1 else []
        return [*coding, ("Ties", self.ties.capitalize())]

    def ranking(self, y: Floats, eta: Floats, weights: Floats, folds: Ints) -> float:
        """η has no fixed origin, so rows are compared only within a fold and a stratum."""
        sets = y[:, 2].astype(np.intp) * (folds.max() + 1) + folds
        right, pairs = self.follow_up(y).pairs(eta, weights, sets).sum(axis=1)
        return float(right / pairs) if pairs > 0 else np.nan

    def accuracy(self, y: Floats, eta: Floats, weights: Floats) -> dict[str, float]:
        return {}  # a relative risk predicts no response

    def ordered(self, y: Floats, positions: Ints) -> Ints:
        time, event, stratum = y[positions, :3].T
        keys = (-time, stratum) if y.shape[1] == 3 else (-time, event, stratum)  # see EventTimes
        return positions[np.lexsort(keys)]

    def completed(self, rows: Observed, y: Floats) -> Observed:
        rows = rows._replace(loss=TIES[self.ties])
        if (start := self.follow_up(y).start) is not None:
            return in_intervals(rows, start, y[:, 0], y[:, 2])
        new_stratum = np.diff(y[:, 2], prepend=-1) != 0
        starts = np.flatnonzero(new_stratum | (np.diff(y[:, 0], prepend=-1) != 0))
        return rows._replace(
            starts=np.r_[starts, len(y)].astype(np.int64),
            continues=(~new_stratum[starts]).astype(np.int64),
        )

    def least_loss(self, rows: Observed) -> float:
        """When the rows that have an event share all the risk evenly. Small weights make it < 0."""
        weight, block, gone, share = event_terms(rows)
        total = np.add.reduceat(rows.y * rows.weights, rows.starts[:-1])
        return float(xlogy(weight * share, total[block] * (1 - gone)).sum())

    def deviances(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        """An event's deviance is −2 log of its share of the risk. A censored row's is 0."""
        order, rows = self.observed(y, weights, None)
        result = np.zeros(eta.shape)
        events, block = np.flatnonzero(rows.y), event_terms(rows)[1]
        together = np.bincount(block)[block]
        for one, out in zip(np.atleast_2d(eta)[:, order], np.atleast_2d(result), strict=True):
            # Tied events have no order, so each takes the mean of their denominators' logs.
            logs = np.bincount(block, log_denominators(rows, one))[block] / together
            out[order[events]] = 2 * (logs - one[events])
        return result

    def stacking_shift(self, rows: Responses) -> float:
        """Weights of 1 / M take log M off each denominator."""
        if rows.weights is None:
            return 0.0
        return 2 * self.sample_size(rows.y, rows.weights) * float(np.log(_imputations(rows.y)))

    def deviance_of(self, rows: Responses) -> Callable[[Floats], Floats]:
        stacked, shift = super().deviance_of(rows), self.stacking_shift(rows)
        return lambda etas: stacked(etas) + shift

    def held_out_deviance(
        self, new: Rows, seen: Rows, predict: Callable[[Rows], Iterable[Floats]]
    ) -> Floats:
        """A few rows have risk sets too small to score by. So take the deviance of all the rows,
        less that of the training rows (Verweij and van Houwelingen, 1993)."""
        weights = [
            np.ones(len(one.y)) if one.weights is None else one.weights for one in (seen, new)
        ]
        if seen.y.shape[1] != new.y.shape[1]:
            raise ValueError("The validation rows need start times if the training rows have them.")
        y = np.vstack([seen.y, new.y])
        times = [0] if self.follow_up(y).start is None else [0, 3]
        y[:, times] = tied(y[:, times])  # validation rows were read apart from the training rows
        both = _Joined(y, np.concatenate(weights))
        whole, part = self.deviance_of(both), self.deviance_of(seen)
        batches = zip(predict(seen), predict(new), strict=True)
        return np.concatenate(
            [whole(np.hstack([own, other])) - part(own) for own, other in batches]
        )

    def residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        """The martingale residuals: events less those expected. NaN in a row of weight 0."""
        order, rows = self.observed(y, weights, None)
        result = np.full(len(y), np.nan)
        result[order] = losses_and_residuals(rows, eta[None, order])[1][0] / rows.weights
        return result

    def deviance_residuals(self, y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
        martingale, event = self.residuals(y, eta, weights), y[:, 1]
        squares = -2 * (martingale + xlogy(event, np.maximum(event - martingale, 1e-300)))
        return np.asarray(np.copysign(np.sqrt(np.maximum(squares, 0.0)), martingale))

    def score_terms(self, rows: Observed, eta: Floats, Z: Floats) -> Floats:
        return RiskSets(rows, eta).scores(Z)

    def trends(self, y: Floats, eta: Floats, weights: Floats, Z: Floats) -> tuple[Floats, Floats]:
        """Each row's scores, and the information, if every coefficient could drift with time.

        The columns are those of Z, and then those of Z times `_elapsed`. No weight is 0.
        """
        order, rows = self.observed(y, weights, None)
        sets, Z = RiskSets(rows, eta[order]), Z[order]
        elapsed = self._elapsed(y)[order[sets.events], None]
        time = 1 + elapsed / (elapsed.max() or 1.0)  # any origin and unit give the same test
        scores = np.hstack([sets.scores(Z), sets.scores(Z, time)])[np.argsort(order)]
        fixed, mixed, drifting = (sets.information(Z, time**power) for power in range(3))
        return scores, np.block([[fixed, mixed], [mixed, drifting]])

    def _elapsed(self, y: Floats) -> Floats:
        """1 − Kaplan–Meier just before each row's time. As in cox.zph, it takes all rows alike."""
        pooled = self.with_strata(y, np.zeros(len(y)))
        order, rows = replace(self, ties="efron").observed(pooled, None, None)
        spared = -np.expm1(-log_denominators(rows, np.zeros(len(y))))  # tied events go one by one
        passed = np.searchsorted(y[order[rows.y > 0], 0][::-1], y[:, 0])
        return np.asarray(1 - np.r_[1.0, spared[::-1]].cumprod()[passed])

    def baseline(self, y: Floats, eta: Floats, weights: Floats | None) -> tuple[Hazard, ...]:
        """Each stratum's cumulative hazard, by the estimator that goes with the rule for ties."""
        order, rows = self.observed(y, weights, None)
        _, _, _, share = event_terms(rows)
        events = order[np.flatnonzero(rows.y)]
        weight = rows.weights[rows.y > 0]
        log_steps = np.log(weight * share / _imputations(y)) - log_denominators(rows, eta[order])
        hazards, strata = [], y[:, 2].astype(np.intp)
        for stratum in range(strata.max() + 1):
            own = np.flatnonzero(strata[events] == stratum)[::-1]
            own = own[np.argsort(y[events[own], 0], kind="stable")]
            times, cumulative = y[events[own], 0], np.logaddexp.accumulate(log_steps[own])
            last = np.diff(times, append=np.inf) > 0
            end = y[order, 0][strata[order] == stratum].max(initial=0.0)
            hazards.append(
                Hazard(tuple(times[last].tolist()), tuple(cumulative[last].tolist()), float(end))
            )
        return tuple(hazards)


def _imputations(y: Floats) -> int:
    """How many are stacked, as the least fraction on a stratum shows."""
    fractions = y[:, 2] % 1
    return round(1 / fractions[fractions > 0].min(initial=1.0))
