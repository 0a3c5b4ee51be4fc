"""What a comparison returns."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pysubshrink.basics import checks
from pysubshrink.compare import figures
from pysubshrink.report.pages import Page, Shown, for_notebook

GROUPS = ["scenario", "protocol", "method"]
MEASURES = ["error", "relative_error", "size", "true_positives", "seconds"]


class Comparison:
    """The results of `run`. Print it for the means and their standard errors."""

    __slots__ = ("_notes", "_reference", "_table")

    def __init__(
        self, table: pd.DataFrame, *, notes: Sequence[str] = (), reference: str | None = None
    ) -> None:
        self._table, self._notes, self._reference = table, tuple(notes), reference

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

    def differences(self, reference: str | None = None) -> pd.DataFrame:
        """Each other method's error less that of `reference`, paired by replication.

        `reference` is by default your own model, or else the first method. Over the `pairs` in
        which both worked, it gives the mean `difference`, its standard error `difference_se`, and
        the number of `wins`, in which the other method had the smaller error.
        """
        table, names = self._table, list(self._table["method"].unique())
        if reference is None:
            reference = getattr(self, "_reference", None) or names[0]
        is_reference = table["method"] == checks.one_of("reference", reference, names)
        draw = ["scenario", "protocol", "replication"]
        table = table.assign(error=table["error"].where(table["failure"] == ""))
        base = table[is_reference].set_index(draw)["error"].rename("base")
        others = table[~is_reference].join(base, on=draw)
        others["difference"] = others["error"] - others["base"]
        groups = others.groupby(GROUPS, sort=False)["difference"]
        found = groups.agg(
            pairs="count", difference="mean", difference_se="sem", wins=lambda d: (d < 0).sum()
        )
        return found.reset_index()

    def plot(self) -> Any:
        """The paper's box plots of error and size, as a Matplotlib figure."""
        return figures.box_plots(self._table)

    def __repr__(self) -> str:
        return self._page().as_text()

    def _repr_html_(self) -> str:
        return for_notebook(self._page().as_html())

    def _page(self) -> Page:
        summary, reference = self.summary(), getattr(self, "_reference", None)
        if reference:
            summary = summary.merge(self.differences(), how="left", on=GROUPS)
        pages = [
            Page(f"{scenario}, tuned by {protocol}", _block(rows, reference), "")
            for (scenario, protocol), rows in summary.groupby(GROUPS[:2], sort=False)
        ]
        footer = ["Means over the replications, with standard errors in brackets."]
        if reference:
            footer += [
                f"Differences are paired by replication: above 0, {reference} predicts better.",
                "Splits of one table share their rows, so their standard errors speak of that "
                "table alone.",
            ]
        footer += getattr(self, "_notes", ())  # a pickle of the first release has none
        if (self._table["protocol"] == "test").any():
            footer.append("Tuning by the test rows, as the paper does, flatters every method.")
        failed = self._table[self._table["failure"] != ""]
        for method, reasons in failed.groupby("method", sort=False)["failure"]:
            footer.append(f"{method} failed in {len(reasons)} cell(s), first: {reasons.iloc[0]}")
        return Page("", *pages, *footer)


def _block(rows: pd.DataFrame, reference: str | None) -> Shown:
    def with_se(name: str, form: str) -> list[str]:
        return [
            "-"
            if pd.isna(mean)
            else f"{mean:{form}}" + ("" if pd.isna(se) else f" ({se:{form.lstrip('+')}})")
            for mean, se in zip(rows[name], rows[f"{name}_se"], strict=True)
        ]

    columns = {
        "runs": rows["replications"].tolist(),
        "error": with_se("error", "#.3g"),
        **({f"minus {reference}": with_se("difference", "+#.3g")} if reference else {}),
        "relative error": with_se("relative_error", ".3f"),
        "size": with_se("size", ".1f"),
        "true positives": with_se("true_positives", ".1f"),
        "seconds": rows["seconds"].tolist(),
    }
    if rows["true_positives"].isna().all():
        del columns["true positives"]
    frame = pd.DataFrame(columns, index=rows["method"].tolist())
    widths = {"runs": 5, "error": 20, "size": 15}
    return Shown(frame, float_format="{:.2f}".format, na_rep="-", col_space=widths)
