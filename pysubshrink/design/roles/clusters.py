"""Clusters: sets of rows that are not independent of one another, such as a clinic's patients."""

from typing import Any

import numpy as np
import pandas as pd

from pysubshrink.basics.messages import option
from pysubshrink.design.roles.per_row import PerRow, match_index
from pysubshrink.design.tables.table import Table

LEAST_CLUSTERS = 4  # so that a fold within a fold still has two to fit on


def read_clusters(given: Any, table: Table, index: pd.Index | None) -> PerRow:
    """Number the labels in their sorted order, so that the order of the rows does not matter."""
    if isinstance(given, str):
        name, labels = given, table.column(given)
    else:
        name, labels = "cluster", _labels(given, len(table), index)
    try:
        codes, _ = pd.factorize(labels, sort=True)
    except TypeError:
        raise TypeError(
            "cluster must have labels of one kind, such as numbers or text. Convert them to text."
        ) from None
    return PerRow(name, np.where(codes < 0, np.nan, codes))


def _labels(given: Any, n: int, index: pd.Index | None) -> pd.Series:
    if np.shape(given) != (n,):
        raise ValueError(
            f"cluster must be one column's name or one label for each of the {n} rows, counting "
            f"rows with missing values, but its shape is {np.shape(given)}. If clusters lie "
            "within larger ones, give the larger."
        )
    match_index("cluster", given, index)
    return pd.Series(given.to_numpy() if hasattr(given, "to_pandas") else given)


def clusters_in_use(clusters: PerRow, rows: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """The cluster of each of `rows`, numbered from 0. `weights` are those of these rows."""
    numbers = np.unique(clusters.values[rows], return_inverse=True)[1]
    count = len(np.unique(numbers if weights is None else numbers[weights > 0]))
    if count < LEAST_CLUSTERS:
        raise ValueError(
            f"{option('cluster')} needs {LEAST_CLUSTERS} clusters or more, but the rows in use "
            f"have {count}. With so few, leave {option('cluster')} out and make their labels a "
            "kept factor."
        )
    return numbers
