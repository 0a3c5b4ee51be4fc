"""What a comparison runs: scenarios × methods × replications."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np

from pysubshrink import datasets
from pysubshrink.basics import checks
from pysubshrink.compare.method import Method, Task

# The tidy table: one row per (scenario, protocol, replication, method), in the experiment's order.
COLUMNS = {
    "scenario": "str",
    "protocol": "str",  # how the methods were tuned: "validation", "oracle", "test" or "cv"
    "replication": "int64",  # from 0
    "method": "str",
    "error": "float64",  # the mean of (prediction − Replication.target)²
    "relative_error": "float64",  # error / the error of predicting Replication.baseline
    "size": "float64",  # selected columns; like the errors, NaN if the method failed
    "true_positives": "float64",  # NaN where the truth is unknown
    "seconds": "float64",  # tuning and fitting
    "failure": "str",  # the reason, or ""
    "note": "str",
    "version": "str",
}


@dataclass(frozen=True, eq=False)
class Replication:
    """One draw: what the methods get, and what they are scored on.

    `target` is what predictions on `X_test` should equal: Xβ in a simulation, and otherwise the
    test rows' response. `baseline` is the prediction of the empty model.
    """

    task: Task
    X_test: np.ndarray
    target: np.ndarray
    baseline: float = 0.0
    beta: np.ndarray | None = None


class Scenario(ABC):
    """A source of replications. Its `name` and `protocol` label its rows of the table.

    Scenarios of one name get the same seeds, so two protocols see the same splits.
    """

    name: str
    protocol: str

    @abstractmethod
    def draw(self, seed: int) -> Replication:
        """One replication, which depends on the seed alone."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """What decides the data, as plain values. A saved run refuses other settings."""


class Simulated(Scenario):
    """The paper's Example 1 or 2, scored by ‖Xβ̂ − Xβ‖² / n with the intercept included.

    Parameters
    ----------
    example : {1, 2}
        `datasets.example1` or `datasets.example2`, which explain `n`, `p`, `rho`, `snr` and `k`.
    protocol : {"validation", "cv", "oracle"}
        Tune on a second response on the same X, as the paper does; by `cv` folds; or on Xβ itself.
    name : str, optional
        The label in tables and plots.
    """

    def __init__(
        self,
        example: int = 1,
        *,
        n: int = 50,
        p: int = 100,
        rho: float = 0.2,
        snr: float = 1.0,
        k: int = 7,
        protocol: str = "validation",
        cv: int = 10,
        name: str | None = None,
    ) -> None:
        if example not in (1, 2):
            raise ValueError(f"example must be 1 or 2, not {example!r}.")
        self._example = int(example)
        self._design: dict[str, Any] = {"n": n, "p": p, "rho": rho, "snr": snr, "k": k}
        self._simulate(0)  # refuses a bad design now, not in a worker
        self._design |= {"rho": float(rho), "snr": float(snr)}
        self.protocol = checks.one_of("protocol", protocol, ["validation", "cv", "oracle"])
        self._cv = _fold_count(cv, n) if protocol == "cv" else None
        self.name = name or f"Example {example}: n={n}, p={p}, ρ={rho:g}, SNR={snr:g}"

    def draw(self, seed: int) -> Replication:
        data = self._simulate(seed)
        signal = data.X @ data.beta
        if self._cv is not None:
            folds = np.random.default_rng([seed, 1]).permutation(len(signal)) % self._cv
            task = Task(data.X, data.y, folds=folds, seed=seed)
        else:
            tuning = signal if self.protocol == "oracle" else data.y_validation
            task = Task(data.X, data.y, validation=(data.X, tuning), seed=seed)
        return Replication(task, data.X, signal, beta=data.beta)

    def settings(self) -> dict[str, Any]:
        return {"example": self._example, **self._design, "cv": self._cv}

    def _simulate(self, seed: int) -> datasets.Simulation:
        simulate = datasets.example1 if self._example == 1 else datasets.example2
        return simulate(**self._design, seed=seed)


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
    """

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
    ) -> None:
        self._y, self._X = _numbers("y", y, 1), _numbers("X", X, 2)
        n, p = self._X.shape
        if len(self._y) != n:
            raise ValueError(f"y has {len(self._y)} rows but X has {n}. They must be the same.")
        self._beta = None if beta is None else _numbers("beta", beta, 1)
        if self._beta is not None and len(self._beta) != p:
            raise ValueError(f"beta has {len(self._beta)} values but X has {p} columns.")
        self._n_train = n // 2 if n_train is None else checks.whole_number("n_train", n_train)
        if not 3 <= self._n_train < n:
            raise ValueError(
                f"n_train={self._n_train} of {n} rows: a comparison needs at least 3 training "
                "rows and 1 test row."
            )
        if np.ptp(self._y) == 0:
            raise ValueError("y is constant, so there is nothing to predict.")
        self.protocol = checks.one_of("protocol", protocol, ["cv", "test"])
        self._cv = _fold_count(cv, self._n_train) if protocol == "cv" else None
        self.name = name

    def draw(self, seed: int) -> Replication:
        train, test = np.split(
            np.random.default_rng(seed).permutation(len(self._y)), [self._n_train]
        )
        X, y, X_test, y_test = self._X[train], self._y[train], self._X[test], self._y[test]
        if self._cv is not None:
            task = Task(X, y, folds=np.arange(len(y)) % self._cv, seed=seed)
        else:
            task = Task(X, y, validation=(X_test, y_test), seed=seed)
        return Replication(task, X_test, y_test, baseline=float(y.mean()), beta=self._beta)

    def settings(self) -> dict[str, Any]:
        return {
            "shape": self._X.shape,
            "data": fingerprint(self._y, self._X),
            "beta": self._beta,
            "n_train": self._n_train,
            "cv": self._cv,
        }


@dataclass(frozen=True, eq=False)
class Experiment:
    """Every method on every replication of every scenario. A method may be given by name."""

    scenarios: Sequence[Scenario]
    methods: Sequence[Method | str]
    replications: int = field(default=10, kw_only=True)


def fingerprint(*arrays: np.ndarray) -> str:
    """A short digest of the arrays' values."""
    return sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def _fold_count(cv: int, n_rows: int) -> int:
    cv = checks.whole_number("cv", cv, minimum=2)
    if cv > n_rows:
        raise ValueError(f"cv={cv} asks for more folds than the {n_rows} training rows. Lower it.")
    return cv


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
