"""Subset selection with shrinkage, as a method of a comparison."""

from functools import cache
from typing import Any

import numpy as np

from pysubshrink import __version__, datasets
from pysubshrink.basics import checks
from pysubshrink.compare.method import Estimate, Method, Task, training_rows, validation_rows
from pysubshrink.compare.rows import COMPARED, Rows
from pysubshrink.design.encoder import Labelled
from pysubshrink.families import Family
from pysubshrink.model import SubsetShrinkage
from pysubshrink.problem import PENALTIES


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

    families = COMPARED
    takes = ("offsets", "strata", "trials")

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
            options |= tuning_data(task.folds, validation_rows(task))
        model = model_of(training_rows(task), self.penalty)
        fit = model.fit(**options, seed=task.seed, n_jobs=1, progress=False)
        note = f"k={fit.k}, lam={fit.lam:.4g}"
        if self.certify is not None:
            proof = fit.certify(time_limit=self.certify, n_jobs=1, progress=False)
            note += ", optimal" if proof.optimal else f", gap={proof.gap:.3g}"
            if set(proof.fit.selected) != set(fit.selected):
                note += ", improved"
            fit = proof.fit
        params, p = np.array(fit.params), task.X.shape[1]
        return Estimate(float(params[:-p].sum()), params[-p:], note=note)

    def version(self) -> str:
        return f"pysubshrink {__version__}"

    def warm_up(self) -> None:
        _compile(self.penalty, self.certify is not None)

    def warm_up_for(self, family: Family) -> None:
        if family.has_identity_link:
            self.warm_up()
        else:  # the other families share their compiled code
            _compile(self.penalty, self.certify is not None, binary=True)


def tuning_data(folds: np.ndarray | None, held_out: Rows | None) -> dict[str, Any]:
    """A task's folds or validation rows, as an option of `fit`."""
    if held_out is None:
        return {"cv": folds}
    if held_out.family.has_identity_link:
        return {"validation": (held_out.y, held_out.X)}
    return {"validation": Labelled(held_out.y, held_out.X, None, held_out.offset)}


def model_of(rows: Rows, penalty: str, **options: Any) -> SubsetShrinkage:
    y, strata = rows.family.decode(rows.y)
    return SubsetShrinkage(
        y, rows.X, penalty=penalty, family=rows.family, offset=rows.offset, strata=strata, **options
    )


@cache
def _compile(penalty: str, certify: bool, *, binary: bool = False) -> None:
    """Small and wide problems take different routes through the compiled code."""
    for p in (8, 200):
        data = datasets.example1(n=30, p=p, k=3)
        y, family = (data.y > np.median(data.y), "binomial") if binary else (data.y, "gaussian")
        model = SubsetShrinkage(y, data.X, penalty=penalty, family=family)
        fit = model.fit(k_max=5, n_lambda=5, cv=2, n_jobs=1, progress=False)
        if certify:
            model.fit(k=3, lam=fit.lam / 2, progress=False).certify(
                time_limit=1, n_jobs=1, progress=False
            )
