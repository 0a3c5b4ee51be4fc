"""The R packages as methods. Each sees standardised data and answers in the data's units."""

import os
import shutil
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import sparse

from pysubshrink.compare.method import (
    Candidates,
    Estimate,
    FamilyGridMethod,
    GridMethod,
    Method,
    MethodError,
    Task,
)
from pysubshrink.compare.r.worker import current_worker
from pysubshrink.compare.rows import Rows


class _Standardised:
    """The columns that vary, and y, centred and with mean square 1.

    Several packages do not standardise, and have priors or tolerances that assume this scale.
    """

    def __init__(self, X: np.ndarray, y: np.ndarray) -> None:
        X, y = np.asarray(X, dtype=float), np.asarray(y, dtype=float)
        self.columns = np.flatnonzero(np.ptp(X, axis=0) > 0)
        if not len(self.columns) or np.ptp(y) == 0:
            raise MethodError("y, or every column of X, is constant on the training rows")
        self.x_mean, self.y_mean = X.mean(axis=0), y.mean()
        centred = (X - self.x_mean)[:, self.columns]
        spread = centred.std(axis=0)
        self.x, self.y = centred / spread, (y - self.y_mean) / y.std()
        self.units = y.std() / spread


class _RMethod(Method):
    """A function of competitors.R, and the package that it calls."""

    def __init__(self, name: str, package: str, *, timeout: float = 1800.0) -> None:
        self.name = name
        self.package = package
        self.timeout = timeout

    def missing(self) -> str | None:
        install = f'in R: install.packages("{self.package}")'
        needs = []
        if not (os.environ.get("R_HOME") or shutil.which("R")):
            needs.append(f"R on PATH (conda install -c conda-forge r-base; then {install})")
        if find_spec("rpy2") is None:
            needs.append("the Python package rpy2 (once R is installed: pip install rpy2)")
        if needs:
            return " and ".join(needs)
        try:
            found = current_worker().version(self.package)
        except MethodError as error:
            return f"an rpy2 that can start R (conda install -c conda-forge r-base rpy2): {error}"
        return None if found else f"the R package {self.package} ({install})"

    def version(self) -> str:
        return f"{self.package} {current_worker().version(self.package)}"

    def warm_up(self) -> None:
        current_worker().version(self.package)

    def _call(self, kind: str, data: _Standardised, seed: int, **options: Any) -> dict[str, Any]:
        arguments = {"seed": int(seed), "name": f"{kind}_{self.name}", "x": data.x, "y": data.y}
        return current_worker().call("seeded", self.timeout, **arguments, **options)


class _RGrid(_RMethod, GridMethod):
    """A package that fits paths. Cells are matched across folds by their place on the path."""

    def grid(self, X: np.ndarray, y: np.ndarray) -> dict[str, int]:
        return {}

    def path(self, X: np.ndarray, y: np.ndarray, grid: dict[str, int], seed: int) -> Candidates:
        data = _Standardised(X, y)
        found = self._call("grid", data, seed, **grid)
        cell, column = found["cell"].astype(int) - 1, found["column"].astype(int) - 1
        coefs = sparse.csr_array(
            (found["value"] * data.units[column], (cell, data.columns[column])),
            shape=(len(found["reached"]), X.shape[1]),
        )
        intercepts = np.where(found["reached"], data.y_mean - coefs @ data.x_mean, np.nan)
        return Candidates(intercepts, coefs)


class _Glmnet(_RGrid, FamilyGridMethod):
    """For other families it standardises for itself, and folds are matched by λ as in cv.glmnet."""

    families = ("gaussian", "binomial", "poisson", "negative_binomial", "gamma", "cox")
    takes = ("offsets", "strata", "trials")

    def family_grid(self, rows: Rows) -> np.ndarray:
        return self._call_family("lambdas_glmnet", rows)["lambda"]

    def family_path(self, rows: Rows, grid: np.ndarray) -> Candidates:
        found = self._call_family("family_glmnet", rows, lambdas=grid)
        cell, column = found["cell"].astype(int) - 1, found["column"].astype(int) - 1
        shape = (len(grid), rows.X.shape[1])
        coefs = sparse.csr_array((found["value"], (cell, column)), shape=shape)
        return Candidates(np.where(found["reached"], found["intercept"], np.nan), coefs)

    def _call_family(self, function: str, rows: Rows, **options: Any) -> dict[str, np.ndarray]:
        y, strata = rows.family.decode(rows.y)
        options |= {"x": rows.X, "y": y, "offset": rows.offset, "strata": strata}
        options |= {name: getattr(rows.family, name, None) for name in ("ties", "dispersion")}
        given = {name: value for name, value in options.items() if value is not None}
        return current_worker().call(function, self.timeout, family=rows.family.name, **given)


class _AdaptiveEnet(_RGrid):
    """Tune an elastic net, then a second one weighted by the first.

    Each fold refits the first at its chosen cell, so its weights come from its own rows.
    """

    def __init__(self, name: str, package: str, *, timeout: float = 1800.0, pilot: int = 0) -> None:
        super().__init__(name, package, timeout=timeout)
        self._pilot = pilot  # the first net's chosen cell; private, as it is not a setting

    def grid(self, X: np.ndarray, y: np.ndarray) -> dict[str, int]:
        return {"pilot": self._pilot}

    def fit(self, task: Task) -> Estimate:
        enet = _RGrid("enet", self.package, timeout=self.timeout)
        fits = [(task.X, task.y, *task.validation)] if task.validation else task.splits()
        errors = sum(
            enet.path(X, y, {}, task.seed).squared_errors(X_out, y_out)
            for X, y, X_out, y_out in fits
        )
        pilot = int(np.nanargmin(errors))
        weighted = _AdaptiveEnet(self.name, self.package, timeout=self.timeout, pilot=pilot)
        return GridMethod.fit(weighted, task)


class _RPosterior(_RMethod):
    """A sampler. It has nothing to tune, and predicts with its posterior mean."""

    def fit(self, task: Task) -> Estimate:
        data = _Standardised(task.X, task.y)
        found = self._call("posterior", data, task.seed)
        if not np.isfinite(found["mean"]).all():
            raise MethodError(f"{self.package} gave a posterior mean that is not finite")
        coef, selected = np.zeros(task.X.shape[1]), np.zeros(task.X.shape[1], dtype=bool)
        coef[data.columns] = found["mean"] * data.units
        selected[data.columns] = found["selected"] != 0
        failed = int(found["chains"][0]) - 1
        note = f"failed chains: {failed}" if failed else ""
        return Estimate(float(data.y_mean - coef @ data.x_mean), coef, selected, note)


R_METHODS: dict[str, Method] = {
    method.name: method
    for method in (
        _AdaptiveEnet("adaptive_enet", "gcdnet"),
        _RGrid("mnet", "ncvreg"),
        _RGrid("sslasso", "SSLASSO"),
        _RPosterior("horseshoe", "horseshoe"),
        _RPosterior("ebreg", "ebreg"),
        _Glmnet("glmnet", "glmnet"),
        _RGrid("l0learn", "L0Learn"),
    )
}
