import numpy as np
import pytest
from sklearn.linear_model import Lasso

import brute_force
from pysubshrink.certify import Limits, SquaresGoal, prove
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import refit, search, standardize


def grid(problem, penalty):
    if penalty.name == "none":
        return np.zeros(1)
    return np.r_[penalty.default_lams(problem, 20)[0] * np.array([1.5, 0.6, 0.2, 0.03, 1e-3]), 0.0]


def assert_optimal(problem, Z, y, name, lams):
    penalty, k_max, tolerance = PENALTIES[name], min(problem.p, 6), 1e-9 * problem.yy
    surface = search(problem, penalty, lams, k_max, SearchOptions())
    for row, lam in enumerate(lams):
        truth = brute_force.best_objectives(Z, y, name, lam, k_max)
        np.testing.assert_allclose(surface.objective[row], truth, atol=tolerance)
        for k in range(k_max + 1):
            stored = surface.solution(row, k)
            for model in (stored, refit(problem, penalty, lam, stored.support)):
                assert len(model.support) <= k
                reached = brute_force.objective(Z[:, model.support], y, model.beta, name, lam)
                assert reached == pytest.approx(truth[k], abs=tolerance)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("seed", range(15))
def test_every_cell_equals_brute_force(name, seed):
    X, y = brute_force.awkward_problem(seed)
    problem = standardize(Data(X, y))
    assert_optimal(problem, *brute_force.standardised(X, y), name, grid(problem, PENALTIES[name]))


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("seed", range(4))
def test_unstandardised_columns_on_wild_scales_equal_brute_force(name, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(30, 6)) + rng.normal(size=(30, 1))
    y = X @ rng.normal(size=6) + rng.normal(size=30)
    X *= rng.permutation([1e-8, 1e-4, 1, 10, 1e4, 1e8])
    problem = standardize(Data(X, y, standardize=False))
    lams = np.zeros(1) if name == "none" else np.array([1e4, 1.0, 1e-5, 1e-9, 0.0])
    assert_optimal(problem, X - X.mean(axis=0), y - y.mean(), name, lams)


@pytest.mark.parametrize(("n", "p"), [(20, 60), (40, 2500)])
def test_l1_with_room_to_spare_is_the_lasso(n, p):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    y = X[:, :5].sum(axis=1) + rng.normal(size=n)
    problem, (Z, centred) = standardize(Data(X, y)), brute_force.standardised(X, y)
    lams = np.abs(problem.c).max() * np.array([0.5, 0.1, 0.01])
    surface = search(problem, PENALTIES["l1"], lams, n + 5, SearchOptions())
    for row, lam in enumerate(lams):
        lasso = Lasso(lam / n, fit_intercept=False, tol=1e-11, max_iter=10**6).fit(Z, centred)
        truth = brute_force.objective(Z, centred, lasso.coef_, "l1", lam)
        assert surface.objective[row, -1] == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("name", PENALTIES)
def test_a_wide_search_finds_a_column_that_is_uncorrelated_with_y(name):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(80, 5000))
    y = rng.normal(size=80)
    y -= y.mean()
    X[:, 4000] -= y * (y @ X[:, 4000]) / (y @ y)
    X[:, 7] = y + X[:, 4000]
    lams = np.array([0.0 if name == "none" else 1e-3])
    surface = search(standardize(Data(X, y)), PENALTIES[name], lams, 2, SearchOptions())
    assert surface.support(0, 2).tolist() == [7, 4000]


@pytest.mark.parametrize("name", ["l1", "l2", "ridge"])
def test_large_models_are_exact_on_their_supports(name):
    rng = np.random.default_rng(2)
    X = rng.normal(size=(150, 120))
    problem = standardize(Data(X, X[:, :50].sum(axis=1) + 0.1 * rng.normal(size=150)))
    penalty = PENALTIES[name]
    lams = penalty.default_lams(problem, 4)
    surface = search(problem, penalty, lams, 60, SearchOptions())
    assert surface.support(3, 50).tolist() == list(range(50))
    assert (np.diff(surface.objective, axis=1) <= 1e-12 * problem.yy).all()
    for row, k in [(1, 25), (2, 40), (3, 60)]:
        exact = refit(problem, penalty, lams[row], surface.support(row, k))
        np.testing.assert_allclose(surface.solution(row, k).beta, exact.beta, rtol=1e-7)


def test_held_out_errors_are_those_of_the_coefficients_in_original_units():
    X, y = brute_force.awkward_problem(3)
    X = X * 50 + 7
    data = Data(X, y)
    problem, held_out = standardize(data.rows(np.arange(2, len(y)))), data.rows(np.arange(2))
    surface = search(problem, PENALTIES["l2"], np.array([1.0, 0.1]), 12, SearchOptions())
    errors = problem.squared_errors(surface, held_out)
    for (row, k), error in np.ndenumerate(errors):
        intercept, coefficients = problem.to_original(surface.solution(row, k))
        assert error == pytest.approx(np.sum((y[:2] - intercept - X[:2] @ coefficients) ** 2))


@pytest.mark.parametrize("name", ["l1", "l2", "ridge"])
@pytest.mark.parametrize("seed", range(30))
def test_a_lone_lambda_equals_brute_force_on_unequal_columns(name, seed):
    X, y = brute_force.awkward_problem(seed, p=5)
    rng = np.random.default_rng(seed)
    X *= np.exp(rng.normal(size=5))
    problem = standardize(Data(X, y, standardize=False))
    lam = PENALTIES[name].default_lams(problem, 100)[rng.integers(50)]
    assert_optimal(problem, X - X.mean(axis=0), y - y.mean(), name, np.array([lam]))


@pytest.mark.parametrize("name", ["l1", "l2"])
@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_the_unit_of_y_only_scales_the_answer(name, unit):
    X, y = brute_force.awkward_problem(0)
    found = []
    for problem in (standardize(Data(X, y)), standardize(Data(X, unit * y))):
        lams = PENALTIES[name].default_lams(problem, 5)
        surface = search(problem, PENALTIES[name], lams, 3, SearchOptions())
        exact = refit(problem, PENALTIES[name], lams[1], surface.support(1, 3))
        found.append(np.r_[surface.objective.ravel(), exact.objective])
    np.testing.assert_allclose(found[1] / unit**2, found[0], rtol=1e-8)


@pytest.mark.parametrize("smooth", [False, True])
def test_walks_on_many_columns_come_close_to_the_proven_optimum(smooth):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(40, 260))
    if smooth:  # spectra, whose neighbouring columns are nearly the same
        X = X @ np.exp(-((np.subtract.outer(np.arange(260), np.arange(260)) / 25) ** 2))
    y = X[:, 100] - X[:, 101] + X[:, 30] - X[:, 32]
    problem = standardize(Data(X, y + 0.3 * y.std() * rng.normal(size=40)))
    surface = search(problem, PENALTIES["none"], np.zeros(1), 4, SearchOptions())
    goal = SquaresGoal(problem, PENALTIES["none"], 0.0, 4)
    proof = prove(goal, goal.refit(surface.support(0, 4)), "native", Limits(gap=1e-9))
    assert surface.objective[0, 4] == pytest.approx(proof.lower_bound, rel=1e-3)
