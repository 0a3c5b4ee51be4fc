"""Prediction intervals hold their share of new rows, however the model was chosen."""

import numpy as np
import pytest

import pysubshrink as ss


def draw(rng, n):
    X = rng.normal(size=(n, 4))
    return 3 * X[:, 0] + rng.normal(size=n), X


@pytest.mark.parametrize(
    "options",
    [
        {"k": 1, "lams": [10, 15]},  # far more shrinkage than a default grid would choose
        {"k": 1, "n_lambda": 1},  # a grid whose one λ selects nothing
        {"k_max": 0},
        {"k": 2, "lam": 8.0},
        {"select": "bic", "lams": [12, 16]},
        {"n_lambda": 10, "cv": 3},
    ],
    ids=str,
)
def test_90_percent_intervals_cover_90_percent(options):
    rng, shares = np.random.default_rng(0), []
    for _ in range(8):
        fit = ss.SubsetShrinkage(*draw(rng, 60)).fit(**options, n_jobs=1)
        y, X = draw(rng, 1000)
        bounds = fit.get_prediction(X).summary_frame(alpha=0.1)
        shares.append(np.mean((bounds["obs_ci_lower"] <= y) & (y <= bounds["obs_ci_upper"])))
    assert np.mean(shares) == pytest.approx(0.9, abs=0.04)  # three standard errors


def test_sample_splitting_keeps_to_the_users_k_max():
    y, X = draw(np.random.default_rng(1), 80)
    fit = ss.SubsetShrinkage(y + 2 * X[:, 1] + 2 * X[:, 2], X).fit(k_max=1, n_lambda=4)
    assert fit.inference(n_splits=4).summary_frame()["frequency"].sum() == 1
