"""The competitors that run in Python.

For least squares, each centres X and y and scales them to unit norm on the rows that it is given,
so a value of λ means the same in every fold, and no answer depends on the data's units.
"""

from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy import linalg, sparse

from pysubshrink.compare.likelihood_lasso import LikelihoodLasso
from pysubshrink.compare.method import Candidates, FamilyGridMethod, GridMethod
from pysubshrink.compare.rows import COMPARED, Rows
from pysubshrink.compare.wide_net import wide_net_path

N_LAMBDA = 100
DEPTH = 1e-3  # the least λ over the largest, as in scikit-learn
TOLERANCE = 1e-4  # of the duality gap over ‖y‖², as in scikit-learn
WIDE = 30  # columns per row, above which Newton's method beats coordinate descent


class Scaled:
    """X and y with mean zero and unit norm, and the way back. A constant column becomes zero."""

    def __init__(self, X: np.ndarray, y: np.ndarray) -> None:
        self.X, self._x_mean, self._x_norm = _unit_columns(X)
        response, (self._y_mean,), (self._y_norm,) = _unit_columns(y[:, None])
        self.y = response[:, 0]

    def lasso_grid(self) -> np.ndarray:
        """From the least λ that selects nothing, falling geometrically."""
        return (np.abs(self.X.T @ self.y).max() or 1.0) * np.geomspace(1, DEPTH, N_LAMBDA)

    def candidates(self, coefs: Any) -> Candidates:
        """Rows of standardised coefficients, dense or sparse, in the data's units."""
        coefs = coefs @ sparse.diags_array(self._y_norm / self._x_norm)
        return Candidates(self._y_mean - coefs @ self._x_mean, coefs)

    def least_squares(self, supports: np.ndarray) -> np.ndarray:
        """For each row of flags, the least-squares fit on those columns, of least norm."""
        coefs = np.zeros(supports.shape)
        for coef, support in zip(coefs, supports, strict=True):
            if support.any():
                columns = self.X[:, support]
                coef[support] = linalg.lstsq(columns, self.y, 1e-10, lapack_driver="gelsy")[0]
        return coefs

    def elastic_net(self, lams: np.ndarray, mix: float = 1.0) -> np.ndarray:
        """For each λ, the minimiser of ½‖y − Xβ‖² + λ(mix ‖β‖₁ + (1 − mix) ½‖β‖²)."""
        from sklearn.linear_model import enet_path

        if mix < 1 and self.X.shape[1] > WIDE * len(self.y):
            return wide_net_path(self.X, self.y, lams, mix)
        alphas = lams / len(self.y)
        return enet_path(
            self.X, self.y, l1_ratio=mix, alphas=alphas, tol=TOLERANCE, max_iter=10_000
        )[1].T


def _unit_columns(X: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    mean, varies = X.mean(axis=0), np.ptp(X, axis=0) > 0
    centred = np.asfortranarray((X - mean) * varies)
    norm = np.where(varies, np.linalg.norm(centred, axis=0), 1.0)
    return centred / norm, mean, norm


class _FromLasso(GridMethod):
    """The least-squares lasso, and the methods that start from its grid."""

    def grid(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        return Scaled(X, y).lasso_grid()

    def path(self, X: np.ndarray, y: np.ndarray, grid: np.ndarray, seed: int) -> Candidates:
        data = Scaled(X, y)
        return data.candidates(self._coefs(data, grid))

    def _coefs(self, data: Scaled, lams: np.ndarray) -> Any:
        return data.elastic_net(lams)

    def version(self) -> str:
        return f"scikit-learn {version('scikit-learn')}"

    def warm_up(self) -> None:
        import_module("sklearn.linear_model")


class Lasso(_FromLasso, FamilyGridMethod):
    """The paper's L1."""

    name = "lasso"
    families = COMPARED
    takes = ("offsets", "strata", "trials")

    def family_grid(self, rows: Rows) -> np.ndarray:
        return LikelihoodLasso(rows).grid(N_LAMBDA)

    def family_path(self, rows: Rows, grid: np.ndarray) -> Candidates:
        return LikelihoodLasso(rows).path(grid)


class PolishedLasso(_FromLasso):
    """The paper's L1P: least squares on the support of each lasso solution."""

    name = "polished_lasso"

    def _coefs(self, data: Scaled, lams: np.ndarray) -> Any:
        return data.least_squares(data.elastic_net(lams) != 0)


class RelaxedLasso(_FromLasso):
    """γ · lasso + (1 − γ) · polished lasso, for 15 values of γ (Hastie et al., 2020)."""

    name = "relaxed_lasso"

    def _coefs(self, data: Scaled, lams: np.ndarray) -> Any:
        dense = data.elastic_net(lams)
        lasso, polished = map(sparse.csr_array, (dense, data.least_squares(dense != 0)))
        blends = [gamma * lasso + (1 - gamma) * polished for gamma in np.linspace(1, 0, 15)]
        return sparse.vstack(blends, format="csr")


class ElasticNet(_FromLasso):
    """The paper's L1+L2: 20 mixes from 0.95 to 0.05, each with its own grid of λ."""

    name = "elastic_net"

    def _coefs(self, data: Scaled, lams: np.ndarray) -> Any:
        mixes = np.linspace(0.95, 0.05, 20)
        paths = [sparse.csr_array(data.elastic_net(lams / mix, mix)) for mix in mixes]
        return sparse.vstack(paths, format="csr")


class Ridge(GridMethod):
    """The paper's L2. With d the largest singular value, λ falls from 100 d² to 1e-6 d²."""

    name = "ridge"

    def grid(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        largest = linalg.svdvals(Scaled(X, y).X)[0] or 1.0
        return largest**2 * np.geomspace(1e2, 1e-6, N_LAMBDA)

    def path(self, X: np.ndarray, y: np.ndarray, grid: np.ndarray, seed: int) -> Candidates:
        data = Scaled(X, y)
        V, d, Ut = linalg.svd(data.X.T, full_matrices=False)
        coefs = (d * (Ut @ data.y) / (d**2 + grid[:, None])) @ V.T
        return data.candidates(coefs * data.X.any(axis=0))

    def version(self) -> str:
        return f"scipy {version('scipy')}"


# abess's gamma regression has the inverse link, so it is another model than ours.
ABESS_MODELS: dict[str, tuple[str, dict[str, int]]] = {
    "binomial": ("LogisticRegression", {}),
    # The default of 10 Newton steps can stop far from the optimum when the counts are large.
    "poisson": ("PoissonRegression", {"primary_model_fit_max_iter": 100}),
    "cox": ("CoxPHSurvivalAnalysis", {}),
}


class Abess(FamilyGridMethod):
    """Best subset by abess's splicing, for k from 0 to 15."""

    name = "abess"
    families = ("gaussian", *ABESS_MODELS)

    def grid(self, X: np.ndarray, y: np.ndarray) -> range:
        return range(min(15, X.shape[1]) + 1)

    def path(self, X: np.ndarray, y: np.ndarray, grid: range, seed: int) -> Candidates:
        data = Scaled(X, y)
        usable = data.X.any(axis=0)  # abess refuses constant columns
        columns = data.X[:, usable]
        # abess swaps only for a gain above an absolute threshold, which presumes unit variance.
        stretch = np.sqrt(len(y))
        coefs = np.full((len(grid), X.shape[1]), np.nan)
        coefs[0] = 0
        for k in grid[1 : min(len(y) - 2, usable.sum()) + 1]:
            model = import_module("abess").LinearRegression(support_size=[k], thread=1)
            coefs[k] = 0
            coefs[k, usable] = model.fit(stretch * columns, stretch * data.y).coef_
        return data.candidates(coefs)

    def family_grid(self, rows: Rows) -> range:
        return self.grid(rows.X, rows.y)

    def family_path(self, rows: Rows, grid: range) -> Candidates:
        family, n = rows.family, len(rows.y)
        X, mean, norm = _unit_columns(rows.X)
        usable, spread = X.any(axis=0), norm / np.sqrt(n)
        columns = np.sqrt(n) * X[:, usable]
        y = family.decode(rows.y)[0] if family.compares_rows else family.outcome(rows.y)
        kind, options = ABESS_MODELS[family.name]
        intercepts, coefs = np.full(len(grid), np.nan), np.zeros((len(grid), X.shape[1]))
        for k in grid[: min(n - 2, usable.sum()) + 1]:
            model = getattr(import_module("abess"), kind)(support_size=[k], thread=1, **options)
            coefs[k, usable] = model.fit(columns, y).coef_ / spread[usable]
            intercepts[k] = model.intercept_ - mean @ coefs[k] if family.has_intercept else 0
        return Candidates(intercepts, coefs)

    def missing(self) -> str | None:
        return None if find_spec("abess") else "abess is not installed. Run: pip install abess"

    def version(self) -> str:
        return f"abess {version('abess')}"

    def warm_up(self) -> None:
        import_module("abess")
