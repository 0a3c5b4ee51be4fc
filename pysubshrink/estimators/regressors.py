"""Subset selection with shrinkage as scikit-learn regressors."""

from __future__ import annotations

from collections.abc import Iterable
from inspect import signature
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.model_selection import check_cv
from sklearn.utils.validation import (
    _check_sample_weight,
    check_is_fitted,
    check_random_state,
    validate_data,
)

from pysubshrink.basics import checks
from pysubshrink.design.names import Numbered
from pysubshrink.estimators.routing import routed_cv, router
from pysubshrink.estimators.terms import term_labels
from pysubshrink.fitting.folds import is_splitter
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.model.pickling import Pickled


def _by_name(keep: Any, names: Any) -> Any:
    """Within a pipeline the columns often have positions only."""
    if keep is None or isinstance(keep, str):
        return keep
    chosen = []
    for item in keep if isinstance(keep, Iterable) else [keep]:
        if not isinstance(item, str) and checks.whole_number("keep", item) >= len(names):
            raise ValueError(f"keep has position {item}, but X has {len(names)} columns, from 0.")
        chosen.append(item if isinstance(item, str) else names[int(item)])
    return chosen


class _Regressor(Pickled, RegressorMixin, BaseEstimator):
    """All but the choice of k and λ."""

    penalty: str
    fit_intercept: bool
    standardize: bool
    keep: Any
    groups: Any
    effort: float
    random_state: Any

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit to dense or sparse X. A weight of 2 counts as two copies of the row."""
        return self._fit(X, y, sample_weight)

    def _fit(self, X: Any, y: Any, sample_weight: Any, **choice: Any) -> Self:
        X, y = validate_data(
            self, X, y, accept_sparse="csc", dtype=np.float64, y_numeric=True, ensure_min_samples=2
        )
        if sample_weight is not None:
            sample_weight = _check_sample_weight(sample_weight, X, ensure_non_negative=True)
        names = getattr(self, "feature_names_in_", None)
        by_terms = isinstance(self.groups, str) and self.groups == "terms"
        groups = term_labels(X, names) if by_terms else self.groups
        if names is not None and not sparse.issparse(X):
            X = pd.DataFrame(X, columns=names, copy=False)
        model = SubsetShrinkage(
            y,
            X,
            penalty=self.penalty,
            intercept=checks.flag("fit_intercept", self.fit_intercept),
            standardize=self.standardize,
            weights=sample_weight,
            keep=_by_name(self.keep, Numbered(X.shape[1]) if names is None else names),
            groups=groups,
        )
        self.result_ = self._choose(model, effort=self.effort, seed=self._seed(), **choice)
        record = state_of(self.result_).record
        self.coef_ = np.zeros(X.shape[1])
        self.coef_[list(record.support)] = record.coefficients
        self.intercept_ = record.intercept or 0.0
        self.support_ = self.coef_ != 0
        self.k_, self.lam_ = record.k, record.lam
        return self

    def predict(self, X: Any) -> np.ndarray:
        """One prediction per row."""
        check_is_fitted(self, "coef_")
        X = validate_data(self, X, accept_sparse=("csr", "csc"), reset=False)
        return np.asarray(X @ self.coef_ + self.intercept_)

    def __setstate__(self, state: Any) -> None:
        """A parameter that is newer than the pickle takes its default."""
        ours = next(cls for cls in type(self).__mro__ if cls.__module__ == __name__)
        for name, parameter in signature(ours).parameters.items():
            setattr(self, name, parameter.default)
        super().__setstate__(state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _choose(self, model: SubsetShrinkage, **search: Any) -> Fit:
        raise NotImplementedError

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return checks.whole_number("random_state", self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))


class SubsetShrinkageRegressor(_Regressor):
    """Minimise ½‖y − Xβ‖² + λP(β) subject to ‖β‖₀ ≤ k, at one k and λ.

    Parameters
    ----------
    k : int
        The most columns that the model may use.
    lam : float, optional
        The weight λ of the penalty. The default is the middle of the default grid, a mild
        shrinkage whatever the units of y: for "l1" and "l2", 1% of the λ that selects nothing.
    penalty, standardize, keep, groups
        As in `SubsetShrinkage`. `keep` may also hold positions, counted from 0.
        `groups="terms"` finds the factors and splines that earlier steps have encoded.
    fit_intercept : bool
        Fit an intercept. It is never shrunk and does not count in k.
    effort : float
        Scales the search's attempts to leave a local minimum.
    random_state : int, RandomState or None
        Fixes the search.

    Attributes
    ----------
    coef_, intercept_
        The estimates, in the data's own units.
    support_ : array of bool
        Which coefficients are not zero.
    k_, lam_
        The k and λ of the model.
    result_ : Fit
        The same model, with `summary()`, `certify()` and the rest. It holds the training data.
    """

    def __init__(
        self,
        *,
        k: int = 10,
        lam: float | None = None,
        penalty: str = "l2",
        fit_intercept: bool = True,
        standardize: bool = True,
        keep: Any = None,
        groups: Any = None,
        effort: float = 1,
        random_state: Any = 0,
    ) -> None:
        self.k = k
        self.lam = lam
        self.penalty = penalty
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.keep = keep
        self.groups = groups
        self.effort = effort
        self.random_state = random_state

    def _choose(self, model: SubsetShrinkage, **search: Any) -> Fit:
        k, lam = checks.whole_number("k", self.k), self.lam
        if lam is None:
            lam = float(np.median(model.fit_path(k_max=0, n_lambda=3, progress=False).lams))
        return model.fit(k, lam, progress=False, **search)


class SubsetShrinkageCV(_Regressor):
    """Subset selection with shrinkage, with k and λ chosen by cross-validation.

    Parameters
    ----------
    k_max, lams, n_lambda, rule
        As in `SubsetShrinkage.fit`.
    cv : int, splitter, iterable of (train, test) or a fold label per row
        A number means that many shuffled folds, or one per row if the rows are fewer.
    n_jobs : int, optional
        Threads for the folds. As in scikit-learn, None is one and -1 is one per core.
    penalty, fit_intercept, standardize, keep, groups, effort, random_state
        As in `SubsetShrinkageRegressor`. `random_state` fixes the folds too.

    Attributes
    ----------
    coef_, intercept_, support_, k_, lam_, result_
        As in `SubsetShrinkageRegressor`. `result_.tuning` has the error of each k and λ.
    """

    def __init__(
        self,
        *,
        k_max: int | None = None,
        lams: Any = None,
        n_lambda: int = 100,
        cv: Any = 10,
        rule: str = "min",
        penalty: str = "l2",
        fit_intercept: bool = True,
        standardize: bool = True,
        keep: Any = None,
        groups: Any = None,
        effort: float = 1,
        random_state: Any = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.k_max = k_max
        self.lams = lams
        self.n_lambda = n_lambda
        self.cv = cv
        self.rule = rule
        self.penalty = penalty
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.keep = keep
        self.groups = groups
        self.effort = effort
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None, **params: Any) -> Self:
        """Fit to dense or sparse X. A weight of 2 counts as two copies of the row.

        With scikit-learn's metadata routing on, `params` go to the splitter: `groups=` gives
        `GroupKFold` the group of each row.
        """
        return self._fit(X, y, sample_weight, cv=routed_cv(self, X, y, sample_weight, params))

    def get_metadata_routing(self) -> Any:
        """What `fit` and `score` ask for, with what a splitter in `cv` asks for."""
        return router(self) if is_splitter(self.cv) else super().get_metadata_routing()

    def _choose(self, model: SubsetShrinkage, **search: Any) -> Fit:
        folds = _folds(search.pop("cv"), model)
        return model.fit(
            k_max=self.k_max,
            lams=self.lams,
            n_lambda=self.n_lambda,
            cv=folds,
            rule=self.rule,
            n_jobs=1 if self.n_jobs is None else self.n_jobs,
            progress=False,
            **search,
        )


def _folds(cv: Any, model: SubsetShrinkage) -> Any:
    cv = 10 if cv is None else cv
    if isinstance(cv, Integral):
        return min(int(cv), max(state_of(model).tally.counted, 2))
    if hasattr(cv, "split") or not isinstance(cv, Iterable):
        return cv
    items = list(cv)
    return items if all(map(np.isscalar, items)) else check_cv(items)
