"""Weights, kept columns, groups, and data that are not stored standardised."""

import numpy as np
import pytest
from scipy import sparse

import brute_force
from pysubshrink.certify import Limits, SquaresGoal, is_optimal, prove
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import refit, search, standardize
from pysubshrink.search.squares import scaling


def structured(seed):
    X, y = brute_force.awkward_problem(seed, p=7)
    rng = np.random.default_rng([seed, 2])
    return X, y, rng.integers(4, size=7), rng.permutation(7)[: seed % 3]


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("seed", range(20))
def test_search_and_proof_with_groups_and_keep_equal_brute_force(name, seed):
    X, y, groups, keep = structured(seed)
    problem, penalty = standardize(Data(X, y, keep=keep, groups=groups)), PENALTIES[name]
    lams = np.unique(penalty.default_lams(problem, 2)[0] * np.array([0.5, 0.1, 0.003]))[::-1]
    surface, (Z, centred) = (
        search(problem, penalty, lams, 3, SearchOptions()),
        brute_force.standardised(X, y),
    )
    tolerance = 1e-8 * problem.total
    for row, lam in enumerate(lams):
        truth = brute_force.best_with_structure(Z, centred, name, lam, 3, groups, list(keep))
        for k in range(surface.sizes.shape[1]):
            model = refit(problem, penalty, lam, surface.support(row, k))
            assert len(set(groups[model.support])) <= k
            assert surface.objective[row, k] == pytest.approx(truth[k], abs=tolerance)
            intercept, coefficients = problem.to_original(model)
            loss = 0.5 * np.sum((y - intercept - X @ coefficients) ** 2)
            assert loss + lam * penalty.value(model.beta) == pytest.approx(truth[k], abs=tolerance)

            goal, limits = SquaresGoal(problem, penalty, lam, k), Limits(gap=1e-7)
            proof = prove(goal, goal.refit(np.zeros(0, dtype=int)), "native", limits)
            assert is_optimal(goal, proof, limits)
            assert proof.lower_bound == pytest.approx(truth[k], rel=1e-6, abs=tolerance)


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("p", [60, 6000])
def test_a_search_over_many_groups_finds_what_is_planted(name, p):
    rng = np.random.default_rng(0)
    X, groups = rng.normal(size=(120, p)), rng.permutation(p) // 3
    planted = np.flatnonzero(np.isin(groups, [2, 11, 17]))
    y = X[:, planted].sum(axis=1) + 0.3 * rng.normal(size=120)
    problem, penalty = standardize(Data(X, y, groups=groups)), PENALTIES[name]
    surface = search(problem, penalty, penalty.default_lams(problem, 5), 4, SearchOptions())
    assert surface.support(-1, 3).tolist() == planted.tolist()


@pytest.mark.parametrize("storage", ["stored", "implied", "sparse"])
@pytest.mark.parametrize("intercept", [True, False])
def test_every_storage_gives_the_matrix_of_repeated_rows(storage, intercept, monkeypatch):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 8)) * (rng.random((30, 8)) < 0.4)
    X[:, 2], X[:, 3], X[:, 5] = 7.0, 0.0, -3 * X[:, 0]
    X[:, 4] = 1e6 * intercept + rng.normal(size=30)
    y, weights, keep = rng.normal(size=30), rng.integers(4, size=30), np.array([0, 1])
    repeated = np.repeat(np.column_stack([X, y]), weights, axis=0)
    repeated -= intercept * repeated.mean(axis=0)
    norms = np.linalg.norm(repeated, axis=0)
    repeated[:, :8] /= np.where(norms[:8] > 0, norms[:8], 1)
    repeated -= repeated[:, keep] @ np.linalg.lstsq(repeated[:, keep], repeated)[0]
    truth = repeated.T @ repeated

    if storage == "implied":
        monkeypatch.setattr(scaling, "STORED", 0)
    given = sparse.csc_array(X) if storage == "sparse" else X
    problem = standardize(Data(given, y, intercept, weights=weights * 1.0, keep=keep))
    every, some = np.arange(8), np.array([4, 6])
    Z = problem.columns(every)
    for gram in (problem.gram(every), Z.T @ Z, problem.correlations(Z.T)):
        np.testing.assert_allclose(gram, truth[:8, :8], atol=1e-8)
    np.testing.assert_allclose(problem.Z.gram_rows(some), truth[some, :8], atol=1e-8)
    np.testing.assert_allclose(problem.Z.take(some).gram(every[:2]), truth[np.ix_(some, some)])
    np.testing.assert_allclose(np.r_[problem.c, problem.yy], truth[8], atol=1e-8)
    np.testing.assert_allclose(problem.diagonal, np.diag(truth)[:8], atol=1e-8)
    assert not problem.diagonal[[0, 1, 3, 5]].any()


def test_a_wide_sparse_search_equals_the_dense_one():
    X = sparse.random_array((300, 8000), density=0.05, format="csc", rng=0)
    y = X[:, :6].sum(axis=1) + 0.05 * np.random.default_rng(0).normal(size=300)
    lams = np.array([0.3, 0.01])
    thin, dense = (
        search(standardize(Data(each, y)), PENALTIES["l2"], lams, 8, SearchOptions())
        for each in (X, X.toarray())
    )
    np.testing.assert_allclose(thin.objective, dense.objective, rtol=1e-9)
    assert thin.support(1, 6).tolist() == list(range(6))
