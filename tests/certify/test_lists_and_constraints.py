"""Lists of the best subsets, and proofs under constraints, against enumeration.

Every tree starts from the null model, so it must find the answer itself.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

import brute_force
import pysubshrink as ss
from constrained_truth import Known, any_case, best_objectives, least, random_known
from family_cases import KINDS
from pysubshrink.certify import Clock, Limits, Proof, best_few, goal_of, is_optimal, prove, settled
from pysubshrink.certify.native import lanes, race
from pysubshrink.certify.native.signs import has_few_signs
from pysubshrink.certify.plain import solve_plain
from pysubshrink.datasets import example1
from pysubshrink.model.holder import state_of
from pysubshrink.problem import PENALTIES, Data
from pysubshrink.search import pose

NOTHING = np.zeros(0, dtype=int)
LAMS = {"none": 0.0, "l1": 0.6, "l2": 0.8, "ridge": 0.3}
CONSTRAINTS = [
    "free",
    "bounds",
    "strong",
    "weak",
    "exclusive",
    "groups keep",
    "bounds keep",
    "strong bounds groups",
    "weak exclusive bounds keep",
    "strong exclusive",
    "weak groups keep",
]
TIGHT = Limits(gap=1e-8)


def cell(made, known, penalty, k, lam=None):
    lam = LAMS[penalty] if lam is None else lam
    fit = made.model(penalty=penalty, **known.options()).fit(k=0, lam=lam)
    return goal_of(state_of(fit).training.problem, PENALTIES[penalty], lam, k)


def enumerated(goal, known, exactly=False):
    """The objectives of all distinct refits, in order."""
    subsets = (one for k in range(goal.k + 1) for one in known.subsets(len(goal.units), k))
    models = (goal.refit(np.array(columns, dtype=int)) for columns in subsets)
    distinct = {goal.units_of(model): model.objective for model in models}
    return sorted(value for units, value in distinct.items() if not exactly or len(units) == goal.k)


def check_list(goal, known, n, exactly=False, seeds=()):
    ranking = best_few(goal, seeds, n, TIGHT, exactly=exactly)
    assert (ranking.proven, ranking.stop) == (True, "finished")
    objectives = [model.objective for model in ranking.solutions]
    assert objectives == pytest.approx(enumerated(goal, known, exactly)[:n], rel=1e-7)
    assert len({tuple(model.support) for model in ranking.solutions}) == len(objectives)
    return ranking.solutions


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", ["gaussian", *KINDS])
def test_the_proven_optimum_is_that_of_scipy(kind, penalty):
    seed = 4 * ["gaussian", *KINDS].index(kind) + list(PENALTIES).index(penalty)
    made, rng = any_case(kind, 50, 5, seed), np.random.default_rng(seed)
    for what in CONSTRAINTS[1:] if kind == "gaussian" else [CONSTRAINTS[1 + seed % 10]]:
        known = random_known(what, 5, rng)
        goal = cell(made, known, penalty, 3)
        truth = best_objectives(made, known, penalty, goal.lam, 3)[3]
        proof = prove(goal, goal.refit(NOTHING), "native", TIGHT)
        assert is_optimal(goal, proof, TIGHT)
        assert proof.lower_bound == pytest.approx(truth, rel=1e-6)
        chosen = proof.solution.support.tolist()
        assert least(made, known, penalty, goal.lam, chosen) == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("what", CONSTRAINTS)
def test_lists_are_those_of_enumeration(what, penalty):
    seed = 4 * CONSTRAINTS.index(what) + list(PENALTIES).index(penalty)
    for kind in ("gaussian", KINDS[seed % len(KINDS)]):
        made, known = (
            any_case(kind, 50, 7, seed),
            random_known(what, 7, np.random.default_rng(seed)),
        )
        goal = cell(made, known, penalty, 3 + seed % 2)
        best = check_list(goal, known, 6, exactly=seed % 3 == 0)
        for model in best[-1:]:
            truth = least(made, known, penalty, goal.lam, model.support.tolist())
            assert model.objective == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("what", ["strong", "weak exclusive"])
def test_each_tree_alone_follows_the_rules_in_its_lanes(what, penalty, monkeypatch):
    monkeypatch.setattr(lanes, "SPELL", 5_000)
    for seed in range(2):
        made, known = (
            any_case("gaussian", 20, 9, seed),
            random_known(what, 9, np.random.default_rng(seed)),
        )
        goal = cell(made, known, penalty, 4 + seed)
        truth, start = enumerated(goal, known)[0], goal.refit(NOTHING)
        proofs = [solve_plain(goal, start, TIGHT, Clock(60))]
        for kind in [race.LeapsLane, race.ShrunkLane][: 1 + (goal.lam > 0)]:
            monkeypatch.setattr(race, "_entrants", lambda *_, k=kind: [race._Entrant(k, 1 << 24)])
            proofs.append(prove(goal, start, "native", TIGHT))
        assert [proof.lower_bound for proof in proofs] == pytest.approx([truth] * len(proofs))


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("bounds", [None, (0, np.inf), (-0.3, 0.5)])
def test_wide_data_with_duplicates_and_constants(bounds, penalty):
    for seed in range(6):
        X, y = brute_force.awkward_problem(seed, p=6)
        known = Known(bounds=dict.fromkeys(range(6), bounds) if bounds else {})
        known.parents = {0: [1]} if seed % 2 else {}
        lam = LAMS[penalty] / 4
        fit = ss.SubsetShrinkage(y, X, penalty=penalty, **known.options()).fit(k=0, lam=lam)
        goal = goal_of(state_of(fit).training.problem, PENALTIES[penalty], lam, 3)
        proof = prove(goal, goal.refit(NOTHING), "native", TIGHT)
        assert is_optimal(goal, proof, TIGHT)
        assert proof.lower_bound == pytest.approx(enumerated(goal, known)[0], rel=1e-7)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_leaps_and_bounds_follows_a_few_signs(penalty):
    for seed in range(4):
        made = any_case("gaussian", 30, 8, seed)
        known = Known(
            bounds={0: (-np.inf, 0), 2: (0, np.inf)}, parents={3: [4]} if seed % 2 else {}
        )
        if seed == 2:  # a copy of a bounded column leaves signs in doubt
            made.X[:, 7] = -made.X[:, 2]
        goal = cell(made, known, penalty, 2 + seed, LAMS[penalty] / 1000)
        start = goal.refit(np.array([1]))
        assert has_few_signs(goal, start)
        proof = prove(goal, start, "native", TIGHT)
        assert proof.lower_bound == pytest.approx(enumerated(goal, known)[0], rel=1e-7)
        if seed != 2:
            check_list(goal, known, 8)


def test_a_constant_parent_is_in_the_model_of_its_child():
    made, known = any_case("gaussian", 40, 5, 0), Known(parents={0: [4]})
    made.X[:, 4] = 1.0
    goal = cell(made, known, "ridge", 3)
    assert {0, 4} <= set(check_list(goal, known, 4)[0].support)


def test_a_lasso_of_few_columns_has_few_subsets_among_many():
    sim = example1(n=100, p=60, seed=0)
    problem = pose(Data(sim.X, sim.y))
    goal = goal_of(problem, PENALTIES["l1"], np.sort(np.abs(problem.gradient))[-4], 10)
    ranking = best_few(goal, [], 100, Limits())
    top = np.argsort(-np.abs(problem.gradient))[:3]
    assert ranking.proven
    assert 4 <= len(ranking.solutions) <= 8
    assert all(set(model.support) <= set(top) for model in ranking.solutions)


def test_room_for_all_gives_non_negative_least_squares():
    sim = example1(n=60, p=40, snr=1, seed=0)
    fit = ss.SubsetShrinkage(sim.y, sim.X, penalty="none", bounds=(0, None)).fit(k=0)
    goal = goal_of(state_of(fit).training.problem, PENALTIES["none"], 0.0, 35)
    proof = prove(goal, goal.refit(NOTHING), "native", TIGHT)
    assert proof.lower_bound == pytest.approx(
        nnls(*brute_force.standardised(sim.X, sim.y))[1] ** 2 / 2
    )


def test_seeds_good_or_bad_do_not_change_the_list():
    made, known = any_case("gaussian", 40, 8, 3), Known(exclusive=[[0, 1]])
    goal = cell(made, known, "l2", 3)
    best = check_list(goal, known, 8)
    others = [goal.refit(np.array(columns)) for columns in ([0, 1], [7], [0, 2, 3, 4])]
    check_list(goal, known, 8, seeds=[*others, *best[::2], *best[::3]])


def test_columns_that_are_left_out_are_in_no_model():
    made = any_case("gaussian", 40, 6, 1)
    goal = cell(made, Known(), "none", 2)
    ranking = best_few(goal, [goal.refit(np.arange(2))], 50, TIGHT, left_out=np.array([0, 3]))
    assert ranking.proven
    assert len(ranking.solutions) == 1 + 4 + 6
    assert not any({0, 3} & set(model.support) for model in ranking.solutions)


def test_a_list_is_unproven_without_time_or_memory(monkeypatch):
    goal = cell(any_case("gaussian", 40, 6, 1), Known(), "none", 2)
    seed = goal.refit(np.arange(2))
    late = best_few(goal, [seed], 3, replace(TIGHT, time_limit=0.0))
    assert (late.solutions[0], late.proven, late.stop) == (seed, False, "time limit")
    monkeypatch.setattr(race, "MEMORY", 0)
    assert best_few(goal, [seed], 3, TIGHT)[1:] == (False, "memory limit")


def test_a_model_that_the_rules_forbid_is_never_reported():
    goal = cell(any_case("gaussian", 40, 6, 1), Known(exclusive=[[0, 1]]), "none", 2)
    start, forbidden = goal.refit(np.arange(1)), goal.refit(np.arange(2))
    assert forbidden.objective < start.objective
    assert settled(goal, start, Proof(forbidden, 0.0, "finished")).solution is start


@pytest.mark.parametrize("kind", ["gaussian", "poisson"])
def test_certificates_of_a_path_are_of_the_constrained_models(kind):
    made = any_case(kind, 50, 5, 2)
    known = Known(bounds={0: (-np.inf, 0), 4: (0.1, 0.4)}, parents={1: [0]}, keep=(4,))
    path = made.model(penalty="l1", **known.options()).fit_path(3, [0.6])
    truth = best_objectives(made, known, "l1", 0.6, 3)
    for k, certificate in path.certify(gap=1e-8).items():
        assert certificate.optimal
        assert certificate.lower_bound == pytest.approx(truth[k], rel=1e-6)
