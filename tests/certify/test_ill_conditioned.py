"""Fits and proofs on nearly dependent columns and in extreme units, by every route."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy import sparse

import pysubshrink as ss
from optional import require
from pysubshrink.certify import Proof
from pysubshrink.fitting.proofs import certificates as proving
from pysubshrink.problem import Solution, moments

N, P, K = 120, 7, 3


@pytest.fixture(params=["rows", "tall", "sparse", "dask"])
def model_of(request, monkeypatch):
    def build(y, X, **options):
        if request.param == "dask":
            chunked = require("dask.array").from_array
            options = {
                name: chunked(value, 50) if name == "weights" else value
                for name, value in options.items()
            }
            return ss.SubsetShrinkage(chunked(y, 50), chunked(X, (50, -1)), **options)
        return ss.SubsetShrinkage(
            y, sparse.csc_array(X) if request.param == "sparse" else X, **options
        )

    if request.param == "tall":
        monkeypatch.setattr(moments, "TALL_ENTRIES", 0)
    return build


def delicate(kind, seed, p=P):
    """Odd seeds put signal in the small part that tells the close columns apart."""
    rng = np.random.default_rng(seed)
    X, part = rng.normal(size=(N, p)), rng.normal(size=N)
    if kind == "timestamps":
        X[:, 0] = 1.7e9 + rng.uniform(0, 3e8, N)
        X[:, 1] = X[:, 0] + 20 * part
    elif kind == "polynomial":
        year = 2000 + part
        X[:, :3], part = year[:, None] ** [1, 2, 3], part**2
    elif kind == "total":
        X[:, 2] = X[:, 0] + X[:, 1] + 1e-7 * part
    else:
        X[:, 1], X[:, 3] = X[:, 0] + 10 ** rng.uniform(-8, -4) * part, X[:, 4]
    return 3 * (seed % 2) * part + X[:, 5] + 0.3 * X[:, 6] + rng.normal(size=N), X


def least_objective(y, X, lam=0.0):
    """Ridge on every subset, by Gram-Schmidt in extended precision."""
    Z, y = (a.astype(np.longdouble) - a.astype(np.longdouble).mean(axis=0) for a in (X, y))
    Z = np.vstack([Z / np.sqrt((Z**2).sum(axis=0)), np.sqrt(2 * lam) * np.eye(P)])
    least = np.inf
    for support in combinations(range(P), K):
        rest = np.column_stack([Z[:, support], np.r_[y, np.zeros(P)]])
        for j in range(K):
            if (square := rest[:, j] @ rest[:, j]) > 1e-24:
                rest[:, j + 1 :] -= np.outer(rest[:, j], rest[:, j] @ rest[:, j + 1 :] / square)
        least = min(least, float(rest[:, K] @ rest[:, K]) / 2)
    return least


KINDS = ["timestamps", "polynomial", "total", "duplicates"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("lam", [0.0, 1e-16, 1e-3])
def test_the_search_and_the_proof_reach_the_enumerated_optimum(model_of, kind, lam):
    for seed in range(4):
        y, X = delicate(kind, seed)
        fit = model_of(y, X, penalty="ridge").fit(k=K, lam=lam, n_jobs=1)
        proof, least = fit.certify(), least_objective(y, X, lam)
        assert fit.objective == pytest.approx(least, rel=1e-6)
        assert proof.lower_bound <= least * (1 + 1e-8)
        assert least * (1 - 1e-8) <= proof.upper_bound <= fit.objective
        assert proof.optimal or proof.gap < 1e-8


@pytest.mark.parametrize("solver", ["native", "gurobi", "scip"])
@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_a_poor_start_gets_no_bound_above_a_real_model(solver, penalty):
    require({"native": "numba", "gurobi": "gurobipy", "scip": "pyscipopt"}[solver])
    model = ss.SubsetShrinkage(*delicate("timestamps", 1), penalty=penalty)
    best, poor = (model.fit(k=K, lam=1e-9, method=name, n_jobs=1) for name in ("swap", "dfo"))
    proof = poor.certify(solver=solver, time_limit=2)
    assert proof.lower_bound <= best.objective * (1 + 1e-8) < poor.objective / 2
    assert proof.optimal or solver != "native"


@pytest.mark.parametrize("options", [{}, {"groups": np.arange(300) // 2}, {"keep": "x7"}])
def test_a_close_pair_is_found_among_more_columns_than_rows(options):
    fit = ss.SubsetShrinkage(*delicate("timestamps", 1, p=300), penalty="none", **options).fit(k=3)
    assert {"x1", "x2", "x6"} <= set(fit.selected)


def test_cross_validation_finds_a_duration_and_a_pickle_keeps_it(model_of):
    fit = model_of(*delicate("timestamps", 1), penalty="none").fit(n_jobs=1)
    assert {"x1", "x2", "x6"} <= set(fit.selected)
    proof = pickle.loads(pickle.dumps(fit)).certify()
    assert proof.lower_bound == pytest.approx(fit.objective, rel=1e-7)


@pytest.mark.parametrize("bound", [1e9, np.nan])
def test_a_solver_that_is_wrong_cannot_worsen_the_model_or_prove_it(monkeypatch, bound):
    fit = ss.SubsetShrinkage(*delicate("total", 0), penalty="none").fit(k=1)
    wrong = Proof(Solution(np.array([3]), np.ones(1), 0.0), bound, "finished")
    monkeypatch.setattr(proving, "prove", lambda *_: wrong)
    proof = fit.certify()
    assert (proof.fit.selected, proof.upper_bound) == (fit.selected, fit.objective)
    assert (proof.optimal, proof.lower_bound, proof.gap) == (False, 0.0, 1.0)


def rescaled(model_of, x=1.0, y=1.0, weight=1.0, **options):
    X = np.random.default_rng(0).normal(size=(N, P))
    response = y * (3 * X[:, 1] + X[:, 2] + X[:, 0] * X[:, 3])
    return model_of(response, X * x, weights=np.full(N, weight), **options).fit(
        k=2, n_lambda=4, n_jobs=1
    )


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_an_extreme_unit_is_refused_by_name(model_of, scale):
    for standardize in (True, False):
        with pytest.raises(ValueError, match="column 'x2' has values of about"):
            rescaled(model_of, x=np.r_[1, scale, np.ones(P - 2)], standardize=standardize)
    with pytest.raises(ValueError, match="The response"):
        rescaled(model_of, y=scale)
    with pytest.raises(ValueError, match="weights"):
        rescaled(model_of, weight=scale)


@pytest.mark.parametrize("penalty", ["l1", "l2", "ridge", "none"])
@pytest.mark.parametrize(("power", "standardize"), [(119, True), (19, False)])
def test_the_most_extreme_units_allowed_give_the_usual_fit(model_of, penalty, power, standardize):
    options = {"penalty": penalty, "standardize": standardize}
    usual = rescaled(model_of, **options)
    for a, b in [(1, 1), (1, -1), (-1, 1), (-1, -1)]:
        x, y = 10.0 ** (a * power), 10.0 ** (b * 48)
        fit = rescaled(model_of, x, y, 10.0 ** (19 * (b > 0)), **options)
        np.testing.assert_allclose(fit.params[1:] * x / y, usual.params[1:], rtol=1e-5)
        assert fit.certify().optimal


@pytest.mark.parametrize("penalty", ["l1", "l2", "ridge", "none"])
@pytest.mark.parametrize("scale", [1e-123, 1e123])
def test_a_response_too_extreme_to_prove_is_still_fitted(model_of, penalty, scale):
    usual, fit = (rescaled(model_of, y=y, penalty=penalty) for y in (1.0, scale))
    np.testing.assert_allclose(fit.params / scale, usual.params, rtol=1e-5)
    with pytest.raises(ValueError, match=r"For certify\(\), the response"):
        fit.certify()
