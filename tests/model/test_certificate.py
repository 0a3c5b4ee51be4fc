"""Certificates of fits and of rows. A scripted solver stands in where a stop must be exact."""

import pickle

import numpy as np
import pytest

import pysubshrink as ss
from brute_force import awkward_problem, best_objectives, standardised
from pysubshrink.certify import Proof
from pysubshrink.fitting.proofs import certificates as proving
from pysubshrink.fitting.result import Result
from pysubshrink.model import Fit
from pysubshrink.model.holder import state_of


@pytest.fixture
def model():
    return ss.subshrink("y ~ .", ss.datasets.load_diabetes())


def words(thing):
    return " ".join(str(thing).split())


@pytest.mark.parametrize("penalty", ["l2", "l1", "ridge", "none"])
@pytest.mark.parametrize("seed", range(8))
def test_a_row_is_proven_and_brackets_brute_force(penalty, seed):
    X, y = awkward_problem(seed)
    lam = 0 if penalty == "none" else 0.3
    truth = best_objectives(*standardised(X, y), penalty, lam, 5)
    row = ss.SubsetShrinkage(y, X, penalty=penalty).fit_path(5, n_lambda=3, effort=0).certify(lam)
    assert list(row) == list(range(6))
    slack = 1e-9 * truth[0]
    for k, proof in row.items():
        assert proof.optimal
        assert proof.lower_bound - slack <= truth[k] <= proof.upper_bound + slack
        assert (proof.fit.k, proof.fit.lam) == (k, lam)
        assert len(proof.fit.selected) <= k


def test_a_certificate_is_read_only_and_survives_pickling(model):
    fit = model.fit(k=3)
    proof = pickle.loads(pickle.dumps(fit.certify()))
    assert isinstance(proof, ss.Certificate)
    assert proof.optimal
    assert proof.conditional_bound is None
    assert proof.upper_bound == fit.objective
    assert "Optimality: proven optimal" in words(proof.fit.summary())
    assert "CV error" in words(proof.fit.summary())
    assert "not certified" in words(fit.summary())
    with pytest.raises(AttributeError):
        proof.gap = 0


def test_a_better_model_does_not_inherit_the_tuned_error(model):
    tuned = model.fit(k=2)
    training, record = state_of(tuned).training, state_of(tuned).record
    record = training.estimate(2, tuned.lam, np.array([0, 1]), record.plan, record.tuning)
    proof = Fit(Result.of(record, training)).certify()
    assert proof.fit.selected == tuned.selected
    assert "better than the starting one" in str(proof)
    assert "CV error" not in words(proof.fit.summary())
    assert "which tuning did not score" in words(proof.fit.summary())


def test_an_early_stop_and_a_conditional_bound_are_printed_as_such(model, monkeypatch):
    def solver(goal, start, name, limits):
        return Proof(start, 0.75 * start.objective, "memory limit", start.objective)

    monkeypatch.setattr(proving, "prove", solver)
    proof = model.fit(k=3, lam=1).certify(solver="scip", big_m="auto")
    assert not proof.optimal
    assert proof.gap == pytest.approx(0.25)
    for text in (str(proof), repr(proof), words(proof.fit.summary())):
        assert "memory limit" in text
        assert "25%" in text
        assert "conditional bound" in text.lower()


def test_certifying_again_keeps_the_earlier_bound(model):
    first = model.fit(k=3, lam=1).certify()
    assert first.fit.certify(time_limit=0).lower_bound == first.lower_bound


@pytest.mark.parametrize("raises", [True, False])
def test_ctrl_c_ends_the_row_and_keeps_what_is_known(model, monkeypatch, raises):
    asked = []

    def solver(goal, start, name, limits):
        asked.append(goal.k)
        if goal.k < 3:
            return Proof(start, start.objective, "finished")
        if raises:
            raise KeyboardInterrupt
        return Proof(start, start.objective / 2, "interrupted")

    monkeypatch.setattr(proving, "prove", solver)
    row = model.fit_path(5, lams=[1]).certify()
    assert asked == [1, 2, 3]
    assert [proof.optimal for proof in row.values()] == [True] * 3 + [False] * 3
    assert row[3].gap == pytest.approx(1 if raises else 0.5)
    assert row[5].lower_bound == 0
    assert "interrupted" in str(row[5])


def test_a_row_shares_its_time_and_passes_bounds_to_smaller_k(model, monkeypatch):
    clock, asked = [0.0], []

    def solver(goal, start, name, limits):
        asked.append((goal.k, limits.time_limit))
        if goal.k != 2:
            return Proof(start, start.objective, "finished")
        clock[0] += limits.time_limit
        return Proof(start, 0.0, "time limit")

    monkeypatch.setattr(proving, "prove", solver)
    monkeypatch.setattr("pysubshrink.certify.clock.perf_counter", lambda: clock[0])
    row = model.fit_path(5, lams=[1]).certify(time_limit=60)
    assert asked == [(1, 12), (2, 15), (3, 15), (4, 22.5), (5, 45), (2, 45)]
    assert row[2].lower_bound == pytest.approx(row[3].upper_bound)
    assert not row[2].optimal


def test_progress_shows_only_when_asked(model, capsys):
    fit = model.fit(k=3, lam=1)
    fit.certify()
    assert capsys.readouterr().err == ""
    fit.certify(progress=True)
    assert "Certifying k = 3: gap" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"solver": "cplex"}, ValueError, "solver='cplex' is unknown"),
        ({"time_limit": -1}, ValueError, "time_limit must be"),
        ({"gap": 5}, ValueError, "For 1%, give gap=0.01"),
        ({"big_m": 10}, ValueError, "native solver needs no big_m"),
        ({"big_m": 0, "solver": "scip"}, ValueError, "above 0, or 'auto'"),
        ({"big_m": "large", "solver": "gurobi"}, TypeError, "above 0, or 'auto'"),
    ],
)
def test_bad_options_are_named(model, options, error, message):
    with pytest.raises(error, match=message):
        model.fit(k=2, lam=1).certify(**options)
