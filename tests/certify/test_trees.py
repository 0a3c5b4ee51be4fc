"""Working sets, the unshrunk bound at a node, and trees shared among lanes and threads."""

import numpy as np
import pytest

import brute_force
import pysubshrink as ss
from pysubshrink.certify import Limits, SquaresGoal, is_optimal, prove
from pysubshrink.certify.implications import FREE, OUT
from pysubshrink.certify.native import gram_goal, lanes, race, shrunk, working_set
from pysubshrink.certify.native.gram_goal import new_gram_goal
from pysubshrink.certify.native.incumbent import new_incumbent
from pysubshrink.certify.native.unshrunk import new_unshrunk, unshrunk_bound
from pysubshrink.datasets import example1
from pysubshrink.problem import PENALTIES, Data
from pysubshrink.search import standardize

NOTHING = np.zeros(0, dtype=int)


@pytest.fixture
def short_spells(monkeypatch):
    """Even a small tree is then spread over the lanes, and meets its rival."""
    monkeypatch.setattr(lanes, "SPELL", 20_000)
    monkeypatch.setattr(race, "HEAD_START", 0)


def small_goal(name, seed):
    rng = np.random.default_rng(seed)
    sim = example1(n=int(rng.choice([9, 40])), p=11, rho=0.8, snr=1, k=3, seed=seed)
    problem, penalty = standardize(Data(sim.X, sim.y)), PENALTIES[name]
    lam = float(penalty.default_lams(problem, 2)[0] * rng.choice([1e-7, 1e-3, 0.03, 0.2]))
    truth = brute_force.best_objectives(*brute_force.standardised(sim.X, sim.y), name, lam, 4)[4]
    return SquaresGoal(problem, penalty, lam, 4), truth


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("kind", [race.ShrunkLane, race.LeapsLane])
def test_each_tree_alone_brackets_the_optimum_after_every_round(
    name, kind, short_spells, monkeypatch
):
    monkeypatch.setattr(working_set, "WIDEST", 7)
    monkeypatch.setattr(shrunk, "STORED", 5)
    most_lanes = 0
    for seed in range(8):
        monkeypatch.setattr(gram_goal, "GRAM_COLUMNS", 5 if seed % 2 else 100)
        goal, truth = small_goal(name, seed)
        start = goal.refit(NOTHING)
        best, own = (new_incumbent(start.objective, goal.k, 1e-7) for _ in range(2))
        tree = lanes.Tree((kind if goal.lam else race.LeapsLane)(goal, start, own, 1 << 24))
        while not tree.is_done:
            tree.advance(best, map, np.inf)
            assert tree.lower_bound(best, start.objective) <= truth * (1 + 1e-9)
        found = goal.refit(best.support[best.support >= 0])
        assert found.objective == pytest.approx(truth, rel=1e-6)
        most_lanes = max(most_lanes, len(tree.lanes))
    assert most_lanes > 1


@pytest.mark.parametrize("name", ["l1", "l2", "ridge"])
def test_a_narrow_working_set_of_groups_reaches_the_enumerated_optimum(name, monkeypatch):
    monkeypatch.setattr(working_set, "WIDEST", 1)
    groups = np.array([0, 1, 2, 0, 3, 4, 4, 5, 0, 6, 7, 1])
    for seed in range(4):
        sim = example1(n=30, p=12, rho=0.7, seed=seed)
        fit = ss.SubsetShrinkage(sim.y, sim.X, penalty=name, groups=groups).fit(k=2, lam=0.2)
        goal = SquaresGoal(fit._state.training.problem, PENALTIES[name], 0.2, 2)
        pairs = ((a, b) for a in range(8) for b in range(a))
        truth = min(goal.refit(np.flatnonzero(np.isin(groups, two))).objective for two in pairs)
        proof = prove(goal, goal.refit(NOTHING), "native", Limits(gap=1e-8))
        assert proof.lower_bound == pytest.approx(truth, rel=2e-8)


@pytest.mark.parametrize("name", ["l1", "ridge"])
def test_the_unshrunk_bound_is_the_fit_of_the_columns_that_are_not_out(name):
    rng = np.random.default_rng(0)
    sim = example1(n=60, p=20, rho=0.9, seed=0)
    goal = SquaresGoal(standardize(Data(sim.X, sim.y)), PENALTIES[name], 0.01, 3)
    whole = new_unshrunk(new_gram_goal(goal, False), 60, 1 << 20)
    Z, y = brute_force.standardised(sim.X, sim.y)
    for _ in range(10):
        state = rng.choice([FREE, OUT], 20).astype(np.int8)
        left = Z[:, state == FREE]
        matrix = left.T @ left + (0.02 if name == "ridge" else 0) * np.eye(left.shape[1])
        truth = (y @ y - y @ left @ np.linalg.solve(matrix, y @ left)) / 2
        bound = getattr(unshrunk_bound, "py_func", unshrunk_bound)
        with pytest.MonkeyPatch.context() as patch:  # a step cannot be called from Python
            patch.setitem(bound.__globals__, "dot", lambda a, b, n: a[:n] @ b[:n])
            assert truth * (1 - 1e-6) < bound(whole, state, np.inf) <= truth


@pytest.mark.parametrize("name", ["l1", "l2", "ridge"])
@pytest.mark.parametrize(("n", "p", "k"), [(1000, 150, 8), (40, 100, 3)])
def test_a_tiny_penalty_takes_few_more_rounds_than_none(name, n, p, k):
    sim = example1(n=n, p=p, rho=0.9, snr=20, k=k, seed=0)
    problem, rounds = standardize(Data(sim.X, sim.y)), []
    goal = SquaresGoal(problem, PENALTIES[name], 1e-9, k)
    start = goal.refit(np.flatnonzero(sim.beta))
    limits = Limits(report=lambda *bounds: rounds.append(bounds))
    assert is_optimal(goal, prove(goal, start, "native", limits), limits)
    assert len(rounds) < 30


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_finished_proof_is_the_same_on_any_number_of_threads(penalty, short_spells):
    sim = example1(n=40, p=22, rho=0.7, seed=1)
    model = ss.SubsetShrinkage(sim.y, sim.X, penalty=penalty)
    fit = model.fit(k=5, lam=0 if penalty == "none" else 0.1, method="dfo")
    proofs = [fit.certify(gap=0.01, n_jobs=n_jobs) for n_jobs in (1, 2, 5)]
    assert all(proof.optimal for proof in proofs)
    assert len({(p.lower_bound, p.upper_bound, tuple(p.fit.selected)) for p in proofs}) == 1


def test_a_path_takes_threads():
    sim = example1(n=40, p=12, seed=1)
    path = ss.SubsetShrinkage(sim.y, sim.X).fit_path(k_max=3, lams=[0.3])
    assert all(proof.optimal for proof in path.certify(n_jobs=2).values())
    with pytest.raises(ValueError, match="n_jobs cannot be 0"):
        path.certify(n_jobs=0)


def test_threads_are_refused_where_a_proof_cannot_use_them():
    sim = example1(n=40, p=8, seed=1)
    with pytest.raises(ValueError, match="n_jobs=2 is not available for solver='scip'"):
        ss.SubsetShrinkage(sim.y, sim.X).fit(k=2, lam=1).certify(solver="scip", n_jobs=2)
    logistic = ss.SubsetShrinkage(sim.y > 0, sim.X, family="binomial").fit(k=2, lam=1)
    with pytest.raises(ValueError, match="n_jobs=2 is not available for families other"):
        logistic.certify(n_jobs=2)
