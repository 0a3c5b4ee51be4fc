"""Split rows into folds: at random, by label, or as a scikit-learn splitter says."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from inspect import signature
from typing import Any, NamedTuple

import numpy as np

from pysubshrink.basics.messages import option
from pysubshrink.families.family import are_fractional
from pysubshrink.problem import Data, Folded
from pysubshrink.problem.moments import is_tall
from pysubshrink.search import problem_type
from pysubshrink.tuning.limits import at_most, check_folds

SHUFFLED = 2048  # about this many rows of tall data are shuffled together


class Fold(NamedTuple):
    """The positions of the rows to fit on and of the rows to predict."""

    train: np.ndarray
    test: np.ndarray

    def sets(self, data: Data) -> tuple[Data, Data]:
        return data.only(self.train), data.rows(self.test)

    def in_every_imputation(self, data: Data) -> "Fold":
        """From a fold of the first imputation."""
        return Fold(*map(data.in_every_imputation, self))


def random_folds(n_rows: int, count: int, seed: int) -> list[Fold]:
    """`count` shuffled folds whose sizes differ by one at most."""
    return labelled_folds(_shuffled_labels(n_rows, count, seed))


def folds_among(data: Data, count: int, seed: int) -> list[Fold]:
    """`count` random folds of the rows whose weight is above 0, stratified if the family asks.

    Clusters stay whole, so there are no more folds than clusters.
    """
    if data.imputations > 1:
        return [f.in_every_imputation(data) for f in folds_among(data.imputation(0), count, seed)]
    rows, labels = np.flatnonzero(data.counted), dealt_labels(data, count, seed)
    folds = random_folds(len(rows), count, seed) if labels is None else labelled_folds(labels)
    return [Fold(rows[train], rows[test]) for train, test in folds]


def fittable_folds(data: Data, count: int, seed: int, purpose: str) -> list[Fold]:
    """As `folds_among`, but refuse if the rows without some fold cannot be fitted."""
    folds = folds_among(data, count, seed)
    for fold in folds:
        if lack := data.family.lacks(data.y[fold.train]):
            raise ValueError(
                f"{purpose} needs more rows of each kind: with one of {len(folds)} folds left "
                f"out, the rest have {lack}."
            )
    return folds


def count_clusters(data: Data) -> int:
    """The clusters with a row whose weight is above 0. Without clusters, each such row is one."""
    return data.n_counted if data.clusters is None else len(np.unique(data.clusters[data.counted]))


def possible_folds(data: Data, count: int) -> int:
    """`count`, or the number of clusters if that is less."""
    return count if data.clusters is None else min(count, count_clusters(data))


def dealt_labels(data: Data, count: int, seed: int) -> np.ndarray | None:
    """A fold for each counted row, if clusters or classes rule out a plain shuffle."""
    data = with_matched_sets(_with_whole_cells(data), count)
    if data.clusters is None:
        return stratified_labels(data, count, seed)
    return clustered_labels(data, count, np.random.default_rng(seed))


def _with_whole_cells(data: Data) -> Data:
    """In a table of counts, rows that differ only in their class stay together.

    Apart, a fold would hold out just the classes that its training rows are short of.
    """
    copies = data.copies[data.counted]
    is_table = (copies > 1).any() and not are_fractional(copies).any()
    if data.clusters is not None or "classes" not in data.family.abilities or not is_table:
        return data
    cells = np.unique(_blend(data), return_inverse=True)[1]
    return (
        replace(data, clusters=cells) if 1 < len(set(cells[data.counted])) < len(copies) else data
    )


def with_matched_sets(data: Data, count: int) -> Data:
    """With clusters that also keep whole each stratum too small to give every fold a pair.

    Rows are compared only within a stratum. Nothing changes if too few sets would result.
    """
    strata, counted, n = data.strata, data.counted, len(data.y)
    if not strata.any():
        return data
    own = np.arange(n) if data.clusters is None else data.clusters
    members = np.unique(np.column_stack([strata, own])[counted], axis=0)
    stratum, unit = members[np.bincount(members[:, 0])[members[:, 0]] < 2 * count].T
    if not len(unit):
        return data
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first = own.max() + 1
    links = coo_array(
        (np.ones(len(unit)), (unit, first + stratum)), (first + strata.max() + 1,) * 2
    )
    sets = np.asarray(connected_components(links, directed=False)[1][own], dtype=np.intp)
    return replace(data, clusters=sets) if len(np.unique(sets[counted])) >= count else data


def clustered_labels(data: Data, count: int, rng: np.random.Generator) -> np.ndarray:
    """A fold for each counted row. Clusters are dealt out evenly, by the classes in them."""
    assert data.clusters is not None
    counted, classes = data.counted, classes_of(data)
    distinct, cluster = np.unique(data.clusters[counted], return_inverse=True)
    if len(distinct) < 2:
        raise ValueError(
            f"Cross-validation needs at least 2 clusters. Give both {option('k')} and "
            f"{option('lam')} instead."
        )
    order = rng.permutation(len(distinct))
    if classes is not None:
        kinds = np.unique(classes[counted & (classes >= 0)])
        present = [cluster[classes[counted] == one] for one in kinds]
        order = order[np.lexsort([np.isin(order, some) for some in present])]
    labels = np.empty(len(distinct), dtype=np.intp)
    labels[order] = np.arange(len(distinct)) % count
    return labels[cluster]


def stratified_labels(data: Data, count: int, seed: int) -> np.ndarray | None:
    """A fold for each counted row, with each of the family's classes dealt out evenly.

    A row's fold depends on its values and not on its position. None if there are no classes.
    """
    rows, classes = np.flatnonzero(data.counted), classes_of(data)
    if classes is None:
        return None
    _shuffled_labels(len(rows), count, seed)  # refuses a count that the rows cannot fill
    rng = np.random.default_rng(seed)
    order = _by_values(data, rows, classes)[rng.permutation(len(rows))]
    order = order[np.argsort(classes[rows][order], kind="stable")]
    labels = np.empty(len(rows), dtype=np.intp)
    labels[order] = np.arange(len(rows)) % count
    return labels


def classes_of(data: Data) -> np.ndarray | None:
    """The family's classes. Many are numbered by size, so that their names change no fold."""
    classes, weights = data.family.classes(data.y), data.row_weights
    if classes is None or not data.family.outputs:
        return classes
    keys = np.round([np.bincount(classes, part) for part in (weights * _blend(data), weights)], 6)
    return np.asarray(np.argsort(np.lexsort(keys))[classes])


def _blend(data: Data) -> np.ndarray:
    """For each row, one number made from all its columns."""
    X = data.X
    spans = X.max(axis=0) - X.min(axis=0)  # so that a column's unit does not matter
    spans = np.ravel(spans.toarray() if data.sparse else spans)
    mix = np.random.default_rng(0).uniform(1, 2, len(spans))
    blend = X @ np.divide(mix, spans, out=np.zeros(len(spans)), where=spans > 0)
    # The last digits of a product depend on where a row lies in memory.
    return np.asarray(np.round(blend - blend.min(), 10))


def _by_values(data: Data, rows: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """An order of these rows in which only equal ones could change places."""
    y = classes if data.family.outputs else data.y
    keys: list[Any] = [_blend(data), *y.reshape(len(y), -1).T]
    keys += [values for values in (data.weights, data.offset) if values is not None]
    return np.lexsort([key[rows] for key in keys])


def random_labels(n_rows: int, n_columns: int, count: int, seed: int) -> np.ndarray:
    """A fold for each row, from 0 to count − 1."""
    if count <= n_rows and is_tall(n_rows, n_columns):
        return streamed_labels(0, n_rows, count, seed)
    return _shuffled_labels(n_rows, count, seed)


def streamed_labels(start: int, stop: int, count: int, seed: int) -> np.ndarray:
    """The folds of some rows of tall data. A row's depends only on its position and the seed."""
    at_most("cv", count)
    size = count * -(-SHUFFLED // count)
    runs = range(start // size, stop // size + 1)
    shuffled = [np.random.default_rng([seed, run]).permutation(size) for run in runs]
    return np.concatenate(shuffled)[start % size :][: stop - start] % count


def _shuffled_labels(n_rows: int, count: int, seed: int) -> np.ndarray:
    if n_rows < 2:
        raise ValueError(
            f"Cross-validation needs at least 2 rows. Give both {option('k')} and {option('lam')} "
            "instead."
        )
    if count > n_rows:
        raise ValueError(
            f"{option('cv', count)} asks for more folds than the {n_rows} rows in use. Pass "
            f"{option('cv', n_rows)} for leave-one-out, or fewer."
        )
    return np.random.default_rng(seed).permutation(n_rows) % count


def partition_labels(folds: Sequence[Fold], counted: np.ndarray) -> np.ndarray | None:
    """The fold that tests each row, if each counted row is tested once and trains all the rest."""
    labels = np.zeros(len(counted), dtype=np.intp)
    for label, fold in enumerate(folds):
        labels[fold.test] = label
    for label, fold in enumerate(folds):
        for rows, expected in zip(fold, [labels != label, labels == label], strict=True):
            times = np.bincount(rows % len(counted), minlength=len(counted))
            if (counted & (times != expected)).any():
                return None
    return labels


def labelled_folds(labels: np.ndarray) -> list[Fold]:
    """One fold for each distinct label."""
    distinct = np.unique(labels)
    if len(distinct) < 2:
        raise ValueError("cv puts every row in the same fold. Use at least two different labels.")
    check_folds(len(distinct), len(labels))
    return [Fold(np.flatnonzero(labels != one), np.flatnonzero(labels == one)) for one in distinct]


def splitter_folds(splitter: Any, data: Data) -> list[Fold]:
    """The folds of `splitter.split(X, y)`. One that takes groups is given the clusters."""
    n_rows = len(data.y)
    takes_groups = data.clusters is not None and "groups" in signature(splitter.split).parameters
    groups = {"groups": data.clusters} if takes_groups else {}
    check_folds(_announced_folds(splitter, data), n_rows)
    # A share of successes is no class to stratify by, but none, some or all of them is.
    y = data.family.outcome(data.y) if (data.trials == 1).all() else data.family.classes(data.y)
    try:
        folds = [Fold(*map(np.asarray, pair)) for pair in splitter.split(data.X, y, **groups)]
    except ValueError as error:
        remedy = (
            f"To keep groups of rows together, give {option('cluster')}, or a fold label per row."
            if "groups" in str(error)
            else "Use another splitter, a number of folds, or a fold label per row."
        )
        raise ValueError(f"cv could not split the rows: {error} {remedy}") from error
    if not folds:
        raise ValueError("cv made no folds. Pass a splitter that makes at least one, or a count.")
    for fold in folds:
        if any(len(rows) == 0 for rows in fold):
            raise ValueError("cv made a fold with no training or no test rows. Use fewer folds.")
        if any(rows.dtype.kind not in "iu" or rows.max() >= n_rows for rows in fold):
            raise ValueError(
                f"cv must yield positions among the {n_rows} rows in use, which exclude rows "
                "with missing values. Drop those rows first, or pass a fold label per row."
            )
    return folds


def _announced_folds(splitter: Any, data: Data) -> int:
    """0 if the splitter does not say. Any fault of its own shows when it splits."""
    with suppress(AttributeError, TypeError, ValueError, NotImplementedError):
        return int(splitter.get_n_splits(data.X, data.y))
    return 0


def in_one_pass(data: Data, folds: Sequence[Fold]) -> Folded | None:
    """The problem and these folds from one reading of the rows, if the loss has a way."""
    labels = partial(partition_labels, folds, data.counted)
    return problem_type(data).in_one_pass(data, len(folds), labels)


def times_held_out(folds: Sequence[Fold], data: Data) -> float:
    """How many folds test a row, on average over the rows that some fold tests."""
    tested = np.concatenate([fold.test for fold in folds]) % len(data.y)
    return len(tested) / np.count_nonzero(np.bincount(tested))
