"""Predicted risks beside what happened: a binary response, or survival up to a horizon."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from pysubshrink.basics.arrays import Flags, Floats, Ints
from pysubshrink.basics.messages import keyword, option
from pysubshrink.families import Family
from pysubshrink.families.family import FollowUp
from pysubshrink.families.measures import paired_within
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.validation.estimates import Estimate, Limits, Sample, mean_of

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
            f"{option('horizon', found.horizon)} is past the follow-up of these rows. Choose an "
            "earlier time."
        )
    log_odds = logit(np.clip(found.risk, LEAST_RISK, 1 - LEAST_RISK))
    sets = paired_within(outcomes.happened, outcomes.weights, found.fold)
    sample = Sample(found.weights, found.units, found.has_counts)
    return Events(found.risk, log_odds, found.risk, sets, outcomes, sample)


def observed_risk(family: Family, found: Predictions, rows: Flags) -> Limits:
    """These rows' own Kaplan–Meier risk by the horizon, with 95% limits. NaN if they end before."""
    assert found.horizon is not None
    weights, units = found.weights[rows], None if found.units is None else found.units[rows]
    happened, known, completed = by_horizon(family.follow_up(found.y[rows]), weights, found.horizon)
    risk = completed(mean_of(happened, known))
    return Sample(weights, units, found.has_counts).share_limits(risk, known, 0.05)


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


def by_horizon(follow_up: FollowUp, weights: Floats, horizon: float) -> Outcomes:
    """Rows whose outcome by the horizon is known stand in for those that were censored before it.

    Each weight is divided by the chance of staying uncensored for so long, from one Kaplan–Meier
    curve of the censoring times, where events come first in a tie. The weights keep their sum, and
    are NaN if follow-up ends too soon for that.
    """
    time, is_event = follow_up.time, follow_up.event > 0
    happened, is_free = is_event & (time <= horizon), time > horizon
    if not is_free.any():  # a study that ends at the horizon itself
        is_free = ~is_event & (time == horizon)
    is_lost = ~happened & ~is_free

    # The rows leave in turns: at each time the events, and then the censored. The free stay on.
    places = np.unique(np.where(is_free, np.inf, time), return_inverse=True)[1]
    turn = 2 * places + is_lost
    lost = np.bincount(turn, weights * is_lost)
    present = np.bincount(turn, weights)[::-1].cumsum()[::-1]
    left = np.where(present > lost, present - lost, np.nan)
    inflation = np.cumprod(present / left)

    def completed(found: Estimate) -> Estimate:
        """A censored row raises the weights of all who leave later. Those who stay lower them."""
        later = np.bincount(turn, found.influence)[::-1].cumsum()[::-1] / left
        through = is_lost * later[turn] - np.cumsum(later * lost / present)[turn]
        return Estimate(found.value, found.influence + weights * through)

    return Outcomes(happened.astype(np.float64), weights * ~is_lost * inflation[turn], completed)
