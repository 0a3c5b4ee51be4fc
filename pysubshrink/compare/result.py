"""What a comparison returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pysubshrink.compare import figures

GROUPS = ["scenario", "protocol", "method"]
MEASURES = ["error", "relative_error", "size", "true_positives", "seconds"]


class Comparison:
    """The results of `run`. Print it for the means and their standard errors."""

    __slots__ = ("_notes", "_table")

    def __init__(self, table: pd.DataFrame, *, notes: Sequence[str] = ()) -> None:
        self._table, self._notes = table, tuple(notes)

    @property
    def table(self) -> pd.DataFrame:
        """One row per scenario, protocol, replication and method."""
        return self._table.copy()

    def summary(self) -> pd.DataFrame:
        """One row per scenario, protocol and method.

        It counts the `replications` that worked and the `failures`, and gives each measure's
        mean over the former, with its standard error in a column that ends in `_se`.
        """
        worked = self._table["failure"] == ""
        table = self._table.assign(replications=worked, failures=~worked)
        table[MEASURES] = table[MEASURES].where(worked, axis=0)
        groups = table.groupby(GROUPS, sort=False)
        summary = groups[["replications", "failures"]].sum()
        for name in MEASURES:
            summary[name], summary[f"{name}_se"] = groups[name].mean(), groups[name].sem()
        return summary.reset_index()

    def plot(self) -> Any:
        """The paper's box plots of error and size, as a Matplotlib figure."""
        return figures.box_plots(self._table)

    def __repr__(self) -> str:
        blocks = [
            f"{scenario}, tuned by {protocol}\n{_block(rows)}"
            for (scenario, protocol), rows in self.summary().groupby(GROUPS[:2], sort=False)
        ]
        footer = ["Means over the replications, with standard errors in brackets."]
        footer += getattr(self, "_notes", ())  # a pickle of the first release has none
        if (self._table["protocol"] == "test").any():
            footer.append("Tuning by the test rows, as the paper does, flatters every method.")
        failed = self._table[self._table["failure"] != ""]
        for method, reasons in failed.groupby("method", sort=False)["failure"]:
            footer.append(f"{method} failed in {len(reasons)} cell(s), first: {reasons.iloc[0]}")
        return "\n\n".join([*blocks, "\n".join(footer)])


def _block(rows: pd.DataFrame) -> str:
    def with_se(name: str, form: str) -> list[str]:
        return [
            "-" if pd.isna(mean) else f"{mean:{form}}" + ("" if pd.isna(se) else f" ({se:{form}})")
            for mean, se in zip(rows[name], rows[f"{name}_se"], strict=True)
        ]

    columns = {
        "runs": rows["replications"].tolist(),
        "error": with_se("error", "#.3g"),
        "relative error": with_se("relative_error", ".3f"),
        "size": with_se("size", ".1f"),
        "true positives": with_se("true_positives", ".1f"),
        "seconds": rows["seconds"].tolist(),
    }
    if rows["true_positives"].isna().all():
        del columns["true positives"]
    frame = pd.DataFrame(columns, index=rows["method"].tolist())
    widths = {"runs": 5, "error": 20, "size": 15}
    return frame.to_string(float_format="{:.2f}".format, na_rep="-", col_space=widths)
