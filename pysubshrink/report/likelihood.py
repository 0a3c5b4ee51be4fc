"""What a summary says of families and how well they fit. The Gaussian has the least to say."""

import numpy as np

from pysubshrink.basics.messages import by_door, listing, option
from pysubshrink.fitting.records.record import LikelihoodRecord, Record

Facts = list[tuple[str, str]]


def lam() -> str:
    return by_door("λ", r="lambda")


def family_option(name: str) -> str:
    """Summaries write it with double quotes."""
    return option("family", name).replace("'", '"')


def model_facts(record: Record) -> Facts:
    facts, found = [], record.likelihood
    if found and found.event is not None:
        what = "cause" if "event" in record.family.abilities else f"{record.response} ="
        facts.append(("Event:", f"{what} {found.event}"))
    if found and found.successes is not None:
        facts.append(("Event:", f"counted by {found.successes}"))
    if found and found.strata is not None:
        facts.append(("Strata:", f"{len(found.baseline or ())} ({found.strata})"))
    return facts + [(f"{label}:", value) for label, value in record.family.facts()]


def _counts(record: Record, found: LikelihoodRecord) -> Facts:
    label = record.family.words.total
    totals = {"Trials": record.nobs, "Successes": found.total} if found.has_trials else {}
    if label and not totals:
        totals = {label: found.total}
    weighted = " (weighted)" if record.weights else ""
    digits = 5 if record.weight_type == "sampling" else 10
    return [(f"{name}{weighted}:", f"{value:.{digits}g}") for name, value in totals.items()]


def fit_facts(record: Record, llf: float) -> Facts:
    if (found := record.likelihood) is None or "ssr" in record.family.abilities:
        label = "R-squared:" if record.intercept is not None else "Uncentred R²:"
        return [(label, f"{record.rsquared:.3f}")]
    if record.family.compares_rows:  # no model has deviance 0, so no share of it is explained
        return [
            *_counts(record, found),
            ("Log partial likelihood:", f"{llf:.6g}"),
            ("That of the null model:", f"{-found.null_deviance / 2:.6g}"),
        ]
    return [
        *_counts(record, found),
        ("Deviance:", f"{record.ssr:.6g}"),
        ("Null deviance:", f"{found.null_deviance:.6g}"),
        ("Log-likelihood:", f"{llf:.6g}"),
    ]


def trouble_notes(record: Record) -> list[str]:
    if (found := record.likelihood) is None:
        return []
    if found.diverging:
        names = listing((record.names[column] for column in found.diverging), 10)
        return [
            f"Separation by {names}: some rows are predicted perfectly, so the best coefficients "
            "are infinite, and the size of those shown means nothing."
        ]
    if not found.converged:
        return [f"Not converged: the coefficients are approximate. A larger {lam()} may help."]
    return []


def overdispersion_notes(record: Record) -> list[str]:
    """The deviance must be far above its degrees of freedom, and by more than chance puts it."""
    df = record.nobs - record.n_parameters
    if (
        record.family.variance_is_mean
        and df > 0
        and record.ssr > max(1.5 * df, df + 4 * np.sqrt(2 * df))
    ):
        return [
            f"Overdispersion: the deviance is {record.ssr / df:.3g} times its {df:.10g} degrees "
            f"of freedom. Try {family_option('negative_binomial')}."
        ]
    return []


def scale_notes(record: Record, spread: str) -> list[str]:
    words = record.family.words
    scaled = f"coef * {spread}(x), the change in the {words.linear} for one {spread}"
    if "ssr" in record.family.abilities:
        scaled = f"coef * {spread}(x) / {spread}(y)"
    size = " Size: the root of the sum of their squares." * record.family.has_matrix
    return [f"Standardised: {scaled}.{size} No p-values: selection distorts them."]
