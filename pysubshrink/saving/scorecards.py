"""A score in a model file: the fields of a fit that reads the card's variables, and its own."""

from typing import Any

from pysubshrink.fitting.points.card import Card, Condition, Line
from pysubshrink.fitting.points.scorecard import Costs, Scorecard
from pysubshrink.fitting.points.variables import Asked
from pysubshrink.fitting.records.record import Calibration
from pysubshrink.fitting.result import Result

from .contents import read_fit, write_fit
from .kinds import (
    Kind,
    count,
    fields,
    finite,
    flag,
    list_of,
    non_negative,
    optional,
    real,
    require,
    text,
    write_real,
)


def _points(value: Any) -> int:
    require(type(value) is int and abs(value) < 2**31, "must be a whole number")
    return int(value)


def _tuple_of(kind: Kind) -> Kind:
    return lambda values: tuple(list_of(kind)(values))


def _named(cls: Any, **kinds: Kind) -> Kind:
    return lambda value: cls(**fields(kinds)(value))


_CONDITION = _named(Condition, variable=count, low=real, high=real)
_LINE = _named(Line, conditions=_tuple_of(_CONDITION), points=_points)
_ASKED = _named(
    Asked,
    name=text,
    columns=_tuple_of(count),
    levels=optional(_tuple_of(text)),
    fill=optional(finite),
    is_flag=flag,
    values=_tuple_of(finite),
)
_COUNT = _named(lambda total, weight: (total, weight), total=_points, weight=non_negative)
_SCORE: dict[str, Kind] = {
    "card": _named(Card, lines=_tuple_of(_LINE), slope=non_negative, intercept=finite),
    "asked": _tuple_of(_ASKED),
    "columns": _tuple_of(count),
    "counts": _tuple_of(_COUNT),
    "costs": _named(Costs, **dict.fromkeys(Costs._fields, real)),
    "notes": _tuple_of(text),
    "times": _tuple_of(non_negative),
    "max_points": count,
    "bins": count,
}


def is_scorecard(model: Any) -> bool:
    return isinstance(model, dict) and "score" in model


def write_scorecard(score: Scorecard) -> dict[str, Any]:
    own = {name: plain(getattr(score, name)) for name in _SCORE}
    own["counts"] = [{"total": total, "weight": weight} for total, weight in score.counts]
    as_fit = Result(score.facts, score.reader)
    return write_fit(as_fit, lambda _: Calibration((), ())) | {"score": own}


def plain(value: Any) -> Any:
    """Tuples as JSON's lists, and named ones as its objects."""
    if not isinstance(value, tuple):
        return write_real(value) if isinstance(value, float) else value
    items = list(map(plain, value))
    return dict(zip(value._fields, items, strict=True)) if hasattr(value, "_fields") else items


def read_scorecard(model: dict[str, Any]) -> Scorecard:
    fit = read_fit({name: part for name, part in model.items() if name != "score"})
    score = Scorecard(facts=fit.record, reader=fit.encoder, **fields(_SCORE)(model["score"]))
    card, asked, record = score.card, score.asked, fit.record
    require(record.likelihood and record.offset is None, "a score needs a risk, and no offset")
    require(card.variables == list(range(len(asked))), "lines and asked differ in their variables")
    require(all(line.conditions for line in card.lines), "a line has no condition")
    most = min(score.max_points, 100)
    require(all(abs(line.points) <= most for line in card.lines), "a line has too many points")
    for one in asked:
        is_read = set(one.columns) <= set(record.support)
        require(
            is_read and len(one.columns) == len(one.levels or [0]), f"{one.name!r} lacks columns"
        )
    return score
