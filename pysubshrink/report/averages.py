"""What the summary of an average says."""

import pandas as pd
from statsmodels.iolib.summary import Summary

from pysubshrink.basics.messages import listing, option
from pysubshrink.fitting.records.record import Record
from pysubshrink.fitting.result import Averaged
from pysubshrink.fitting.tables.params import thresholds_of
from pysubshrink.report.constraints import constraint_notes
from pysubshrink.report.resampling import SHOWN
from pysubshrink.report.tables import WIDTH, EscapedSummary, table

_VALUE = 12  # the width of a column of numbers


def summarize_average(average: Averaged, frame: pd.DataFrame) -> Summary:
    """`frame` is an `Average.summary_frame()`."""
    record = average.record
    facts = [
        ("Response:", record.response),
        ("Family:", record.family.name),
        ("Cells (k, λ) averaged:", f"{average.n_cells}, on all rows and {average.n_folds} folds"),
        ("Mean columns in those models:", f"{average.inclusion.sum():.1f} of {len(frame):,}"),
        ("Weight of ridge on all columns:", f"{average.ridge_share:.2f}"),
    ]
    is_shown = frame["selected"].to_numpy(copy=True)
    is_shown[:SHOWN] = True
    constants = {} if record.intercept is None else {"Intercept": record.intercept}
    if record.family.is_ordered:
        constants = thresholds_of(record).add_prefix("Threshold ").to_dict()
    rows = [[name, f"{value:.5g}", "", ""] for name, value in constants.items()]
    for name, coef, inclusion, selected, kept in frame[is_shown].itertuples():
        mark = "kept" if kept else "yes" * selected
        rows.append([name, f"{coef:.5g}", f"{inclusion:.2f}", mark])
    notes = [
        "Inclusion is the weight of the sparse models that have the column. It is not the "
        "probability of an effect. The ridge fit gives the other columns coefficients too.",
        (
            f"The fit's assess({option('average', True)}) shows how much better this predicts than "
            "one model."
        ),
    ]
    notes += constraint_notes(record.constraints, record.names) + _settled(record)
    if len(rest := frame["inclusion"][~is_shown]):
        hidden = f"Not shown: {len(rest):,} columns, with inclusion ≤ {rest.max():.2f}."
        notes.insert(0, f"{hidden} See summary_frame().")
    widths, headers = [WIDTH - 3 * (_VALUE + 2), *[_VALUE] * 3], ["coef", "inclusion", "in the fit"]
    tables = [
        table(facts, ["stub", 0], [32, WIDTH - 34], title="Average of the near-best models"),
        table(rows, ["stub", 0, 0, 0], widths, headers=["", *headers]),
    ]
    return EscapedSummary(tables, notes)


def _settled(record: Record) -> list[str]:
    """A note that names the rivals that lost."""
    lists = record.constraints.exclusive if record.constraints else ()
    losers = {j for rivals in lists for rival in rivals for j in rival} - set(record.support)
    names = listing((repr(record.names[column]) for column in sorted(losers)), 10)
    note = "Each exclusive list went to the rival with the most weight."
    return [f"{note} Left out, of the ridge fit too: {names}."] if losers else []
