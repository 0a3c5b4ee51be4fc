"""Cox regression on a subset, with shrinkage, as estimators in the manner of scikit-survival."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import _check_sample_weight, check_array, check_consistent_length

from pysubshrink.estimators.base import CrossValidated, Estimator, Fixed
from pysubshrink.families import Family, family_of


class _Cox(Estimator):
    """A response of one record per row: whether the event was seen, and the time or times."""

    ties: str

    def predict(self, X: Any) -> np.ndarray:
        """The risk score Xβ of each row. A higher score means an earlier event."""
        return self._linear_predictor(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Harrell's concordance: the share of pairs where the earlier event has the higher risk."""
        risk, family = self.predict(X), self._family()
        y = family.encode(_time_and_event(y), "y")
        check_consistent_length(risk, y)
        weights = _check_sample_weight(sample_weight, risk, ensure_non_negative=True)
        share = family.ranking(y, risk, weights, np.zeros(len(y), np.intp))
        if np.isnan(share):
            raise ValueError(
                "There is no concordance, as no row of y is known to outlive another's event. "
                "Score on more rows, or use folds that each have events."
            )
        return share

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _family(self) -> Family:
        return family_of("cox", self.ties)

    def _fit(self, X: Any, y: Any, sample_weight: Any, cluster: Any, **choice: Any) -> Self:
        return super()._fit(X, _time_and_event(y), sample_weight, cluster, **choice)

    def _response(self, y: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(y, columns=["start", "time", "event"][-y.shape[1] :])

    def _store(self, coefficients: np.ndarray, intercept: float, family: Family) -> None:
        self.coef_, self.intercept_ = coefficients, intercept


def _time_and_event(y: Any) -> np.ndarray:
    """The fields may have any names. Their types tell them apart, so neither is mistaken."""
    y = np.asarray(y)
    kinds = {name: y.dtype[name].kind for name in y.dtype.names or ()}
    events = [name for name, kind in kinds.items() if kind == "b"]
    times = [name for name, kind in kinds.items() if kind in "iuf"]
    times.sort(key=lambda name: name != "start")
    is_timed = len(times) == 1 or (len(times) == 2 and times[0] == "start")
    if not (is_timed and len(events) == 1 and len(kinds) == len(times) + 1):
        raise ValueError(
            "y must be a structured array with two fields: a boolean that is true for an "
            "event, and the time as a number. Make it with "
            "numpy.rec.fromarrays([status == 1, time], names=['event', 'time']). A third field, "
            "named 'start', may say when each row comes to be at risk."
        )
    both = np.column_stack([y[name] for name in times + events])
    return np.asarray(check_array(both, dtype=np.float64, input_name="y"))


@dataclass(kw_only=True, eq=False, repr=False)
class SubsetShrinkageCox(_Cox, Fixed):
    """Cox regression: minimise −log partial likelihood + λP(β) with ‖β‖₀ ≤ k, at one k and λ.

    y is a structured array as in scikit-survival, with a boolean field for the event and a numeric
    one for the time. A third field named "start" makes the rows start–stop intervals.

    Parameters
    ----------
    ties : {"efron", "breslow"}
        The rule for events at the same time.
    k, lam, penalty, standardize, keep, groups, min_count, missing, effort, random_state
        As in `SubsetShrinkageRegressor`.
    bounds, positive, hierarchy, exclusive
        As in `SubsetShrinkageRegressor`.

    Attributes
    ----------
    coef_ : array of shape (n_features,)
        The log hazard ratios, in the data's own units.
    support_, k_, lam_, result_
        As in `SubsetShrinkageRegressor`. `result_.predict_survival` gives survival curves.
    """

    ties: str = "efron"
    fit_intercept: bool = field(default=False, init=False)  # the baseline hazard takes its place


@dataclass(kw_only=True, eq=False, repr=False)
class SubsetShrinkageCoxCV(_Cox, CrossValidated):
    """Cox regression on a subset, with the k and λ of least cross-validated deviance.

    Parameters
    ----------
    cv : int, splitter, iterable of (train, test) or a fold label per row
        A number means that many shuffled folds, each with its share of the events.
    k_max, lams, n_lambda, repeats, rule, n_jobs
        As in `SubsetShrinkageCV`.
    ties, penalty, standardize, keep, groups, min_count, missing, effort, random_state
        As in `SubsetShrinkageCox`. `random_state` fixes the folds too.
    bounds, positive, hierarchy, exclusive
        As in `SubsetShrinkageRegressor`.

    Attributes
    ----------
    coef_, support_, k_, lam_, result_
        As in `SubsetShrinkageCox`. `result_.tuning` has the deviance of each k and λ.
    """

    ties: str = "efron"
    fit_intercept: bool = field(default=False, init=False)
