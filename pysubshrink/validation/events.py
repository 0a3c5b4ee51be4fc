"""Predicted risks beside what happened: a binary response, or survival up to a horizon."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.messages import keyword, option
from pysubshrink.families import Family
from pysubshrink.families.history import History
from pysubshrink.families.measures import Survival, kaplan_meier, paired_within
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.validation.estimates import Estimate, Limits, Sample, mean_of

MOST_STEPS = 200  # of a curve whose every step takes a pass over the rows
LEAST_RISK = 1e-10  # a baseline gives a risk of 0 before its first event, which has no log odds


class Outcomes(NamedTuple):
    """Whether each row had the event, and how much it counts."""

    happened: Floats  # 1 or 0
    weights: Floats  # 0 if the row was censored too soon to tell
    # For an estimate that rests on `weights`, adds each row's influence through those of others.
    completed: Callable[[Estimate], Estimate] = lambda found: found


class Events(NamedTuple):
    risk: Floats
    log_odds: Floats
    score: Floats  # what ranks the rows
    sets: Ints  # ranks are compared only within these
    outcomes: Outcomes
    sample: Sample
    enters_late: bool = False  # if so, the rows stand for all subjects only at `outcomes.weights`


def has_events(family: Family, found: Predictions) -> bool:
    return "roc" in family.abilities or found.horizon is not None


def events_of(family: Family, found: Predictions, what: str = "This") -> Events:
    """`what` names the result that needs them, for a refusal."""
    if not has_events(family, found):
        if "survival" in family.abilities:
            raise ValueError(
                f"{what} needs the risk by a given time. Assess again with {keyword('horizon')} "
                "set to that time."
            )
        raise ValueError(
            f"{what} is not available for {option('family', family.name)}. It needs predicted "
            f"risks, as from {option('family', 'binomial')} or {option('family', 'cox')}."
        )
    if found.horizon is None:
        return _single_trials(family, found)
    assert found.risk is not None
    outcomes = by_horizon(family.follow_up(found.y), found.weights, found.horizon)
    if np.isnan(outcomes.weights).any():
        raise ValueError(
            f"{option('horizon', found.horizon)} is past the follow-up of these rows, or past a "
            "time at which none of them is left at risk. Choose an earlier time."
        )
    log_odds = logit(np.clip(found.risk, LEAST_RISK, 1 - LEAST_RISK))
    sets = paired_within(outcomes.happened, outcomes.weights, found.fold)
    sample = Sample(found.weights, found.units, found.has_counts)
    enters_late = (start := family.follow_up(found.y).start) is not None and bool(np.ptp(start))
    return Events(found.risk, log_odds, found.risk, sets, outcomes, sample, enters_late)


def observed_risk(family: Family, found: Predictions, rows: Flags) -> Limits:
    """These rows' own cumulative incidence by the horizon, with 95% limits. NaN if unknown."""
    assert found.horizon is not None
    weights, units = found.weights[rows], None if found.units is None else found.units[rows]
    happened, known, completed = by_horizon(family.follow_up(found.y[rows]), weights, found.horizon)
    risk = completed(mean_of(happened, known))
    return Sample(weights, units, found.has_counts).share_limits(risk, known, 0.05)


def observed_curve(family: Family, found: Predictions, rows: Flags) -> Survival:
    """These rows' chance of not having had the event, over time, with 95% limits."""
    past = family.follow_up(found.y[rows])
    if past.start is None and past.competing is None:
        units = None if found.units is None else found.units[rows]
        return kaplan_meier(past.time, past.event, found.weights[rows], units)
    times = np.sort(past.time[past.event > 0])
    times = np.unique(np.r_[times[:: len(times) // MOST_STEPS + 1], times[-1:], past.time.max()])
    with np.errstate(divide="ignore", invalid="ignore"):
        risks = [observed_risk(family, found._replace(horizon=time), rows) for time in times]
    chance, upper, lower = 1 - np.array([(0.0, 0.0, 0.0), *risks]).T
    return Survival(np.r_[0.0, times], chance, lower, upper, np.zeros(len(chance)))


def _single_trials(family: Family, found: Predictions) -> Events:
    """A row of several trials becomes one of its successes and one of its failures."""
    share = family.outcome(found.y)
    parts = found.weights[:, None] * np.column_stack([1 - share, share])
    rows, happened = np.nonzero(parts)
    eta, weights = found.eta[rows], parts[rows, happened]
    units = None if found.units is None else 2 * found.units[rows] + happened * found.has_counts
    return Events(
        family.mean(eta),
        eta,
        found.score[rows],
        paired_within(share, found.weights, found.fold)[rows],
        Outcomes(happened.astype(np.float64), weights),
        Sample(weights, units, found.has_counts),
    )


def by_horizon(rows: History, weights: Floats, horizon: float) -> Outcomes:
    """Rows whose outcome by the horizon is known stand in for those that were not seen so long.

    Each gets its share of the fall in one Kaplan–Meier curve of events of any cause, so its weight
    is divided by the chance of being under observation then. Events come first in a tie. The
    weights keep their sum, and are NaN if follow-up ends too soon for that.
    """
    time, is_event = rows.time, rows.event > 0
    has_ended = is_event if rows.competing is None else is_event | (rows.competing > 0)
    start = np.full(len(time), -np.inf) if rows.start is None else rows.start
    is_free = (time > horizon) & (start <= horizon)
    if not is_free.any():  # a study that ends at the horizon itself
        is_free = ~has_ended & (time == horizon)
    has_ended = has_ended & (time <= horizon)
    is_known = has_ended | is_free

    # The known rows leave in turns, with the free in the last. Each row is there for some turns.
    times = np.unique(time[has_ended])
    count = len(times) + 1
    end = np.where(is_free, count, np.searchsorted(times, time, "right"))
    first, turn = np.searchsorted(times, start, "right"), np.maximum(end - 1, 0)

    def in_turns(values: Floats) -> Floats:
        changes = np.bincount(end, values, count + 1) - np.bincount(first, values, count + 1)
        return np.asarray(changes[::-1].cumsum()[::-1][1:])

    is_there = in_turns(np.sign(weights)) > 0
    goes_on = in_turns(np.sign(weights)) > np.bincount(turn, np.sign(weights) * is_known, count)
    present = np.where(is_there, in_turns(weights), np.inf)
    left = np.where(goes_on, present - np.bincount(turn, weights * is_known, count), np.inf)
    spared = np.divide(left, present, out=1.0 * ~is_there, where=goes_on)
    before = np.r_[1.0, spared[:-1].cumprod()]
    is_whole = ((before > 0) == is_there)[-1]  # some are left at the horizon just if some should be
    shares = weights * is_known * (before / present)[turn] * (1.0 if is_whole else np.nan)

    def completed(found: Estimate) -> Estimate:
        """A row lowers the weights of those who leave while it is there, and moves later ones."""
        own = np.bincount(turn, found.influence * is_known, count)
        later = own[::-1].cumsum()[::-1] - own
        running = np.r_[0.0, np.cumsum(later / left - (later + own) / present)]
        through = running[end] - running[first] - is_known * (later / left)[turn]
        return Estimate(found.value, found.influence + weights * through)

    return Outcomes(1.0 * (is_event & has_ended), shares * weights.sum(), completed)
