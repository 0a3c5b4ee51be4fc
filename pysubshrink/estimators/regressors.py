"""Subset selection with shrinkage as scikit-learn regressors."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import (
    _check_sample_weight,
    check_array,
    check_consistent_length,
    column_or_1d,
)

from pysubshrink.estimators.base import CrossValidated, Estimator, Fixed
from pysubshrink.families import FAMILIES, Family, family_of


class _Regressor(RegressorMixin, Estimator):
    """A response of one number per row, or for least squares of several."""

    family: Any
    power: float | None

    def predict(self, X: Any) -> np.ndarray:
        """The expected response of each row."""
        return self._fitted_family.mean(self._linear_predictor(X))

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """D², the share of the deviance that the model explains. For least squares it is R²."""
        family = self._fitted_family
        if _is_least_squares(family):
            return float(super().score(X, y, sample_weight))
        eta = self._linear_predictor(X)
        y = column_or_1d(check_array(y, ensure_2d=False, dtype=np.float64, input_name="y"))
        check_consistent_length(eta, y)
        weights = _check_sample_weight(sample_weight, eta, ensure_non_negative=True)
        y = family.with_rates().encode(y[:, None], "y")
        if np.ptp(y[weights > 0]) == 0:
            return 0.0  # there is nothing to explain; r2_score says the same
        constant = np.full(len(y), family.link(np.average(y, weights=weights)))
        deviance, null = (weights @ family.deviances(y, one) for one in (eta, constant))
        return float(1 - deviance / null)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        with suppress(ValueError):  # a wrong family is reported by fit
            is_squares = _is_least_squares(self._family())
            tags.target_tags.multi_output = is_squares and not self.positive and self.bounds is None
            tags.target_tags.positive_only = not is_squares
        return tags

    def _family(self) -> Family:
        family = family_of(self.family, power=self.power)
        if family.takes_labels:
            raise ValueError(
                f"family={family.name!r} is not available in a regressor. "
                "Use SubsetShrinkageClassifier or SubsetShrinkageClassifierCV."
            )
        if "survival" in family.abilities:
            raise ValueError(
                f"family={family.name!r} is not available in a regressor. "
                f"Use SubsetShrinkage(y, X, family={family.name!r}), or for survival times "
                "SubsetShrinkageCox or SubsetShrinkageCoxCV."
            )
        return family.with_rates()

    def _family_for(self, y: Any) -> Family:
        family, shape = self._family(), np.asarray(y).shape
        has_several = family.has_identity_link and len(shape) == 2 and shape[1] > 1
        return FAMILIES["mgaussian"] if has_several else family

    def _response(self, y: Any) -> Any:
        return np.asarray(y) if y.ndim == 1 else y

    def _store(self, coefficients: np.ndarray, intercept: Any, family: Family) -> None:
        self.coef_, self.intercept_, self._fitted_family = coefficients, intercept, family


def _is_least_squares(family: Family) -> bool:
    return "ssr" in family.abilities


@dataclass(kw_only=True, eq=False, repr=False)
class SubsetShrinkageRegressor(_Regressor, Fixed):
    """Minimise ½·deviance(β) + λP(β) subject to ‖β‖₀ ≤ k, at one k and λ.

    Parameters
    ----------
    k : int
        The most columns that the model may use.
    lam : float, optional
        The weight λ of the penalty. The default is the middle of the default grid, a mild
        shrinkage whatever the units of y: for "l1" and "l2", 1% of the λ that selects nothing.
    penalty, standardize, keep, groups, min_count
        As in `SubsetShrinkage`. `keep` may also hold positions, counted from 0. In a pipeline
        that passes names on, "city" stands for all the columns that an encoder made of it.
        `groups="terms"` finds every encoded factor and spline, and `groups=["city"]` just one.
    bounds, hierarchy, exclusive
        As in `SubsetShrinkage`, with names or positions. `hierarchy="strong"` and `"weak"` read
        the names that `PolynomialFeatures` gives.
    positive : bool
        Allow no coefficient below 0. The intercept is free.
    missing : {"raise", "impute"}
        Refuse NaN in X, or fill it with the column's training median. A column with gaps then
        brings a candidate that marks them. Its coefficient is in `result_` and not in `coef_`, and
        selecting it puts the column in `support_`.
    fit_intercept : bool
        Fit an intercept. It is never shrunk and does not count in k.
    effort : float
        Scales the search's attempts to leave a local minimum.
    random_state : int, RandomState or None
        Fixes the search.
    family : {"gaussian", "poisson", "negative_binomial", "gamma", "tweedie"}
        The kind of response. The default is least squares, and the others have a log link. The
        matching family of statsmodels will do too. Least squares also takes a y of several
        columns, which then share one subset.
    power : float, optional
        For "tweedie", the power of the mean in the variance, between 1 and 2. The default is 1.5.

    Attributes
    ----------
    coef_, intercept_
        The estimates, in the data's own units, on the scale of the link. With several responses,
        `coef_` has a row and `intercept_` a value for each.
    support_ : array of bool
        The selected columns: those whose coefficient is not zero, the kept ones, and any parent
        that `hierarchy` holds in the model. `get_support` and `transform` follow it.
    k_, lam_
        The k and λ of the model.
    result_ : Fit
        The same model, with `summary()`, `certify()`, `alternatives()` and the rest. It holds the
        training data.
    """

    family: Any = "gaussian"
    power: float | None = None


@dataclass(kw_only=True, eq=False, repr=False)
class SubsetShrinkageCV(_Regressor, CrossValidated):
    """Subset selection with shrinkage, with k and λ chosen by cross-validation.

    Parameters
    ----------
    k_max, lams, n_lambda, repeats, rule
        As in `SubsetShrinkage.fit`.
    cv : int, splitter, iterable of (train, test) or a fold label per row
        A number means that many shuffled folds, or one per row if the rows are fewer.
    n_jobs : int, optional
        Threads for the folds. As in scikit-learn, None is one and -1 is one per core.
    penalty, fit_intercept, standardize, keep, groups, min_count, effort, random_state, family
        As in `SubsetShrinkageRegressor`. `random_state` fixes the folds too.
    power, bounds, positive, hierarchy, exclusive
        As in `SubsetShrinkageRegressor`.

    Attributes
    ----------
    coef_, intercept_, support_, k_, lam_, result_
        As in `SubsetShrinkageRegressor`. `result_.tuning` has the error of each k and λ.
    """

    family: Any = "gaussian"
    power: float | None = None
