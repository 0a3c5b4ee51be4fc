"""What a comparison runs: scenarios × methods × replications."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np

from pysubshrink import datasets
from pysubshrink.basics import checks
from pysubshrink.basics.messages import option
from pysubshrink.compare.method import Method, Task
from pysubshrink.compare.rows import Rows
from pysubshrink.families import GAUSSIAN, Family

# The tidy table: one row per (scenario, protocol, replication, method), in the experiment's order.
COLUMNS = {
    "scenario": "str",
    "protocol": "str",  # how the methods were tuned: "validation", "oracle", "test" or "cv"
    "replication": "int64",  # from 0
    "method": "str",
    "error": "float64",  # the mean of (prediction − Replication.target)², or of the deviance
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
    test rows' response. `baseline` is the empty model's intercept, and `offset` the test rows'.
    """

    task: Task
    X_test: np.ndarray
    target: np.ndarray
    baseline: float = 0.0
    beta: np.ndarray | None = None
    offset: np.ndarray | None = None

    @property
    def test(self) -> Rows:
        return Rows(self.X_test, self.target, self.task.family, self.offset)


class Scenario(ABC):
    """A source of replications. Its `name` and `protocol` label its rows of the table.

    Scenarios of one name get the same seeds, so two protocols see the same splits.
    """

    name: str
    protocol: str
    family: Family = GAUSSIAN
    features: frozenset[str] = frozenset()  # what a method must take: see `Method.takes`
    has_offset: bool = False  # a Gaussian one is taken off y, and so is not among the features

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
        self._cv = fold_count(cv, n) if protocol == "cv" else None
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


@dataclass(frozen=True, eq=False)
class Experiment:
    """Every method on every replication of every scenario. A method may be given by name."""

    scenarios: Sequence[Scenario]
    methods: Sequence[Method | str]
    replications: int = field(default=10, kw_only=True)


def fingerprint(*arrays: np.ndarray) -> str:
    """A short digest of the arrays' values."""
    return sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def fold_count(cv: int, n_rows: int) -> int:
    cv = checks.whole_number("cv", cv, minimum=2)
    if cv > n_rows:
        raise ValueError(
            f"{option('cv', cv)} asks for more folds than the {n_rows} training rows. Lower it."
        )
    return cv
