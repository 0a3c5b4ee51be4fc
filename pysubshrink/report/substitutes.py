"""What could stand in for each selected column, as a table."""

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

from pysubshrink.basics.messages import by_door
from pysubshrink.fitting.proofs.substitutes import Replacements
from pysubshrink.report.alternatives import duplicate_notes
from pysubshrink.report.numbers import aligned
from pysubshrink.report.tables import WIDTH, EscapedSummary, table

_VALUE, _SHARE = 10, 7  # the widths of a cost and of its percentage


def summarize_substitutes(found: Replacements) -> Summary:
    record, frame = found.record, found.table
    values = np.r_[frame["cost"], frame["drop_cost"]]
    texts = dict(zip(values.tolist(), aligned(values, 5), strict=True))

    def costs(cost: float) -> list[str]:
        if np.isnan(cost):
            return ["", ""]
        return [texts[cost], f"{100 * cost / record.objective:.2f}" if record.objective else ""]

    rows = []
    for column, own in frame.groupby("column", sort=False):
        pairs = zip(own["substitute"], own["cost"], strict=True)
        lines = [[name, *costs(cost)] for name, cost in pairs if not pd.isna(name)]
        dropped = own["drop_cost"].iloc[0]
        lines.append(["(others need it)" if np.isnan(dropped) else "(nothing)", *costs(dropped)])
        rows += [["" if place else str(column), *line] for place, line in enumerate(lines)]
    notes = [
        f"The cost is the rise in the objective from {record.objective:.7g}, with the other "
        "columns left in and fitted again. Replacing by nothing drops the column."
    ]
    if (frame["cost"] < 0).any():
        notes.append(
            "A negative cost means that the swap beats the fit. See "
            f"{by_door('its alternatives()', shell='--alternatives')}."
        )
    notes += duplicate_notes(found.duplicates)
    if not rows:
        rows, notes = (
            [["(none)", "", "", ""]],
            ["The fit selects nothing, so nothing can be replaced."],
        )
    half = (WIDTH - _VALUE - _SHARE - 6) // 2
    built = table(
        rows,
        ["stub", "stub", 0, 0],
        [half, half + 1, _VALUE, _SHARE],
        headers=["selected", "replaced by", "cost", "%"],
        title="Substitutes",
    )
    built[0][1].datatype = "stub"
    return EscapedSummary([built], notes)
