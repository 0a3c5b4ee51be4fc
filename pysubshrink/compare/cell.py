"""One method on one replication: the unit that is run, timed, scored and saved."""

import json
import warnings
from copy import deepcopy
from hashlib import sha256
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from pysubshrink.compare.experiment import Replication, Scenario
from pysubshrink.compare.method import Estimate, Method, MethodError

Row = dict[str, Any]
KEY = ["scenario", "protocol", "replication", "method"]


class Cell(NamedTuple):
    scenario: Scenario
    replication: int
    method: Method

    @property
    def key(self) -> tuple[str, str, int, str]:
        """The values of KEY."""
        return self.scenario.name, self.scenario.protocol, self.replication, self.method.name

    def run(self, seed: int) -> Row:
        """This cell's row of the table, but for the version."""
        data = self.scenario.draw(replication_seed(seed, self.scenario.name, self.replication))
        task = deepcopy(data.task)  # a method that edits its input must not move the target
        row: Row = dict(zip(KEY, self.key, strict=True)) | {"failure": "", "note": ""}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                self.method.warm_up_for(task.family)
                caught.clear()
                with threadpool_limits(limits=1):  # after warm_up, which may load another BLAS
                    start = perf_counter()
                    try:
                        estimate = self.method.fit(task)
                    finally:
                        row["seconds"] = perf_counter() - start
                    row |= score(estimate, data)
            except MethodError as error:
                row["failure"] = str(error) or "the method gave no reason"
            except Exception as error:
                row["failure"] = f"{type(error).__name__}: {error}"
        kinds = sorted({warning.category.__name__ for warning in caught})
        row["note"] = ", ".join(filter(None, [row["note"], *kinds]))
        return row


def replication_seed(seed: int, scenario: str, replication: int) -> int:
    """A seed below 2³¹ that does not depend on what else is in the run."""
    digest = sha256(json.dumps([seed, scenario, replication]).encode()).digest()
    return int.from_bytes(digest[:4]) >> 1


def score(estimate: Estimate, data: Replication) -> Row:
    """The errors and counts of one answer."""
    if not isinstance(estimate, Estimate):
        raise MethodError(f"fit must return an Estimate, not a {type(estimate).__name__}")
    coef, support = np.asarray(estimate.coef, dtype=float), estimate.support
    p = data.X_test.shape[1]
    if coef.shape != (p,) or support.shape != (p,):
        raise MethodError(
            f"coef and selected have shapes {coef.shape} and {support.shape}, not ({p},)"
        )
    if not (np.isfinite(coef).all() and np.isfinite(estimate.intercept)):
        raise MethodError("the coefficients are not all finite")
    error = data.test.mean_deviance(estimate.intercept + data.X_test @ coef)
    empty = data.test.mean_deviance(np.full(len(data.target), data.baseline))
    return {
        "error": error,
        "relative_error": error / empty if empty else None,
        "size": estimate.size,
        "true_positives": None if data.beta is None else int(support[data.beta != 0].sum()),
        "note": str(estimate.note),
    }
