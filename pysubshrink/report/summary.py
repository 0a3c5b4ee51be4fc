"""What a summary says: the facts of the fit, its coefficients, and notes on reading them."""

import math
from collections.abc import Collection
from itertools import zip_longest
from typing import Any

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from pysubshrink.basics.messages import by_door, listing, option
from pysubshrink.families import GAUSSIAN
from pysubshrink.fitting.prediction import competing_notes
from pysubshrink.fitting.records.record import ProofRecord, Record, TuningRecord, percent
from pysubshrink.fitting.tables.params import intercept_of
from pysubshrink.problem.indicators import HANDFUL
from pysubshrink.report import likelihood, outputs
from pysubshrink.report.constraints import constraint_marks, constraint_notes, mark_notes
from pysubshrink.report.likelihood import Facts, family_option, lam, trouble_notes
from pysubshrink.report.ratios import Ratios, ratios
from pysubshrink.report.tables import WIDTH, EscapedSummary, table

_RULES = {"min": "the least error", "1se": "the one-standard-error rule"}
_SCORES = {
    "cv": "CV error ({})",
    "validation": "Validation error ({})",
    "bic": "BIC",
    "ebic": "Extended BIC",
    "theory": "Criterion",
}
_CRITERIA = {
    "bic": "the least BIC",
    "ebic": "the least extended BIC",
    "theory": "the least 2 * objective + bσ²k log(ep/k)",
}
_MISSING_SHOWN = 5
OPTIMISTIC = " (optimistic)"


def summarize(record: Record, per: Any = None, bases: Collection[int] = ()) -> Summary:
    """`per` and `bases` are as in `ratios`."""
    found = ratios(record, per, bases)
    rows = [[*a, *b] for a, b in zip_longest(*facts(record, record.llf), fillvalue=("", ""))]
    title = ": ".join(dict.fromkeys([record.family.words.title, GAUSSIAN.words.title]))
    widths = [13, 17, 24, 18] if any(OPTIMISTIC in row[3] for row in rows) else [13, 23, 24, 12]
    top = table(rows, ["stub", 0, "stub", 0], widths, title=title)
    width = max(WIDTH, *map(len, top.as_text().splitlines()))
    if record.family.has_matrix:
        blocks, whole = (
            outputs.matrix_tables(record, remarks(record), room) for room in (width, math.inf)
        )
        return EscapedSummary([top, *blocks], notes(record), [top, *whole])
    tables = [top, _coefficients(record, found, width)]
    if record.family.is_ordered:
        tables.append(outputs.threshold_table(record, width))
    return EscapedSummary(tables, notes(record, found))


def facts(record: Record, llf: float) -> tuple[Facts, Facts]:
    """What the model is, and how well it fits. R has its own convention for the log-likelihood."""
    tuning, found, words = record.tuning, record.likelihood, record.family.words
    k_source = "tuned" if tuning and tuning.k_max is not None else "given"
    lam_source = "tuned" if tuning and tuning.n_lambda is not None else "given"
    if tuning and tuning.source == "theory" and lam_source == "tuned":
        lam_source = "theory"
    left = [
        ("Response:", record.response),
        *likelihood.model_facts(record),
        ("Penalty:", f"{outputs.penalty_formula(record)} ({record.penalty})"),
        ("Budget k:", f"{record.k} ({k_source})"),
    ]
    if record.penalty != "none":
        left.append((f"Shrinkage {lam()}:", f"{record.lam:.5g} ({lam_source})"))
    left += _selected(record)
    left.append(("Optimality:", record.proof.status if record.proof else "not certified"))
    right = [("Rows used:", str(record.weighted_rows or record.nobs))]
    if record.weight_type == "sampling":
        right.append(("Effective rows:", f"{record.nobs:.5g}"))
    elif record.weights and not (found and found.has_trials):
        right.append(("Sum of weights:", f"{record.nobs:.10g}"))
    if record.imputations > 1:
        right.append(("Imputations:", str(record.imputations)))
    if record.cluster:
        right.append(("Clusters:", str(record.n_clusters)))
    right.append(("Rows dropped:", str(record.n_dropped)))
    right += likelihood.fit_facts(record, llf)
    right.append(("Objective:", f"{record.objective:.6g}"))
    if record.proof:
        right.append(("Lower bound:", f"{record.proof.lower_bound:.6g}"))
        right.append(("Gap:", percent(record.proof.gap)))
    if tuning and not tuning.superseded:
        right.append((f"{_SCORES[tuning.source].format(words.error)}:", f"{tuning.error:.5g}"))
        if tuning.source not in _CRITERIA:
            right.append(("Its standard error:", f"{tuning.se:.4g}"))
        if tuning.ranking is not None:
            label = OPTIMISTIC * (len(record.support) > len(record.kept))
            right.append((f"Held-out {words.ranking}:", f"{tuning.ranking:.3f}{label}"))
    if tuning and tuning.sigma is not None:
        source = "given" if tuning.sigma_is_given else "estimated"
        right.append((f"Noise σ ({source}):", f"{tuning.sigma:.5g}"))
    return left, right


def _selected(record: Record) -> list[tuple[str, str]]:
    kept = set(record.kept)
    columns = f"{len(record.support) - len(kept)} of {len(record.names) - len(kept)} columns"
    rows = [("Selected:", columns)]
    if record.groups is not None:
        pairs = zip(record.support, record.groups, strict=True)
        chosen = {group for column, group in pairs if column not in kept}
        rows = [("Selected:", f"{len(chosen)} of {record.n_groups} groups"), ("", columns)]
    if kept:
        rows.append(("Always in:", f"{len(kept)} column{'s' * (len(kept) > 1)}"))
    return rows


def _coefficients(record: Record, found: Ratios | None, width: int) -> SimpleTable:
    estimates = zip(record.selected, record.coefficients, record.standardized, strict=True)
    rows = [[name, f"{value:#.5g}", f"{scaled:.4f}"] for name, value, scaled in estimates]
    headers, widths = ["term", "coef", "standardised"], [width - 44, 20, 20]
    if found and record.likelihood:
        for row, column, ratio in zip(rows, record.support, found.values, strict=True):
            is_separated = column in record.likelihood.diverging
            row.insert(2, "(separated)" if is_separated else _or_blank(ratio, "#.5g"))
        headers.insert(2, found.heading)
        widths = [width - 48, 14, 14, 14]
    if any(marks := remarks(record)) or record.groups is not None:
        for row, remark in zip(rows, marks, strict=True):
            row.append(remark)
        headers.append("" if record.groups is None else "group")
        widths = [width - 60, 12, 12, 12, 16] if record.likelihood else [width - 48, 12, 12, 18]
    if any(record.indicator_rows or ()):
        place = 4 if record.likelihood else 3
        for row, count in zip(rows, record.indicator_rows or (), strict=True):
            row.insert(place, str(count or ""))
        headers.insert(place, "rows")
        widths.insert(place, 5)
        widths[0] -= 7
    if found and found.steps is not None:
        for row, step in zip(rows, found.steps, strict=True):
            row.insert(3, _or_blank(step, ".5g"))
        headers.insert(3, "per")
        widths = [max(map(len, cells)) for cells in zip(headers, *rows, strict=True)]
        widths[1] = max(widths[1], 11)  # for the intercept
        widths[0] = max(width - sum(widths[1:]) - 2 * len(widths[1:]), 0)
    blanks = [""] * (len(headers) - 2)
    if intercept_of(record) is not None:
        rows.insert(0, ["Intercept", f"{record.intercept:#.5g}", *blanks])
    rows = rows or [["(no columns selected)", "", *blanks]]
    return table(rows, ["stub", *[0] * (len(headers) - 1)], widths, headers=headers)


def _or_blank(value: float, style: str) -> str:
    return "" if math.isnan(value) else format(value, style)


def remarks(record: Record) -> list[str]:
    """For each column of the model, its group and whatever holds it in place."""
    marks, texts = constraint_marks(record), []
    groups = record.groups or [""] * len(record.support)
    for column, group in zip(record.support, groups, strict=True):
        mark = marks.get(column)
        if column in record.kept:
            texts.append(f"(kept, {mark})" if mark else "(kept)")
        else:
            texts.append(f"{group} ({mark})".lstrip() if mark else group)
    return texts


def notes(record: Record, found: Ratios | None = None) -> list[str]:
    penalty = "" if record.penalty == "none" else f" + {outputs.penalty_formula(record)}"
    is_centred = record.intercept is not None or not record.family.has_intercept
    centred, spread = ("centred", "sd") if is_centred else ("uncentred", "rms")
    scaled = "unit-norm" if record.standardize else "unscaled"
    notes = trouble_notes(record) or likelihood.overdispersion_notes(record)
    notes += competing_notes(record)
    if record.two_valued:
        notes.append(
            "The response has only two values, and least squares can predict outside them. "
            f"For probabilities and odds ratios, use {family_option('binomial')}."
        )
    loss = record.family.words.loss
    budget = "‖β‖₀ ≤ k"
    if record.family.has_matrix:
        budget = "at most k nonzero b, where b is all the coefficients of one column"
    notes.append(f"Objective: {loss}{penalty} with {budget}, on {centred}, {scaled} columns.")
    notes += outputs.reading_notes(record)
    notes += (
        _role_notes(record)
        + constraint_notes(record.constraints, record.names)
        + mark_notes(record)
    )
    notes += _indicator_notes(record) + _reference_notes(record)
    if record.tuning:
        notes += _tuning_notes(record, record.tuning)
    if record.n_dropped:
        notes.append(_missing_note(record.missing_counts))
    if record.filled is not None:
        notes.append(_filled_note(record.filled))
    if found := found or ratios(record):
        notes += found.notes
    notes += likelihood.scale_notes(record, spread)
    return notes + _proof_notes(
        record.proof, "subset" if record.constraints is None else "allowed subset"
    )


def _role_notes(record: Record) -> list[str]:
    notes = []
    if record.groups is not None:
        notes.append("Groups: columns that share a group count once in k.")
    if record.kept:
        notes.append("Kept columns are always in, are not shrunk and do not count in k.")
    if record.weight_type == "sampling":
        notes.append(
            f"Sampling weights: {record.weights}, scaled to add up to the effective number of rows."
        )
    elif record.weights:
        notes.append(f"Weights: {record.weights}. A row counts as many times as its weight.")
    if record.cluster:
        notes.append(f"Clusters: {record.cluster}. Folds and splits keep each one whole.")
    if record.offset and record.likelihood:
        notes.append(f"Offset: {record.offset}, added to the {record.family.words.linear}.")
    elif record.offset:
        notes.append(f"Offset: {record.offset}. The fit and its R² are of y less the offset.")
    return notes


def _indicator_notes(record: Record) -> list[str]:
    notes = []
    if any(record.indicator_rows or ()):
        notes.append("Rows: for a column with two values, how many rows have the rarer one.")
    if rare := record.resting_on_fewer(HANDFUL):
        names = listing((f"{name} ({rows})" for name, rows in rare.items()), 10)
        notes.append(
            f"Warning: some coefficients rest on a handful of rows: {names}. "
            f"A larger {option('min_count')} leaves them out."
        )
    if count := record.n_too_rare:
        notes.append(
            f"Left out by {option('min_count', record.min_count)}: "
            f"{count} indicator{'s' * (count > 1)} with "
            "fewer rows. The search and any proof are over the rest."
        )
    return notes


def _reference_notes(record: Record) -> list[str]:
    def having(trouble: str) -> str:
        found = record.references
        return listing(f"{name} ({level})" for name, level, own in found if own == trouble)

    notes = []
    if names := having("wanted"):
        notes.append(
            f"A reference level has no column, but would probably have entered in: {names}. "
            f"With {option('levels', 'all')}, every level can be selected."
        )
    if names := having("rare"):
        notes.append(
            f"The reference level has fewer than {HANDFUL} rows in: {names}. "
            f"With {option('levels', 'common')}, levels are set against the commonest."
        )
    return notes


def _proof_notes(proof: ProofRecord | None, subset: str) -> list[str]:
    if proof is None:
        advice = by_door("", r=" See certify().")
        return [
            f"Not certified: this is the best {subset} found, and a better one may exist.{advice}"
        ]
    if proof.optimal:
        return [
            f"Proven by the {proof.solver} solver: at this k and λ, no {subset} lowers the "
            f"objective by more than the gap (asked for: {percent(proof.tolerance)})."
        ]
    notes = [
        f"Not proven: the {proof.solver} solver {proof.ending}. At this k and λ, a better subset "
        f"may lower the objective by up to {percent(proof.gap)}."
    ]
    if proof.conditional_bound is not None:
        notes.append(
            f"Conditional bound: {proof.conditional_bound:.6g}, only if the guessed big_m holds."
        )
    return notes


def _tuning_notes(record: Record, tuning: TuningRecord) -> list[str]:
    note, is_given = f"Tuning: {_how_tuned(tuning)}.", record.plan.is_fixed
    if tuning.superseded:
        note += " The proof then found this better subset, which tuning did not score."
    elif tuning.source not in _CRITERIA:
        note += (
            f" The error shown is optimistic{' if' if is_given else ', as'} it guided the choice."
        )
        assess = by_door("assess()", shell="--assess")
        note += f" {assess} gives the error on rows that tuning never saw."
    notes = [note]
    candidates = (
        len(record.names) - len(record.kept) if record.n_groups is None else record.n_groups
    )
    if tuning.dense_gain is not None:
        notes.append(
            "A dense model predicts better here: on the same folds, ridge on all columns lowers "
            f"the error by {tuning.dense_gain:.3g}.{by_door(' average() blends it in.', shell='')}"
        )
    elif record.k == tuning.k_max and record.k < candidates:
        notes.append(
            f"The chosen k is the largest tried: a larger {option('k_max')} may predict better."
        )
    if tuning.lam_edge:
        further = "smaller" if tuning.lam_edge == "smallest" else "larger"
        notes.append(
            f"The chosen {lam()} is the {tuning.lam_edge} tried: "
            f"a {further} one may predict better."
        )
    return notes


def _how_tuned(tuning: TuningRecord) -> str:
    tried = [] if tuning.k_max is None else [f"k from 0 to {tuning.k_max}"]
    if tuning.source == "theory" and tuning.n_lambda is not None:
        steps = ["λ from σ by the theory's formula"]
        return ", then ".join(steps + [f"{_CRITERIA['theory']}, over {ks}" for ks in tried])
    if tuning.n_lambda is not None:
        tried.append(f"{tuning.n_lambda} value{'s' * (tuning.n_lambda > 1)} of {lam()}")
    rows = "-fold cross-validation" if tuning.source == "cv" else " validation rows"
    rows += f", drawn {tuning.repeats} times" * (tuning.repeats > 1)
    if not tried:
        by = f"on {tuning.count}{rows}" if tuning.count else f"by {option('select', tuning.source)}"
        return f"this model was picked by hand from a grid that was scored {by}"
    rule = _CRITERIA.get(tuning.source) or f"{_RULES[tuning.rule]} on {tuning.count}{rows}"
    return f"{rule}, over {' and '.join(tried)}"


def _filled_note(counts: dict[str, int]) -> str:
    if not counts:
        return "Gaps were filled, but none in a selected variable."
    shown = ", ".join(f"{name} ({count})" for name, count in counts.items())
    return f"Cells filled, with the median or the level 'missing': {shown}."


def _missing_note(counts: dict[str, int]) -> str:
    worst = sorted(counts, key=lambda name: -counts[name])
    shown = ", ".join(f"{name} ({counts[name]})" for name in worst[:_MISSING_SHOWN])
    rest = len(worst) - _MISSING_SHOWN
    return f"Rows were dropped for missing values in: {shown}{f' and {rest} more' * (rest > 0)}."
