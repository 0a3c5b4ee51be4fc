"""From the user's `cv` to folds: a count, a label per row, or a scikit-learn splitter."""

from typing import Any

import numpy as np
import pandas as pd

from pysubshrink import tuning
from pysubshrink.basics.checks import is_number, whole_number
from pysubshrink.basics.messages import option, warn
from pysubshrink.problem import Data
from pysubshrink.tuning import Fold, labelled_folds, splitter_folds


def random_labels(data: Data, count: int, seed: int) -> np.ndarray:
    """A fold for each row. Rows of weight 0 are not drawn, and get the label 0."""
    counted = data.counted
    labels = np.zeros(len(counted), dtype=np.intp)
    drawn = tuning.dealt_labels(data, count, seed)
    if drawn is None:
        drawn = tuning.random_labels(int(counted.sum()), data.X.shape[1], count, seed)
    labels[counted] = drawn
    return labels


def fold_count(cv: Any) -> int | None:
    """The number of random folds, if that is what `cv` is."""
    return whole_number("cv", cv, minimum=2) if is_number(cv) else None


def folds_of(cv: Any, data: Data, used: np.ndarray, seed: int) -> list[Fold]:
    """The folds that `cv` stands for. `used` marks the input rows that are in `data`."""
    counted = data.counted
    if count := fold_count(cv):
        rows = np.flatnonzero(counted)
        made = labelled_folds(random_labels(data, count, seed)[rows])
        return [Fold(rows[train], rows[test]) for train, test in made]
    made = [fold for fold in _given_folds(cv, data, used) if counted[fold.test].any()]
    if not made or not all(counted[fold.train].any() for fold in made):
        raise ValueError("cv leaves only rows of weight 0 to fit or to test on. Use other folds.")
    _refuse_cut_clusters(made, data)
    return made


def _refuse_cut_clusters(folds: list[Fold], data: Data) -> None:
    if data.clusters is None:
        return
    counted = data.counted
    for fold in folds:
        train, test = (data.clusters[rows[counted[rows]]] for rows in fold)
        if cut := len(np.intersect1d(train, test)):
            raise ValueError(
                f"A fold is tested on rows of {cut} cluster{'s' * (cut > 1)} that it is also "
                "fitted to, so its error would be too low. Give folds that keep each cluster "
                "whole, or just their number."
            )


def check_classes(folds: list[Fold], data: Data) -> None:
    """Refuse a fold that cannot be fitted, and warn of those that have little to be scored on."""

    def y_of(rows: np.ndarray) -> np.ndarray:
        return data.y[rows[counted[rows]]]

    counted, family = data.counted, data.family
    if lack := next(filter(None, (family.lacks(y_of(fold.train)) for fold in folds)), None):
        raise ValueError(
            f"A fold of cv has {lack} left to fit on, as all the others are held out together. "
            f"{'Merge that class with another, use' if family.outputs else 'Use'} other folds, "
            f"tune with {option('select', 'bic')}, or give {option('k')} and "
            f"{option('lam')}."
        )
    lacks = (family.lacks_to_score(y_of(fold.test)) for fold in folds if len(fold.test) > 1)
    if found := list(filter(None, lacks)):
        warn(
            f"{len(found)} of the {len(folds)} folds hold out rows with {found[0]}, so the "
            f"cross-validated error is unsteady. Use fewer folds, or {option('select', 'bic')}."
        )


def is_by_design(cv: Any) -> bool:
    """Whether `cv` gives each row its fold for a reason, which random folds would not respect."""
    if is_splitter(cv):
        return type(cv).__name__ in ("PredefinedSplit", "TimeSeriesSplit")
    return not is_number(cv)


def is_splitter(cv: Any) -> bool:
    return hasattr(cv, "split") and not isinstance(
        cv, str | bytes | type | pd.Series | pd.DataFrame
    )


def _given_folds(cv: Any, data: Data, used: np.ndarray) -> list[Fold]:
    if is_splitter(cv):
        return splitter_folds(cv, data)
    labels = np.asarray(cv, dtype=object)
    if labels.ndim != 1 or not all(map(pd.api.types.is_scalar, labels)):
        raise TypeError(
            "cv must be a number of folds, a fold label per row or a scikit-learn splitter "
            f"such as KFold(5), not this {type(cv).__name__}."
        )
    if len(labels) != len(used):
        raise ValueError(
            f"cv has {len(labels)} labels, but the data has {len(used)} rows. "
            "Give one label per row, counting rows with missing values."
        )
    codes, _ = pd.factorize(labels[used])
    if (codes < 0).any():
        raise ValueError("cv has missing labels. Give every row the label of its fold.")
    return labelled_folds(codes)
