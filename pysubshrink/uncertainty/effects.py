"""The effect of each kept column: an unshrunk fit after double selection, with robust errors."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import listing, literal, warn
from pysubshrink.families import Family
from pysubshrink.fitting import weights
from pysubshrink.fitting.pooling import pool, pooling_note, with_tests
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.training import Training
from pysubshrink.fitting.units import Units
from pysubshrink.problem import Data, indicators
from pysubshrink.search.unshrunk import Unshrunk, unshrunk
from pysubshrink.tuning import Workers
from pysubshrink.uncertainty import caveats
from pysubshrink.uncertainty.adjustment import double_selection
from pysubshrink.uncertainty.clusters import require_clusters, warn_of_ignored_folds
from pysubshrink.uncertainty.ratios import add_ratios, ratioless
from pysubshrink.uncertainty.relatives import Relatives
from pysubshrink.uncertainty.rivals import possible
from pysubshrink.uncertainty.sandwich import robust_errors

LEAST_DF = 5  # the rows that the fit must leave over, to estimate its errors from
FEW_ROWS = 10  # robust errors are unsteady for an indicator with fewer


@dataclass(frozen=True, eq=False)
class EffectTable:
    """What an `Effects` holds. That class says what the tables mean."""

    estimates: pd.DataFrame  # `coef` and `se` of each kept column
    adjustment: pd.DataFrame  # a row for each column adjusted for: `column`, `term` and reasons
    df: float | Floats  # of Student's t; infinite for the normal. If pooled, one for each column
    errors: str  # the kind of standard error
    family: Family
    response: str
    n_candidates: int
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()  # what even those must be told who read only the numbers
    bases: tuple[str, ...] = ()  # the columns of splines and polynomials

    def frame(self, alpha: float) -> pd.DataFrame:
        frame = with_tests(self.estimates, self.df, alpha)
        if self.family.words.ratio:
            add_ratios(frame, self.bases)
        return frame

    def notes(self) -> list[str]:
        """What a reader of the table must be told."""
        return [
            f"The estimates are not shrunk. Standard errors are robust ({self.errors}). Each "
            "interval and p-value stands alone, with no correction for multiplicity.",
            f"This assumes a linear model for the {self.family.words.linear}, and that "
            "few columns matter to the outcome and to each kept column. An effect is causal only "
            "if every confounder is among the columns, and none of them is a consequence of a kept "
            "column or of the outcome.",
            *self.remarks,
            *self.cautions,
        ]


def estimate_effects(
    training: Training, record: Record, seed: int, workers: Workers
) -> EffectTable:
    """Select for the outcome and for each kept column, and fit all that was selected."""
    _check(training)
    data, counts, remarks = _with_counts(training.for_tuning_k.data)
    require_clusters(data, "effects()")
    warn_of_ignored_folds(record, "effects()")
    relatives, units, every_kept = Relatives(training), Units.of(training), data.keep
    references = _references(data, relatives)
    data = data.without(references)
    choices = double_selection(data, relatives, seed, workers)
    for_outcome, for_kept = choices[0].columns, np.concatenate([c.columns for c in choices[1:]])
    controls = np.setdiff1d(np.r_[for_outcome, for_kept], every_kept).astype(np.intp)
    columns, n_kept = np.r_[data.keep, controls], len(data.keep)
    names = [units.columns[column] for column in columns]
    rows, counts = data.rows(data.counted, columns), counts[data.counted]
    rarer_rows = indicators.indicator_rows(data, data.keep)
    estimates, df, errors, cautions = _estimates(rows, counts, names, rarer_rows)
    coefficients = estimates["coef"].to_numpy()[:n_kept]
    remarks += [pooling_note(data.imputations)] * (data.imputations > 1)
    cautions += relatives.notes(controls) + weights.guess_notes(training.data)
    remarks += relatives.notes(data.keep)
    estimates = estimates.iloc[:n_kept].reindex([units.columns[column] for column in every_kept])
    for name in (units.columns[column] for column in references):
        estimates.loc[name, "coef"] = 0.0
        remarks.append(
            f"The columns of a kept term add up to a constant, so {literal(name)} is held at 0, "
            "and the others are differences from it."
        )
    if any(choice.is_cut_short for choice in choices):
        cautions.append(
            "More columns matter than these rows can adjust for, so the effects may be biased."
        )
    if (given := data.constraints) is not None:
        remarks += _on_constraints(data, record)
        cautions += caveats.beyond_bounds(given, record.names, data.keep, coefficients)
    for caution in cautions:
        warn(caution)
    return EffectTable(
        estimates=estimates[["coef", "se"]],
        adjustment=_adjustment(units, controls, for_outcome, for_kept),
        df=estimates["df"].to_numpy() if "df" in estimates else df,
        errors=errors,
        family=record.family,
        response=record.response,
        n_candidates=data.X.shape[1] - len(every_kept),
        remarks=tuple(remarks),
        cautions=tuple(cautions),
        bases=ratioless(training, record),
    )


def _check(training: Training) -> None:
    if len(training.design.keep) == 0:
        raise ValueError(
            "effects() estimates the effects of the kept columns, but this model keeps none. "
            "Name the exposure in keep, and fit again."
        )
    training.require_memory("effects()")


def _with_counts(data: Data) -> tuple[Data, Floats, list[str]]:
    """The data, how many independent rows each stands for, and what to say of that."""
    counts, kind = data.copies * data.imputations, weights.weight_type(data)
    if kind != "sampling":
        return data, counts, [weights.NOTES[kind]] if kind and data.clusters is None else []
    scaled = replace(data, weights=data.row_weights / counts[data.counted].mean())
    guessed = "The weights are not whole numbers, so they are taken as sampling weights."
    return scaled, np.ones(len(counts)), [weights.NOTES[kind] if data.weight_type else guessed]


def _references(data: Data, relatives: Relatives) -> Ints:
    """The first column of each kept term that repeats the constant, as a natural spline does."""
    firsts = []
    for term in relatives.kept_terms() if data.has_constant else []:
        total = data.columns(np.array(term))[data.counted].sum(axis=1)
        if len(term) > 1 and np.ptp(total) < 1e-9 * abs(total[0]):
            firsts.append(term[0])
    return np.array(firsts, dtype=np.intp)


def _on_constraints(data: Data, record: Record) -> list[str]:
    assert data.constraints is not None
    remarks = [caveats.SEARCHES]
    if len(barred := np.setdiff1d(np.arange(data.X.shape[1]), possible(data))):
        names = caveats.named(record.names, barred)
        remarks.append(f"Excluded by a kept column, and so never adjusted for: {names}.")
    return remarks + caveats.ignored_bounds(data.constraints, record, data.keep)


def _estimates(
    rows: Data, counts: Floats, names: list[str], rarer_rows: Floats
) -> tuple[pd.DataFrame, float, str, list[str]]:
    """The table, the df of one fit, the kind of error, and cautions. Imputations are pooled."""
    found, cautions = [], []
    for number, own in enumerate(np.split(counts, rows.imputations)):
        one = rows.imputation(number)
        fit = _fitted(one, own, len(rarer_rows))
        se, df, errors = robust_errors(one, fit, own)
        found.append((fit.estimate, np.where(fit.known, se, np.nan)))
        cautions += _cautions(fit, se, names, rarer_rows)
    coef, se = np.stack(found, axis=1)
    table = pool(coef, se, df) if len(found) > 1 else pd.DataFrame({"coef": coef[0], "se": se[0]})
    return table.set_axis(names), df, errors, list(dict.fromkeys(cautions))


def _fitted(rows: Data, counts: Floats, n_kept: int) -> Unshrunk:
    fit, n_columns = unshrunk(rows), rows.X.shape[1]
    if fit is None and not np.ptp(rows.X[:, :n_kept], axis=0).any():
        raise ValueError("effects() has nothing to estimate, as the kept columns do not vary.")
    if fit is None or counts.sum() - rows.intercept - len(fit.d) < LEAST_DF:
        raise ValueError(
            f"{len(counts):,} rows are too few for effects() to fit {n_kept} kept columns and "
            f"{n_columns - n_kept} to adjust for, with {LEAST_DF} rows to spare. "
            "Keep fewer columns, or merge the levels of factors."
        )
    if not fit.converged and not fit.diverging.any():
        raise ValueError(
            "The unshrunk fit of effects() did not converge. Look for extreme values in the "
            "columns, or merge rare levels."
        )
    return fit


def _adjustment(units: Units, controls: Ints, for_outcome: Ints, for_kept: Ints) -> pd.DataFrame:
    table = {
        "column": controls,
        "term": [units.names[unit] for unit in units.of_column[controls]],
        "for_outcome": np.isin(controls, for_outcome),
        "for_kept": np.isin(controls, for_kept),
    }
    return pd.DataFrame(table, index=[units.columns[column] for column in controls])


def _cautions(fit: Unshrunk, se: Floats, names: list[str], rarer_rows: Floats) -> list[str]:
    """`rarer_rows` has a place for each kept column. Those come first in the others."""
    kept = np.arange(len(names)) < len(rarer_rows)
    rare = np.r_[rarer_rows < FEW_ROWS, kept[len(rarer_rows) :]]
    separation = "Separation by {}: some rows are predicted perfectly, so "
    troubles = [
        (
            fit.diverging & kept,
            separation
            + "no finite effect can be given. Merge rare levels, or offer fewer columns.",
        ),
        (
            fit.diverging & ~kept & ~fit.diverging[kept].all(),
            separation + "they tell nothing of the effects.",
        ),
        (
            ~fit.known & ~fit.diverging & kept,
            "No effect can be given for {}, which the other columns determine. "
            "Leave out the columns that repeat it.",
        ),
        (
            fit.known & kept & np.isnan(se),
            "No standard error can be given for {}, which rests on a single row or cluster.",
        ),
        (
            fit.known & rare & ~np.isnan(se),
            f"Fewer than {FEW_ROWS} rows have the rarer value of {{}}, so the interval may be too "
            "narrow.",
        ),
    ]
    return [text.format(_named(names, flags)) for flags, text in troubles if flags.any()]


def _named(names: list[str], flags: Iterable[bool]) -> str:
    return listing((literal(name) for name, flag in zip(names, flags, strict=True) if flag), 10)
