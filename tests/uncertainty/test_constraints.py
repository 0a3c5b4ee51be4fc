"""Constraints hold in every resample and in the average, and nowhere else."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.optimize import lsq_linear, minimize

import pysubshrink as ss
from pysubshrink.fitting import refitting
from pysubshrink.model.holder import state_of
from pysubshrink.search import pose
from pysubshrink.search.ridge import STRENGTHS, ridge_path
from pysubshrink.uncertainty import rivals
from pysubshrink.uncertainty.averaging import average_rows

FORMULA = "y ~ a * b + c + d + e"
ALL = {"bounds": {"e": (0, None), "a": (0, 0)}, "hierarchy": "strong", "exclusive": [["c", "d"]]}


def table(family="gaussian", n=150, seed=0):
    """Left free, a fit takes a:b without its parents, both c and d, and a negative e."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(rng.normal(size=(n, 5)), columns=list("abcde"))
    eta = (rows.a * rows.b + rows.c + rows.d - rows.e).to_numpy() / 2
    y = {
        "gaussian": eta + rng.normal(size=n) / 4,
        "binomial": rng.binomial(1, 1 / (1 + np.exp(-4 * eta))),
        "poisson": rng.poisson(np.exp(eta)),
        "negative_binomial": rng.poisson(np.exp(eta) * rng.gamma(4, 1 / 4, n)),
        "gamma": np.exp(eta) * rng.gamma(4, 1 / 4, n),
        "cox": rng.exponential(np.exp(-2 * eta)),
    }
    return rows.assign(y=y[family])


def flat(printed):
    return " ".join(str(printed).split())


@pytest.fixture
def fit():
    return ss.subshrink(FORMULA, table(), **ALL).fit(k_max=5, lams=[0.1], cv=3, repeats=1)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.stability(n_subsamples=6),
        lambda fit: fit.inference(n_splits=4),
        lambda fit: fit.get_prediction(table().head()),
        lambda fit: fit.assess(cv=3),
    ],
    ids=["stability", "inference", "intervals", "assess"],
)
def test_every_refit_obeys_the_constraints(fit, call, monkeypatch):
    names, models, tune_part = state_of(fit).record.names, [], refitting.tune_part

    def watched(*arguments):
        model, chosen = tune_part(*arguments)
        models.append(dict(zip([names[j] for j in model.support], model.values, strict=True)))
        return model, chosen

    monkeypatch.setattr(refitting, "tune_part", watched)
    call(pickle.loads(pickle.dumps(fit)))
    assert sum("a:b" in model for model in models) >= 2
    for model in models:
        assert model.get("e", 0) >= 0
        assert model.get("a", 0) == 0
        assert not {"c", "d"} <= set(model)
        assert "a:b" not in model or {"a", "b"} <= set(model)


def test_the_null_model_is_free_of_a_kept_columns_bounds():
    rows = table()
    bounded = ss.subshrink(FORMULA, rows, keep="e", bounds={"e": (2, 3)}).fit(k=1, lam=0)
    free = ss.subshrink(FORMULA, rows).fit(k=1, lam=0)
    errors = [one.assess(cv=3).summary_frame() for one in (bounded, free)]
    assert errors[0].loc["null", "error"] == pytest.approx(errors[1].loc["null", "error"])
    assert errors[0].loc["model", "error"] > 3 * errors[0].loc["null", "error"]


def test_stability_counts_parents_at_zero_and_only_possible_candidates(fit):
    found = fit.stability(n_subsamples=6)
    assert found.frequency["a"] == found.frequency["a:b"] == 1
    model = ss.subshrink(FORMULA, table(), keep="c", hierarchy="strong", exclusive=[["a", "c"]])
    found = model.fit(k=1, lam=0).stability(n_subsamples=2)
    assert state_of(found).n_candidates == 3  # b, d and e
    assert "Hierarchy breaks the first condition" in flat(found)


def test_inference_tests_without_the_bounds_and_says_so():
    model = ss.subshrink("y ~ c + d + e", table(), bounds={"c": (0, 0.3)})
    tests = model.fit(k=3, lam=0).inference(n_splits=6)
    assert tests.summary_frame().loc["c", "coef"] > 0.35
    for printed in (tests, pickle.loads(pickle.dumps(tests))):
        assert "The fit holds 'c' at a bound" in flat(printed)
        assert "outside the bounds for 'c'." in flat(printed)
    free = ss.subshrink("y ~ c + d + e", table()).fit(k=3, lam=0).inference(n_splits=2)
    assert "bound" not in flat(free)


def confounded():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(300, 3)), columns=["z", "w", "v"])
    rows["dose"] = -rows.z + rng.normal(size=300)
    rows["twin"] = 2.54 * rows.dose + rng.normal(size=300) / 100
    return rows.assign(y=-0.5 * rows.dose - rows.z + rng.normal(size=300))


def test_effects_adjust_for_a_confounder_that_the_bounds_keep_out_of_the_fit():
    rows = confounded()
    fit = ss.subshrink("y ~ dose + z", rows, keep="dose", bounds=(0, None)).fit(k=1, lam=0)
    with pytest.warns(UserWarning, match="outside the bounds for 'dose'"):
        effects = fit.effects()
    assert effects.adjustment.loc["z", ["for_outcome", "for_kept"]].tolist() == [False, True]
    truth = sm.OLS(rows.y, sm.add_constant(rows[["dose", "z"]])).fit(cov_type="HC3")
    found = effects.summary_frame().loc["dose", ["coef", "se"]].tolist()
    assert found == pytest.approx([truth.params["dose"], truth.bse["dose"]])
    assert "ignore the bounds" in flat(effects)


def test_effects_say_that_the_exposure_is_at_its_bound():
    model = ss.subshrink("y ~ dose + z", confounded(), keep="dose", bounds={"dose": (0, None)})
    with pytest.warns(UserWarning, match="outside the bounds"):
        assert "The fit holds 'dose' at a bound" in flat(model.fit(k=1, lam=0).effects())


@pytest.mark.parametrize("others", ["", " + z + w"])
def test_effects_never_adjust_for_a_rival_of_the_exposure(others):
    options = {"keep": "dose", "exclusive": [["dose", "twin"]]}
    fit = ss.subshrink("y ~ dose + twin" + others, confounded(), **options).fit(k=1, lam=0)
    effects = fit.effects()
    assert "twin" not in effects.adjustment.index
    assert effects.summary_frame().loc["dose", "se"] < 0.1
    assert "never adjusted for: 'twin'" in flat(effects)


@pytest.mark.parametrize("layout", [np.array, sparse.csc_array])
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_ridge_within_bounds_is_scipys(family, layout):
    rows = table(family)
    X, y = rows[list("abcde")].to_numpy() * [1, 2, 3, 4, 5] + 1, rows.y.to_numpy(float)
    bounds = {"x3": (-1, 0.05), "x4": (0.01, 0.5), "x5": (0, None)}
    model = ss.SubsetShrinkage(y, layout(X), family=family, keep=["x1", "x4"], bounds=bounds)
    found = ridge_path(pose(state_of(model).data), False)[4]
    A, shrunk = sm.add_constant(X), np.array([0, 0, 1, 1, 0, 1])
    lower = np.array([-np.inf, -np.inf, -np.inf, -1, 0.01, 0])
    upper = np.array([np.inf, np.inf, np.inf, 0.05, 0.5, np.inf])
    root = np.sqrt(STRENGTHS[4] * len(y)) * A.std(axis=0) * shrunk
    if family == "gaussian":
        truth = lsq_linear(np.r_[A, np.diag(root)], np.r_[y, 0 * root], (lower, upper), "bvls").x
    else:

        def objective(beta):
            return np.sum(np.exp(A @ beta) - y * (A @ beta)) + y.mean() * root**2 @ beta**2 / 2

        limits = list(zip(lower, upper, strict=True))
        truth = minimize(objective, np.clip(0 * root, lower, upper), bounds=limits, tol=1e-14).x
    assert truth[[3, 5]] == pytest.approx([0.05, 0])
    assert found == pytest.approx(truth, abs=3e-3)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_average_obeys_the_constraints(family, tmp_path):
    rows = table(family, seed=1)
    fit = ss.subshrink(FORMULA, rows, family=family, **ALL).fit(k_max=5, lams=[0.1], cv=4)
    average = fit.average()
    params, inclusion = average.params, average.inclusion
    assert params["a"] == 0
    assert params["e"] >= 0
    assert (params[["c", "d"]] != 0).sum() == (inclusion[["c", "d"]] != 0).sum() == 1
    assert min(inclusion["a"], inclusion["b"]) >= inclusion["a:b"] > 0.8
    assert "a" in state_of(average).record.selected
    loser = "c" if params["c"] == 0 else "d"
    average.save(tmp_path / "average.json")
    loaded = ss.load(tmp_path / "average.json")
    assert f"of the ridge fit too: '{loser}'" in flat(loaded.summary())
    assert loaded.predict(rows).to_numpy() == pytest.approx(average.predict(rows))


@pytest.mark.parametrize("seed", range(12))
def test_an_average_of_some_rows_obeys_random_constraints(seed):
    rng = np.random.default_rng(seed)
    family = ["gaussian", "binomial", "poisson", "negative_binomial", "gamma", "cox"][seed % 6]
    rows, names = table(family, seed=seed), [f"x{j + 1}" for j in range(9)]
    X = np.c_[rows[list("abcde")], rows.a * rows.b, rng.normal(size=(len(rows), 3))]
    lower, upper = rng.choice([-np.inf, -0.2, 0], 9), rng.choice([np.inf, 0.2], 9)
    lower[8], upper[8], kind = 0.05, 0.1, rng.choice(["strong", "weak"])
    lists = [[0, 2], [2, 3, 4]] if seed % 4 else [[1, 8], [2, 3]]
    model = ss.SubsetShrinkage(
        np.c_[rows.y, np.ones(len(rows))] if family == "cox" else rows.y.to_numpy(),
        sparse.csc_array(X) if seed >= 6 else X,
        family=family,
        penalty=rng.choice(["l1", "l2", "ridge"]),
        weights=rng.integers(0, 3, len(rows)),
        keep="x9",
        groups=[0, 1, 2, 3, 4, 5, 6, 6, 7] if seed % 5 < 2 else None,
        bounds=dict(zip(names, zip(lower, upper, strict=True), strict=True)),
        hierarchy=(kind, {"x6": ["x1", "x2"]}),
        exclusive=[[names[j] for j in own] for own in lists],
    )
    fitted = state_of(model.fit(k_max=4, lams=[0.1], cv=3, repeats=1, effort=0))
    record = fitted.record
    _, (support, values, _) = average_rows(
        fitted.training.data, record.penalty, record.plan, np.arange(120)
    )
    inside = set(support.tolist())
    assert np.all((lower[support] <= values) & (values <= upper[support]))
    assert 8 in inside
    assert len(inside) > 2
    assert all(len(inside.intersection(own)) <= 1 for own in lists)
    assert 5 not in inside or len(inside & {0, 1}) >= (2 if kind == "strong" else 1)


def test_the_average_is_that_of_the_model_without_the_losing_rival():
    rows, how = table(), {"k": 3, "lam": 0.1}
    rows["y"] += rows.d
    average = ss.subshrink(FORMULA, rows, exclusive=[["c", "d"]]).fit(**how).average()
    without = ss.subshrink("y ~ a * b + d + e", rows).fit(**how).average()
    assert average.params.drop("c").to_numpy() == pytest.approx(without.params)
    assert average.params["c"] == 0


def test_an_average_of_tall_data_keeps_a_kept_column_within_its_bounds():
    rows = table(n=20_000)
    model = ss.subshrink(FORMULA, rows, keep="e", bounds={"e": (0.1, 2)}, exclusive=["c", "d"])
    fit = model.fit(k=2, lam=0.1)
    assert 0.1 <= fit.average().params["e"] < 0.1 + 1e-9
    assert fit.average().params["a:b"] == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("hierarchy", "first", "left"),
    [
        ("strong", "a", ["a", "c", "d", "e"]),
        ("weak", "a", ["a", "c", "d", "e", "a:b"]),
        ("weak", "b", ["b", "d", "e", "a:b"]),
    ],
)
def test_lists_that_overlap_are_settled_with_the_terms_that_need_them(hierarchy, first, left):
    model = ss.subshrink(FORMULA, table(), hierarchy=hierarchy, exclusive=[["a", "b"], ["b", "c"]])
    names = list(state_of(model).design.names)
    preferred = np.argsort([name != first for name in names], kind="stable")
    assert {names[j] for j in rivals.winners(state_of(model).data, preferred)} == set(left)
