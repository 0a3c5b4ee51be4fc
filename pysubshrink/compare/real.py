"""The paper's four real data sets, read from the user's folder and prepared as in the paper."""

from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysubshrink.compare.observed import Observed


class Source(NamedTuple):
    """What a data set's file holds, and how many of its rows the paper trains on."""

    response: str
    shape: tuple[int, int]  # rows and predictors
    n_train: int
    origin: str


SOURCES = {
    "triazines": Source("activity", (186, 60), 93, "the LIBSVM or Weka regression collection"),
    "riboflavin": Source("y", (71, 4088), 35, "the R package hdi"),
    "leukemia": Source("class", (72, 7129), 35, "the R package SIS, training and test rows"),
    "rat": Source("y", (120, 18975), 60, "the R package RaSEn"),
}
SUFFIXES = (".csv", ".csv.xz", ".csv.gz")
FOLDS = 5


class Prepared(NamedTuple):
    """Standardised data, with the true coefficients if the response is simulated."""

    y: np.ndarray
    X: np.ndarray
    beta: np.ndarray | None = None


def scenarios(
    name: str, folder: str | PathLike[str], *, columns: int | None = None
) -> list[Observed]:
    """The same splits under the paper's protocol, which tunes on the test rows, and under CV."""
    y, X, beta = prepare(name, folder, columns=columns)
    n_train = SOURCES[name].n_train
    label = f"{name}: n={n_train}, p={X.shape[1]}"
    return [
        Observed(y, X, protocol=protocol, cv=FOLDS, n_train=n_train, beta=beta, name=label)
        for protocol in ("test", "cv")
    ]


def prepare(name: str, folder: str | PathLike[str], *, columns: int | None = None) -> Prepared:
    """The paper's preprocessing. `columns` keeps only that many, from the first, to save time."""
    y, X = _read(name, Path(folder).expanduser())
    rng = np.random.default_rng(0)  # the data are the same in every run; only the splits vary
    if name == "triazines":
        X = np.hstack([X, rng.standard_normal((len(y), 500))])
    X = _standardise(X)
    if name != "leukemia":
        return Prepared(_standardise(y), X[:, :columns])
    screened = np.argsort(-np.abs(X.T @ _standardise(y)), kind="stable")[:2000]
    return _with_simulated_response(X[:, screened[:columns]], rng)


def _with_simulated_response(X: np.ndarray, rng: np.random.Generator) -> Prepared:
    """Ten coefficients of 1, at random, and a signal-to-noise ratio of 4."""
    beta = np.zeros(X.shape[1])
    beta[rng.choice(len(beta), size=10, replace=False)] = 1.0
    signal = X @ beta
    y = signal + signal.std() / np.sqrt(4) * rng.standard_normal(len(signal))
    return Prepared(_standardise(y), X, beta / y.std())


def _standardise(values: np.ndarray) -> np.ndarray:
    """Mean 0 and variance 1, so that errors are shares of the variance. Constants become 0."""
    varies = np.ptp(values, axis=0) > 0
    return varies * (values - values.mean(axis=0)) / np.where(varies, values.std(axis=0), 1.0)


def _read(name: str, folder: Path) -> tuple[np.ndarray, np.ndarray]:
    source = SOURCES[name]
    rows, predictors = source.shape
    wanted = (
        f"The {name} data come from {source.origin}. The file needs a header, {rows} rows, "
        f"the column {source.response!r} and {predictors} numeric predictors, without row names."
    )
    files = [file for suffix in SUFFIXES if (file := folder / f"{name}{suffix}").is_file()]
    if not files:
        raise FileNotFoundError(f"There is no {name}.csv, .csv.xz or .csv.gz in {folder}. {wanted}")
    frame = pd.read_csv(files[0])
    if source.response not in frame:
        raise ValueError(f"{files[0]} has no column {source.response!r}. {wanted}")
    if frame.shape != (rows, predictors + 1):
        found = f"{len(frame)} rows and {frame.shape[1] - 1} predictors"
        raise ValueError(f"{files[0]} has {found}. {wanted}")
    try:
        values = frame.to_numpy(dtype=float)
    except ValueError as error:
        raise ValueError(f"{files[0]} holds text ({error}). {wanted}") from error
    if not np.isfinite(values).all():
        raise ValueError(f"{files[0]} has missing or infinite values. {wanted}")
    is_response = frame.columns == source.response
    return values[:, is_response].ravel(), values[:, ~is_response]
