"""The n best subsets of every size, against enumeration."""

from itertools import combinations, count

import numpy as np
import pytest
from scipy.sparse import csc_array

from brute_force import awkward_problem
from pysubshrink.certify import Limits, best_of_each_size, clock, suits_all_sizes
from pysubshrink.certify.all_sizes import solver
from pysubshrink.constraints import Constraints
from pysubshrink.problem import PENALTIES, Data
from pysubshrink.search import refit, standardize


def enumerated(problem, size, left_out=()):
    """The objective of every subset of `size` independent columns."""
    Z, found = problem.columns(np.arange(problem.p)), {}
    live = [j for j in range(problem.p) if Z[:, j].any() and j not in left_out]
    for support in combinations(live, size):
        part = Z[:, support] / np.linalg.norm(Z[:, support], axis=0)
        beta, _, rank, _ = np.linalg.lstsq(part, problem.y, rcond=1e-11)
        if rank == size:
            found[support] = np.sum((problem.y - part @ beta) ** 2) / 2
    return found


def check(problem, ranking, size, n, left_out=(), rel=1e-9):
    truth, close = enumerated(problem, size, left_out), {"rel": rel, "abs": 1e-18 * problem.yy}
    supports = [tuple(model.support.tolist()) for model in ranking.solutions]
    objectives = [model.objective for model in ranking.solutions]
    assert len(set(supports)) == len(supports)
    assert objectives == pytest.approx([truth[support] for support in supports], **close)
    if ranking.proven:
        assert objectives == pytest.approx(sorted(truth.values())[:n], **close)
    for model in ranking.solutions:
        residual = problem.y - problem.columns(model.support) @ model.beta
        assert residual @ residual / 2 == pytest.approx(model.objective, **close)


def check_all(problem, k_max, n, rel=1e-9, **options):
    rankings = best_of_each_size(problem, k_max, n, Limits(), **options)
    assert len(rankings) == k_max + 1
    for size, ranking in enumerate(rankings):
        assert (ranking.proven, ranking.stop) == (True, "finished")
        check(problem, ranking, size, n, options.get("left_out", ()), rel)


def weak_signal(seed, n, p):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) @ (np.eye(p) + 0.4 * rng.normal(size=(p, p)))
    return X, 0.1 * X[:, ::3].sum(axis=1) + rng.normal(size=n)


@pytest.mark.parametrize("seed", range(60))
def test_collinear_dead_kept_and_weighted_columns(seed):
    X, y = awkward_problem(seed)
    rng, p = np.random.default_rng([seed, 1]), X.shape[1]
    data = Data(
        csc_array(X) if seed % 7 == 0 else X * 10 ** rng.uniform(-3, 3, p),
        y * 10 ** rng.uniform(-4, 4),
        intercept=seed % 5 > 0,
        standardize=seed % 3 > 0,
        weights=rng.integers(1, 4, len(y)).astype(float) if seed % 2 else None,
        keep=np.flatnonzero(rng.random(p) < 0.12),
    )
    left_out = np.flatnonzero(rng.random(p) < 0.1)
    check_all(standardize(data), p + 1, int(rng.choice([1, 3, 100])), left_out=left_out)


@pytest.mark.parametrize("seed", range(6))
def test_a_tree_deep_enough_to_be_sorted_and_cut(seed):
    X, y = weak_signal(seed, [16, 60][seed % 2], 13)
    if seed > 3:
        X[:, 5] = X[:, 1] - X[:, 9]
    check_all(standardize(Data(X, y)), [13, 13, 5][seed % 3], [1, 5, 10][seed // 2])


@pytest.mark.parametrize(("rows", "p", "k_max"), [(8, 25, 3), (20, 70, 2), (6, 12, 8), (9, 300, 1)])
def test_more_columns_than_rows(rows, p, k_max):
    check_all(standardize(Data(*weak_signal(0, rows, p))), k_max, 7)


@pytest.mark.parametrize("seed", range(8))
def test_a_dependence_among_close_columns_is_not_taken_for_a_fit(seed):
    X, y = weak_signal(seed, 30, 8)
    X[:, 1] = X[:, 0] + 1e-7 * X[:, 1]
    X[:, 2] = X[:, 1] - X[:, 0]
    check_all(standardize(Data(X, y + X[:, 0])), 8, 20, rel=1e-6)


def test_powers_that_rounding_makes_dependent_give_models_that_fit_as_listed():
    x = np.linspace(1, 2, 40)
    problem = standardize(Data(x[:, None] ** np.arange(1, 15), weak_signal(0, 40, 1)[1]))
    rankings = best_of_each_size(problem, 14, 10, Limits())
    check(problem, rankings[4], 4, 10, rel=1e-6)
    assert not rankings[14].solutions
    for model in (model for ranking in rankings for model in ranking.solutions):
        residual = problem.y - problem.columns(model.support) @ model.beta
        assert residual @ residual / 2 == pytest.approx(model.objective, rel=1e-4)


@pytest.mark.parametrize("noise", [0, 1e-7])
def test_a_perfect_or_nearly_perfect_fit(noise):
    X, y = weak_signal(1, 30, 10)
    check_all(standardize(Data(X, X[:, 2] - X[:, 7] + noise * y)), 10, 4, rel=1e-6)


def test_a_constant_response_has_only_the_empty_model():
    problem = standardize(Data(weak_signal(0, 10, 3)[0], np.ones(10)))
    assert [len(r.solutions) for r in best_of_each_size(problem, 2, 5, Limits())] == [1, 0, 0]


def test_known_models_are_listed_once_and_by_their_own_fit():
    problem = standardize(Data(*weak_signal(2, 30, 8)))
    supports = [s for size in (0, 1, 3, 6) for s in combinations(range(8), size)]
    known = [refit(problem, PENALTIES["ridge"], 1.0, np.array(s)) for s in supports]
    check_all(problem, 5, 6, known=known * 2, left_out=np.array([4]))


def test_only_true_lists_are_called_proven_wherever_the_time_runs_out(monkeypatch):
    problem, counts = standardize(Data(*weak_signal(3, 30, 11))), set()
    monkeypatch.setattr(solver, "SPELL", 300)
    monkeypatch.setattr(solver, "TURNS", 1)
    for ticks in [0, 4, 12, 40, 10_000]:
        monkeypatch.setattr(clock, "perf_counter", count().__next__)  # a second per look
        rankings = best_of_each_size(problem, 7, 5, Limits(time_limit=ticks))
        counts.add(sum(ranking.proven for ranking in rankings))
        for size, ranking in enumerate(rankings):
            assert ranking.stop == ("finished" if ranking.proven else "time limit")
            check(problem, ranking, size, 5)
    assert len(counts) > 2
    assert max(counts) == 8


def test_ctrl_c_returns_the_known_models_unproven(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    problem = standardize(Data(*weak_signal(3, 30, 11)))
    known = refit(problem, PENALTIES["none"], 0.0, np.array([1, 4]))
    monkeypatch.setattr(solver, "advance", interrupt)
    ranking = best_of_each_size(problem, 3, 5, Limits(), known=[known])[2]
    assert (ranking.proven, ranking.stop) == (False, "interrupted")
    assert [model.support.tolist() for model in ranking.solutions] == [[1, 4]]


@pytest.mark.parametrize(
    "options",
    [
        {"groups": np.array([0, 0, 1])},
        {"constraints": Constraints(np.zeros(3), np.full(3, np.inf))},
        {"constraints": Constraints(hierarchy="strong", parents={2: (0, 1)})},
    ],
)
def test_groups_and_constraints_are_refused(options):
    problem = standardize(Data(*weak_signal(0, 10, 3), **options))
    assert not suits_all_sizes(problem, 2)
    with pytest.raises(ValueError, match="groups or constraints"):
        best_of_each_size(problem, 2, 3, Limits())
