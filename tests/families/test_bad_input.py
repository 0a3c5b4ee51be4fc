"""What cannot be fitted is refused by name, and what barely can stays finite."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import pysubshrink as ss
from family_cases import KINDS, PENALTIES, case
from pysubshrink.search.newton import problem

pytestmark = pytest.mark.filterwarnings("error")
X = case("binomial").X
ROWS = np.arange(80)
YES, TIMES = ROWS % 2, ROWS + 1.0
QUICK = {"k_max": 3, "n_lambda": 4, "cv": 3}


def pair(*columns):
    return np.column_stack(columns)


def fitted(y, family, X=X, k=4, **options):
    return ss.SubsetShrinkage(y, X, family=family, penalty="none", **options).fit(k=k)


@pytest.mark.parametrize(
    ("family", "y", "options", "cause"),
    [
        ("binomial", 0 * YES, {}, "only one class"),
        ("binomial", ["yes"] * 80, {}, "only one class"),
        ("binomial", pd.Categorical(["a"] * 80, ["a", "b"]), {}, "only one class"),
        ("binomial", YES, {"weights": YES}, "only one class"),
        ("binomial", pair(TIMES, 0 * YES), {}, "only one class"),
        ("binomial", pair(0 * YES, 0 * YES), {}, "trials|weight|one class"),
        ("binomial", ROWS % 3, {}, "3 values.*multinomial"),
        ("binomial", ROWS / 80, {}, "holds proportions"),
        ("binomial", pair(YES, YES - 1), {}, "a negative count"),
        ("binomial", pair(YES, YES + 0.5), {}, "a fractional count"),
        ("poisson", YES - 1, {}, "a negative count in 40 of 80 rows"),
        ("negative_binomial", YES / 2, {}, "a fractional count"),
        ("poisson", 0 * YES, {}, "no count above 0"),
        ("poisson", np.where(YES, np.inf, 1), {}, "infinite"),
        ("poisson", YES, {"offset": np.where(ROWS == 3, -np.inf, 0)}, "exposure"),
        ("poisson", YES, {"offset": TIMES * 1000}, "log of an exposure"),
        ("poisson", pair(TIMES, YES), {}, "must be one column"),
        ("gamma", YES, {}, "0 or less"),
        ("cox", pair(TIMES, 0 * YES), {}, "no events"),
        ("cox", pair(TIMES, YES), {"weights": 1 - YES}, "no events"),
        ("cox", pair(TIMES, TIMES, YES), {}, "not after its start"),
        ("cox", TIMES, {}, "a time and a status"),
        ("cox", pair(YES, TIMES), {}, "The time comes first"),
        ("cox", pair(TIMES, ROWS % 3), {}, "competing events"),
        ("cox", pair(-TIMES, YES), {}, "a negative time"),
        ("cox", pair(TIMES, YES), {"ties": "exact"}, "ties"),
        ("cox", pair(TIMES, YES), {"strata": YES[:5]}, "one label for each"),
        ("poisson", YES, {"ties": "efron"}, "ties is not available"),
        ("binomial", YES, {"strata": YES}, "strata is not available"),
        ("logistic", YES, {}, "'binomial'"),
        (sm.families.Binomial(sm.families.links.Probit()), YES, {}, "Probit link"),
        (sm.families.Gamma(), TIMES, {}, "InversePower link"),
        (sm.families.InverseGaussian(), TIMES, {}, "InverseGaussian"),
        (sm.families.Tweedie(), TIMES, {}, "power must lie between"),
    ],
)
def test_a_response_that_cannot_be_fitted_is_refused_with_its_cause(family, y, options, cause):
    with pytest.raises(ValueError, match=cause):
        fitted(y, family, **options)


@pytest.mark.parametrize(
    ("formula", "family", "cause"),
    [
        ("d ~ x + offset(np.log(start))", "poisson", "exposure"),
        ("Surv(t, start, d) ~ x", "cox", "not after its start"),
        ("Surv(t, d) ~ x", "gaussian", "family='cox'"),
        ("Surv(t, d) ~ x", "binomial", "family='cox'"),
        ("d ~ x + strata(start)", "binomial", "strata is not available"),
    ],
)
def test_a_formula_that_does_not_suit_the_family_is_refused(formula, family, cause):
    frame = pd.DataFrame({"start": ROWS, "t": TIMES, "d": YES, "x": X[:, 0]})
    with pytest.raises(ValueError, match=cause):
        ss.subshrink(formula, frame, family=family)


@pytest.mark.parametrize("kind", KINDS)
def test_what_only_least_squares_has_is_refused_by_name(kind):
    model = case(kind).model()
    fit = model.fit(k=1, lam=0.1)
    for name, call in {
        "method='dfo'": lambda: model.fit_path(method="dfo"),
        "select='theory'": lambda: model.fit(select="theory"),
        "sigma": lambda: model.fit(select="bic", sigma=1),
        "solver='gurobi'": lambda: fit.certify(solver="gurobi"),
        "solver='scip'": lambda: fit.certify(solver="scip"),
        "ssr": lambda: fit.ssr,
    }.items():
        with pytest.raises(ValueError, match=f"{name} is not available for family="):
            call()


def test_dask_is_refused_by_name():
    dask = pytest.importorskip("dask.array")
    with pytest.raises(ValueError, match="Dask is not available for family='cox'"):
        ss.SubsetShrinkage(dask.from_array(pair(TIMES, YES)), dask.from_array(X), family="cox")


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_folds_without_events_are_refused_or_warned_of(family):
    event = ROWS % 40 == 5
    model = ss.SubsetShrinkage(pair(TIMES, event) if family == "cox" else event, X, family=family)
    with pytest.raises(ValueError, match="A fold of cv has .* left to fit on"):
        model.fit(cv=YES)
    with pytest.warns(UserWarning, match="1 of the 3 folds hold out rows with"):
        assert np.isfinite(model.fit(k=1, lams=[0.3, 0.1], cv=3).tuning["error"]).all()


def separated(how):
    """A family, a response, and columns of which the second has no finite coefficient."""
    Z, rare = X.copy(), ROWS < 8
    Z[:, 1] = {"complete": (2 * YES - 1) * TIMES, "ordered": -TIMES}.get(how, rare)
    family, y = {
        "complete": ("binomial", YES),
        "quasi": ("binomial", YES | rare),
        "zeros": ("poisson", ROWS % 5 * ~rare),
        "spread zeros": ("negative_binomial", (ROWS % 5) ** 2 * ~rare),
        "ordered": ("cox", pair(TIMES, YES)),
        "censored": ("cox", pair(TIMES[::-1], YES * ~rare)),
    }[how]
    return family, y, Z


@pytest.mark.parametrize("keep", [None, "x2"])
@pytest.mark.parametrize(
    "how", ["complete", "quasi", "zeros", "spread zeros", "ordered", "censored"]
)
def test_separation_is_named_and_leaves_finite_numbers(how, keep):
    family, y, Z = separated(how)
    with pytest.warns(UserWarning, match="separation by 'x2':"):
        fit = fitted(y, family, Z, k=2, keep=keep)
    assert np.isfinite([*fit.params, fit.llf, *fit.resid, *fit.resid_deviance]).all()
    model = ss.SubsetShrinkage(y, Z, family=family, keep=keep)
    if keep:
        with pytest.warns(UserWarning, match="separation by 'x2':.*Kept columns"):
            assert np.isfinite(model.fit(**QUICK).tuning).all(axis=None)
    else:
        assert np.isfinite(model.fit(**QUICK).tuning).all(axis=None)


def test_a_fit_that_did_not_converge_says_so(monkeypatch):
    refit = problem.refit
    monkeypatch.setattr(problem, "refit", lambda *given: refit(*given)._replace(converged=False))
    with pytest.warns(UserWarning, match="did not converge"):
        fitted(YES, "binomial")


@pytest.mark.filterwarnings("ignore:There is separation")
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("kind", KINDS)
def test_more_columns_than_rows_stay_finite(kind, penalty):
    options = {"family": kind} if kind == "negative_binomial" else {}
    model = case(kind, n=18, p=30).plain().model(penalty=penalty, **options)
    objective = model.fit_path(k_max=20, n_lambda=3).objective
    assert np.isfinite(objective).all()
    assert (np.diff(objective) <= 1e-6).all()
    assert np.isfinite(model.fit(**QUICK).params).all()


@pytest.mark.parametrize("keep", [None, ["x1", "x5", "x6"]])
@pytest.mark.parametrize("kind", KINDS)
def test_constant_and_duplicate_columns_add_nothing(kind, keep):
    rows = case(kind)
    expected = rows.model(penalty="none").fit(k=4)
    rows.X = pair(rows.X, rows.X[:, 0], np.full(80, 7.0))
    found = rows.model(penalty="none", keep=keep).fit(k=6)
    assert_allclose(found.fittedvalues, expected.fittedvalues, rtol=1e-6)
    assert found.aic == pytest.approx(expected.aic)


@pytest.mark.parametrize("family", ["poisson", "gamma"])
@pytest.mark.parametrize("factor", [1e6, 1e15])
def test_a_huge_response_moves_only_the_intercept(family, factor):
    y = case(family).y
    expected = fitted(y, family, k=2).params + np.r_[np.log(factor), 0, 0, 0, 0]
    assert_allclose(fitted(y * factor, family, k=2).params, expected, rtol=1e-6)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_huge_counts_give_back_their_coefficients(family):
    y = np.random.default_rng(0).poisson(np.exp(25 + X[:, 0]))
    assert_allclose(fitted(y, family, k=1).params, [25, 1, 0, 0, 0], rtol=1e-5)


def test_one_event_is_enough_for_a_shrunk_cox_fit():
    fit = ss.SubsetShrinkage(pair(TIMES, ROWS == 30), X, family="cox").fit(k=1, lam=0.01)
    assert len(fit.selected) == 1
    assert fit.predict_survival(times=[30, 31]).lt(1).sum().tolist() == [0, 80]


def test_strata_of_one_row_or_without_events_add_nothing():
    rows = case("efron").plain()
    rows.strata = np.where(ROWS < 10, ROWS + 2, ROWS < 20)
    rows.y[10:20, 1] = 0
    assert_allclose(rows.model().fit(2, 0).params, rows[20:].model().fit(2, 0).params, rtol=1e-6)
    assert np.isfinite(rows.model().fit(**QUICK).tuning).all(axis=None)


def test_only_the_order_of_the_times_and_not_the_coding_of_the_status_matters():
    time, status = case("efron").y.T
    expected = fitted(pair(time, status), "cox").params
    for y in (
        pair(time - 1, status),  # with events at time 0
        pair(time**2, status + 1),
        pd.DataFrame({"time": time, "dead": status == 1}),
        pd.DataFrame({"time": time, "dead": status}).convert_dtypes(),
    ):
        assert_allclose(fitted(y, "cox").params, expected)


def test_two_labels_of_any_kind_give_one_fit():
    polars = pytest.importorskip("polars")
    y = case("binomial").y
    words, expected = np.where(y, "ill", "healthy"), fitted(y, "binomial").params
    others = np.where(y, "a", "b")
    for labels in (
        y == 1,
        y + 1,
        2 * y - 1,
        words,
        list(words),
        pd.Series(words, dtype="string"),
        pd.Series(y == 1, dtype="boolean"),
        pd.Categorical(others, ["b", "unused", "a"]),
        polars.Series("y", words),
        polars.Series("y", others, dtype=polars.Enum(["b", "a"])),
    ):
        assert_allclose(fitted(labels, "binomial").params, expected)


@pytest.mark.parametrize("spread", [20, 60, 240])
def test_the_intercept_makes_up_for_a_wide_offset(spread):
    y, offset = case("poisson").y, spread * (ROWS / 79) ** 4
    expected = np.log(y.sum() / np.exp(offset).sum())
    assert_allclose(fitted(y, "poisson", k=0, offset=offset).params["Intercept"], expected)


def test_a_relative_risk_that_overflows_is_warned_of():
    fit = fitted(case("efron").y, "cox", X + np.array([2000, 0, 0, 0]))
    with pytest.warns(UserWarning, match="relative risk of 80 rows is too large"):
        fit.predict(X + np.array([2000, 0, 0, 0]))
    assert_allclose(fit.predict_survival(), fitted(case("efron").y, "cox").predict_survival())


@pytest.mark.parametrize("far", [1e4, -1e4, 1e5, -1e5])
def test_one_far_out_value_is_not_taken_for_separation(far):
    y, Z = case("binomial").y, X.copy()
    Z[3, 0] = far
    with np.errstate(over="ignore"):
        truth = sm.GLM(y, sm.add_constant(Z), sm.families.Binomial()).fit(tol=1e-13)
    assert_allclose(fitted(y, "binomial", Z).params, truth.params, rtol=1e-5)


def test_a_fit_that_one_absurd_value_stalls_says_so():
    Z = X.copy()
    Z[3, 0] = 1e9
    with pytest.warns(UserWarning, match="did not converge.*extreme values"):
        fitted(case("binomial").y, "binomial", Z)
