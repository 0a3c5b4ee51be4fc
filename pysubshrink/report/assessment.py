"""An assessment, as text."""

import textwrap
from collections.abc import Sequence

import pandas as pd


def comparisons(differences: pd.DataFrame) -> list[str]:
    """A sentence for each row of `Assessment.differences()`."""
    sentences = []
    for name, (difference, se, ratio) in differences.iterrows():
        rival = "the null model's" if name == "null" else "the average's"
        if abs(ratio - 1) < 1e-9 or difference == 0:
            sentences.append(f"The model's error is the same as {rival}.")
            continue
        side = "below" if difference < 0 else "above"
        doubt = ", which is within two standard errors of 0" * bool(abs(difference) < 2 * se)
        sentences.append(
            f"The model's error is {abs(difference):.3g} {side} {rival} "
            f"(paired se {se:.2g}){doubt}."
        )
    return sentences


def assessment_text(
    table: pd.DataFrame, differences: pd.DataFrame, n_folds: int, notes: Sequence[str]
) -> str:
    """`table` is an `Assessment.summary_frame()`."""
    formats = {"error": "{:.4g}", "se": "{:.2g}", "size": "{:.1f}", "rmse": "{:.4g}"}
    shown = table.to_string(formatters={c: formats.get(c, "{:.3f}").format for c in table})
    lines = [textwrap.fill(line, 88) for line in (*comparisons(differences), "", *notes)]
    return "\n".join([f"Error on unseen rows, from {n_folds} outer folds", shown, "", *lines])
