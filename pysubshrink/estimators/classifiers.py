"""Logistic regression on a subset, with shrinkage, as scikit-learn classifiers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from pysubshrink.basics import checks
from pysubshrink.estimators.base import CrossValidated, Estimator, Fixed
from pysubshrink.families import FAMILIES, Family


class _Classifier(ClassifierMixin, Estimator):
    """A response of labels. Of two, the later one in sorted order is the event."""

    ordered: bool

    def decision_function(self, X: Any) -> np.ndarray:
        """The log odds of `classes_[1]` in each row, or with more classes a score for each.

        That is the class's linear predictor, or for grades the log of its probability.
        """
        if self._fitted_family.is_ordered:
            return self.predict_log_proba(X)
        return self._linear_predictor(X)

    def predict(self, X: Any) -> np.ndarray:
        """The most probable class of each row."""
        scores = self.decision_function(X)
        places = scores.argmax(axis=1) if scores.ndim == 2 else (scores > 0).astype(np.intp)
        return np.asarray(self.classes_[places])

    def predict_proba(self, X: Any) -> np.ndarray:
        """The probability of each class, with a column for each of `classes_`."""
        return np.asarray(np.exp(self.predict_log_proba(X)))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """The logarithm of `predict_proba`, which stays finite where that rounds to 0."""
        eta = self._linear_predictor(X)
        family: Any = self._fitted_family
        if not family.outputs:
            return np.asarray(log_expit(np.outer(eta, [-1, 1])))
        return np.asarray(family.log_chances(eta)[:, np.argsort(family.labels)])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.poor_score = self.ordered is True  # on classes that have no order
        return tags

    def _family_for(self, y: Any) -> Family:
        many = "ordinal" if checks.flag("ordered", self.ordered) else "multinomial"
        return FAMILIES[many if len(pd.unique(np.asarray(y).ravel())) > 2 else "binomial"]

    def _response(self, y: Any) -> pd.Series:
        """The labels themselves, so that the summary names them."""
        labels = np.asarray(y)
        check_classification_targets(labels)
        self.classes_ = np.unique(labels)
        return pd.Series(y if self.ordered and len(self.classes_) > 2 else labels, name="y")

    def _store(self, coefficients: np.ndarray, intercept: Any, family: Family) -> None:
        self.coef_, self.intercept_ = np.atleast_2d(coefficients), np.atleast_1d(intercept)
        self._fitted_family = family


@dataclass(kw_only=True, eq=False, repr=False)
class SubsetShrinkageClassifier(_Classifier, Fixed):
    """Logistic regression: minimise ½·deviance(β) + λP(β) subject to ‖β‖₀ ≤ k, at one k and λ.

    More than two classes get a multinomial model, in which a column enters for all of them.

    Parameters
    ----------
    ordered : bool
        Take more than two classes for grades, and fit proportional odds. y then holds numbers, or
        is an ordered Categorical.
    k, lam, penalty, fit_intercept, standardize, keep, groups, min_count, effort, random_state
        As in `SubsetShrinkageRegressor`.
    bounds, positive, hierarchy, exclusive
        As in `SubsetShrinkageRegressor`.

    Attributes
    ----------
    classes_ : array
        The labels, sorted.
    coef_ : array of shape (1, n_features) or (n_classes, n_features)
    intercept_ : array of shape (1,), (n_classes,) or (n_classes − 1,)
        In the data's own units. With two classes, the log odds of `classes_[1]`. With more, those
        of each class, which sum to 0. Grades have one row of `coef_`, and an intercept for each
        threshold: the log odds of passing it.
    support_, k_, lam_, result_
        As in `SubsetShrinkageRegressor`.
    """

    ordered: bool = False


@dataclass(kw_only=True, eq=False, repr=False)
class SubsetShrinkageClassifierCV(_Classifier, CrossValidated):
    """Logistic regression on a subset, with the k and λ of least cross-validated deviance.

    Parameters
    ----------
    cv : int, splitter, iterable of (train, test) or a fold label per row
        A number means that many shuffled folds, each with its share of every class.
    ordered : bool
        As in `SubsetShrinkageClassifier`.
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

    ordered: bool = False
