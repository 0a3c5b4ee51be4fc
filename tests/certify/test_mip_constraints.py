"""Gurobi and SCIP under bounds, hierarchy and exclusion, against enumeration."""

from functools import partial
from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import minimize

from brute_force import VALUES, awkward_problem
from optional import require
from pysubshrink.certify import Limits, goal_of, is_optimal
from pysubshrink.certify.mip import attempt
from pysubshrink.certify.mip.formulation import SHAPES
from pysubshrink.certify.solve import solve_mip
from pysubshrink.constraints import Constraints
from pysubshrink.problem import PENALTIES, Data
from pysubshrink.search import pose

solve_gurobi, solve_scip = partial(solve_mip, "gurobi"), partial(solve_mip, "scip")
SOLVERS = {"gurobipy": solve_gurobi, "pyscipopt": solve_scip}
NOTHING = np.zeros(0, dtype=np.intp)
INTERVALS = [(-np.inf, np.inf), (0, np.inf), (-np.inf, 0), (-0.3, 0.2), (0, 0.4), (-np.inf, 0.1)]
KEPT_INTERVALS = [(0.5, np.inf), (-2, -1), (0, np.inf), (-0.1, 0.1), (-np.inf, np.inf)]


@pytest.fixture(params=SOLVERS)
def solve(request):
    require(request.param)
    return SOLVERS[request.param]


def constrained_goal(seed, penalty):
    """Six awkward columns, under each mixture of constraints in turn."""
    X, y = awkward_problem(seed, p=6)
    rng, options = np.random.default_rng([seed, 2]), {}
    keep = np.array([0]) if rng.random() < 0.5 else NOTHING
    if seed % 4 != 1:
        limits = np.array(INTERVALS)[rng.integers(len(INTERVALS), size=6)]
        limits[keep] = KEPT_INTERVALS[rng.integers(len(KEPT_INTERVALS))]
        options |= {"lower": limits[:, 0].copy(), "upper": limits[:, 1].copy()}
    if seed % 4 in (1, 2):
        hierarchy = ["strong", "weak"][rng.integers(2)]
        options |= {"hierarchy": hierarchy, "parents": {3: (0, 1), 4: (1, 2)}}
    if seed % 4 in (1, 3):
        options["exclusive"] = [(((0,), (2,), (5,)),), (((1, 2), (4, 5)),)][rng.integers(2)]
    groups = np.array([0, 1, 1, 2, 3, 4]) if seed % 5 == 0 else None
    constraints = Constraints(**options)
    problem = pose(Data(X, y, keep=keep, groups=groups, constraints=constraints))
    share = rng.choice([1e-3, 0.03, 0.3]) * (penalty != "none")
    lam = share * (1.0 if penalty == "ridge" else np.sqrt(problem.total))
    return goal_of(problem, PENALTIES[penalty], float(lam), int(rng.integers(1, 5)))


def is_allowed(data, columns):
    inside, constraints = {*columns, *data.keep.tolist()}, data.constraints
    enough = all if constraints.hierarchy == "strong" else any
    children = inside.intersection(constraints.parents)
    return all(enough(j in inside for j in constraints.parents[c]) for c in children) and all(
        sum(not inside.isdisjoint(rival) for rival in rivals) <= 1
        for rivals in constraints.exclusive
    )


def bounded_minimum(goal, columns):
    """By SciPy, with each coefficient split into its positive and its negative part."""
    data, name, lam = goal.problem.data, goal.penalty.name, goal.lam
    at = np.array([*columns, *data.keep], dtype=np.intp)
    X, y = data.X[:, at] - data.X[:, at].mean(axis=0), data.y - data.y.mean()
    norms = np.where(np.ptp(X, axis=0) > 0, np.linalg.norm(X, axis=0), 1.0)
    Z, penalised = X / norms, np.arange(len(at)) < len(columns)
    lower, upper = np.array(data.constraints.limits(at)) * norms
    ends = np.array([np.r_[lower, -upper], np.r_[upper, -lower]]).clip(0).T

    def value_and_slope(parts):
        beta = parts[: len(at)] - parts[len(at) :]
        r, own = y - Z @ beta, beta * penalised
        if name == "l1":
            weights = lam * np.r_[penalised, penalised]
            return r @ r / 2 + weights @ parts, np.r_[-r @ Z, r @ Z] + weights
        pull = own / max(np.linalg.norm(own), 1e-100) if name == "l2" else 2 * own
        slope = lam * pull - r @ Z
        return r @ r / 2 + lam * VALUES[name](own), np.r_[slope, -slope]

    if not len(at):
        return y @ y / 2
    guess = np.linalg.lstsq(Z, y)[0]
    parts = np.r_[guess, -guess].clip(*ends.T)
    for method in "L-BFGS-B", "SLSQP":  # either can stall
        options = {"method": method, "bounds": ends, "options": {"ftol": 1e-14}}
        found = minimize(value_and_slope, parts, jac=True, **options).x
        parts = min(parts, found, key=lambda each: value_and_slope(each)[0])
    return value_and_slope(parts)[0]


def check(goal, proof):
    data, units, best = goal.problem.data, goal.units, proof.solution
    free = np.setdiff1d(np.arange(6), data.keep)
    choices = [c for k in range(goal.k + 1) for c in combinations(np.unique(units[free]), k)]
    subsets = [set(free[np.isin(units[free], choice)].tolist()) for choice in choices]
    subsets = [each for each in subsets if is_allowed(data, each)]
    largest = [each for each in subsets if not any(each < other for other in subsets)]
    optimum = min(bounded_minimum(goal, sorted(each)) for each in largest)
    rounding = 1e-7 * optimum + 1e-12 * goal.problem.total
    assert set(free[np.isin(units[free], units[best.support])].tolist()) in subsets
    assert proof.lower_bound <= optimum + rounding
    assert best.objective == pytest.approx(optimum, rel=1e-4, abs=rounding)
    assert is_optimal(goal, proof, Limits())


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_constrained_optimum_is_found_and_proven(solve, penalty):
    for seed in range(16):
        goal = constrained_goal(seed, penalty)
        check(goal, solve(goal, goal.refit(NOTHING), Limits()))


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("shape", SHAPES[1:])
def test_the_smaller_models_keep_the_constraints(monkeypatch, penalty, shape):
    require("gurobipy")
    monkeypatch.setattr(attempt, "SHAPES", [shape])
    for seed in range(24, 28):
        goal = constrained_goal(seed, penalty)
        check(goal, solve_gurobi(goal, goal.refit(NOTHING), Limits()))


def noisy_columns():
    rng = np.random.default_rng(0)
    return rng.normal(size=(30, 6)), 0.1 * rng.normal(size=30)


@pytest.mark.parametrize("is_dead", [False, True])
def test_a_parent_held_at_zero_stays_in_the_support(solve, is_dead):
    X, noise = noisy_columns()
    X[:, 1] = 1.0 if is_dead else X[:, 1]
    constraints = Constraints(np.zeros(6), np.full(6, np.inf), "strong", {3: (1,)})
    problem = pose(Data(X, 3 * X[:, 3] - X[:, 1] + noise, constraints=constraints))
    goal = goal_of(problem, PENALTIES["none"], 0.0, 2)
    proof = solve(goal, goal.refit(NOTHING), Limits())
    assert proof.solution.support.tolist() == [1, 3]
    assert proof.solution.beta[0] == 0
    check(goal, proof)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_a_copy_of_a_kept_column_makes_up_for_its_bound(solve, penalty):
    X, noise = noisy_columns()
    X[:, 5], lower, upper = X[:, 0], np.full(6, -np.inf), np.r_[1.0, np.full(5, np.inf)]
    data = Data(X, 4 * X[:, 0] + noise, keep=np.array([0]), constraints=Constraints(lower, upper))
    goal = goal_of(pose(data), PENALTIES[penalty], 0.1 * (penalty != "none"), 1)
    proof = solve(goal, goal.refit(NOTHING), Limits())
    assert proof.solution.support.tolist() == [5]
    check(goal, proof)
