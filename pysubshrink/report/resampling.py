"""The results of resampling, as text."""

import textwrap

import pandas as pd

SHOWN = 20  # the most rows in a printed table or a chart


def stability_text(table: pd.DataFrame, method: str) -> str:
    """`table` is a `Stability.summary_frame()`."""
    shown = table[(table["frequency"] > 0) | table["selected"]].head(SHOWN)
    shown = shown.drop(columns=[] if table["kept"].any() else ["kept"])
    lines = [f"Selection in {method}", shown.to_string(float_format="{:.2f}".format)]
    if rest := len(table) - len(shown):
        most = table["frequency"].drop(shown.index).max()
        lines.append(f"Not shown: {rest}, with frequency ≤ {most:.2f}. See summary_frame().")
    return "\n".join(lines)


def inference_text(table: pd.DataFrame, n_splits: int, notes: list[str], ratio: str | None) -> str:
    """`table` is an `Inference.summary_frame()`. Bounds are shown for the `ratio`, if any."""
    if ratio:
        names = {"ratio": ratio, "ratio_lower": "lower", "ratio_upper": "upper"}
        table = table.drop(columns=["ci_lower", "ci_upper"]).rename(columns=names)
    frame = table.sort_values(["pvalue", "frequency"], ascending=[True, False])
    shown = frame[(frame["pvalue"] < 1) | (frame["frequency"] >= 0.5)].head(SHOWN)
    lines = [f"Inference from {n_splits} sample splits, with 95% intervals"]
    if len(shown):
        lines.append(shown.to_string(float_format="{:.3g}".format))
    if rest := len(frame) - len(shown):
        least = frame["pvalue"].drop(shown.index).min()
        lines.append(f"Columns not shown: {rest}, with p ≥ {least:.3g}. See summary_frame().")
    return "\n".join([*lines, "", *(textwrap.fill(note, 88) for note in notes)])
