"""An assessment, as a page."""

import textwrap
from collections.abc import Sequence
from functools import partial

import pandas as pd

from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.report.pages import Page, Shown
from pysubshrink.uncertainty.assessment import Assessed
from pysubshrink.validation import measures_of

_RIVALS = {
    "null": "the null model's",
    "kept": "that of the kept columns alone",
    "average": "the average's",
}


def comparisons(differences: pd.DataFrame) -> list[str]:
    """A sentence for each row of `Assessment.differences()`."""
    sentences = []
    for name, (difference, se, ratio) in differences.iterrows():
        rival = _RIVALS[str(name)]
        if abs(ratio - 1) < 1e-9 or difference == 0:
            sentences.append(f"The model's error is the same as {rival}.")
            continue
        side = "below" if difference < 0 else "above"
        doubt = ", which is within two standard errors of 0" * bool(abs(difference) < 2 * se)
        sentences.append(
            f"The model's error is {_rounded(abs(difference), 3)} {side} {rival} "
            f"(paired se {_rounded(se, 2)}){doubt}."
        )
    return sentences


def page_of(found: Assessed) -> Page:
    """With the model's measures, unless an earlier release stored the assessment."""
    parts: list[str | Shown] = []
    if found.held_out is not None:
        heading, measures = shown_measures(found.family, found.held_out)
        parts = [heading, Shown(measures), ""]
    return _page(found.title, found.table, found.differences, parts, found.notes)


def assessment_page(
    table: pd.DataFrame, differences: pd.DataFrame, n_folds: int, notes: Sequence[str]
) -> Page:
    """As `page_of`, from the tables alone."""
    source = "new rows" if n_folds == 1 else f"unseen rows, from {n_folds} outer folds"
    return _page(f"Error on {source}", table, differences, [], notes)


def _page(
    title: str,
    table: pd.DataFrame,
    differences: pd.DataFrame,
    measures: Sequence[str | Shown],
    notes: Sequence[str],
) -> Page:
    formats = dict.fromkeys(["error", "rmse"], partial(_rounded, digits=4))
    others = {"se": partial(_rounded, digits=2), "size": "{:.1f}".format}
    shown = Shown(table, formatters=formats | others, float_format="{:.3f}".format)
    fill = partial(textwrap.fill, width=88)
    sentences = map(fill, comparisons(differences))
    return Page(title, shown, "", *sentences, "", *measures, *map(fill, notes))


def shown_measures(family: Family, held_out: Predictions) -> tuple[str, pd.DataFrame]:
    """A heading, and the model's measures with their intervals as text."""
    measures = measures_of(family, held_out)
    texts = measures.map("{:.3f}".format)
    texts.loc[measures.index == "rmse"] = measures.map(partial(_rounded, digits=4))
    intervals = (texts["ci_lower"] + " to " + texts["ci_upper"]).where(
        measures["ci_lower"].notna(), ""
    )
    estimates = texts["estimate"].where(measures["estimate"].notna(), "unknown")
    horizon = "" if held_out.horizon is None else f", for the risk by time {held_out.horizon:g}"
    shown = pd.DataFrame({"estimate": estimates, "95% interval": intervals})
    return f"The model's measures{horizon}", shown


def _rounded(value: float, digits: int) -> str:
    """To so many significant digits, but 190 rather than 1.9e+02."""
    return f"{float(f'{value:.{digits}g}'):g}"
