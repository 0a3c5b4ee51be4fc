"""A list of the best subsets as a table: the best in full, and how each other one differs."""

from collections.abc import Mapping, Sequence

import numpy as np
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pysubshrink.basics.messages import by_door, listing, option
from pysubshrink.fitting.proofs.alternatives import Listed
from pysubshrink.report.numbers import aligned, formatted
from pysubshrink.report.tables import (
    WIDTH,
    EscapedSummary,
    in_lines,
    labelled_lines,
    table,
    with_commas,
)

SHOWN = 60  # the most models that printing shows
NARROWEST = 36  # of the column of names
UNWRAPPED = 10**9
MOST_NAMED = 10  # sets of duplicates
_LOSSES = {"rss": "RSS", "deviance": "deviance"}
_MEASURES = {
    "rsquared_adj": ("adj. R²", "z.4f"),
    "cp": ("Cp", "z.2f"),
    "bic": ("BIC", ".2f"),
}


def _why(stop: str) -> str:
    return {
        "out of reach": (
            f"a proof among so many columns is out of reach in this {option('time_limit')}"
        ),
        "time limit": f"the proof reached its {option('time_limit')}",
        "memory limit": "the proof reached its memory limit",
        "interrupted": "the work was interrupted",
        "finished": "rounding error left the proof open",
    }[stop]


def summarize_alternatives(listed: Listed, most: int | None = None, first: int = 0) -> Summary:
    """At most `most` models, in rows that are numbered from `first`."""
    shown = leading_rows(listed, most)
    models = _models(listed, shown, first)
    width = len(models.as_text().splitlines()[0])
    facts = [
        (label, line)
        for pair in _facts(listed)
        for label, line in labelled_lines(*pair, width - 16)
    ]
    heading = table(facts, ["stub", "stub"], [14, width - 16], title=title(listed))
    notes = _notes(listed, first)
    if hidden := len(listed.table) - len(shown):
        notes.insert(0, f"Not shown: {hidden:,} models of lower rank. See summary() or to_frame().")
    records = [(label, " ".join(words)) for label, words in _facts(listed)]
    unwrapped = [
        table(records, ["stub", "stub"], [0, 0], title=title(listed)),
        _models(listed, shown, first, UNWRAPPED),
    ]
    return EscapedSummary([heading, models], notes, for_csv=unwrapped)


def title(listed: Listed) -> str:
    count = int(listed.table["rank"].max())
    best = "The best subset" if count == 1 else f"The {count:,} best subsets"
    best += " of each size" if listed.fit is None else ""
    return best if listed.proven else f"{best} found"


def leading_rows(listed: Listed, most: int | None) -> list[int]:
    """The rows of the best ranks, as many ranks as fit in `most` rows, and always the first."""
    ranks = listed.table["rank"].to_numpy()
    is_all = most is None or len(ranks) <= most
    worst = ranks.max() if is_all else max(np.sort(ranks)[most] - 1, 1)
    return [int(row) for row in np.flatnonzero(ranks <= worst)]


def duplicate_notes(duplicates: Mapping[str, Sequence[str]]) -> list[str]:
    pairs = [f"{name} also stands for {listing(others, 5)}" for name, others in duplicates.items()]
    if len(pairs) > MOST_NAMED:
        pairs[MOST_NAMED:] = [f"and {len(pairs) - MOST_NAMED:,} more have duplicates"]
    return [f"Exact duplicates are not listed apart: {'; '.join(pairs)}."] if pairs else []


def _facts(listed: Listed) -> list[tuple[str, list[str]]]:
    plan, training = listed.plan, listed.training
    penalty = training.penalty + ("" if training.penalty == "none" else f", λ = {plan.lam:.5g}")
    facts = [("Response:", [training.design.response])]
    if not listed.family.has_identity_link:  # least squares goes without saying
        facts.append(("Family:", [listed.family.name]))
    facts.append(("Penalty:", [penalty]))
    if listed.fit is not None:
        facts.append(("Budget k:", [str(plan.k)]))
    facts.append(("Proven:", [_proven(listed)]))
    if listed.kept:
        facts.append(("Kept:", with_commas(listed.kept)))
    if listed.fit is not None:
        best = listed.terms[0]
        shared = set(best).intersection(*listed.terms)
        facts.append(("In all:", with_commas([t for t in best if t in shared]) or ["nothing"]))
        if others := [term for term in best if term not in shared]:
            facts.append(("The best adds:", with_commas(others)))
    return facts


def _proven(listed: Listed) -> str:
    if listed.proven:
        return "yes, no better subset is missing"
    sizes = [size for size in range((listed.plan.k or 0) + 1) if size not in listed.stops]
    if listed.fit is not None or not sizes:
        return "no, better subsets may be missing"
    runs = np.split(np.array(sizes), 1 + np.flatnonzero(np.diff(sizes) > 1))
    spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs]
    return f"only for size{'s' * (len(sizes) > 1)} {', '.join(spans)}"


def _models(listed: Listed, shown: list[int], first: int, room: int = 0) -> SimpleTable:
    frame = listed.table.iloc[shown]
    marks = frame["is_fit"] if "is_fit" in frame else [False] * len(frame)
    cells = {"": [f"{row + first}{' fit' * mark}" for row, mark in zip(shown, marks, strict=True)]}
    cells["size"] = formatted(frame["size"], "d")
    if "bic" not in frame:
        cells["objective"] = aligned(frame["objective"], 7)
        cells["excess"] = aligned(frame["excess"], 4)
    if listed.fit is not None:
        cells["%"] = formatted(
            100 * frame["excess"] / (frame["objective"].iloc[0] or np.nan), ".2f"
        )
    cells |= {header: aligned(frame[name], 6) for name, header in _LOSSES.items() if name in frame}
    for name, (header, spec) in _MEASURES.items():
        if name in frame:
            cells[header] = formatted(frame[name], spec)
    widths = [max(map(len, [header, *texts])) for header, texts in cells.items()]
    room = room or max(WIDTH - sum(widths) - 2 * len(widths), NARROWEST)
    rows, ranks = [], listed.table["rank"].tolist()
    for row, numbers in zip(shown, zip(*cells.values(), strict=True), strict=True):
        own, best = listed.terms[row], listed.terms[row - ranks[row] + 1]
        if ranks[row] > 1:
            words = [f"+ {term} " for term in own if term not in best]
            words += [f"− {term} " for term in best if term not in own]
        else:
            words = ["the best"] if listed.fit else with_commas(own) or ["(none)"]
        for place, line in enumerate(in_lines(words, room)):
            rows.append([*([""] * len(numbers) if place else numbers), line])
    last = "compared with the best" if listed.fit else "columns, or change from the best"
    kinds: list[str | int] = ["stub", *[0] * (len(cells) - 1), "stub"]
    built = table(rows, kinds, [*widths, room], headers=[*cells, last])
    built[0][-1].datatype = "stub"
    return built


def _notes(listed: Listed, first: int) -> list[str]:
    frame, notes = listed.table, []
    if listed.fit is not None and listed.improved:
        own = listed.fit.record.objective
        notes.append(
            f"The model in row {first} beats the fit, whose objective is {own:.7g}. "
            + by_door("Use that model in its place.", shell="Try --certify for that model.")
        )
    if listed.fit is not None and not frame["is_fit"].any():
        notes.append("The fit itself is not among these.")
    if not listed.proven:
        why = " and ".join(_why(stop) for stop in dict.fromkeys(listed.stops.values()))
        notes.append(f"What is not proven is the best that a search found: {why}.")
    notes += duplicate_notes(listed.duplicates)
    criteria = [name for name in ("cp", "bic") if name in frame and frame[name].notna().any()]
    if least := [f"{_MEASURES[c][0]} is in row {frame[c].idxmin() + first}" for c in criteria]:
        notes.append(
            f"The least {', and the least '.join(least)}. No measure allows for selection."
        )
    if listed.sigma is not None:
        notes.append(f"Cp takes σ = {listed.sigma:.5g}, which is estimated from all the columns.")
    if listed.family.held() is not listed.family:
        dispersion = getattr(listed.family, "dispersion", np.nan)
        notes.append(f"All the models have the dispersion held at {dispersion:.4g}.")
    return notes
