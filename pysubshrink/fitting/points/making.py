"""From a fit to its card."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import by_door, listing, option, warn
from pysubshrink.fitting.origins import origins_of
from pysubshrink.fitting.points.card import Line
from pysubshrink.fitting.points.cuts import roundest
from pysubshrink.fitting.points.scorecard import Costs, Scorecard
from pysubshrink.fitting.points.search import Found, Search
from pysubshrink.fitting.points.variables import Variables, variables_of
from pysubshrink.fitting.prediction import survival
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Result
from pysubshrink.fitting.training import Training
from pysubshrink.problem import Data

MOST = {"max_points": 100, "bins": 20}  # nobody could use a larger card
STEEPEST = 8  # one point would multiply the odds by 3,000


def scorecard_of(
    fit: Result, max_points: Any, bins: Any, times: Any, variables: Variables | None = None
) -> Scorecard:
    """R gives its own `variables`, and reads new rows itself."""
    record, family = fit.record, fit.record.family
    training = fit.training_for("points()")
    max_points, bins = check_points(training, max_points, bins, times)
    reader, names = fit.encoder, record.names
    if variables is None:
        variables, reader, names = variables_of(training)
    data = replace(record.plan.within(training.data), min_count=record.min_count)
    search = Search(data, variables, max_points, bins)
    found = search.best(record.penalty, record.lam, record.k, record.model.support)
    if found.card.slope > STEEPEST:
        warn(
            "The card's totals all but separate the outcomes, so its risks are too near 0 and 1. "
            "Look for a variable that gives the outcome away, or use more rows."
        )
    totals = found.card.totals(variables.values, len(data.y))
    eta = found.card.intercept + found.card.slope * totals
    numbers = found.card.variables
    asked = tuple(map(variables.asked, numbers))
    support = tuple(sorted(column for one in asked for column in one.columns))
    assert record.likelihood is not None
    likelihood = replace(
        record.likelihood,
        baseline=family.baseline(data.y, eta, data.weights),
        origins=origins_of(data, eta),
        diverging=(),
    )
    facts = replace(_bare(record, support), names=names, likelihood=likelihood)
    counts = pd.Series(data.row_weights).groupby(totals.astype(int)).sum()
    return Scorecard(
        card=found.card._replace(
            lines=tuple(_renumbered(one, numbers) for one in found.card.lines)
        ),
        asked=asked,
        facts=facts,
        reader=reader,
        columns=tuple(found.columns.tolist()),
        counts=tuple((int(total), float(count)) for total, count in counts.items() if count),
        costs=_costs(data, record, found, eta),
        notes=_changes(record, found.columns),
        times=_times(facts, times),
        max_points=max_points,
        bins=bins,
        fit=fit,
        totals=totals,
    )


def check_points(
    training: Training, max_points: Any = 5, bins: Any = 4, times: Any = None
) -> tuple[int, int]:
    """Refuse what can have no card, and return `max_points` and `bins` as integers."""
    family, call = training.family, by_door("points()", shell="--points")
    if family.outputs or not family.abilities & {"roc", "survival"}:
        raise ValueError(
            f"{call} is not available for {option('family', family.name)}. A card gives the "
            f"risk of an event, so it needs {option('family', 'binomial')} or "
            f"{option('family', 'cox')}."
        )
    training.require_memory(call)
    if training.design.offset is not None:
        raise ValueError(
            f"{call} is not available with an {option('offset')}, since a total would then have "
            f"no one risk. Make it a predictor, with {option('keep')}."
        )
    if family.has_intercept and not training.design.intercept:
        raise ValueError(f"{call} needs a model with an intercept. Fit it again with one.")
    if times is not None and "survival" not in family.abilities:
        raise ValueError(f"{option('times')} needs {option('family', 'cox')}. Leave it out.")
    return _size("max_points", max_points, 1), _size("bins", bins, 2)


def _size(name: str, value: Any, least: int) -> int:
    if (size := checks.whole_number(name, value, minimum=least)) > MOST[name]:
        raise ValueError(f"{option(name)} must be at most {MOST[name]}, not {size}.")
    return size


def _bare(record: Record, support: tuple[int, ...]) -> Record:
    """The record without what describes the fit's own columns, and with no effect of these."""
    cleared: dict[str, Any] = dict.fromkeys(
        ["proof", "groups", "n_groups", "indicator_rows", "constraints", "tuning"]
    )
    zeros = (0.0,) * len(support)
    return replace(
        record, support=support, coefficients=zeros, standardized=zeros, kept=(), **cleared
    )


def _renumbered(line: Line, numbers: list[int]) -> Line:
    conditions = (one._replace(variable=numbers.index(one.variable)) for one in line.conditions)
    return line._replace(conditions=tuple(conditions))


def _costs(data: Data, record: Record, found: Found, eta: Floats) -> Costs:
    family, rows = record.family, data.counted
    etas = np.array([record.model.linear_predictor(data), eta])
    fit, card = family.deviance_of(data)(etas).tolist()
    weights, one_fold = data.row_weights[rows], np.zeros(rows.sum(), dtype=np.intp)
    rankings = [float(family.ranking(data.y[rows], one[rows], weights, one_fold)) for one in etas]
    return Costs(fit, found.unrounded + family.stacking_shift(data), card, *rankings)


def _changes(record: Record, columns: Ints) -> tuple[str, ...]:
    """A sentence on the columns that only the fit has, and one on those that only the card has."""
    only = {
        "The card does without the fit's": np.setdiff1d(record.model.support, columns),
        "A near-best subset made a better card. It brings in": np.setdiff1d(
            columns, record.support
        ),
    }
    return tuple(
        f"{words} {listing((record.names[j] for j in own.tolist()), 10)}."
        for words, own in only.items()
        if len(own)
    )


def _times(facts: Record, times: Any) -> tuple[float, ...]:
    """By default, round times near the events' quartiles, within every stratum's follow-up."""
    if not (hazards := facts.likelihood and facts.likelihood.baseline):
        return ()
    if times is None:
        events = np.concatenate([hazard.times for hazard in hazards])
        end = min(hazard.last_time for hazard in hazards if hazard.last_time or len(hazards) == 1)
        near = np.minimum(np.quantile(events, [0.25, 0.5, 0.75]), end).tolist()
        times = [roundest(0.75 * t, min(1.25 * t, end), t) if t else t for t in near]
    strata = np.arange(len(hazards), dtype=float)
    checked = survival(facts, pd.Series(0 * strata), strata, times).columns
    if checked.empty:
        raise ValueError(f"{option('times')} is empty. Give one time or more, or leave it out.")
    return tuple(sorted(set(checked.tolist())))
