"""A scenario of the user's own data."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.compare.experiment import Replication, Scenario, fingerprint, fold_count
from pysubshrink.compare.method import Task
from pysubshrink.compare.ours import model_of
from pysubshrink.compare.rows import Rows, require_comparable
from pysubshrink.design import Design, ModelOptions, from_arrays
from pysubshrink.families import Family, family_of
from pysubshrink.model.holder import state_of

PILOT_SIZE = 15  # the most columns in the fit that estimates a dispersion


class Observed(Scenario):
    """Your data, split at random into training and test rows, and scored on the test rows.

    Parameters
    ----------
    y, X : arrays or frames of numbers
        The response comes first, as in `SubsetShrinkage`. Rows are matched by position.
    protocol : {"cv", "test"}
        Tune by `cv` folds of the training rows, which is honest; or on the test rows, as the
        paper does, which flatters every method.
    n_train : int, optional
        The number of training rows; by default half of all rows.
    beta : array, optional
        The true coefficients, if known, to count true positives.
    family, offset, ties, power, strata
        As in `SubsetShrinkage`. Other families than the Gaussian are scored by their deviance, and
        each split and fold has its share of each class, of the events, or of the counts above 0.
    """

    _columns: tuple[str, ...] | None = None  # their names, if X has any

    def __init__(
        self,
        y: Any,
        X: Any,
        *,
        protocol: str = "cv",
        cv: int = 10,
        n_train: int | None = None,
        beta: Any = None,
        name: str = "data",
        family: Any = "gaussian",
        offset: Any = None,
        ties: str | None = None,
        power: float | None = None,
        strata: Any = None,
    ) -> None:
        self._rows = _read(y, X, family_of(family, ties, power=power), offset, strata)
        self.family, self.features = self._rows.family, self._rows.features
        self.has_offset = offset is not None
        if isinstance(X, pd.DataFrame) and all(isinstance(name, str) for name in X.columns):
            self._columns = tuple(X.columns)
        n, p = self._rows.X.shape
        self._beta = None if beta is None else _numbers("beta", beta, 1)
        if self._beta is not None and len(self._beta) != p:
            raise ValueError(f"beta has {len(self._beta)} values but X has {p} columns.")
        self._n_train = n // 2 if n_train is None else checks.whole_number("n_train", n_train)
        if not 3 <= self._n_train < n:
            raise ValueError(
                f"{option('n_train', self._n_train)} of {n} rows: a comparison needs at least 3 "
                "training rows and 1 test row."
            )
        if not np.ptp(self._rows.y, axis=0).any():
            raise ValueError("y is constant, so there is nothing to predict.")
        self.protocol = checks.one_of("protocol", protocol, ["cv", "test"])
        self._cv = fold_count(cv, self._n_train) if protocol == "cv" else None
        self.name = name
        for part, rows in zip(("training", "test"), self._split(0), strict=True):
            if lack := self.family.lacks(rows.y):
                raise ValueError(
                    f"The {len(rows.y)} {part} rows would have {lack}. A comparison needs more "
                    f"data, or another {option('n_train')}."
                )

    def draw(self, seed: int) -> Replication:
        train, test = self._split(seed)
        family, baseline = _learnt(train)
        shared: dict[str, Any] = {
            "seed": seed,
            "family": family,
            "offset": train.offset,
            "columns": self._columns,
        }
        if self._cv is not None:
            task = Task(train.X, train.y, folds=np.arange(len(train.y)) % self._cv, **shared)
        else:
            task = Task(train.X, train.y, (test.X, test.y), validation_offset=test.offset, **shared)
        return Replication(task, test.X, test.y, baseline, self._beta, test.offset)

    def settings(self) -> dict[str, Any]:
        rows = self._rows
        settings = {
            "shape": rows.X.shape,
            "data": fingerprint(rows.y, rows.X),
            "beta": self._beta,
            "n_train": self._n_train,
            "cv": self._cv,
        }
        if self.family.has_identity_link:  # these are all that the first release saved
            return settings
        return settings | {"family": self.family.name, "offset": rows.offset, **vars(self.family)}

    def _split(self, seed: int) -> tuple[Rows, Rows]:
        """Training rows come class by class, so that dealing them out makes stratified folds."""
        rows, n = self._rows, len(self._rows.y)
        order, classes = np.random.default_rng(seed).permutation(n), self.family.classes(rows.y)
        is_train = np.arange(n) < self._n_train
        if classes is not None:
            order = order[np.argsort(classes[order], kind="stable")]
            is_train = np.diff(np.arange(n + 1) * self._n_train // n) > 0
        return rows[order[is_train]], rows[order[~is_train]]


def from_design(design: Design) -> Observed:
    """A formula's scenario, named for its response."""
    family = design.encoder.family
    y, strata = family.decode(design.y)
    folds = max(2, min(10, len(y) // 2))
    roles: dict[str, Any] = {"family": family, "offset": design.offset, "strata": strata}
    X = design.X.toarray() if sparse.issparse(design.X) else np.asarray(design.X)
    frame = pd.DataFrame(X, columns=list(design.names))
    return Observed(y, frame, cv=folds, name=design.response, **roles)


def _read(y: Any, X: Any, family: Family, offset: Any, strata: Any) -> Rows:
    require_comparable(family)
    y = _numbers("y", y, 1) if family.has_identity_link else y
    X = _numbers("X", X, 2)
    if len(y) != len(X):
        raise ValueError(f"y has {len(y)} rows but X has {len(X)}. They must be the same.")
    if isinstance(offset, str) or isinstance(strata, str):
        raise TypeError("Observed takes offset and strata as vectors. For names, use a formula.")
    if offset is not None and len(offset := _numbers("offset", offset, 1)) != len(X):
        raise ValueError(f"offset has {len(offset)} values but X has {len(X)} rows.")
    if strata is not None:
        family.require("strata")
    if family.has_identity_link:
        return Rows(X, y if offset is None else y - offset)
    strata = None if strata is None else np.asarray(strata)
    design = from_arrays(y, X, ModelOptions(missing="raise", family=family, strata=strata))
    require_comparable(family, design.y)
    rows = Rows(X, design.y, family, offset)
    return rows if rows.weights is None else rows[rows.weights > 0]


def _learnt(train: Rows) -> tuple[Family, float]:
    """The family that all methods fit and are scored by, and the empty model's intercept.

    Deviances compare only under one dispersion, so it is estimated here, from the training rows.
    """
    family = train.family
    if family.has_identity_link:
        return family, float(train.y.mean())
    quiet: dict[str, Any] = {"n_jobs": 1, "progress": False}
    with warnings.catch_warnings(action="ignore"):  # the methods meet the same data, and report it
        if family.needs_pilot:
            k = min(PILOT_SIZE, train.X.shape[1], len(train.y) // 20)
            family = state_of(model_of(train, "none").fit(k=k, **quiet)).record.family.held()
        empty = model_of(replace(train, family=family), "none").fit(k=0, **quiet)
    return family, float(empty.params.sum())


def _numbers(name: str, values: Any, ndim: int) -> np.ndarray:
    try:
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must hold only numbers ({error}). For text columns, give run() a formula."
        ) from error
    if array.ndim != ndim or array.size == 0:
        shape = "a vector" if ndim == 1 else "a matrix"
        raise ValueError(
            f"{name} must be {shape} of numbers, but has shape {array.shape}. y comes before X."
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has missing or infinite values. Drop or fill those rows first.")
    return array
