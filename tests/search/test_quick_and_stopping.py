import threading

import numpy as np
import pytest

import brute_force
from pysubshrink.basics.stopping import Stopped, stop_if_asked, stoppable
from pysubshrink.problem import PENALTIES, Data, SearchOptions
from pysubshrink.search import pose, search, standardize
from pysubshrink.search.squares import swap
from pysubshrink.tuning.threads import Workers

QUICK = SearchOptions(effort=0)


def sixty_of_ninety():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(250, 90))
    return X, X[:, :60].sum(axis=1) + 0.3 * rng.normal(size=250)


def grid(problem, name):
    return np.r_[PENALTIES[name].default_lams(problem, 5), 0.0]


@pytest.mark.parametrize("name", ["l1", "l2", "ridge"])
@pytest.mark.parametrize("per_group", [1, 2])
def test_a_quick_search_fills_the_sizes_between_its_checkpoints(name, per_group):
    X, y = sixty_of_ninety()
    groups = np.arange(90) // per_group if per_group > 1 else None
    problem, k = standardize(Data(X, y, groups=groups)), 60 // per_group
    surface = search(problem, PENALTIES[name], grid(problem, name), 80 // per_group, QUICK)
    assert sorted(surface.support(5, k)) == list(range(60))
    assert (np.diff(surface.objective[5]) < 0).all()
    Z, centred = brute_force.standardised(X, y)
    model = surface.solution(3, k - 1)
    reached = brute_force.objective(Z[:, model.support], centred, model.beta, name, surface.lams[3])
    assert surface.objective[3, k - 1] == pytest.approx(reached)


def test_a_lambda_that_only_large_models_survive_gets_one():
    problem = standardize(Data(*sixty_of_ninety()))
    order = np.argsort(-np.abs(problem.c))
    lam = np.linalg.norm(problem.c[order[:70]])
    surface = search(problem, PENALTIES["l2"], np.array([lam]), 80, QUICK)
    assert surface.sizes[0, [69, 80]].tolist() == [0, 80]


@pytest.mark.parametrize("effort", [0, 1])
def test_a_duration_is_found_beside_many_stronger_columns(effort):
    rng = np.random.default_rng(0)
    X, duration = rng.normal(size=(400, 30)), rng.normal(size=400)
    y = 3 * X[:, :18].sum(axis=1) + 0.4 * duration + rng.normal(size=400)
    X[:, 29] = X[:, 28] + 1e-8 * duration
    problem, options = standardize(Data(X, y)), SearchOptions(effort=effort)
    surface = search(problem, PENALTIES["none"], np.zeros(1), 22, options)
    assert sorted(surface.support(0, 20)) == [*range(18), 28, 29]


@pytest.mark.parametrize("effort", [0.4, 1])
@pytest.mark.parametrize("groups", [None, np.arange(90) // 2])
def test_the_answer_does_not_depend_on_the_spells(monkeypatch, effort, groups):
    problem, surfaces = standardize(Data(*sixty_of_ninety(), groups=groups)), []
    for spell in (1.0, 1e30):
        monkeypatch.setattr(swap, "SPELL", spell)
        options = SearchOptions(effort=effort)
        surfaces.append(search(problem, PENALTIES["l2"], grid(problem, "l2"), 12, options))
    for name in ("objective", "supports", "betas"):
        np.testing.assert_array_equal(*(getattr(each, name) for each in surfaces))


def test_a_search_ends_once_its_flag_is_set():
    problem, flag = pose(Data(*sixty_of_ninety())), threading.Event()

    def task():
        flag.set()
        return problem.search(PENALTIES["l2"], np.ones(1), 5, QUICK)

    with pytest.raises(Stopped):
        stoppable(task, flag)()
    stop_if_asked()  # the flag went with its task


def test_an_interrupt_ends_the_tasks_on_other_threads():
    started, stopped = threading.Event(), threading.Event()

    def interrupted():
        started.wait(30)
        raise KeyboardInterrupt

    def long():
        started.set()
        try:
            for _ in range(3000):
                stop_if_asked()
                stopped.wait(0.01)
        except Stopped:
            stopped.set()

    with pytest.raises(KeyboardInterrupt):
        Workers(n_jobs=2).run([interrupted, long], "")
    assert stopped.wait(20)
