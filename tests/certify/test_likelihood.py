"""Proofs for the other families, against every subset fitted by SciPy on losses written here."""

import _thread
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize, sparse, special

import pysubshrink as ss
from pysubshrink.certify import Clock, Limits, goal_of, is_optimal, prove
from pysubshrink.certify.implications import FREE, no_implications
from pysubshrink.certify.likelihood import bounds, solver
from pysubshrink.certify.likelihood.nodes import new_fitter
from pysubshrink.certify.likelihood.tree import STALE, advance, new_stack
from pysubshrink.certify.native.incumbent import new_incumbent
from pysubshrink.certify.plain import solve_plain
from pysubshrink.certify.ranking import best_few
from pysubshrink.fitting.result import Result
from pysubshrink.model.holder import state_of
from pysubshrink.problem import PENALTIES

FAMILIES = ("binomial", "poisson", "negative_binomial", "gamma", "efron", "breslow")
NOTHING = np.zeros(0, dtype=np.intp)
PENALTY = {
    "none": lambda beta: 0.0,
    "l1": lambda beta: np.abs(beta).sum(),
    "l2": np.linalg.norm,
    "ridge": lambda beta: beta @ beta,
}


class Case:
    """Correlated columns and a response. Options are those of `SubsetShrinkage`."""

    def __init__(self, family, seed, n=40, p=6):
        rng = self.rng = np.random.default_rng(seed)
        self.family, self.is_cox = family, family in ("efron", "breslow")
        self.X = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
        eta = self.X[:, :3] @ [0.6, -0.5, 0.3]
        self.options, self.size = {}, None
        if self.is_cox:
            times = np.ceil(4 * rng.exponential(np.exp(-eta)))
            self.y = np.column_stack([times, rng.random(n) < 0.75])
        elif family == "binomial":
            self.y = 1.0 * (rng.random(n) < special.expit(eta))
        elif family == "gamma":
            self.y = rng.gamma(3, np.exp(eta) / 3)
        else:
            self.y = 1.0 * rng.poisson(rng.gamma(2, np.exp(eta)))

    def with_every_option(self):
        n, rng = len(self.y), self.rng
        self.options = {
            "weights": rng.uniform(0.02, 0.3, n) * (np.arange(n) > 0),
            "offset": rng.normal(0, 0.3, n),
            "keep": ["x6"],
            "groups": [0, 1, 2, 2, 3, 4],
        } | ({"strata": np.arange(n) % 2} if self.is_cox else {})
        return self

    def model(self, penalty, form=np.asarray):
        family = {"family": "cox", "ties": self.family} if self.is_cox else {"family": self.family}
        options = self.options | family
        return ss.SubsetShrinkage(
            self.y, form(self.X), penalty=penalty, standardize=False, **options
        )

    def cell(self, penalty, lam, k, form=np.asarray):
        problem = state_of(self.model(penalty, form).fit(k=0, lam=lam)).training.problem
        self.size = problem.rows.size
        return goal_of(problem, PENALTIES[penalty], lam, k)

    def loss(self):
        y, w = self.y, self.options.get("weights", np.ones(len(self.y)))
        if self.is_cox:
            return partial_likelihood(y, w, self.options.get("strata", 0 * w), self.family)
        saturated = special.xlogy(y, y)
        terms = {
            "binomial": lambda eta: np.logaddexp(0, eta) - y * eta,
            "poisson": lambda eta: saturated - y * eta - y + np.exp(eta),
            "gamma": lambda eta: y / np.exp(eta) - 1 - np.log(y) + eta,
            "negative_binomial": lambda eta: (
                saturated
                - y * eta
                + (y + self.size) * np.log1p((np.exp(eta) - y) / (y + self.size))
            ),
        }[self.family]
        return lambda eta: w @ terms(eta)

    def brute_force(self, penalty, lam, k):
        """The least objective that SciPy reaches on any subset, which is at or above the truth."""
        keep, loss = [int(name[1:]) - 1 for name in self.options.get("keep", [])], self.loss()
        groups = np.array(self.options.get("groups", range(self.X.shape[1])))
        free = np.column_stack([np.ones((len(self.y), 1 - self.is_cox)), self.X[:, keep]])
        offset, first = self.options.get("offset", 0.0), free.shape[1]

        def fit(columns):
            Z = np.column_stack([free, self.X[:, columns]])
            if lam == 0:
                Z = np.linalg.qr(Z)[0][:, : np.linalg.matrix_rank(Z)] * np.sqrt(len(Z))
            if not Z.shape[1]:
                return loss(offset + np.zeros(len(Z)))
            start, limits, size = np.full(Z.shape[1], 0.01), None, PENALTY[penalty]
            if penalty == "l1":  # as positive and negative parts
                Z, size = np.column_stack([Z, -Z[:, first:]]), np.sum
                start = np.zeros(Z.shape[1])
                limits = [(-5, 5)] * first + [(0, 5)] * (2 * len(columns))
            with np.errstate(all="ignore"):
                return optimize.minimize(
                    lambda beta: loss(offset + Z @ beta) + lam * size(beta[first:]),
                    start,
                    method="L-BFGS-B" if limits else "BFGS",
                    bounds=limits,
                    options={"ftol": 1e-13} if limits else {"gtol": 1e-6},
                ).fun

        subsets = [(), *combinations(np.unique(np.delete(groups, keep)), k)]
        return np.nanmin([fit(np.flatnonzero(np.isin(groups, units))) for units in subsets])


def partial_likelihood(y, w, strata, ties):
    time, event = y[:, 0], (y[:, 1] > 0) & (w > 0)
    shares, weights = [], []
    for i in np.flatnonzero(event):
        tied = event & (time == time[i]) & (strata == strata[i])
        gone = tied[:i].sum() / tied.sum() if ties == "efron" else 0
        shares.append(w * ((time >= time[i]) & (strata == strata[i])) * (1 - gone * tied))
        weights.append(w[tied].mean())
    shares, weights = np.array(shares), np.array(weights)
    return lambda eta: weights @ np.log(shares @ np.exp(eta)) - (w * event) @ eta


def assert_proves_the_truth(case, penalty, lam, k, form=np.asarray):
    """From the empty model, so that the tree must find the best one as well."""
    cell, limits = case.cell(penalty, lam, k, form), Limits(gap=1e-7)
    proof = prove(cell, cell.refit(NOTHING), "native", limits)
    truth = case.brute_force(penalty, lam, k)
    assert is_optimal(cell, proof, limits)
    assert proof.lower_bound <= truth + 1e-8
    assert proof.solution.objective == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize("penalty", PENALTY)
@pytest.mark.parametrize("family", FAMILIES)
def test_proofs_agree_with_brute_force(family, penalty):
    seed = 10 * FAMILIES.index(family) + list(PENALTY).index(penalty)
    lam = 0.0 if penalty == "none" else 1.5
    assert_proves_the_truth(Case(family, seed), penalty, lam, 2 + seed % 2)
    case = Case(family, seed + 100).with_every_option()
    assert_proves_the_truth(case, penalty, lam / 10, 2, sparse.csc_array)


@pytest.fixture
def all_nodes_wide(monkeypatch):
    monkeypatch.setattr(solver, "WIDEST_SHRUNK", 1)
    monkeypatch.setattr(solver, "WIDEST_UNSHRUNK", 1)


WIDE_OPTIONS = {
    "plain": {},
    "far from 0": {"intercept": False},
    "bounds": {"bounds": {"x1": (0, 0.15), "x2": (-0.1, 0.1), "x3": (None, 0), "x4": (0, None)}},
    "exclusion": {"exclusive": [["x1", "x2"]]},
}


@pytest.mark.parametrize("penalty", PENALTY)
@pytest.mark.parametrize("family", FAMILIES)
def test_wide_nodes_agree_with_brute_force(family, penalty, all_nodes_wide):
    case = Case(family, 200 + FAMILIES.index(family)).with_every_option()
    assert_proves_the_truth(case, penalty, 0.0 if penalty == "none" else 0.2, 2)


@pytest.mark.parametrize("family", ["binomial", "poisson", "efron"])
def test_wide_nodes_are_proven_with_a_kept_and_a_chosen_column_far_from_0(family, all_nodes_wide):
    case = Case(family, 11).with_every_option()
    truth = case.brute_force("ridge", 0.2, 2)
    case.X[:, [0, 5]] += 1e6
    cell, limits = case.cell("ridge", 0.2, 2), Limits(gap=1e-7)
    proof = prove(cell, cell.refit(NOTHING), "native", limits)
    assert is_optimal(cell, proof, limits)
    assert proof.lower_bound == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize("option", WIDE_OPTIONS)
@pytest.mark.parametrize("penalty", ["l1", "l2", "ridge"])
@pytest.mark.parametrize("family", ["binomial", "poisson", "efron"])
def test_wide_nodes_list_the_best_subsets(family, penalty, option, all_nodes_wide):
    case = Case(family, 3, p=8)
    case.options = dict(WIDE_OPTIONS[option])
    if option == "far from 0":
        case.X[:, 1] += 1e4
        case.options = {} if case.is_cox else case.options
    cell = case.cell(penalty, 2.0, 3)
    subsets = [each for k in range(4) for each in combinations(range(8), k)]
    fits = [cell.refit(np.array(s, dtype=np.intp)) for s in subsets if cell.allows(frozenset(s))]
    truth = sorted({cell.units_of(fit): fit.objective for fit in fits}.values())[:4]
    ranking = best_few(cell, [], 4, Limits())
    assert ranking.proven
    assert [model.objective for model in ranking.solutions] == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize("family", ["binomial", "poisson", "efron"])
def test_the_root_of_a_wide_problem_has_the_bound_of_all_its_columns(family):
    """Newton's method, given room for every column, fits the same relaxation."""
    case = Case(family, 8, n=80, p=200)
    case.X[:, 3:] = case.rng.normal(size=(80, 197))
    cell, columns, found = case.cell("ridge", 2.0, 8), np.arange(200), {}
    goal = cell.objective(columns)
    for width in (8, 200):
        fitter = new_fitter(goal, 2.0, columns, no_implications(200, 8), width)
        stack = new_stack(fitter, np.r_[goal.null_beta, np.zeros(200)])
        for _ in range(5):
            stack.status[0], stack.state[0] = STALE, FREE
            advance(fitter, stack, new_incumbent(goal.null_loss - goal.least_loss, 8, 1e-9), 1)
        found[width] = stack.bound[0], stack.value[0]
    assert 0.98 * found[8][1] <= found[8][0] <= min(found[8][1], found[200][1])


@pytest.mark.parametrize("family", FAMILIES)
def test_an_unfinished_fit_never_bounds_above_the_optimum(family):
    """With a cutoff of almost 0, a fit ends at the first plane that it can lay."""
    case, columns, slack = Case(family, 5), np.arange(3), []
    cell = case.cell("none", 0.0, 3)
    goal, least = cell.problem.objective(cell.penalty, columns), cell.refit(columns).objective
    for _ in range(100):
        fitter = new_fitter(goal, 0.0, columns, no_implications(3, 3), 3)
        stack = new_stack(fitter, case.rng.normal(0, 0.3, len(goal.Zt)))
        advance(fitter, stack, new_incumbent(1e-9, 3, 1e-9), 1)
        assert fitter.plane.numbers[bounds.LEVEL] > 0
        slack.append(least - cell.floor - stack.bound[0])
    assert min(slack) >= -1e-12
    assert max(slack) > 1e-3


def separate(case):
    """Column 4 marks a few rows that it fits perfectly, with an infinite coefficient."""
    if case.is_cox:
        case.y[:5] = np.column_stack([np.arange(1, 6) / 10, np.ones(5)])
        case.X[:, 3] = case.y[:, 1] == 0
    else:
        case.y[:5] = 0
    case.X[:, 4] = np.arange(len(case.y)) < 5
    return case


@pytest.mark.filterwarnings("ignore:.*infinite")
@pytest.mark.parametrize("family", [name for name in FAMILIES if name != "gamma"])
def test_the_infimum_is_proven_when_some_rows_are_separated(family):
    assert_proves_the_truth(separate(Case(family, 1)), "none", 0.0, 3)
    case = separate(Case(family, 2))
    case.options["keep"] = ["x5"]
    assert_proves_the_truth(case, "ridge", 0.5, 2)


def test_a_pair_that_separates_the_classes_is_found_and_bounded_by_zero():
    case = Case("binomial", 0)
    case.y = 1.0 * (case.X[:, 3] > case.X[:, 4])
    cell = case.cell("none", 0.0, 2)
    proof = prove(cell, cell.refit(NOTHING), "native", Limits())
    assert proof.solution.support.tolist() == [3, 4]
    assert proof.lower_bound == 0
    assert is_optimal(cell, proof, Limits())


@pytest.mark.parametrize("distance", [1e-5, 1e-8])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_signal_in_the_difference_of_near_duplicates_is_found(family, distance):
    case = Case(family, 4)
    signal = case.X[:, :3] @ [0.6, -0.5, 0.3]
    case.X = case.rng.normal(size=case.X.shape)
    case.X[:, 1] = case.X[:, 0] + distance * signal
    cell, limits = case.cell("none", 0.0, 2), Limits(gap=1e-6)
    proof = prove(cell, cell.refit(np.array([2, 3])), "native", limits)
    assert is_optimal(cell, proof, limits)
    assert proof.solution.objective == pytest.approx(case.brute_force("none", 0.0, 2), abs=1e-4)


@pytest.mark.parametrize("penalty", PENALTY)
def test_exact_duplicates_are_proven(penalty):
    case = Case("poisson", 6)
    case.X[:, 5] = case.X[:, 0]
    cell, limits = case.cell(penalty, 0.0 if penalty == "none" else 1.0, 3), Limits(gap=1e-7)
    proof = prove(cell, cell.refit(NOTHING), "native", limits)
    slow = solve_plain(cell, cell.refit(NOTHING), limits, Clock(60))
    assert is_optimal(cell, proof, limits)
    assert proof.solution.objective == pytest.approx(slow.solution.objective, rel=1e-7)


def test_a_negative_cox_objective_has_a_gap_that_makes_sense():
    case = Case("efron", 0)
    case.options["weights"] = np.full(40, 1e-3)
    row = case.model("none").fit_path(k_max=3).certify()
    assert all(
        proof.optimal and proof.lower_bound <= proof.upper_bound < 0 for proof in row.values()
    )
    cell = case.cell("none", 0.0, 2)
    upper = cell.refit(NOTHING).objective
    assert cell.gap(cell.floor, upper) == 1
    assert cell.gap((cell.floor + upper) / 2, upper) == pytest.approx(0.5)


def test_each_negative_binomial_cell_is_proven_at_its_own_dispersion():
    case = Case("negative_binomial", 7, n=60)
    path = case.model("none").fit_path(k_max=3)
    for k, proof in path.certify().items():
        case.size = 1 / path.at(k).dispersion
        assert proof.optimal
        assert proof.fit.dispersion == path.at(k).dispersion
        assert proof.upper_bound == pytest.approx(case.brute_force("none", 0.0, k), abs=1e-6)
        assert f"held at {proof.fit.dispersion:.6g}" in str(proof)


@pytest.fixture
def hard_cell():
    return Case("binomial", 0, n=300, p=60).cell("none", 0.0, 20)


def test_the_time_limit_leaves_an_honest_gap(hard_cell):
    limits = Limits(time_limit=0.05)
    proof = prove(hard_cell, hard_cell.refit(NOTHING), "native", limits)
    assert proof.stop == "time limit"
    assert 0 < proof.lower_bound <= hard_cell.refit(np.arange(60)).objective
    assert not is_optimal(hard_cell, proof, limits)


def test_ctrl_c_keeps_the_best_model_and_bound(hard_cell, ctrl_c):
    start, seen = hard_cell.refit(NOTHING), []

    def report(lower, upper):
        if upper < start.objective and not seen:
            seen.append(lower)
            _thread.interrupt_main()

    proof = prove(hard_cell, start, "native", Limits(report=report))
    assert proof.stop == "interrupted"
    assert 0 < seen[0] <= proof.lower_bound < proof.solution.objective < start.objective


def test_a_problem_beyond_the_memory_cap_says_so(hard_cell, monkeypatch):
    monkeypatch.setattr(solver, "MEMORY", 10_000)
    proof = prove(hard_cell, hard_cell.refit(NOTHING), "native", Limits())
    assert proof.stop == "memory limit"
    assert not is_optimal(hard_cell, proof, Limits())


def test_a_better_negative_binomial_model_keeps_the_dispersion_that_was_proven():
    case = Case("negative_binomial", 7, n=60)
    result = state_of(case.model("none").fit(k=2))
    poor = result.training.estimate(2, 0.0, np.array([4, 5]), result.record.plan)
    proof = ss.Fit(Result.of(poor, result.training)).certify()
    case.size = poor.family.size
    assert proof.optimal
    assert proof.upper_bound < poor.objective
    assert proof.upper_bound == pytest.approx(case.brute_force("none", 0.0, 2), abs=1e-6)
    assert proof.fit.dispersion == poor.family.dispersion
    assert proof.fit.aic == pytest.approx(2 * 4 - 2 * proof.fit.llf)
    assert proof.fit.certify().upper_bound == pytest.approx(proof.upper_bound)
