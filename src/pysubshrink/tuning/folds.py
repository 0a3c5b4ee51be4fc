"""Split rows into folds: at random, by label, or as a scikit-learn splitter says."""

from typing import Any, NamedTuple

import numpy as np

from pysubshrink.search import Data


class Fold(NamedTuple):
    """The positions of the rows to fit on and of the rows to predict."""

    train: np.ndarray
    test: np.ndarray


def random_folds(n_rows: int, count: int, seed: int) -> list[Fold]:
    """`count` shuffled folds whose sizes differ by one at most."""
    if n_rows < 2:
        raise ValueError("Cross-validation needs at least 2 rows. Give both k and lam instead.")
    if count > n_rows:
        raise ValueError(
            f"cv={count} asks for more folds than the {n_rows} rows in use. "
            f"Pass cv={n_rows} for leave-one-out, or fewer."
        )
    return labelled_folds(np.random.default_rng(seed).permutation(n_rows) % count)


def labelled_folds(labels: np.ndarray) -> list[Fold]:
    """One fold for each distinct label."""
    distinct = np.unique(labels)
    if len(distinct) < 2:
        raise ValueError("cv puts every row in the same fold. Use at least two different labels.")
    return [Fold(np.flatnonzero(labels != one), np.flatnonzero(labels == one)) for one in distinct]


def splitter_folds(splitter: Any, data: Data) -> list[Fold]:
    """The folds of `splitter.split(X, y)`."""
    try:
        folds = [Fold(*map(np.asarray, pair)) for pair in splitter.split(data.X, data.y)]
    except ValueError as error:
        raise ValueError(
            f"cv could not split the rows: {error} "
            "To keep groups of rows together, pass a fold label per row as cv."
        ) from error
    if not folds:
        raise ValueError("cv made no folds. Pass a splitter that makes at least one, or a count.")
    n_rows = len(data.y)
    for fold in folds:
        if any(len(rows) == 0 for rows in fold):
            raise ValueError("cv made a fold with no training or no test rows. Use fewer folds.")
        if any(rows.dtype.kind not in "iu" or rows.max() >= n_rows for rows in fold):
            raise ValueError(
                f"cv must yield positions among the {n_rows} rows in use, which exclude rows "
                "with missing values. Drop those rows first, or pass a fold label per row."
            )
    return folds
