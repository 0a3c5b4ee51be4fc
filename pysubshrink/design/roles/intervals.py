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


def spells(rows: History, X: Any, others: list[Any]) -> tuple[Floats, Floats]:
    """Each row's share of its spell, and 1 if another row of the spell follows it.

    A row continues one that stops without an event where it starts, if the two are alike in X and
    in the `others`, which have a value for each row or are None.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    values = [_alike(X), rows.stratum, *(one for one in others if one is not None)]
    keys = pd.DataFrame(dict(enumerate(values)))

    def at(times: Any, which: Any) -> pd.DataFrame:
        found = keys.assign(time=times)[which]
        return found.assign(turn=found.groupby(list(found.columns)).cumcount())  # pairs off ties

    stops, starts = at(rows.time, rows.event == 0), at(rows.start, slice(None))
    pairs = stops.reset_index().merge(starts.reset_index(), on=list(stops.columns))
    earlier, later, n = pairs["index_x"].to_numpy(), pairs["index_y"].to_numpy(), len(keys)
    graph = coo_array((np.ones(len(pairs)), (earlier, later)), (n, n))
    spell = connected_components(graph, directed=False)[1]
    return 1 / np.bincount(spell)[spell], 1.0 * np.bincount(earlier, minlength=n)


def _alike(X: Any) -> Ints:
    """A number for each row, shared by those that are equal but for rounding."""
    sizes = abs(X).max(axis=0)
    sizes = np.ravel(sizes if isinstance(sizes, np.ndarray) else sizes.toarray())
    mix = np.random.default_rng(0).uniform(1, 2, len(sizes))
    blends, places = np.unique(X @ (mix / np.where(sizes > 0, sizes, 1)), return_inverse=True)
    return np.asarray(np.cumsum(np.diff(blends, prepend=0) > 1e-14 * len(sizes))[places])
