"""Start–stop rows: whether they are pieces of one subject's follow-up, and may overlap."""

from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.arrays import Floats, Ints
from pysubshrink.basics.messages import literal, option, warn
from pysubshrink.design.roles.clusters import LEAST_CLUSTERS
from pysubshrink.families.history import History

NEARLY_ALL = 0.95  # late entries that match a stop by chance are a smaller share than this
SEVERAL = 5


def are_pieces(rows: History) -> bool:
    """Whether the rows that start late do so just where others stop."""
    if rows.start is None:
        return False
    late = pd.Series(rows.start[rows.start > rows.start.min()]).value_counts()
    stops = pd.Series(rows.time).value_counts().reindex(late.index, fill_value=0)
    return bool(np.minimum(late, stops).sum() >= max(NEARLY_ALL * late.sum(), SEVERAL))


def neighbours(rows: History, clusters: Ints) -> tuple[Ints, Ints, Floats]:
    """Pairs of rows of one cluster and stratum that start in turn, and the time between them."""
    assert rows.start is not None
    order = np.lexsort((rows.start, rows.stratum, clusters))
    is_pair = ~np.diff([clusters[order], rows.stratum[order]]).any(axis=0)
    first, second = order[:-1][is_pair], order[1:][is_pair]
    return first, second, rows.start[second] - rows.time[first]


def check_subjects(rows: History, clusters: Ints | None, index: pd.Index) -> None:
    """A subject cannot be at risk twice at once. A clinic can, and mostly is."""
    if clusters is None:
        if are_pieces(rows):
            warn(
                "Rows start where others stop, so they seem to be pieces of subjects' follow-up, "
                f"but each counts as a subject. Name the subjects with {option('cluster')}, so "
                "that folds keep their rows together and standard errors allow for repeated events."
            )
        return
    first, second, gaps = neighbours(rows, clusters)
    if not (overlaps := gaps < 0).any():
        return
    count, several = (len(np.unique(clusters[at])) for at in (first[overlaps], first))
    labels: list[Any] = index[[first[overlaps][0], second[overlaps][0]]].tolist()
    found = (
        f"The intervals of rows overlap in {count:,} of the {several:,} clusters that have "
        f"several, as those of the rows {literal(labels[0])} and {literal(labels[1])} do."
    )
    if count < max(several / 2, LEAST_CLUSTERS) or overlaps.sum() < np.sum(gaps == 0):
        raise ValueError(
            f"{found} {option('cluster')} names the subject, who cannot be at risk twice at once. "
            "Correct those times, or drop repeated rows."
        )
    warn(
        f"{found} So a cluster is taken for a set of subjects, such as a clinic. If it is one "
        "subject, correct the times: each row should start where the last one stopped."
    )
