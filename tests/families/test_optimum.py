"""Shrunk fits and paths reach what a general solver and brute force reach."""

import json
import os
import subprocess
import sys
from itertools import chain, combinations
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from family_cases import KINDS, PENALTIES, case


def lam_for(penalty, small=0.3):
    return {"none": 0.0, "ridge": small / 10}.get(penalty, small)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_path_with_groups_and_a_kept_column_equals_brute_force(kind, penalty):
    rows, lam = case(kind, n=50, p=5, seed=1), lam_for(penalty)
    path = rows.model(penalty=penalty, keep="x3", groups=[0, 1, 2, 3, 0]).fit_path(3, [lam])
    best = [
        min(rows.least(penalty, lam, [*chain(*some)], [2]) for some in subsets)
        for subsets in (combinations([[0, 4], [1], [3]], k) for k in range(4))
    ]
    assert_allclose(path.objective[0], best, rtol=1e-7)


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_the_coefficients_of_the_best_pair_attain_brute_forces_objective(
    kind, penalty, standardize
):
    rows, lam = case(kind, n=50, seed=2), lam_for(penalty)
    fit = rows.model(penalty=penalty, standardize=standardize).fit(k=2, lam=lam)
    best = min(rows.least(penalty, lam, two, (), standardize) for two in combinations(range(4), 2))
    norms = np.sqrt(rows.counts @ (rows.X - np.average(rows.X, 0, rows.counts)) ** 2)
    beta = fit.params.to_numpy()[-4:] * (norms if standardize else 1)
    attained = rows.loss(rows.eta(fit)) + lam * PENALTIES[penalty](beta)
    assert_allclose([fit.objective, attained], best, rtol=1e-7)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_a_sparse_matrix_gives_the_dense_answer(kind, penalty):
    models = [case(kind, p=7).model(penalty=penalty, keep="x1", is_sparse=s) for s in (False, True)]
    dense, sparse = (model.fit(k_max=3, n_lambda=4, cv=3) for model in models)
    assert_allclose(sparse.tuning, dense.tuning, rtol=1e-4)
    assert_allclose(sparse.params, dense.params, rtol=1e-6)


@pytest.mark.parametrize("is_discrete", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_order_of_the_rows_does_not_change_a_tuned_fit(kind, is_discrete):
    rows = case(kind, p=6)
    if is_discrete:
        rows = rows.plain()
        rows.X = np.sign(rows.X)
    shuffled = rows[np.random.default_rng(0).permutation(80)]
    options = {"family": kind} if kind == "negative_binomial" else {}
    one, other = (each.model(**options).fit(n_lambda=4, cv=4) for each in (rows, shuffled))
    assert_allclose(one.tuning, other.tuning, rtol=1e-4)
    assert_allclose(one.params, other.params, rtol=1e-6)


def objectives():
    found = []
    for kind in KINDS:
        rows = case(kind, n=24, p=5)
        rows.X[:, 3], rows.X[:, 4] = rows.X[:, 0], 1.0  # kernels may divide by zero here
        for penalty in PENALTIES:
            path = rows.model(penalty=penalty).fit_path(2, [lam_for(penalty)])
            found += path.objective.ravel().tolist()
    return found


def test_plain_python_gives_the_compiled_answers_without_warnings():
    paths = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": paths}
    assert_allclose(json.loads(subprocess.check_output(command, env=env)), objectives(), rtol=1e-7)


if __name__ == "__main__":
    print(json.dumps(objectives()))
