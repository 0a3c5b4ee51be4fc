"""An assessment, as a page."""

import textwrap
from collections.abc import Sequence
from functools import partial

import pandas as pd

from pysubshrink.families import Family
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.report.pages import Page, Shown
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


def assessment_page(
    table: pd.DataFrame,
    differences: pd.DataFrame,
    n_folds: int,
    notes: Sequence[str],
    family: Family | None = None,
    held_out: Predictions | None = None,
) -> Page:
    """`table` is an `Assessment.summary_frame()`. Given the predictions, their measures follow."""
    formats = dict.fromkeys(["error", "rmse"], partial(_rounded, digits=4))
    others = {"se": partial(_rounded, digits=2), "size": "{:.1f}".format}
    shown = Shown(table, formatters=formats | others, float_format="{:.3f}".format)
    fill = partial(textwrap.fill, width=88)
    parts: list[str | Shown] = [shown, "", *map(fill, comparisons(differences)), ""]
    if family is not None and held_out is not None:
        heading, measures = shown_measures(family, held_out)
        parts += [heading, Shown(measures), ""]
    return Page(title(n_folds, held_out), *parts, *map(fill, notes))


def title(n_folds: int, held_out: Predictions | None) -> str:
    """A cohort is one fold."""
    if n_folds == 1:
        return f"Error on {held_out.source if held_out else 'new rows'}"
    return f"Error on unseen rows, from {held_out.source if held_out else f'{n_folds} outer folds'}"


def shown_measures(family: Family, held_out: Predictions) -> tuple[str, pd.DataFrame]:
    """A heading, and the model's measures with their intervals as text."""
    measures = measures_of(family, held_out)
    texts = measures.map("{:.3f}".format)
    texts.loc[measures.index.str.startswith("rmse")] = measures.map(partial(_rounded, digits=4))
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
