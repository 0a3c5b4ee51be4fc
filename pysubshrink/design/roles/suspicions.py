"""Responses that are probably not used as they are meant: leaked, or with competing events."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from pysubshrink.basics.messages import listing, literal, warn
from pysubshrink.design.columns.variables import plain_level
from pysubshrink.design.formulas.expressions import Source
from pysubshrink.design.formulas.formula import Term
from pysubshrink.design.tables.table import Table

MOST_CODES = 10  # a column with more values is a measurement, and not a cause


def warn_of_leaks(response: Source, terms: Sequence[Term]) -> None:
    """Name the terms that are computed from the response. Its past values are fair."""
    parts = [(response,)] if isinstance(response, str) else response.parts()
    wholes, leaks = [set(part) for part in parts if part], []
    for term in terms:
        reads = {name for source in term for name in _present_values(source)}
        if any(whole <= reads for whole in wholes):
            leaks.append(literal(":".join(map(str, term))))
    if leaks:
        warn(
            f"The response is used to compute {listing(leaks)}, so every row helps to predict "
            "itself. Held-out errors and p-values will look far too good. Leave such terms out."
        )


def _present_values(source: Source) -> Sequence[str]:
    if isinstance(source, str):
        return [source]
    return [] if re.search(r"\b(lag|shift)\(", source.code) else source.columns


def competing_events(
    response: Source, table: Table, rows: np.ndarray, events: np.ndarray
) -> str | None:
    """For a status such as `cause == 1`, `competing_codes`. `events` has the `rows` in use."""
    if isinstance(response, str) or len(names := response.parts()[-1]) != 1:
        return None
    codes = table.column(names[0])[rows]
    found = (codes[at].dropna().unique().tolist() for at in (events > 0, events == 0))
    return competing_codes(names[0], *found)


def competing_codes(name: str, events: Sequence[Any], others: Sequence[Any]) -> str | None:
    """The codes that count as censored, as "cause = 0 or 2", if one may be another event.

    A lone code is taken for true censoring, unless it is a number above those of the events.
    """
    if not 0 < len(others) <= MOST_CODES or set(events) & set(others):
        return None
    is_number = not any(isinstance(code, str) for code in (*events, *others))
    if len(others) == 1 and not (is_number and others[0] > min(events) > 0):
        return None
    return f"{name} = {' or '.join(sorted(str(plain_level(code)) for code in others))}"
