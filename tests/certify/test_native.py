import _thread
from itertools import combinations

import numpy as np
import pytest

import brute_force
import pysubshrink as ss
from pysubshrink.certify import Limits, SquaresGoal, default_gap, is_optimal, prove
from pysubshrink.certify.native import gram_goal, race
from pysubshrink.datasets import example1
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import search, standardize

NOTHING = np.zeros(0, dtype=int)


def random_goal(name, seed):
    """A small cell, with λ anywhere from 0 to past the zero model, and its true optimum."""
    X, y = brute_force.awkward_problem(seed)
    rng = np.random.default_rng([seed, 1])
    problem, penalty = standardize(Data(X, y)), PENALTIES[name]
    lam = penalty.default_lams(problem, 2)[0] * rng.choice([0, 1e-6, 1e-3, 0.03, 0.2, 0.7, 1.3])
    k = int(rng.integers(1, problem.p + 1))
    truth = brute_force.best_objectives(*brute_force.standardised(X, y), name, lam, k)[k]
    return SquaresGoal(problem, penalty, float(lam), k), truth


def assert_brackets(goal, proof, limits, truth):
    noise = 1e-11 * goal.problem.yy
    assert len(proof.solution.support) <= goal.k
    assert proof.lower_bound - noise <= truth <= proof.solution.objective + noise
    if is_optimal(goal, proof, limits):
        assert proof.solution.objective * (1 - limits.gap) <= truth + noise


def stop_after(spells):
    """A `report` that presses Ctrl-C."""
    left = iter(range(spells, -1, -1))

    def report(lower, upper):
        if next(left) == 0:
            raise KeyboardInterrupt

    return report


@pytest.mark.parametrize("name", PENALTIES)
def test_bounds_bracket_the_optimum_from_a_poor_start_and_when_stopped_early(name):
    stopped_short = 0
    for seed in range(200):
        goal, truth = random_goal(name, seed)
        start, gap = goal.refit(NOTHING), default_gap(goal.penalty, "native")
        for limits in (
            Limits(time_limit=0, gap=gap),
            Limits(gap=gap, report=stop_after(1 + seed % 3)),
            Limits(gap=0.3),
            Limits(gap=gap),
        ):
            proof = prove(goal, start, "native", limits)
            assert_brackets(goal, proof, limits, truth)
            stopped_short += not is_optimal(goal, proof, limits)
        assert is_optimal(goal, proof, limits), seed
    assert stopped_short > 50


def ridge_optimum(Z, y, lam, k):
    supports = np.array(list(combinations(range(Z.shape[1]), k)))
    blocks = (Z.T @ Z)[supports[:, :, None], supports[:, None, :]] + 2 * lam * np.eye(k)
    c = (y @ Z)[supports]
    return (y @ y - np.max(np.sum(c * np.linalg.solve(blocks, c[..., None])[..., 0], axis=1))) / 2


@pytest.mark.parametrize("n", [15, 60])
@pytest.mark.parametrize("lam", [0.0, 0.01, 0.3])
@pytest.mark.parametrize("route", ["gram", "columns", "little memory"])
def test_deep_trees_reach_the_enumerated_optimum(n, lam, route, monkeypatch):
    sim = example1(n=n, p=24, rho=0.7, snr=1, seed=n)
    goal = SquaresGoal(standardize(Data(sim.X, sim.y)), PENALTIES["ridge"], lam, 5)
    if route == "columns":
        monkeypatch.setattr(gram_goal, "GRAM_COLUMNS", 10)
    if route == "little memory":
        needed = (race.ShrunkLane if lam else race.LeapsLane).bytes_needed(goal)
        monkeypatch.setattr(race, "MEMORY", needed)
    proof = prove(goal, goal.refit(NOTHING), "native", Limits(gap=1e-8))
    truth = ridge_optimum(*brute_force.standardised(sim.X, sim.y), lam, 5)
    assert proof.solution.objective == pytest.approx(truth, rel=1e-8)
    assert proof.lower_bound == pytest.approx(truth, rel=1e-8)


@pytest.mark.parametrize("name", ["l1", "l2"])
@pytest.mark.parametrize("n", [25, 60])
def test_proofs_from_nothing_arrive_at_what_a_long_search_finds(name, n):
    for seed in range(5):
        sim = example1(n=n, p=30, rho=0.7, snr=2, seed=seed)
        problem, penalty = standardize(Data(sim.X, sim.y)), PENALTIES[name]
        lams = penalty.default_lams(problem, 2)[:1] * 0.08
        found = search(problem, penalty, lams, 5, SearchOptions(effort=5)).objective[0, 5]
        goal = SquaresGoal(problem, penalty, lams[0], 5)
        proof = prove(goal, goal.refit(NOTHING), "native", Limits(gap=1e-7))
        assert proof.lower_bound == pytest.approx(found, rel=2e-7)
        assert proof.solution.objective == pytest.approx(found, rel=2e-7)


@pytest.mark.parametrize("name", PENALTIES)
def test_unstandardised_columns_on_wild_scales_are_proven(name):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 6)) + rng.normal(size=(30, 1))
    y = X @ rng.normal(size=6) + rng.normal(size=30)
    X *= [1e4, 1e-8, 1, 1e8, 10, 1e-4]
    problem, limits = standardize(Data(X, y, standardize=False)), Limits()
    for lam in [0.0] if name == "none" else [1e-6, 1.0]:
        truth = brute_force.best_objectives(X - X.mean(axis=0), y - y.mean(), name, lam, 3)[3]
        goal = SquaresGoal(problem, PENALTIES[name], lam, 3)
        proof = prove(goal, goal.refit(NOTHING), "native", limits)
        assert_brackets(goal, proof, limits, truth)
        assert is_optimal(goal, proof, limits)


@pytest.fixture
def hard_goal():
    sim = example1(n=100, p=1000, seed=0)
    return SquaresGoal(standardize(Data(sim.X, sim.y)), PENALTIES["ridge"], 0.05, 7)


def test_ctrl_c_keeps_the_best_model_and_bound(hard_goal, ctrl_c):
    seen = []

    def report(lower, upper):
        seen.append((lower, upper))
        if len(seen) == 6:
            _thread.interrupt_main()

    start = hard_goal.refit(NOTHING)
    proof = prove(hard_goal, start, "native", Limits(report=report))
    assert proof.stop == "interrupted"
    assert 0 < seen[-1][0] <= proof.lower_bound < proof.solution.objective < start.objective


def test_a_problem_beyond_the_memory_cap_says_so(hard_goal, monkeypatch):
    monkeypatch.setattr(race, "MEMORY", 10_000)
    proof = prove(hard_goal, hard_goal.refit(np.arange(7)), "native", Limits())
    assert proof.stop == "memory limit"
    assert proof.lower_bound > 0
    assert not is_optimal(hard_goal, proof, Limits())


@pytest.mark.filterwarnings("error")
def test_a_huge_response_is_proven_without_overflow():
    data = ss.datasets.load_diabetes()
    model = ss.subshrink("y ~ .", data.assign(y=1e45 * data["y"]))
    assert model.fit(k=3, lam=1e47).certify().optimal
