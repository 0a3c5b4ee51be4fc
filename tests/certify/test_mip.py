"""Gurobi and SCIP, against enumeration."""

import signal
import sys
from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

from brute_force import awkward_problem, best_objectives, objective
from optional import require
from pysubshrink.certify.goal import Limits, SquaresGoal, is_optimal
from pysubshrink.certify.mip import attempt, clock
from pysubshrink.certify.mip.bounds import ROOM, proven_region, triangle
from pysubshrink.certify.mip.formulation import SHAPES
from pysubshrink.certify.mip.gurobi import Gurobi
from pysubshrink.certify.solve import solve_mip
from pysubshrink.datasets import example1
from pysubshrink.problem import PENALTIES, Data
from pysubshrink.search import standardize

solve_gurobi, solve_scip = partial(solve_mip, "gurobi"), partial(solve_mip, "scip")
SOLVERS = {"gurobipy": solve_gurobi, "pyscipopt": solve_scip}
NOTHING = np.zeros(0, dtype=np.intp)
each_penalty = pytest.mark.parametrize("penalty", PENALTIES)


@pytest.fixture(params=SOLVERS)
def solve(request):
    require(request.param)
    return SOLVERS[request.param]


def make_goal(X, y, penalty, share, k, **options):
    """λ is a share of the largest on the default grid."""
    problem = standardize(Data(X, y, **options))
    lam = share * PENALTIES[penalty].default_lams(problem, 2)[0]
    return SquaresGoal(problem, PENALTIES[penalty], float(lam), k)


def awkward_goal(seed, penalty):
    """A goal in odd units, and a poor start."""
    X, y = awkward_problem(seed)
    rng = np.random.default_rng([seed, 1])
    X, y = X * 10 ** rng.uniform(-2, 2, X.shape[1]), y * 10 ** rng.uniform(-4, 4)
    share = rng.choice([0, 1e-5, 1e-3, 0.03, 0.1, 0.3, 1.5])
    k = int(rng.integers(1, min(X.shape[1], 4)))
    goal = make_goal(X, y, penalty, share, k, standardize=seed % 3 > 0)
    return goal, goal.refit(rng.permutation(X.shape[1])[: rng.integers(k + 1)])


def simulated_goal(penalty, n=20, p=9, k=3, share=0.02):
    data = example1(n=n, p=p, k=min(p, 5), snr=2, seed=3)
    return make_goal(data.X, data.y, penalty, share, k)


def check(goal, proof, limits):
    """Assert that the proof is true, and return the optimum."""
    problem, name, best = goal.problem, goal.penalty.name, proof.solution
    optimum = best_objectives(problem.Z.Z, problem.y, name, goal.lam, goal.k)[-1]
    rounding = 1e-9 * optimum + 1e-18 * problem.yy
    assert 0 <= proof.lower_bound <= optimum + rounding
    assert len(best.support) <= goal.k
    actual = objective(problem.Z.Z[:, best.support], problem.y, best.beta, name, goal.lam)
    assert best.objective == pytest.approx(actual, abs=rounding)
    assert optimum <= best.objective + rounding
    if is_optimal(goal, proof, limits):
        assert best.objective * (1 - limits.gap) <= optimum + rounding
    return optimum


@each_penalty
def test_a_poor_start_ends_in_a_true_proof(solve, penalty):
    for seed in range(30):
        goal, start = awkward_goal(seed, penalty)
        proof = solve(goal, start, Limits())
        check(goal, proof, Limits())
        assert is_optimal(goal, proof, Limits()), seed
        assert (proof.stop, proof.conditional_bound) == ("finished", None)


@each_penalty
@pytest.mark.parametrize("shape", SHAPES[1:])
def test_the_smaller_models_for_a_small_licence_give_true_proofs(monkeypatch, penalty, shape):
    require("gurobipy")
    monkeypatch.setattr(attempt, "SHAPES", [shape])
    for seed in range(30, 45):
        goal, start = awkward_goal(seed, penalty)
        proof = solve_gurobi(goal, start, Limits())
        check(goal, proof, Limits())
        assert is_optimal(goal, proof, Limits()), seed


@each_penalty
def test_bounds_hold_wherever_the_time_runs_out(solve, penalty, monkeypatch):
    goal, stops = simulated_goal(penalty, p=8), set()
    for ticks in [0, 3, 10, 40, 100, 130, 160, 250, 400]:  # each look at the clock takes a second
        monkeypatch.setattr("pysubshrink.certify.clock.perf_counter", iter(range(10**9)).__next__)
        limits = Limits(time_limit=ticks)
        proof = solve(goal, goal.refit(NOTHING), limits)
        check(goal, proof, limits)
        assert is_optimal(goal, proof, limits) == (proof.stop == "finished")
        stops.add(proof.stop)
    assert "time limit" in stops


@each_penalty
@pytest.mark.parametrize("gap", [0.3, 1e-9])
def test_a_loose_or_a_tight_gap_is_reached(solve, penalty, gap):
    goal, limits = simulated_goal(penalty, p=7), Limits(gap=gap)
    proof = solve(goal, goal.refit(NOTHING), limits)
    check(goal, proof, limits)
    assert is_optimal(goal, proof, limits)


@each_penalty
@pytest.mark.parametrize("k", [0, 5, 6])
def test_no_budget_and_a_budget_for_every_column_are_proven(solve, penalty, k):
    goal = simulated_goal(penalty, p=5, k=k)
    proof = solve(goal, goal.refit(NOTHING), Limits())
    assert proof.lower_bound == pytest.approx(check(goal, proof, Limits()))


@pytest.mark.parametrize("noise", [0, 1e-7, 1e-3])
def test_a_perfect_or_almost_perfect_fit_is_proven(solve, noise):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(12, 6))
    goal = make_goal(X, X[:, 1] - X[:, 4] + noise * rng.normal(size=12), "none", 0, 2)
    proof = solve(goal, goal.refit(NOTHING), Limits())
    assert proof.solution.support.tolist() == [1, 4]
    assert is_optimal(goal, proof, Limits())


@pytest.mark.parametrize("n", [6, 20])
@pytest.mark.parametrize("distance", [1e-2, 1e-4, 1e-6, 1e-8])
def test_a_fit_hidden_between_two_close_columns_is_never_ruled_out(solve, n, distance):
    rng = np.random.default_rng(1)
    X, signal = rng.normal(size=(n, 7)), rng.normal(size=n)
    X[:, 5] = X[:, 2] + distance * signal
    goal = make_goal(X, signal + 0.1 * rng.normal(size=n), "none", 0, 2)
    proof = solve(goal, goal.refit(np.array([0, 1])), Limits())
    optimum = best_objectives(goal.problem.Z.Z, goal.problem.y, "none", 0, 2)[2]
    assert proof.lower_bound <= optimum * (1 + 1e-6)


@each_penalty
def test_a_big_m_that_is_too_small_misleads_only_the_conditional_bound(solve, penalty):
    goal, limits = simulated_goal(penalty), Limits(big_m=1e-2)
    proof = solve(goal, goal.refit(NOTHING), limits)
    optimum = check(goal, proof, limits)
    assert proof.lower_bound < optimum * 0.999
    assert proof.conditional_bound == pytest.approx(proof.solution.objective, rel=1e-4)


@each_penalty
def test_the_heuristic_big_m_closes_the_conditional_gap(solve, penalty):
    goal, limits = simulated_goal(penalty), Limits(big_m="auto")
    proof = solve(goal, goal.refit(np.array([0, 2, 4])), limits)
    assert proof.conditional_bound == pytest.approx(check(goal, proof, limits), rel=1e-4)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_coefficient_and_fitted_bounds_are_those_of_the_convex_problems(penalty):
    goal = simulated_goal(penalty, p=4, k=2, share=0.1)
    Z, y, start = goal.problem.Z.Z, goal.problem.y, goal.refit(np.array([0, 3]))
    region = proven_region(goal, *triangle(goal), start, lambda: True)

    def slack(parts):  # β = parts[:4] − parts[4:] makes the l1 norm smooth
        beta = parts[:4] - parts[4:]
        size = parts.sum() if penalty == "l1" else goal.penalty.value(beta)
        return start.objective * (1 + ROOM) - np.sum((y - Z @ beta) ** 2) / 2 - goal.lam * size

    directions = np.vstack([np.eye(4), region.rows[:3]])
    for a, bound in zip(directions, [*region.above, *region.fitted_above[:3]], strict=True):
        found = minimize(
            lambda parts, a=a: a @ (parts[4:] - parts[:4]),
            np.r_[np.ones(4), np.zeros(4)],
            bounds=[(0, None)] * 8,
            constraints={"type": "ineq", "fun": slack},
        )
        assert -found.fun - 1e-4 <= bound <= -found.fun + 0.05


def test_ctrl_c_keeps_the_best_model_and_a_valid_bound(solve, monkeypatch, ctrl_c):
    monkeypatch.setattr(clock, "REPORT_EVERY", 0)
    goal, seen = simulated_goal("ridge", p=12, share=1e-3), []

    def press_inside_the_solver(lower, upper):
        seen.append(lower)
        if len(seen) == 2:
            signal.raise_signal(signal.SIGINT)

    proof = solve(goal, goal.refit(NOTHING), Limits(report=press_inside_the_solver))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert proof.stop == "interrupted"
    assert max(seen) <= check(goal, proof, Limits())


@each_penalty
def test_solvers_print_nothing(solve, penalty, capfd):
    goal = simulated_goal(penalty)
    solve(goal, goal.refit(NOTHING), Limits())
    assert capfd.readouterr() == ("", "")


def test_a_model_over_the_licence_names_the_limit_and_the_native_solver():
    require("gurobipy")
    if Gurobi().allows(201):
        pytest.skip("this Gurobi licence has no size limit")
    goal = simulated_goal("l1", p=90)
    with pytest.raises(RuntimeError, match=r'270 variables.*allows 200.*solver="native"'):
        solve_gurobi(goal, goal.refit(NOTHING), Limits())


@pytest.mark.parametrize("package", SOLVERS)
def test_a_missing_package_says_how_to_install_it(package, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    goal = simulated_goal("l2")
    with pytest.raises(ImportError, match=f"pip install {package}"):
        SOLVERS[package](goal, goal.refit(NOTHING), Limits())


def small_goal():
    rng = np.random.default_rng(0)
    problem = standardize(Data(rng.normal(size=(30, 6)), rng.normal(size=30)))
    goal = SquaresGoal(problem, PENALTIES["none"], 0.0, 2)
    return goal, goal.refit(np.arange(2)), Limits()


def test_a_cell_opens_one_gurobi_environment(monkeypatch):
    api, opened = require("gurobipy"), []
    real = api.Env
    monkeypatch.setattr(api, "Env", lambda **options: opened.append(1) or real(**options))
    solve_gurobi(*small_goal())
    assert len(opened) == 1


def test_an_expired_licence_says_what_to_do(monkeypatch):
    api = require("gurobipy")

    def expired(**options):
        raise api.GurobiError(api.GRB.Error.NO_LICENSE, "License expired")

    monkeypatch.setattr(api, "Env", expired)
    with pytest.raises(RuntimeError, match=r"License expired.*upgrade gurobipy"):
        solve_gurobi(*small_goal())


def test_an_old_pyscipopt_is_told_to_upgrade(monkeypatch):
    monkeypatch.setattr(require("pyscipopt"), "Model", object)
    with pytest.raises(ImportError, match=r"pyscipopt 6\.2 or later"):
        solve_scip(*small_goal())
