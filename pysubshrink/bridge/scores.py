"""The actions of a card of whole points. R gives the variables behind its columns as data."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from pysubshrink.bridge.assessment import plain_assessment
from pysubshrink.bridge.models import Plain, estimates, restored, vector
from pysubshrink.fitting.inputs.options import workers
from pysubshrink.fitting.points.making import scorecard_of
from pysubshrink.fitting.points.variables import Asked, Variables
from pysubshrink.model import SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.report.scorecards import card_frame, notes_of, shown_risks, title_of
from pysubshrink.uncertainty.cards import assess_cards


def _variables(
    model: SubsetShrinkage, names: Any, others: list[Plain], behind: Any, fills: Any, flags: Any
) -> Variables:
    """R reads a variable of new rows by its number, so that stands in for its columns."""
    read = []
    for number, one in enumerate(others, len(names := vector(names).tolist())):
        levels = None if one["levels"] is None else tuple(one["levels"])
        read.append((Asked(one["name"], (number,), levels), vector(one["values"])))
    made_of = {int(column): list(map(int, own)) for column, own in dict(behind).items()}
    return Variables(state_of(model).data, names, read, made_of, dict(fills), dict(flags))


def _points(model: SubsetShrinkage, *, fitted: Plain, variables: Plain, **options: Any) -> Plain:
    """Each of `conditions` belongs to a line of the card, which has one of the `points`."""
    found = _variables(model, **variables)
    score = scorecard_of(restored(model, **fitted), variables=found, **options)
    card, numbers = score.card, [asked.columns[0] for asked in score.asked]
    conditions = [
        (place, numbers[number], low, high, score.asked[number].is_yes_no)
        for place, line in enumerate(card.lines)
        for number, low, high in line.conditions
    ]
    risks = score.risks().rename(columns=lambda time: f"{time:.15}".removesuffix(".0"))
    return {
        "card": _columns(card_frame(score)),
        "risks": _columns(risks.reset_index()),
        "conditions": _columns(
            pd.DataFrame(conditions, columns=["line", "variable", "low", "high", "is_yes_no"])
        ),
        "points": [line.points for line in card.lines],
        "slope": card.slope,
        "intercept": card.intercept,
        "size": len(score.columns),
        "baseline": estimates(score.facts)["likelihood"]["baseline"],
        "title": title_of(score),
        "shown": _columns(shown_risks(score)),
        "notes": notes_of(score),
    }


def _assess_points(
    model: SubsetShrinkage,
    *,
    fitted: Plain,
    variables: Plain,
    max_points: float,
    bins: float,
    n_jobs: Any,
    progress: Any,
    **options: Any,
) -> Plain:
    fit, found = restored(model, **fitted), _variables(model, **variables)
    how = int(max_points), int(bins), workers(n_jobs, progress)
    return plain_assessment(assess_cards(fit, found, *how, **options))


def _columns(frame: pd.DataFrame) -> Plain:
    return {str(name): values.tolist() for name, values in frame.items()}


ACTIONS: dict[str, Callable[..., Any]] = {"points": _points, "assess_points": _assess_points}
