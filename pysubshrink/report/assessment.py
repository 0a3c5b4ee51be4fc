"""An assessment, as a page."""

import textwrap
from collections.abc import Sequence
from functools import partial

import pandas as pd

from pysubshrink.report.pages import Page, Shown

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
    table: pd.DataFrame, differences: pd.DataFrame, n_folds: int, notes: Sequence[str]
) -> Page:
    """`table` is an `Assessment.summary_frame()`."""
    formats = dict.fromkeys(["error", "rmse"], partial(_rounded, digits=4))
    others = {"se": partial(_rounded, digits=2), "size": "{:.1f}".format}
    shown = Shown(table, formatters=formats | others, float_format="{:.3f}".format)
    lines = [textwrap.fill(line, 88) for line in (*comparisons(differences), "", *notes)]
    source = "new rows" if n_folds == 1 else f"unseen rows, from {n_folds} outer folds"
    return Page(f"Error on {source}", shown, "", *lines)


def _rounded(value: float, digits: int) -> str:
    """To so many significant digits, but 190 rather than 1.9e+02."""
    return f"{float(f'{value:.{digits}g}'):g}"
