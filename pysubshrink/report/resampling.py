"""The results of resampling, as pages."""

import textwrap

import numpy as np
import pandas as pd

from pysubshrink.report.pages import Page, Shown

SHOWN = 20  # the most rows in a printed table or a chart, beside those that are in the fit


def leading(table: pd.DataFrame, top: int) -> pd.DataFrame:
    """The first `top` rows, and every later one that is `selected`."""
    return table[(np.arange(len(table)) < top) | table["selected"]]


def stability_page(table: pd.DataFrame, method: str, notes: list[str]) -> Page:
    """`table` is a `Stability.summary_frame()`, and may say what is `stable`."""
    shown = leading(table[(table["frequency"] > 0) | table["selected"]], SHOWN)
    shown = shown.drop(columns=[] if table["kept"].any() else ["kept"])
    body = Shown(shown, float_format="{:.2f}".format) if len(shown) else "Nothing was selected."
    lines: list[str | Shown] = [body]
    if rest := len(table) - len(shown):
        most = table["frequency"].drop(shown.index).max()
        lines.append(f"Not shown: {rest}, with frequency ≤ {most:.2f}. See summary_frame().")
    return _with_notes(f"Selection in {method}", lines, notes)


def bound_note(threshold: float, false_selections: float, has_hierarchy: bool) -> str:
    """What the threshold of stability promises, or why there is none."""
    if threshold > 1:
        return (
            f"No frequency is high enough to hold false selections to {false_selections:g}: the "
            "halves select too large a share of the candidates. Fit with a smaller k, or allow "
            "more false_selections."
        )
    return (
        f"Stable means a frequency of {threshold:.3f} or more. On average at most "
        f"{false_selections:g} of the noise variables get there (Shah and Samworth's bound), if "
        "none is selected more often than the average candidate, and k and the penalty are fixed."
    ) + has_hierarchy * (
        " Hierarchy breaks the first condition: a parent enters with its interactions, so it can "
        "be stable with no effect of its own."
    )


def why_nothing(table: pd.DataFrame, alpha: float) -> list[str]:
    """A note that explains a `table` with no `pvalue` below alpha. Otherwise none."""
    if (table["pvalue"] < alpha).any():
        return []
    if (table["frequency"] < 0.5).all():
        cause = (
            "A term can be significant only if at least half of the splits select it, and none was "
            "selected that often. The signal may be too weak for half of the rows, or correlated "
            "columns may take turns: stability() shows which, and groups can test them together."
        )
    else:
        cause = (
            "Each test sees only half of the rows and pays for the others, so a moderate effect is "
            "easily missed. For a column chosen in advance, keep it and call effects()."
        )
    return [f"No p-value is below {alpha:.3g}, which does not show that nothing matters. {cause}"]


def why_no_interval(table: pd.DataFrame) -> list[str]:
    """A note that explains the columns which have an estimate and no interval, if any."""
    if not (table["coef"].notna() & table["ci_lower"].isna()).any():
        return []
    return [
        "An interval is missing where the splits contradict each other. The coefficient may "
        "rest on a few outlying rows, or on which correlated columns are in the model."
    ]


def inference_page(terms: pd.DataFrame, n_splits: int, notes: list[str], ratio: str | None) -> Page:
    """Bounds are shown for the `ratio`, if any.

    `terms` has the row of `Inference.summary_frame()` for the first column of each group or lone
    column, with its number of `columns` and, if that is known, whether the fit `selected` it.
    """
    terms = terms.sort_values(["pvalue", "frequency"], ascending=[True, False])
    notable = (terms["pvalue"] < 1) | (terms["frequency"] >= 0.5)
    is_shown = (notable & (notable.cumsum() <= SHOWN)) | terms.get("selected", False)
    title = f"Inference from {n_splits} sample splits, with 95% intervals"
    lines: list[str | Shown] = []
    if is_shown.any():
        lines.append(_terms_shown(terms[is_shown], ratio))
    if rest := (~is_shown).sum():
        least = terms["pvalue"][~is_shown].min()
        lines.append(f"Terms not shown: {rest}, with p ≥ {least:.3g}. See summary_frame().")
    if (terms["columns"][is_shown] > 1).any():
        lines.append("summary_frame() has the estimates of each column in a group.")
    return _with_notes(title, lines, [*why_nothing(terms, 0.05), *why_no_interval(terms), *notes])


def _terms_shown(terms: pd.DataFrame, ratio: str | None) -> Shown:
    names = {"ratio": ratio, "ratio_lower": "lower", "ratio_upper": "upper"}
    estimates = ["coef", *(names if ratio else ["ci_lower", "ci_upper"])]
    text = terms[[*estimates, "pvalue", "frequency"]].map("{:.3g}".format)
    text.loc[(terms["columns"] > 1) | terms["coef"].isna(), estimates] = ""
    if ratio:  # a column of a spline has none
        text.loc[terms["ratio"].isna(), list(names)] = ""
    if "selected" in terms:
        text["selected"] = terms["selected"]
    sizes = terms["columns"].items()
    labels = [name if size == 1 else f"{name} ({size} columns)" for name, size in sizes]
    return Shown(text.set_axis(labels).rename(columns=names))


def _with_notes(title: str, lines: list[str | Shown], notes: list[str]) -> Page:
    wrapped = [textwrap.fill(note, 88) for note in notes]
    return Page(title, *lines, *(["", *wrapped] if notes else []))
