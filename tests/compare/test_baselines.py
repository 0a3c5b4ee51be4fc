"""The Python competitors against scikit-learn's estimators, on uncentred, unequal columns."""

import numpy as np
import pytest
from sklearn import linear_model

from optional import require
from pysubshrink import SubsetShrinkage, compare
from pysubshrink.compare import baselines
from pysubshrink.compare.catalogue import PYTHON_METHODS
from pysubshrink.compare.wide_net import wide_net_path
from pysubshrink.datasets import example2


def draw(n=60, p=12, seed=0, noise=0.05):
    rng = np.random.default_rng(seed)
    scales = np.geomspace(0.01, 100, p)
    X = (rng.standard_normal((n, p)) + 5) * scales
    beta = np.zeros(p)
    beta[[0, 4, 9]] = np.array([2, -3, 1.5]) / scales[[0, 4, 9]]
    return X, 7 + X @ beta + noise * rng.standard_normal(n), beta


def path(method, X, y):
    grid = method.grid(X, y)
    return grid, method.path(X, y, grid, 0)


def reference(model, X, y):
    """The predictions of a scikit-learn model fitted to data of unit variance."""
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    return y.mean() + y.std() * model.fit(Z, (y - y.mean()) / y.std()).predict(Z)


def predictions(candidates, cell, X):
    estimate = candidates.estimate(cell)
    return estimate.intercept + X @ estimate.coef


@pytest.mark.parametrize("tuning", ["validation", "folds"])
@pytest.mark.parametrize("name", PYTHON_METHODS)
def test_each_method_recovers_a_strong_signal_beside_a_constant_column(name, tuning):
    if name == "abess":
        require("abess")
    X, y, beta = draw()
    X[:, 2] = 0.1
    held_out = {"validation": draw(seed=1)[:2], "folds": np.arange(60) % 3}[tuning]
    estimate = PYTHON_METHODS[name].fit(compare.Task(X, y, **{tuning: held_out}))
    assert estimate.coef[beta != 0] == pytest.approx(beta[beta != 0], rel=0.03)
    assert estimate.coef[2] == 0
    assert np.abs(estimate.intercept + X @ estimate.coef - y).max() < 0.3


@pytest.mark.parametrize("cell", [0, 10, 50])
def test_lasso_ridge_and_elastic_net_match_scikit_learn(cell):
    X, y, _ = draw(noise=2)
    lams, lasso = path(baselines.Lasso(), X, y)
    ridges, ridge = path(baselines.Ridge(), X, y)
    _, net = path(baselines.ElasticNet(), X, y)
    for candidates, at, model in [
        (lasso, cell, linear_model.Lasso(lams[cell], tol=1e-10)),
        (ridge, cell, linear_model.Ridge(ridges[cell] * len(y))),
        (net, 1900 + cell, linear_model.ElasticNet(lams[cell] / 0.05, l1_ratio=0.05, tol=1e-10)),
    ]:
        assert predictions(candidates, at, X) == pytest.approx(reference(model, X, y), abs=0.01)


def test_relaxed_lasso_runs_from_the_lasso_to_least_squares_on_its_support():
    X, y, _ = draw(noise=2)
    lasso, polished, relaxed = (
        path(method(), X, y)[1]
        for method in [baselines.Lasso, baselines.PolishedLasso, baselines.RelaxedLasso]
    )
    columns = X[:, lasso.estimate(30).support]
    refit = linear_model.LinearRegression().fit(columns, y).predict(columns)
    assert predictions(polished, 30, X) == pytest.approx(refit)
    assert predictions(relaxed, 1430, X) == pytest.approx(refit)
    assert predictions(relaxed, 730, X) == pytest.approx((refit + predictions(lasso, 30, X)) / 2)


@pytest.mark.parametrize("mix", [0.05, 0.5, 0.95])
def test_the_wide_elastic_net_meets_the_optimality_conditions(mix):
    simulation = example2(n=15, p=600, rho=0.6)
    data = baselines.Scaled(simulation.X[:, [0, *range(600)]], simulation.y)  # a column twice
    lams = data.lasso_grid() / mix
    for lam, coef in zip(lams, wide_net_path(data.X, data.y, lams, mix), strict=True):
        slope = data.X.T @ (data.y - data.X @ coef) - lam * (1 - mix) * coef
        assert slope[coef != 0] == pytest.approx(lam * mix * np.sign(coef[coef != 0]), abs=1e-6)
        assert np.abs(slope).max() <= lam * mix + 1e-6


def test_a_grid_method_takes_the_best_cell_that_every_fold_reached():
    class Constants(compare.GridMethod):
        def grid(self, X, y):
            return np.array([0.0, 2.0, 3.0, 9.0])

        def path(self, X, y, grid, seed):
            reached = np.where((grid == 3) & (len(y) < 4), np.nan, grid)
            return compare.Candidates(reached, np.zeros((4, 1)))

    X, y = np.zeros((4, 1)), np.full(4, 3.0)
    assert Constants().fit(compare.Task(X, y, folds=np.arange(4) % 2)).intercept == 2
    assert Constants().fit(compare.Task(X, y, validation=(X, y + 5))).intercept == 9


def test_ours_is_the_public_fit_and_certifying_says_what_it_proved():
    X, y, _ = draw(noise=2)
    task = compare.Task(X, y, folds=np.arange(60) % 3)
    fit = SubsetShrinkage(y, X, penalty="l1").fit(k_max=15, cv=task.folds)
    estimate = compare.Subset("l1").fit(task)
    assert [estimate.intercept, *estimate.coef] == pytest.approx(fit.params.tolist())
    proved = compare.Subset("none", k=3, certify=30).fit(task)
    assert np.flatnonzero(proved.coef).tolist() == [0, 4, 9]
    assert "optimal" in proved.note
