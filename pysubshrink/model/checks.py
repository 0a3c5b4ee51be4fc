"""Check users' arguments once, at the door, and turn them into what the lower layers take."""

import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from pysubshrink.basics.checks import flag, is_number, non_negative, one_of, positive, whole_number
from pysubshrink.search import METHODS, Data, SearchOptions
from pysubshrink.tuning import Fold, Workers, labelled_folds, random_labels, splitter_folds

MIP_BYTES = 1 << 30


def lam(value: object, penalty: str, name: str = "lam") -> float:
    checked = non_negative(name, value)
    if penalty == "none" and checked > 0:
        raise ValueError(
            f"penalty='none' has no λ, but {name} is {checked:g}. "
            "Leave it out, or choose another penalty."
        )
    return checked


def lams(values: Any, penalty: str) -> np.ndarray:
    """The distinct values, falling."""
    listed = np.atleast_1d(np.asarray(values, dtype=object))
    if listed.ndim != 1 or listed.size == 0:
        raise ValueError("lams must be a flat list of one or more values, or None for the default.")
    return np.unique([lam(value, penalty, "a value in lams") for value in listed])[::-1].copy()


def time_limit(value: Any) -> float:
    """Seconds. Infinity becomes some thirty years, which every solver accepts."""
    if is_number(value) and value > 1e9:
        return 1e9
    return non_negative("time_limit", value)


def gap(value: object) -> float:
    checked = non_negative("gap", value)
    if checked >= 1:
        raise ValueError(f"gap is a fraction below 1, not {checked:g}. For 1%, give gap=0.01.")
    return checked


def big_m(value: object, solver: str) -> float | Literal["auto"] | None:
    if value is None:
        return None
    if solver == "native":
        raise ValueError(
            "The native solver needs no big_m. Leave it out, or use solver='gurobi' or 'scip'."
        )
    if isinstance(value, str) and value == "auto":
        return "auto"
    return positive("big_m", value, ", or 'auto'")


def search_options(method: object, effort: object, seed: object) -> SearchOptions:
    return SearchOptions(
        method=one_of("method", method, METHODS),
        effort=non_negative("effort", effort),
        seed=whole_number("seed", seed),
    )


def searchable(data: Data, options: SearchOptions) -> None:
    """Refuse what the paper's method cannot do."""
    if options.method != "dfo":
        return
    if data.groups is not None:
        raise ValueError("method='dfo' cannot select groups. Use method='swap', the default.")
    if data.sparse:
        raise ValueError(
            "method='dfo' would make a sparse X dense. Use method='swap', the default."
        )


def provable(data: Data, solver: str) -> None:
    """Gurobi and SCIP take a dense matrix. The native solver minds its own memory."""
    n, p = data.X.shape
    if solver != "native" and 8 * n * p > MIP_BYTES:
        raise ValueError(
            f"solver={solver!r} needs a dense copy of X, and {n:,} rows by {p:,} columns take "
            f"{8 * n * p / 1e9:,.1f} GB. Use solver='native', or fewer columns."
        )


def workers(n_jobs: object, progress: object) -> Workers:
    count = None if n_jobs is None else whole_number("n_jobs", n_jobs, minimum=None)
    if count == 0:
        raise ValueError("n_jobs cannot be 0. Give a number of threads, or None for one per core.")
    return Workers(count, None if progress is None else flag("progress", progress))


def fold_count(cv: Any) -> int | None:
    """The number of random folds, if that is what `cv` is."""
    return whole_number("cv", cv, minimum=2) if is_number(cv) else None


def folds(cv: Any, data: Data, used: np.ndarray, seed: int) -> list[Fold]:
    """The folds that `cv` stands for. `used` marks the input rows that are in `data`."""
    counted = data.counted
    if count := fold_count(cv):
        rows = np.flatnonzero(counted)
        made = labelled_folds(random_labels(len(rows), data.X.shape[1], count, seed))
        return [Fold(rows[train], rows[test]) for train, test in made]
    made = [fold for fold in _given_folds(cv, data, used) if counted[fold.test].any()]
    if not made or not all(counted[fold.train].any() for fold in made):
        raise ValueError("cv leaves only rows of weight 0 to fit or to test on. Use other folds.")
    return made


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
