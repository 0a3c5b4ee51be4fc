"""What all the estimators share: reading X, and choosing k and λ."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import check_cv
from sklearn.utils.validation import (
    _check_sample_weight,
    check_is_fitted,
    check_random_state,
    validate_data,
)

from pysubshrink.basics import checks
from pysubshrink.design.columns.fills import position_among
from pysubshrink.estimators.columns import Columns
from pysubshrink.estimators.constraints import bounds_by_name, exclusive_by_name, hierarchy_by_name
from pysubshrink.estimators.routing import routed_cv, router
from pysubshrink.families import GAUSSIAN, Family
from pysubshrink.fitting.inputs.folds import is_splitter
from pysubshrink.model import Fit, SubsetShrinkage
from pysubshrink.model.holder import state_of
from pysubshrink.model.pickling import Pickled


@dataclass(kw_only=True, eq=False, repr=False)
class Estimator(Pickled, SelectorMixin, BaseEstimator):
    """All but the kind of response, and the choice of k and λ. It is also a feature selector.

    The fields are the parameters. One that is newer than a pickle takes its default from the class.
    """

    penalty: str = "l2"
    fit_intercept: bool = True
    standardize: bool = True
    keep: Any = None
    groups: Any = None
    min_count: int | None = None
    bounds: Any = None
    positive: bool = False
    hierarchy: Any = None
    exclusive: Any = None
    weight_type: str | None = None
    missing: str = "raise"
    effort: float = 1
    random_state: Any = 0
    coef_: np.ndarray = field(init=False)
    intercept_: Any = field(init=False)
    _fitted_family = cast(Family, GAUSSIAN)  # which is that of every pickle without one

    def fit(self, X: Any, y: Any, sample_weight: Any = None, *, cluster: Any = None) -> Self:
        """Fit to dense or sparse X. A weight of 2 counts as two copies of the row.

        `cluster` has a label for each row. The resampling and the standard errors of `result_`
        then allow for rows that share a label.
        """
        return self._fit(X, y, sample_weight, cluster)

    def _fit(self, X: Any, y: Any, sample_weight: Any, cluster: Any, **choice: Any) -> Self:
        family, given = self._family_for(y), y
        missing = checks.one_of("missing", self.missing, ["raise", "impute"])
        X, y = validate_data(
            self,
            X,
            y,
            accept_sparse="csc",
            dtype=np.float64,
            multi_output=1 not in family.widths,
            y_numeric=not family.takes_labels,
            ensure_min_samples=2,
            ensure_all_finite="allow-nan" if missing == "impute" else True,
        )
        if sample_weight is not None:
            sample_weight = _check_sample_weight(sample_weight, X, ensure_non_negative=True)
        names = getattr(self, "feature_names_in_", None)
        columns = Columns(X, names)
        if names is not None and not sparse.issparse(X):
            X = pd.DataFrame(X, columns=names, copy=False)
        model = SubsetShrinkage(
            self._response(_as_given(y, given)),
            X,
            penalty=self.penalty,
            intercept=checks.flag("fit_intercept", self.fit_intercept),
            standardize=self.standardize,
            missing=missing,
            weights=sample_weight,
            weight_type=None if sample_weight is None else self.weight_type,
            keep=None if self.keep is None else columns.find("keep", self.keep),
            groups=columns.groups(self.groups),
            cluster=_labels(cluster),
            min_count=self.min_count,
            family=family,
            bounds=bounds_by_name(self.bounds, checks.flag("positive", self.positive), columns),
            hierarchy=hierarchy_by_name(self.hierarchy, columns),
            exclusive=exclusive_by_name(self.exclusive, columns),
        )
        self.result_ = self._choose(model, effort=self.effort, seed=self._seed(), **choice)
        record, encoder = state_of(self.result_).record, state_of(self.result_).encoder
        support, values, intercept = record.model
        coefficients = np.zeros((len(record.names), *values.shape[1:]))
        coefficients[support] = values
        self.support_ = np.count_nonzero(coefficients.reshape(len(coefficients), -1), axis=1) > 0
        self.support_[list(record.kept)] = True
        if record.constraints is not None:
            idle = record.constraints.idle_parents(record.support, record.coefficients)
            self.support_[list(idle)] = True
        if encoder.flags:  # these follow X's own columns, and each selects the one that it marks
            own, marks = np.split(self.support_, [X.shape[1]])
            own[list(map(position_among(columns.names), encoder.flags.values()))] |= marks
            self.support_, coefficients = own, coefficients[: X.shape[1]]
        self.k_, self.lam_ = record.k, record.lam
        self._store(coefficients.T, intercept, record.family)
        return self

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "support_")
        return self.support_.copy()

    def _linear_predictor(self, X: Any) -> np.ndarray:
        check_is_fitted(self, "coef_")
        fills = self.missing == "impute"
        finite = "allow-nan" if fills else True
        X = validate_data(
            self, X, accept_sparse=("csr", "csc"), reset=False, ensure_all_finite=finite
        )
        if fills:
            eta = np.array(self.result_.predict(X, which="linear"))
            return np.add.outer(eta, self.intercept_) if self._fitted_family.is_ordered else eta
        slopes = self.coef_.T if self._fitted_family.outputs else self.coef_.ravel()
        return np.asarray(X @ slopes + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "impute"
        return tags

    def _family(self) -> Family:
        raise NotImplementedError

    def _family_for(self, y: Any) -> Family:
        """The family that suits this y, which has not been checked yet."""
        return self._family()

    def _response(self, y: Any) -> Any:
        """y as the model takes it."""
        return y

    def _store(self, coefficients: np.ndarray, intercept: Any, family: Family) -> None:
        """Set `coef_` and `intercept_`, in the shapes that scikit-learn's own models have."""
        raise NotImplementedError

    def _choose(self, model: SubsetShrinkage, **search: Any) -> Fit:
        raise NotImplementedError

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return checks.whole_number("random_state", self.random_state)
        return int(check_random_state(self.random_state).randint(2**31 - 1))


@dataclass(kw_only=True, eq=False, repr=False)
class Fixed(Estimator):
    """At one k and λ."""

    k: int = 10
    lam: float | None = None

    def _choose(self, model: SubsetShrinkage, **search: Any) -> Fit:
        k, lam = checks.whole_number("k", self.k), self.lam
        if lam is None:
            lam = float(np.median(model.fit_path(k_max=0, n_lambda=3, progress=False).lams))
        return model.fit(k, lam, progress=False, **search)


@dataclass(kw_only=True, eq=False, repr=False)
class CrossValidated(Estimator):
    """With k and λ chosen by cross-validation."""

    k_max: int | None = None
    lams: Any = None
    n_lambda: int | None = None
    cv: Any = 10
    repeats: int | None = None
    rule: str = "min"
    n_jobs: int | None = None

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, cluster: Any = None, **params: Any
    ) -> Self:
        """Fit to dense or sparse X. A weight of 2 counts as two copies of the row.

        `cluster` has a label for each row. Rows that share a label stay in one fold, and the
        resampling and the standard errors of `result_` allow for them.

        With scikit-learn's metadata routing on, `params` go to the splitter: `groups=` gives
        `GroupKFold` the group of each row.
        """
        cv = routed_cv(self, X, y, sample_weight, cluster, params)
        return self._fit(X, y, sample_weight, cluster, cv=cv)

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
            repeats=self.repeats,
            rule=self.rule,
            n_jobs=1 if self.n_jobs is None else self.n_jobs,
            progress=False,
            **search,
        )


def _as_given(y: np.ndarray, given: Any) -> Any:
    """The checked y, with the responses' names or the grades' order that the check took off."""
    if isinstance(given, pd.DataFrame) and y.ndim == 2:
        return pd.DataFrame(y, columns=given.columns)
    is_ordered = getattr(getattr(given, "dtype", None), "ordered", False)
    return pd.Categorical(y, dtype=given.dtype) if is_ordered else y


def _labels(cluster: Any) -> Any:
    """As everywhere in scikit-learn, rows are matched by position and not by index."""
    if isinstance(cluster, str):
        raise TypeError("cluster takes a label for each row, such as data['clinic'], not a name.")
    return cluster.to_numpy() if isinstance(cluster, pd.Series) else cluster


def _folds(cv: Any, model: SubsetShrinkage) -> Any:
    cv = 10 if cv is None else cv
    if isinstance(cv, Integral):
        return min(int(cv), max(state_of(model).tally.counted, 2))
    if hasattr(cv, "split") or not isinstance(cv, Iterable):
        return cv
    items = list(cv)
    return items if all(map(np.isscalar, items)) else check_cv(items)
