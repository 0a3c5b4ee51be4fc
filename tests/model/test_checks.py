import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, PredefinedSplit

import pysubshrink as ss

X = np.random.default_rng(0).normal(size=(12, 3))
y = X[:, 0] + X[::-1, 1]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"k": 2.5}, ValueError, "k must be a whole number"),
        ({"k": -1}, ValueError, "k must be a whole number, 0 or more"),
        ({"k": np.inf}, ValueError, "k must be a whole number"),
        ({"k": True}, TypeError, "k must be a whole number"),
        ({"k": 3, "k_max": 2}, ValueError, "Leave k_max out"),
        ({"lam": -1}, ValueError, "lam must be .* 0 or more"),
        ({"lam": np.nan}, ValueError, "lam must be one finite number"),
        ({"lam": [1, 2]}, TypeError, "lam must be one finite number"),
        ({"lams": [1, -2]}, ValueError, "lams must be .* 0 or more"),
        ({"lams": []}, ValueError, "one or more values"),
        ({"lam": 1, "lams": [1]}, ValueError, "not both"),
        ({"n_lambda": 0}, ValueError, "n_lambda must be .* 1 or more"),
        ({"rule": "best"}, ValueError, "rule='best' is unknown. Use 'min' or '1se'"),
        ({"select": "guess"}, ValueError, "select='guess' is unknown"),
        ({"method": "magic"}, ValueError, "method='magic' is unknown"),
        ({"effort": -1}, ValueError, "effort must be"),
        ({"seed": -1}, ValueError, "seed must be"),
        ({"n_jobs": 0}, ValueError, "n_jobs cannot be 0"),
        ({"progress": "yes"}, TypeError, "progress must be True or False"),
        ({"cv": 1}, ValueError, "cv must be a whole number, 2 or more"),
        ({"cv": 13}, ValueError, "Pass cv=12"),
        ({"cv": "loo"}, TypeError, "cv must be a number of folds"),
        ({"cv": [0, 1]}, ValueError, "2 labels, but the data has 12 rows"),
        ({"cv": [0] * 12}, ValueError, "at least two different labels"),
        ({"cv": [0, 1, None] * 4}, ValueError, "cv has missing labels"),
        ({"cv": GroupKFold(2)}, ValueError, "a fold label per row"),
        ({"cv": PredefinedSplit([0, 1] * 7)}, ValueError, "among the 12 rows"),
        ({"cv": 5, "validation": (y, X)}, ValueError, "not both"),
        ({"alpha": 1}, TypeError, "alpha"),
    ],
)
def test_a_bad_argument_to_fit_is_named(options, error, message):
    with pytest.raises(error, match=message):
        ss.SubsetShrinkage(y, X).fit(**options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"penalty": "lasso"}, ValueError, "penalty='lasso' is unknown. Use .*'l1'"),
        ({"missing": "keep"}, ValueError, "Use 'drop' or 'raise'"),
        ({"intercept": "no"}, TypeError, "intercept must be True or False"),
        ({"standardize": None}, TypeError, "standardize must be True or False"),
    ],
)
def test_a_bad_model_option_is_named(options, error, message):
    with pytest.raises(error, match=message):
        ss.SubsetShrinkage(y, X, **options)


def test_best_subset_refuses_a_lambda_that_it_would_ignore():
    with pytest.raises(ValueError, match="penalty='none' has no λ"):
        ss.SubsetShrinkage(y, X, penalty="none").fit(2, 0.5)


def test_a_path_with_several_lambdas_asks_which():
    with pytest.raises(ValueError, match="Choose one with lam="):
        ss.SubsetShrinkage(y, X).fit_path(n_lambda=3).at(2)


def test_whole_floats_and_numpy_numbers_are_accepted():
    model = ss.SubsetShrinkage(y, X)
    assert model.fit(2.0, np.float32(0.5), seed=np.int8(0)).params.equals(model.fit(2, 0.5).params)
