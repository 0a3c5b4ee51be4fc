"""The model: data and a penalty, ready to be fitted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from pysubshrink import search
from pysubshrink.design import (
    Design,
    Roles,
    Stream,
    caller_context,
    from_arrays,
    from_formula,
    is_dask,
    stream_arrays,
    stream_formula,
)
from pysubshrink.fitting.lazy import LazyTraining
from pysubshrink.fitting.selection import (
    DEFAULT_FOLDS,
    DEFAULT_K_MAX,
    SELECTS,
    Selection,
    tuned_fit,
)
from pysubshrink.fitting.training import Training
from pysubshrink.model import checks
from pysubshrink.model.fit import Fit
from pysubshrink.model.path import Path
from pysubshrink.tuning import RULES, Grid, search_grid

DEFAULT_N_LAMBDA = 100
COPIED_BYTES = 100e6  # a larger X is used where it lies

Model = TypeVar("Model", bound="SubsetShrinkage")
Builder = Callable[..., Design | Stream]


class SubsetShrinkage:
    """Minimise ½‖y − Xβ‖² + λP(β) subject to ‖β‖₀ ≤ k.

    Parameters
    ----------
    y : array or Series
        The response. It comes first, as in statsmodels.
    X : array, DataFrame, scipy.sparse matrix, or Dask array or DataFrame
        The candidate columns, without a constant. An array's are named x1, x2, ….
    penalty : {"l2", "l1", "ridge", "none"}
        P(β) is ‖β‖₂ (not squared), ‖β‖₁, ‖β‖₂² or 0.
    intercept : bool
        Fit an intercept. It is never shrunk and does not count in k.
    standardize : bool
        Scale the columns to unit ℓ₂ norm. λ and the objective live on that scale;
        coefficients are always reported in the data's own units.
    missing : {"drop", "raise"}
        What to do about rows with missing values.
    weights : array, Series or column name, optional
        How many times each row counts. Zero and fractions are allowed.
    offset : array, Series or column name, optional
        A part of the prediction that is known, with its coefficient fixed at 1.
    keep : name or list of names, optional
        Columns, variables or terms that are always in, unshrunk and outside k.
    groups : "terms", sequence or dict, optional
        Columns that enter and leave together and count once in k: those of each factor or
        spline, or those that share a label. A dict maps names to labels.
    """

    def __init__(
        self,
        y: Any,
        X: Any,
        *,
        penalty: str = "l2",
        intercept: bool = True,
        standardize: bool = True,
        missing: str = "drop",
        weights: Any = None,
        offset: Any = None,
        keep: Any = None,
        groups: Any = None,
    ) -> None:
        roles = Roles(weights, offset, keep, groups)
        build = partial(stream_arrays if is_dask(X) else from_arrays, y, X, roles=roles)
        self._training = _prepare(build, penalty, intercept, standardize, missing)

    @classmethod
    def from_formula(
        cls: type[Model],
        formula: str,
        data: Any,
        *,
        penalty: str = "l2",
        intercept: bool = True,
        standardize: bool = True,
        missing: str = "drop",
        weights: Any = None,
        offset: Any = None,
        keep: Any = None,
        groups: Any = None,
    ) -> Model:
        """A model from a formula and a data frame; the same as `subshrink`."""
        roles = Roles(weights, offset, keep, groups)
        build = _formula_builder(formula, data, caller_context(1), roles)
        return cls._from_training(_prepare(build, penalty, intercept, standardize, missing))

    @classmethod
    def _from_training(cls: type[Model], training: Training) -> Model:
        model = cls.__new__(cls)
        model._training = training
        return model

    def fit(
        self,
        k: int | None = None,
        lam: float | None = None,
        *,
        k_max: int | None = None,
        lams: Any = None,
        n_lambda: int = DEFAULT_N_LAMBDA,
        select: str = "cv",
        cv: Any = DEFAULT_FOLDS,
        rule: str = "min",
        validation: Any = None,
        sigma: float | None = None,
        method: str = "swap",
        effort: float = 1,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Fit:
        """Fit one model. Whichever of `k` and `lam` is not given is tuned.

        Parameters
        ----------
        k : int, optional
            The most columns, or groups, that the model may use besides the kept ones.
        lam : float, optional
            The weight λ of the penalty.
        k_max : int, optional
            The largest k to try. By default it starts at 15 and doubles while the best score
            is at the largest k, up to the number of rows or of columns.
        lams, n_lambda
            The values of λ to try, or the length of the default grid, as in `fit_path`.
        select : {"cv", "bic", "ebic", "theory"}
            Tune by the prediction error on held-out rows; by BIC or extended BIC; or by the
            paper's rule, which sets λ from σ and puts a price on k.
        cv : int, sequence or splitter
            A number of random folds, a fold label per input row, or a scikit-learn splitter.
        rule : {"min", "1se"}
            Take the least error, or the smallest k within one standard error of it, at that
            k's best λ.
        validation : DataFrame or (y, X), optional
            Held-out data to tune on in place of folds. It is not used in fitting.
        sigma : float, optional
            For "bic", "ebic" and "theory": the standard deviation of the noise, in the units
            of y. By default it is estimated.
        method : {"swap", "dfo"}
            The search: ours, or the paper's discrete first-order method.
        effort : float
            Scales the search's attempts to leave a local minimum.
        seed : int
            Fixes the folds and the search. The answer does not depend on `n_jobs`.
        n_jobs : int, optional
            Threads for the folds; by default one per core. Under
            ``joblib.parallel_config(backend="dask")`` the folds run on the cluster.
        progress : bool, optional
            Show a progress bar; by default only on long work, in a terminal or notebook.
        """
        training = self._training
        selection = Selection(
            k=None if k is None else checks.whole_number("k", k),
            k_max=None if k_max is None else checks.whole_number("k_max", k_max),
            lam_is_fixed=lam is not None or training.penalty == "none",
            select=checks.one_of("select", select, SELECTS),
            cv=cv,
            rule=checks.one_of("rule", rule, RULES),
            validation=validation,
            sigma=None if sigma is None else checks.positive("sigma", sigma),
        )
        options = checks.search_options(method, effort, seed)
        workers = checks.workers(n_jobs, progress)
        if select == "theory" and (lams is not None or n_lambda != DEFAULT_N_LAMBDA):
            raise ValueError(
                "select='theory' sets λ by a formula, so it has no use for lams or n_lambda. "
                "Leave them out, or fix λ with lam."
            )
        if lam is not None:
            if lams is not None:
                raise ValueError("Give lam to fix λ or lams to tune it, not both.")
            lams = [checks.lam(lam, training.penalty)]
        checks.searchable(training.template, options)
        if selection.needs_folds:  # ahead of `problem`: one pass over tall data gives both
            training, folds = training.split(cv, options.seed)
            selection = replace(selection, folds=folds)
        _, k_start, _ = selection.k_range(training)
        grid = _grid(training, k_start, lams, n_lambda, options)
        if selection.k is not None and selection.lam_is_fixed:
            surface = search_grid(training.problem, grid, workers)
            return Path(training, grid, surface).at(selection.k)
        return tuned_fit(training, grid, selection, workers)

    def fit_path(
        self,
        k_max: int = DEFAULT_K_MAX,
        lams: Any = None,
        n_lambda: int = DEFAULT_N_LAMBDA,
        *,
        method: str = "swap",
        effort: float = 1,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Path:
        """Fit every k from 0 to `k_max` at every λ of a grid.

        Parameters
        ----------
        k_max : int
            The largest budget.
        lams : sequence of float, optional
            The values of λ, in any order; the path holds the distinct ones, falling.
        n_lambda : int
            The length of the default grid. For "l1" and "l2" it falls geometrically from the
            smallest λ that selects nothing to 1e-4 of it.
        method, effort, seed, n_jobs, progress
            As in `fit`. A path is one search, so it runs on one thread.
        """
        options = checks.search_options(method, effort, seed)
        workers = checks.workers(n_jobs, progress)
        checks.searchable(self._training.template, options)
        grid = _grid(self._training, checks.whole_number("k_max", k_max), lams, n_lambda, options)
        return Path(self._training, grid, search_grid(self._training.problem, grid, workers))

    def __repr__(self) -> str:
        design = self._training.design
        rows = f"{len(design.y)} rows" if self._training.in_memory else "rows on Dask"
        return (
            f"<{type(self).__name__} of {design.response}: penalty={self._training.penalty!r}, "
            f"{rows}, {len(design.names)} columns>"
        )


def _grid(
    training: Training, k_max: int, lams: Any, n_lambda: int, options: search.SearchOptions
) -> Grid:
    penalty = search.PENALTIES[training.penalty]
    n_lambda = checks.whole_number("n_lambda", n_lambda, minimum=1)
    if lams is None:
        return Grid(penalty, penalty.default_lams(training.problem, n_lambda), k_max, options)
    return Grid(penalty, checks.lams(lams, penalty.name), k_max, options)


def subshrink(
    formula: str,
    data: Any,
    *,
    penalty: str = "l2",
    intercept: bool = True,
    standardize: bool = True,
    missing: str = "drop",
    weights: Any = None,
    offset: Any = None,
    keep: Any = None,
    groups: Any = None,
) -> SubsetShrinkage:
    """A model from a formula and a data frame. Call its `fit()` or `fit_path()` next.

    In a formula such as ``"salary ~ . - name + np.log(age)"``, the dot stands for every column
    but the response. The options are those of `SubsetShrinkage`.
    """
    roles = Roles(weights, offset, keep, groups)
    build = _formula_builder(formula, data, caller_context(1), roles)
    return SubsetShrinkage._from_training(_prepare(build, penalty, intercept, standardize, missing))


def _formula_builder(formula: str, data: Any, context: Any, roles: Roles) -> Builder:
    build: Builder = stream_formula if is_dask(data) else from_formula
    return partial(build, formula, data, context=context, roles=roles)


def _prepare(
    build: Builder, penalty: str, intercept: bool, standardize: bool, missing: str
) -> Training:
    """Check the options, then build the design."""
    penalty = checks.one_of("penalty", penalty, search.PENALTIES)
    standardize = checks.flag("standardize", standardize)
    design = build(
        intercept=checks.flag("intercept", intercept),
        missing=checks.one_of("missing", missing, ["drop", "raise"]),
    )
    if isinstance(design, Stream):
        return LazyTraining(design.design, penalty, standardize, stream=design)
    # X may share memory with the user's data, whose later edits must not reach a fit.
    X = design.X
    if (X.nbytes if isinstance(X, np.ndarray) else 12 * X.nnz) <= COPIED_BYTES:
        design = replace(design, X=np.copy(X) if isinstance(X, np.ndarray) else X.copy())
    return Training(design, penalty, standardize)
