"""The effects of the kept columns, as a page."""

import textwrap
from collections.abc import Sequence

import pandas as pd

from pysubshrink.basics.messages import listing
from pysubshrink.design.columns.bases import NO_RATIO
from pysubshrink.report.pages import Page, Shown
from pysubshrink.report.resampling import SHOWN

WIDTH = 78


def effects_page(
    table: pd.DataFrame,
    ratio: str | None,
    response: str,
    adjustment: pd.DataFrame,
    n_candidates: int,
    notes: list[str],
) -> Page:
    """`table` is an `Effects.summary_frame()`. Bounds are shown for the `ratio`, if any."""
    bounds = {"ci_lower": "lower", "ci_upper": "upper"}
    if ratio:
        bounds = {"ratio": ratio, "ratio_lower": "lower", "ratio_upper": "upper"}
    shown = table[["coef", "se", *bounds, "pvalue"]].rename(columns=bounds)
    if ratio and (is_basis := table["ratio"].isna() & table["coef"].notna()).any():
        for column in bounds.values():
            shown[column] = shown[column].map("{:.4g}".format).mask(is_basis, "")
        notes = [NO_RATIO, *notes]
    numbers = Shown(shown, float_format="{:.4g}".format, formatters={"pvalue": "{:.2g}".format})
    prose = [*_adjusted_for(adjustment, n_candidates), "", *notes]
    return Page(
        f"Effects on {response} by double selection, with 95% intervals",
        numbers,
        "",
        *(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in prose),
    )


def pooled_page(table: pd.DataFrame, response: str, notes: Sequence[str]) -> Page:
    """`table` is a `PooledRefit.summary_frame()`."""
    shown = table.rename(columns={"ci_lower": "lower", "ci_upper": "upper"})
    brief = {"pvalue": "{:.2g}".format, "df": "{:.1f}".format, "fmi": "{:.2f}".format}
    return Page(
        f"Pooled refit of {response}, with 95% intervals",
        Shown(shown, float_format="{:.4g}".format, formatters=brief),
        "",
        *(textwrap.fill(line, WIDTH, subsequent_indent="  ") for line in notes),
    )


def _adjusted_for(adjustment: pd.DataFrame, n_candidates: int) -> list[str]:
    if n_candidates == 0:
        return ["Every column is kept, so nothing was selected."]
    lines = [f"Adjusted for {len(adjustment):,} of the {n_candidates:,} other columns."]
    for reason, chosen in (("the outcome", "for_outcome"), ("a kept column", "for_kept")):
        terms = dict.fromkeys(adjustment["term"][adjustment[chosen]])
        lines.append(f"Selected for {reason}: {listing(map(str, terms), SHOWN) or 'none'}.")
    return lines
