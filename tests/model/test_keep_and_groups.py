"""Kept columns and groups, against enumeration and least squares."""

from math import comb, log

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

import pysubshrink as ss
from brute_force import best_with_structure, standardised
from optional import require
from pysubshrink.fitting.plan import TuningPlan
from pysubshrink.fitting.result import Result
from pysubshrink.model.fit import Fit
from pysubshrink.model.holder import state_of

GROUPS = [0, 0, 1, 1, 1, 2, 3]


@pytest.fixture
def arrays():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(30, 7)) + rng.normal(size=(30, 1))
    return X @ [1, -1, 0.5, 0, 0.5, 0.3, 1] + rng.normal(size=30), X


@pytest.fixture
def data():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(rng.uniform(1, 3, (80, 3)), columns=["a", "b", "my c"])
    frame["g"], frame["h"] = rng.choice(list("uvwx"), 80), rng.choice(list("pqr"), 80)
    effect = frame.g.map({"u": 0, "v": 2, "w": -2, "x": 0.1})
    return frame.assign(y=effect + frame.a + rng.normal(size=80) / 2)


@pytest.mark.parametrize("solver", ["native", "gurobi", "scip"])
@pytest.mark.parametrize("penalty", ["none", "l1", "l2", "ridge"])
def test_fits_and_proofs_reach_the_enumerated_optimum(arrays, penalty, solver):
    if solver != "native":
        require({"gurobi": "gurobipy", "scip": "pyscipopt"}[solver])
    y, X = arrays
    lam = 0 if penalty == "none" else 0.3
    model = ss.SubsetShrinkage(y, X, penalty=penalty, groups=GROUPS, keep=["x3", "x7"])
    truth = best_with_structure(*standardised(X, y), penalty, lam, 2, GROUPS, (2, 6))
    assert_allclose(model.fit_path(2, [lam]).objective[0], truth)
    training = state_of(model)
    poor = Fit(Result.of(training.estimate(2, lam, np.array([5]), TuningPlan(2, lam)), training))
    proof = poor.certify(solver=solver)
    assert proof.optimal
    assert proof.lower_bound <= truth[2] * (1 + 1e-7)
    assert proof.upper_bound == pytest.approx(truth[2], rel=1e-4)
    assert {"x3", "x7"} <= set(proof.fit.selected)


def test_the_papers_method_keeps_columns_but_refuses_groups(arrays):
    y, X = arrays
    fit = ss.SubsetShrinkage(y, X, keep="x7").fit(k=1, lam=0.3, method="dfo")
    truth = best_with_structure(*standardised(X, y), "l2", 0.3, 1, range(7), (6,))
    assert fit.objective == pytest.approx(truth[1])
    grouped = ss.SubsetShrinkage(y, X, groups=GROUPS)
    with pytest.raises(ValueError, match="'dfo' cannot select groups"):
        grouped.fit(method="dfo")
    with pytest.raises(ValueError, match="'theory' has no rule for groups"):
        grouped.fit(select="theory")


def test_kept_columns_are_unshrunk_and_outside_k(arrays):
    y, X = arrays
    fit = ss.SubsetShrinkage(y, X, keep=["x2", "x4"]).fit(k=0, lam=1e3)
    truth = OLS(y, np.c_[np.ones(30), X[:, [1, 3]]]).fit()
    assert fit.selected == ["x2", "x4"]
    assert_allclose(fit.params[["Intercept", "x2", "x4"]], truth.params)
    assert_allclose(fit.predict(X), truth.fittedvalues)
    assert fit.rsquared == pytest.approx(truth.rsquared)
    assert "the starting one" in str(fit.certify())


@pytest.mark.parametrize("select", ["cv", "bic", "ebic", "theory"])
def test_keeping_every_column_is_least_squares(arrays, select):
    y, X = arrays
    fit = ss.SubsetShrinkage(y, X[:, :2], keep=["x1", "x2"]).fit(select=select)
    assert_allclose(fit.params, OLS(y, np.c_[np.ones(30), X[:, :2]]).fit().params)


def test_extended_bic_counts_groups_and_the_kept_degrees_of_freedom(arrays):
    y, X = arrays
    fit = ss.SubsetShrinkage(y, X, penalty="none", groups=GROUPS, keep="x7").fit(1, select="ebic")
    model = ss.SubsetShrinkage(y, X, penalty="none", groups=GROUPS, keep="x7")
    columns = [int(name[1:]) - 1 for name in fit.selected]
    truth = OLS(y, np.c_[np.ones(30), X[:, columns]]).fit().bic + 2 * log(comb(3, 1))
    assert model.fit(select="ebic").tuning.set_index("k").error[1] == pytest.approx(truth)


def test_cross_validation_refits_the_kept_columns_in_each_fold(arrays):
    y, X = arrays
    folds, design = np.arange(30) % 3, np.c_[np.ones(30), X[:, 6]]
    errors = [
        y[folds == f] - design[folds == f] @ OLS(y[folds != f], design[folds != f]).fit().params
        for f in range(3)
    ]
    fit = ss.SubsetShrinkage(y, X, groups=GROUPS, keep="x7").fit(cv=folds, n_lambda=3)
    assert_allclose(fit.tuning.query("k == 0").error, np.mean(np.square(errors)))
    assert fit.tuning.k.max() == 3


@pytest.mark.parametrize(
    ("keep", "columns"),
    [
        ("h", ["h[T.q]", "h[T.r]"]),
        ("h[T.r]", ["h[T.r]"]),
        ("b", ["poly(b, 2)[1]", "poly(b, 2)[2]"]),
        ("poly(b,2)", ["poly(b, 2)[1]", "poly(b, 2)[2]"]),
        (["`my c`", "a"], ["a", "my c"]),
        ("my c:a", ["a:my c"]),
    ],
)
def test_keep_takes_a_column_a_variable_or_a_term(data, keep, columns):
    model = ss.subshrink("y ~ a * `my c` + poly(b, 2) + h", data, keep=keep)
    assert model.fit(k=0, lam=0).selected == columns


def test_a_factor_enters_whole_however_its_group_is_given(data):
    X = data.drop(columns="y")
    for groups in ("terms", list("abcgh"), list("abcggghh"), {"b": "pair", "my c": "pair"}):
        fit = ss.SubsetShrinkage(data.y, X, groups=groups).fit(k=2, lam=0.1)
        assert fit.selected == ["a", "g[T.v]", "g[T.w]", "g[T.x]"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": "my_c"}, "Did you mean 'my c'"),
        ({"keep": [0]}, "keep takes names"),
        ({"groups": "term"}, "groups must be 'terms'"),
        ({"groups": [1, 2]}, "2 labels, but the model has 8 columns"),
        ({"groups": [1, None] * 4}, "missing labels"),
        ({"groups": {"pair": ["a", "b"]}}, "maps each name"),
    ],
)
def test_unusable_keep_and_groups_are_refused(data, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.subshrink("y ~ .", data, **options)


def test_the_summary_marks_kept_columns_and_groups(data):
    fit = ss.subshrink("y ~ .", data, groups="terms", keep="b").fit(k=1, lam=0.1)
    lines = [line.split() for line in str(fit.summary()).splitlines()]
    last = {words[0]: words[-1] for words in lines if words}
    assert (last["b"], last["g[T.w]"]) == ("(kept)", "g")
    assert "1 of 4 groups" in str(fit.summary())
