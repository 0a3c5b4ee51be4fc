"""Logistic regression on a subset, with shrinkage, as scikit-learn classifiers."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from pysubshrink.estimators.base import CrossValidated, Estimator, Fixed
from pysubshrink.families import FAMILIES, Family


class _Classifier(ClassifierMixin, Estimator):
    """A response of two labels. The later one in sorted order is the event."""

    def decision_function(self, X: Any) -> np.ndarray:
        """The log odds of `classes_[1]` in each row."""
        return self._linear_predictor(X)

    def predict(self, X: Any) -> np.ndarray:
        """The more probable class of each row."""
        is_event = self.decision_function(X) > 0
        return np.asarray(self.classes_[is_event.astype(np.intp)])

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each class, with a column for each of `classes_`."""
        return np.asarray(expit(np.outer(self.decision_function(X), [-1, 1])))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """The logarithm of `predict_proba`, which stays finite where that rounds to 0."""
        return np.asarray(log_expit(np.outer(self.decision_function(X), [-1, 1])))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _family(self) -> Family:
        return FAMILIES["binomial"]

    def _response(self, y: np.ndarray) -> pd.Series:
        """The labels themselves, so that the summary names the event."""
        check_classification_targets(y)
        classes = np.unique(y)
        if len(classes) > 2:
            raise ValueError(
                f"Only binary classification is supported. y has {len(classes)} classes. Mark one "
                "as the event, or wrap the estimator in sklearn.multiclass.OneVsRestClassifier."
            )
        self.classes_ = classes
        return pd.Series(y, name="y")

    def _store(self, coefficients: np.ndarray, intercept: float, family: Family) -> None:
        self.coef_, self.intercept_ = coefficients[None, :], np.array([intercept])


class SubsetShrinkageClassifier(_Classifier, Fixed):
    """Logistic regression: minimise ½·deviance(β) + λP(β) subject to ‖β‖₀ ≤ k, at one k and λ.

    Parameters
    ----------
    k, lam, penalty, fit_intercept, standardize, keep, groups, min_count, effort, random_state
        As in `SubsetShrinkageRegressor`.
    bounds, positive, hierarchy, exclusive
        As in `SubsetShrinkageRegressor`.

    Attributes
    ----------
    classes_ : array
        The two labels, sorted.
    coef_ : array of shape (1, n_features)
    intercept_ : array of shape (1,)
        The log odds of `classes_[1]`, in the data's own units.
    support_, k_, lam_, result_
        As in `SubsetShrinkageRegressor`.
    """


class SubsetShrinkageClassifierCV(_Classifier, CrossValidated):
    """Logistic regression on a subset, with the k and λ of least cross-validated deviance.

    Parameters
    ----------
    cv : int, splitter, iterable of (train, test) or a fold label per row
        A number means that many shuffled folds, each with its share of both classes.
    k_max, lams, n_lambda, repeats, rule, n_jobs
        As in `SubsetShrinkageCV`.
    penalty, fit_intercept, standardize, keep, groups, min_count, effort, random_state
        As in `SubsetShrinkageRegressor`. `random_state` fixes the folds too.
    bounds, positive, hierarchy, exclusive
        As in `SubsetShrinkageRegressor`.

    Attributes
    ----------
    classes_, coef_, intercept_, support_, k_, lam_, result_
        As in `SubsetShrinkageClassifier`. `result_.tuning` has the deviance of each k and λ.
    """
