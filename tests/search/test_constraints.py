"""The search under constraints finds what enumeration and SciPy's bounded solvers find."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import lsq_linear, nnls

import pysubshrink as ss
from constrained_truth import any_case, best_objectives, random_known
from family_cases import KINDS, PENALTIES

ALONE = ["bounds", "strong", "weak", "exclusive"]
MIXED = [
    "bounds keep",
    "bounds groups",
    "strong bounds keep",
    "weak exclusive bounds",
    "strong groups keep",
    "exclusive groups keep bounds",
    "weak groups",
]
LAMS = {"none": 0.0, "l1": 0.6, "l2": 0.8, "ridge": 0.3}


def obeys(fit, known):
    columns = [int(name[1:]) - 1 for name in fit.selected]
    slopes = fit.params.drop("Intercept", errors="ignore").to_numpy()
    inside = all(lower <= slopes[j] <= upper for j, (lower, upper) in known.bounds.items())
    units = {known.groups[j] if known.groups else j for j in columns if j not in known.keep}
    return inside and known.allows(columns) and len(units) <= fit.k


def check(kind, penalty, what, seed, p=5, k_max=3):
    made = any_case(kind, 60, p, seed)
    known, lam = random_known(what, p, np.random.default_rng(seed)), LAMS[penalty]
    model = made.model(penalty=penalty, **known.options())
    path = model.fit_path(k_max, None if penalty == "none" else [lam])
    for k, truth in enumerate(best_objectives(made, known, penalty, lam, k_max)):
        fit = path.at(k, lam)
        assert obeys(fit, known)
        assert fit.objective == pytest.approx(truth, rel=1e-6)
        assert fit.deviance == pytest.approx(2 * made.loss(made.eta(fit)), rel=1e-8)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("what", ALONE + MIXED)
def test_least_squares_finds_the_constrained_optimum(what, penalty):
    for seed in range(2):
        check("gaussian", penalty, what, seed, p=6, k_max=4)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_every_family_finds_the_constrained_optimum(kind, penalty):
    seed = 4 * KINDS.index(kind) + list(PENALTIES).index(penalty)
    check(kind, penalty, ALONE[(seed + seed // 4) % 4], seed)
    check(kind, penalty, MIXED[seed % len(MIXED)], seed)


@pytest.mark.parametrize("kind", ["gaussian", "binomial", "efron"])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_every_cell_of_a_wide_path_obeys(kind, is_sparse):
    made = any_case(kind, 50, 900, 1)
    known = random_known("strong bounds exclusive keep", 5, np.random.default_rng(2))
    known.bounds |= dict.fromkeys(range(5, 900), (0, 0.3))
    known.parents |= {j: [j - 400, j - 399] for j in range(500, 900)}
    path = made.model(is_sparse=is_sparse, **known.options()).fit_path(6, n_lambda=4)
    fits = [path.at(k, lam) for k in range(7) for lam in path.lams]
    assert all(obeys(fit, known) for fit in fits)
    assert len(fits[-1].selected) == 7


def test_with_room_for_all_it_is_bounded_least_squares():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 25)) + rng.normal(size=(3000, 1))  # tall enough for moments
    y = X @ rng.normal(size=25) + rng.normal(size=3000)
    for bounds, truth in [
        ((0, None), nnls(X, y)[0]),
        ((-0.5, 0.25), lsq_linear(X, y, (-0.5, 0.25), method="bvls").x),
    ]:
        fit = ss.SubsetShrinkage(y, X, penalty="none", intercept=False, bounds=bounds).fit(k=25)
        np.testing.assert_allclose(fit.params, truth, atol=1e-9)
    assert fit.params.max() == 0.25  # exactly, so that a summary can mark it


@pytest.mark.parametrize("penalty", PENALTIES)
def test_an_interaction_enters_with_parents_that_do_nothing_alone(penalty):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(150, 12)), columns=list("abcdefghijkl"))
    frame["y"] = 2 * frame.a * frame.b + frame.c + rng.normal(size=150)
    model = ss.subshrink("y ~ .**2", frame, penalty=penalty, hierarchy="strong")
    assert model.fit(k=4).selected == ["a", "b", "c", "a:b"]


def test_a_parent_that_l1_holds_at_zero_is_in_the_model_and_counts():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 3))
    y = 3 * X[:, 1] + X[:, 2] + rng.normal(size=200)
    model = ss.SubsetShrinkage(y, X, penalty="l1", hierarchy={"x2": ["x1"]})
    assert model.fit(k=1, lam=5).selected == ["x3"]
    fit = model.fit(k=2, lam=5)
    assert fit.selected == ["x1", "x2"]
    assert fit.params["x1"] == 0


@pytest.mark.parametrize("kind", ["gaussian", "poisson"])
def test_cross_validation_scores_constrained_fits_of_each_fold(kind):
    made = any_case(kind, 60, 5, 3)
    known = random_known("strong bounds keep", 5, np.random.default_rng(3))
    known.bounds[known.keep[0]] = (0.4, 0.9)
    labels, options = np.arange(60) % 3, known.options() | {"penalty": "none", "min_count": 1}
    table = made.model(**options).fit(k_max=3, cv=labels).tuning
    for k in range(4):
        fits = [made[labels != fold].model(**options).fit(k=k) for fold in range(3)]
        parts = [made[labels == fold] for fold in range(3)]
        total = sum(2 * part.loss(part.eta(fit)) for part, fit in zip(parts, fits, strict=True))
        assert table.loc[table.k == k, "error"].item() == pytest.approx(total / made.counts.sum())


@pytest.mark.parametrize("kind", ["gaussian", "binomial"])
def test_a_constant_parent_still_lets_its_child_in(kind):
    made = any_case(kind, 200, 4, 0)
    made.X[:, 3] = 1.0
    fit = made.model(penalty="none", hierarchy={"x1": ["x4"]}).fit(k=3)
    assert fit.selected == ["x1", "x2", "x4"]


def test_a_bound_that_overflows_the_mean_is_named_as_the_cause():
    model = any_case("poisson", 60, 4, 0).model(keep="x4", bounds={"x4": (500, None)})
    with pytest.raises(ValueError, match="bounds of a kept column force"):
        model.fit(k=1)
