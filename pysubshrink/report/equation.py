"""A model as text from which a reader can recompute its predictions."""

import html
import math
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.families import Hazard
from pysubshrink.fitting.prediction import survival
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.tables.params import intercept_of
from pysubshrink.fitting.written import Curve, Written, exact, name
from pysubshrink.report.likelihood import model_facts, trouble_notes
from pysubshrink.report.pages import for_notebook
from pysubshrink.report.tables import WIDTH, escape, in_lines, with_commas

DIGITS, MOST_DIGITS = 7, 17
Lines = list[str]


class Equation(str):
    """Text that a console or a notebook shows as it prints."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return for_notebook(f"<pre>{html.escape(self)}</pre>")


def digits_for(record: Record, given: Any) -> int:
    """By default, more where columns far from 0 make large terms that cancel."""
    if given is not None:
        return min(checks.whole_number("digits", given, minimum=1), MOST_DIGITS)
    size = np.abs(np.r_[record.model.intercept, _centres(record)]).max()
    if "ssr" in record.family.abilities and record.ssr > 0:  # eta is in the response's units
        size /= math.sqrt(record.ssr / record.nobs / max(1 - record.rsquared, 1e-12))
    return min(DIGITS + int(math.log10(max(size, 1))), MOST_DIGITS)


def equation(record: Record, written: Written, times: Any, digits: int) -> Equation:
    family, curves = record.family, dict(written.curves)
    if times is not None:
        family.require("survival")
    events = [" ".join(fact) for fact in model_facts(record) if fact[0] == "Event:"]
    etas = [linear_predictor(*one, written, curves, digits) for one in _predictors(record)]
    blocks = [
        [f"Equation for {record.response}", *events],
        _means(record, digits),
        *etas,
        *(_curve(called, curve, digits) for curve, called in curves.items()),
        _listed("Levels:", {f"{key}:": list(map(exact, v)) for key, v in written.levels.items()}),
        _listed(
            "Fills, which replace a missing value everywhere but in [... is missing]:",
            {f"{name(key)} =": [exact(value)] for key, value in written.fills.items()},
        ),
        _baseline(record, written.strata, times, digits),
        _notes(record, written, etas),
    ]
    texts = ("\n".join(escape(line, "txt") for line in block) for block in blocks if block)
    return Equation("\n\n".join(texts))


def _predictors(record: Record) -> list[tuple[str, float | None, Sequence[float]]]:
    """The name, the intercept and the coefficients of each linear predictor."""
    if not record.family.has_matrix:
        return [("eta", intercept_of(record), record.coefficients)]
    return [
        (f"eta{i + 1}", record.intercept and record.intercept[i], own)
        for i, own in enumerate(record.model.values.T.tolist())
    ]


def _means(record: Record, digits: int) -> Lines:
    """From the linear predictors to the mean, or to that of each class or response."""
    family = record.family
    if not family.outputs:
        return [f"{family.words.mean} = {family.words.inverse_link}"]
    means, steps = [f"eta{i + 1}" for i in range(len(family.outputs))], []
    if family.is_ordered:
        above = [f"above{i + 1}" for i in range(len(family.outputs))]
        means = [*map(" - ".join, pairwise(["1", *above])), above[-1]]
        for called, intercept in zip(above, record.intercept, strict=True):
            steps.append(f"{called} = 1 / (1 + exp({-intercept:.{digits}g} - eta))")
    elif "classes" in family.abilities:
        first, *rest = in_lines([f"+ exp({eta})" for eta in means], WIDTH - 12)
        steps = [f"denominator = {first[2:]}", *(f"{'':12}{line}" for line in rest)]
        means = [f"exp({eta}) / denominator" for eta in means]
    pairs = zip(family.columns, means, strict=True)
    return [*(f"{family.words.mean} of {exact(label)} = {mean}" for label, mean in pairs), *steps]


def linear_predictor(
    called: str,
    intercept: float | None,
    coefficients: Sequence[float],
    written: Written,
    curves: dict[Curve, str],
    digits: int,
) -> Lines:
    """A line for each term. The columns of a basis add up to one curve, which joins `curves`."""
    terms: dict[tuple[Any, ...], Any] = defaultdict(float)
    for coefficient, column in zip(coefficients, written.columns, strict=True):
        for choice in product(*(part.items() for part in column)):
            weight: Any = coefficient * math.prod(code for _, code in choice)
            parts: list[Any] = [part for part, _ in choice]
            if own := [j for j, part in enumerate(parts) if isinstance(part, Curve)]:
                parts[own[0]], weights = parts[own[0]]
                weight = weight * np.array(weights)
            terms[tuple(parts)] += weight

    def text(part: Any, weight: Any) -> str:
        if isinstance(part, str):
            return part
        curve = part if isinstance(part, Curve) else Curve(part, tuple(weight.tolist()))
        return curve.called(curves)

    rows = [] if intercept is None else [(intercept < 0, f"{abs(intercept):.{digits}g}")]
    for key, weight in terms.items():
        factors = [text(part, weight) for part in key]
        if np.ndim(weight):
            rows.append((False, " * ".join(factors)))
        elif weight:
            rows.append((weight < 0, " * ".join([f"{abs(weight):.{digits}g}", *factors])))
    (is_negative, first), *rest = rows + [(False, one) for one in written.offsets] or [(False, "0")]
    margin = " " * len(called)
    return [
        f"{called} = {'-' * int(is_negative)}{first}",
        *(f"{margin} {'-' if is_minus else '+'} {term}" for is_minus, term in rest),
    ]


def _curve(called: str, curve: Curve, digits: int) -> Lines:
    basis, weights = curve
    found = [None if p.coefficients is None else p.coefficients @ weights for p in basis.pieces]
    noise = 1e-11 * max(np.abs(own).max() for own in found if own is not None)
    powers = np.arange(max(len(own) for own in found if own is not None))
    rows = [["if", "origin", *(f"c{power}" for power in powers)]]
    for piece, own in zip(basis.pieces, found, strict=True):
        if own is None:
            rows.append([piece.condition, "undefined", *[""] * len(powers)])
        else:
            values = np.where(np.abs(own) > noise, own, 0.0) / piece.width**powers
            rows.append(
                [piece.condition, exact(piece.origin), *(f"{v:.{digits}g}" for v in values)]
            )
    terms = ["c0", "c1 * u", *(f"c{power} * u^{power}" for power in powers[2:])][: len(powers)]
    choice = ", from the first row that applies" * (len(found) > 1)
    return [
        f"{called}(x) = {' + '.join(terms)}, for {basis.label}",
        f"with u = x - origin{choice}:",
        *_aligned(rows),
    ]


def _aligned(rows: list[list[str]]) -> Lines:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(["", first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    ]


def _listed(heading: str, entries: dict[str, list[str]]) -> Lines:
    lines = []
    for label, values in entries.items():
        words = [label, *with_commas(values)]
        first, *rest = in_lines(words, max(WIDTH - 4, *(len(escape(w, "txt")) for w in words)))
        lines += [f"  {first}", *(f"    {line}" for line in rest)]
    return [heading, *lines] if lines else []


def _hazards(record: Record) -> tuple[Hazard, ...]:
    return (record.likelihood and record.likelihood.baseline) or ()


def _centres(record: Record) -> list[float]:
    """For each stratum, a round eta near its rows'. At 0, S0 could be 0 or 1 to every digit."""
    hazards, origins = _hazards(record), record.likelihood and record.likelihood.origins
    if hazards and origins:
        return [round(origin, 2) + 0.0 for origin in origins[-len(hazards) :]]
    return [round(-max(hazard.log_cumulative, default=0.0), 2) + 0.0 for hazard in hazards]


def _baseline(record: Record, strata: list[str], times: Any, digits: int) -> Lines:
    if not (hazards := _hazards(record)):
        return []
    centres = _centres(record)
    ends = [max(hazard.times, default=hazard.last_time) for hazard in hazards]
    chosen = _round_times(min(ends)) if times is None else times
    table = survival(record, pd.Series(centres), np.arange(len(hazards), dtype=float), chosen)
    if table.empty:
        raise ValueError(f"{option('times')} is empty. Give one or more, or leave it out.")
    rows = [["stratum", "centre", "t", "S0(t)"]]
    for label, centre, chances in zip(strata or [""], centres, table.to_numpy(), strict=True):
        for time, chance in zip(table.columns, chances, strict=True):
            rows.append([label, exact(centre), exact(time), f"{chance:.{digits}g}"])
    competes = "event" in record.family.abilities
    formula = "cumulative incidence by time t = 1 -" if competes else "survival to time t ="
    formula += " S0(t)^exp(eta - centre)"
    if strata:
        return [formula, *_aligned(rows)]
    return [
        f"{formula}, with centre = {exact(centres[0])}",
        *_aligned([row[2:] for row in rows]),
    ]


def _round_times(end: float) -> list[float]:
    """Up to six multiples of a round step, none of them past `end`."""
    if end <= 0:
        return [0.0]
    unit = 10.0 ** math.floor(math.log10(end / 6))
    step = next(unit * size for size in (1, 2, 5, 10) if end / (unit * size) < 7)
    return [float(f"{step * count:.3g}") for count in range(1, int(end / step) + 1)]


def _notes(record: Record, written: Written, etas: list[Lines]) -> Lines:
    notes = list(dict.fromkeys(written.notes))
    if any("[" in line for eta in etas for line in eta):
        notes.insert(0, "A condition in square brackets is 1 if it holds, and otherwise 0.")
    if "offset" in written.offsets:
        notes.append("offset is the row's own value of the offset that the model was given.")
    notes += trouble_notes(record)
    return [line for note in notes for line in textwrap.wrap(note, WIDTH, subsequent_indent="  ")]
