"""`Fit.effects`, against statsmodels and in simulation."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from matplotlib.figure import Figure
from scipy import sparse, stats

import pysubshrink as ss
from family_cases import KINDS, case, glm_family

ALL = ["x1", "x2", "x3", "x4"]


def confounded(seed, n=150, p=20):
    """x1 has no effect. x2 to x6 move it much, and y a little."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p + 1))
    common = X[:, 1:6].sum(axis=1)
    X[:, 0] += 0.8 * common
    return 0.2 * common + rng.normal(size=n), X


def effects_of(y, X, keep="x1", **options):
    return ss.SubsetShrinkage(y, X, keep=keep, **options).fit(k=0, lam=0).effects()


def test_with_nothing_to_select_least_squares_has_the_hc3_errors_of_statsmodels():
    y, X = confounded(0, 40, 5)
    table = effects_of(y, X[:, :4], ALL).summary_frame(0.1)
    truth = sm.OLS(y, sm.add_constant(X[:, :4])).fit(cov_type="HC3", use_t=True)
    expected = np.column_stack([truth.params, truth.bse, truth.pvalues, truth.conf_int(0.1)])
    assert list(table) == ["coef", "se", "pvalue", "ci_lower", "ci_upper"]
    np.testing.assert_allclose(table, expected[1:], rtol=1e-8)


@pytest.mark.parametrize("kind", ["binomial", "trials", "poisson", "gamma"])
def test_with_nothing_to_select_a_glm_has_hc3_errors_and_ratios(kind):
    one = case(kind)
    one = replace(one, weights=np.ones(len(one.y)))
    table = one.model(keep=ALL).fit(k=0, lam=0).effects().summary_frame()
    glm = sm.GLM(one.y, sm.add_constant(one.X), glm_family(kind), offset=one.offset)
    beta = glm.fit(tol=1e-13).params
    bread = np.linalg.inv(-glm.hessian(beta, scale=1, observed=True))
    curvature = glm.hessian_factor(beta, scale=1, observed=True)
    leverage = curvature * np.sum(glm.exog @ bread * glm.exog, axis=1)
    moves = glm.score_obs(beta, scale=1) @ bread / (1 - leverage[:, None])
    np.testing.assert_allclose(table["se"], np.linalg.norm(moves, axis=0)[1:], rtol=1e-5)
    np.testing.assert_allclose(table["ratio"], np.exp(beta[1:]), rtol=1e-5)
    np.testing.assert_allclose(table["ratio_lower"], np.exp(table["ci_lower"]))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "efron"])
def test_whole_weights_are_repeated_rows_and_a_sparse_matrix_changes_nothing(kind):
    one = case(kind, n=120)
    one.weights[:5] = 0
    rows = np.repeat(np.arange(120), one.weights.astype(int))
    in_full = replace(one[rows], weights=np.ones(len(rows)))
    tables = [
        model.fit(k=0, lam=0).effects().summary_frame()
        for model in (one.model(keep="x2", is_sparse=True), in_full.model(keep="x2"))
    ]
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)


def test_fractional_weights_are_sampling_weights_whose_scale_is_idle():
    y, X = confounded(1, 60, 5)
    weights = np.random.default_rng(0).uniform(0.001, 0.01, 60)
    effects = effects_of(y, X[:, :4], ALL, weights=weights)
    root = np.sqrt(weights)
    truth = sm.OLS(y * root, sm.add_constant(X[:, :4]) * root[:, None]).fit(cov_type="HC3")
    np.testing.assert_allclose(effects.summary_frame()["se"], truth.bse[1:])
    assert "sampling" in repr(effects)


def test_with_clusters_the_errors_are_those_of_leaving_out_each_in_turn():
    y, X = confounded(7, 60, 5)
    X, labels = X[:, :4], np.arange(60) % 8
    table = effects_of(y, X, ALL, cluster=labels).summary_frame()
    subsets = [labels != left_out for left_out in range(-1, 8)]
    whole, *parts = (sm.OLS(y[rows], sm.add_constant(X[rows])).fit().params for rows in subsets)
    se = np.sqrt(7 / 8 * np.sum((parts - whole) ** 2, axis=0))[1:]
    np.testing.assert_allclose(table["ci_upper"], whole[1:] + stats.t.isf(0.025, 7) * se)
    with pytest.raises(ValueError, match="5 clusters or more, not 4"):
        effects_of(y, X, ALL, cluster=labels % 4)
    fit = ss.SubsetShrinkage(y, X, keep="x1").fit(cv=labels)
    with pytest.warns(UserWarning, match="ignores the fold labels"):
        fit.effects()


@pytest.mark.parametrize("p", [20, 200])
def test_intervals_cover_a_null_effect_under_confounding(p):
    tables = pd.concat(effects_of(*confounded(seed, p=p)).summary_frame() for seed in range(40))
    assert abs(tables["coef"].mean()) < 0.05  # selection for the outcome alone gives 0.16
    assert ((tables["ci_lower"] < 0) & (tables["ci_upper"] > 0)).mean() >= 0.85
    assert tables["se"].mean() < 1.25 / np.sqrt(150)


def test_the_fits_own_k_and_rule_do_not_limit_the_adjustment():
    model = ss.SubsetShrinkage(*confounded(2), keep="x1")
    one, other = model.fit(k=1, lam=0).effects(), model.fit(rule="1se", cv=3).effects()
    pd.testing.assert_frame_equal(one.summary_frame(), other.summary_frame())
    assert one.adjustment.loc[["x2", "x3", "x4", "x5", "x6"], "for_kept"].all()


def test_a_kept_factor_has_a_row_for_each_level_and_a_confounding_factor_enters_whole():
    rng = np.random.default_rng(3)
    table = pd.DataFrame(rng.normal(size=(300, 3)), columns=["y", "u", "v"])
    site = rng.integers(0, 4, 300)
    table["site"] = np.array(list("abcd"))[site]
    table["arm"] = np.array(list("pqr"))[rng.binomial(2, 0.2 + 0.2 * site)]
    effects = ss.subshrink("y ~ .", table, keep="arm", groups="terms").fit(k=0, lam=0).effects()
    terms = effects.adjustment["term"]
    assert (terms == "site").sum() == 3
    truth = smf.ols("y ~ arm + " + " + ".join(terms.unique()), table).fit(cov_type="HC3")
    found = effects.summary_frame()
    np.testing.assert_allclose(found["se"], truth.bse[["arm[T.q]", "arm[T.r]"]])
    assert "site" in repr(effects)
    assert repr(pickle.loads(pickle.dumps(effects))) == repr(effects)


def test_smoking_lowers_birth_weight_about_as_much_as_least_squares_says(shared):
    births = pd.read_csv(shared / "data" / "birthwt.csv")
    formula = "bwt ~ smoke + age + lwt + C(race) + ptl + ht + ui + ftv"
    found = ss.subshrink(formula, births, keep="smoke").fit(k=1, lam=0).effects().summary_frame()
    truth = smf.ols(formula, births).fit()
    assert found["coef"]["smoke"] == pytest.approx(truth.params["smoke"], rel=0.05)
    assert found["pvalue"]["smoke"] < 0.005


def test_no_kept_column_and_too_few_rows_are_refused():
    y, X = confounded(4)
    with pytest.raises(ValueError, match="keeps none"):
        ss.SubsetShrinkage(y, X).fit(k=1, lam=0).effects()
    with pytest.raises(ValueError, match="8 rows are too few"):
        effects_of(y[:8], X[:8], ALL)


def test_separation_is_named_and_gives_no_estimate():
    y, X = confounded(5, p=5)
    X[:, 0] = (y > 0) & (np.arange(150) % 3 == 0)
    with pytest.warns(UserWarning, match="eparat"):
        fit = ss.SubsetShrinkage(y > 0, X, family="binomial", keep=ALL[:2]).fit(k=0, lam=0)
    with pytest.warns(UserWarning, match="Separation by 'x1'"):
        table = fit.effects().summary_frame()
    assert table.loc["x1"].isna().all()
    assert table.loc["x2"].notna().all()


@pytest.mark.filterwarnings("ignore:(?!No |Fewer)")
def test_what_the_rows_cannot_tell_is_nan_with_a_reason():
    y, X = confounded(6, p=5)
    with pytest.warns(UserWarning, match="No effect can be given for 'x1'"):
        table = effects_of(y, np.column_stack([X, X[:, 0] + X[:, 1]])).summary_frame()
    assert table.isna().all(axis=None)
    X[:, 0] = np.arange(150) == 0
    with pytest.warns(UserWarning, match="'x1', which rests on a single row"):
        assert effects_of(y, sparse.csc_array(X)).summary_frame()["se"].isna().all()
    X[:, 0] = np.arange(150) < 4
    with pytest.warns(UserWarning, match="Fewer than 10 rows have the rarer value of 'x1'"):
        effects_of(y, X)


def test_the_forest_plot_draws_the_ratios_and_their_intervals():
    effects = case("poisson").model(keep=ALL[:2]).fit(k=0, lam=0).effects()
    ax, table = effects.plot(ax=Figure().subplots(), alpha=0.2), effects.summary_frame(0.2)
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    np.testing.assert_allclose(ends, table[["ratio_lower", "ratio_upper"]])
    assert (ax.get_xscale(), ax.get_xlabel()) == ("log", "rate ratio, with 80% interval")
