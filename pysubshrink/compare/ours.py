"""Subset selection with shrinkage, as a method of a comparison."""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np

from pysubshrink import __version__, datasets
from pysubshrink.basics import checks
from pysubshrink.compare.method import Estimate, Method, Task
from pysubshrink.model import SubsetShrinkage
from pysubshrink.search import PENALTIES


class Subset(Method):
    """Our estimator, tuned over the paper's grid: 100 values of λ, and k from 0 to `k_max`.

    Parameters
    ----------
    penalty : {"l2", "l1", "ridge", "none"}
        As in `SubsetShrinkage`. The paper's L2+L0, L1+L0 and L0 are "l2", "l1" and "none".
    k : int, optional
        Fix k, and tune λ alone.
    certify : float, optional
        Seconds for `certify` at the chosen cell, whose best model is then the answer. A proof
        that the limit cuts short may end differently from run to run.
    name : str, optional
        By default like "l2+l0", "l2+l0 k=3" or "l2+l0 certified".
    """

    def __init__(
        self,
        penalty: str = "l2",
        *,
        k: int | None = None,
        k_max: int = 15,
        certify: float | None = None,
        name: str | None = None,
    ) -> None:
        self.penalty = checks.one_of("penalty", penalty, PENALTIES)
        self.k = None if k is None else checks.whole_number("k", k)
        self.k_max = checks.whole_number("k_max", k_max)
        self.certify = None if certify is None else checks.positive("certify", certify)
        self.name = name or (
            ("l0" if penalty == "none" else f"{penalty}+l0")
            + ("" if k is None else f" k={self.k}")
            + ("" if certify is None else " certified")
        )

    def fit(self, task: Task) -> Estimate:
        options: dict[str, Any] = {"k_max": self.k_max} if self.k is None else {"k": self.k}
        if self.k is None or self.penalty != "none":  # otherwise there is nothing to tune
            if task.validation is None:
                options["cv"] = task.folds
            else:
                options["validation"] = task.validation[::-1]
        model = SubsetShrinkage(task.y, task.X, penalty=self.penalty)
        fit = model.fit(**options, seed=task.seed, n_jobs=1, progress=False)
        note = f"k={fit.k}, lam={fit.lam:.4g}"
        if self.certify is not None:
            proof = fit.certify(time_limit=self.certify, progress=False)
            note += ", optimal" if proof.optimal else f", gap={proof.gap:.3g}"
            if set(proof.fit.selected) != set(fit.selected):
                note += ", improved"
            fit = proof.fit
        params = np.array(fit.params)
        return Estimate(float(params[0]), params[1:], note=note)

    def version(self) -> str:
        return f"pysubshrink {__version__}"

    def warm_up(self) -> None:
        _compile(self.penalty, self.certify is not None)


@cache
def _compile(penalty: str, certify: bool) -> None:
    """Small and wide problems take different routes through the compiled code."""
    for p in (8, 200):
        data = datasets.example1(n=30, p=p, k=3)
        model = SubsetShrinkage(data.y, data.X, penalty=penalty)
        fit = model.fit(k_max=5, n_lambda=5, cv=2, n_jobs=1, progress=False)
        if certify:
            model.fit(k=3, lam=fit.lam / 2, progress=False).certify(time_limit=1, progress=False)
