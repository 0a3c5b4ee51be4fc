"""A card of points in words: its lines, its risks and what it costs."""

import textwrap

import numpy as np
import pandas as pd

from pysubshrink.design.columns.fills import LEVEL
from pysubshrink.fitting.points.card import Condition, Line
from pysubshrink.fitting.points.scorecard import Scorecard
from pysubshrink.fitting.points.variables import Asked
from pysubshrink.fitting.prediction import competing_notes
from pysubshrink.report.pages import Page, Shown


def card_frame(score: Scorecard) -> pd.DataFrame:
    """`term`, `condition` and `points`, with the lines of a term together."""
    by_term: dict[str, list[tuple[str, str, int]]] = {}
    for line in score.card.lines:
        term = ":".join(score.asked[number].name for number in line.variables)
        by_term.setdefault(term, []).append((term, _line_text(score, line), line.points))
    rows = [row for own in by_term.values() for row in own]
    return pd.DataFrame(rows, columns=["term", "condition", "points"]).astype({"points": int})


def _line_text(score: Scorecard, line: Line) -> str:
    parts = [(score.asked[one.variable], one) for one in line.conditions]
    if len(parts) == 1:
        return _condition_text(*parts[0])
    return " and ".join(f"{asked.name} ({_condition_text(asked, one)})" for asked, one in parts)


def _condition_text(asked: Asked, condition: Condition) -> str:
    _, low, high = condition
    if asked.is_flag:
        return LEVEL
    if asked.levels is not None:
        text = ", ".join(level for i, level in enumerate(asked.levels) if low <= i < high)
    elif np.isinf(low):
        text = "any" if np.isinf(high) else f"< {high:.15g}"
    elif np.isinf(high):
        text = "yes" if asked.is_yes_no else f">= {low:.15g}"
    elif high == low + 1 and asked.values and all(value.is_integer() for value in asked.values):
        text = f"{low:.15g}"
    else:
        text = f"{low:.15g} to < {high:.15g}"
    has_own_level = asked.levels is not None and LEVEL in asked.levels
    takes_gaps = asked.fill is not None and low <= asked.fill < high and not has_own_level
    return f"{text}, or {LEVEL}" if takes_gaps else text


def title_of(score: Scorecard) -> str:
    facts = score.facts
    event = facts.likelihood and facts.likelihood.event
    return f"Points for {facts.response}" + (f" = {event}" if event else "")


def shown_risks(score: Scorecard) -> pd.DataFrame:
    """The risks as text, with the training rows at each total unless there are strata."""
    shown = score.risks().map(_percent)
    if score.times:
        shown.columns = [f"risk by {time:.15g}" for time in score.times]
    if shown.index.nlevels == 1:
        counts = dict(score.counts)
        shown["rows"] = [f"{counts.get(total, 0):,.0f}" for total in shown.index]
    return shown.reset_index()


def _percent(risk: float) -> str:
    return "< 0.1%" if risk < 0.001 else "> 99.9%" if risk > 0.999 else f"{risk:.1%}"


def notes_of(score: Scorecard) -> list[str]:
    costs, facts, words = score.costs, score.facts, score.facts.family.words
    if not score.card.lines:
        return ["No variable earns a point, so every row has the same risk.", *score.notes]
    gaps = (
        'A missing value scores where the card says "missing".'
        if score.reader.missing == "impute" or any(one.fill is not None for one in score.asked)
        else "A row that lacks one of these values has no total."
    )
    frame = card_frame(score)
    idle = frame["term"][~frame["points"].ne(0).groupby(frame["term"]).transform("any")].unique()
    assert facts.likelihood is not None
    return [
        f"Add the points of every line that holds; anything else scores 0. {gaps} "
        f"The {words.ratio} for each point is {np.exp(min(score.card.slope, 700)):.3g}.",
        *[f"Kept, or a parent of another term, but worth no point: {', '.join(idle)}."]
        * bool(len(idle)),
        *[" ".join(score.notes)] * bool(score.notes),
        f"On the training rows, rounding to whole points raises the deviance from "
        f"{costs.unrounded:,.1f} to {costs.card:,.1f}. The fit has {costs.fit:,.1f}, and the null "
        f"model {facts.likelihood.null_deviance:,.1f}. The {words.ranking} is "
        f"{costs.card_ranking:.3f} for the card and {costs.fit_ranking:.3f} for the fit. These "
        "figures flatter the card, whose cuts were chosen on the same rows: assess it on others.",
        *competing_notes(facts),
    ]


def scorecard_page(score: Scorecard) -> Page:
    frame = card_frame(score)
    frame["term"] = frame["term"].mask(frame["term"].duplicated(), "")
    card: list[Shown | str] = [Shown(frame, index=False), ""] * bool(len(frame))
    notes = (textwrap.fill(note, 88) for note in notes_of(score))
    return Page(title_of(score), "", *card, Shown(shown_risks(score), index=False), "", *notes)
