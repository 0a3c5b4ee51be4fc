"""What effects() adjusts for, and what strata, clusters and weights do to standard errors."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import pysubshrink as ss

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def trial():
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"age": rng.normal(60, 8, 400), "bmi": rng.normal(27, 3, 400)})
    d = d.assign(trt=rng.integers(0, 2, 400), w=rng.integers(2000, 60000, 400))
    return d.assign(y=0.5 * d.trt + 0.05 * d.age + rng.normal(size=400))


def effects(formula, d, **options):
    return ss.subshrink(formula, d, **options).fit(k=0, lam=0).effects(n_jobs=1)


@pytest.mark.parametrize(
    ("terms", "keep"),
    [
        ("trt * (age + bmi)", "trt"),
        ("trt * (age + bmi)", ["trt", "age"]),
        ("age + I(age**2) + log(age) + I(age * bmi) + trt", "age"),
    ],
)
def test_an_exposure_is_not_adjusted_for_its_own_relatives(trial, terms, keep):
    assert set(effects(f"y ~ {terms}", trial, keep=keep).adjustment.index) <= {"age", "bmi", "trt"}


def test_a_hierarchy_names_the_relatives_without_a_formula(trial):
    X = trial[["trt", "age"]].assign(both=trial.trt * trial.age)
    model = ss.SubsetShrinkage(trial.y, X, keep="trt", hierarchy={"both": ["trt", "age"]})
    assert list(model.fit(k=0, lam=0).effects().adjustment.index) == ["age"]


def test_an_interaction_that_the_outcome_needs_says_where_the_effect_holds(trial):
    trial["y"] += 0.2 * trial.trt * (trial.age - 60)
    with pytest.warns(UserWarning, match=r"holds with 'center\(age\)' at 0"):
        found = effects("y ~ trt * center(age)", trial, keep="trt").summary_frame()
    truth = smf.ols("y ~ trt * center(age)", trial).fit(cov_type="HC3")
    assert found.loc["trt", ["coef", "se"]].tolist() == pytest.approx(
        [truth.params["trt"], truth.bse["trt"]]
    )


def test_a_natural_spline_is_read_against_its_first_knot(trial):
    found = effects("y ~ cr(age, df=4) + trt", trial, keep="age").summary_frame()
    truth = ss.subshrink("y ~ 0 + cr(age, df=4) + trt", trial).fit(k=5, lam=0).params[:4]
    np.testing.assert_allclose(found["coef"], truth - truth.iloc[0], atol=1e-8)


def test_sampling_weights_have_no_scale(trial, tmp_path):
    def answers(weights):
        model = ss.subshrink(
            "y ~ . - w", trial, keep="trt", weights=weights, weight_type="sampling"
        )
        fit = model.fit(select="bic")
        tests = fit.inference(n_splits=3, n_jobs=1).pvalues
        return fit, np.r_[fit.params, fit.bic, fit.effects().summary_frame()["se"], tests]

    fit, found = answers(trial.w)
    np.testing.assert_allclose(found, answers(trial.w / 7777)[1], rtol=1e-6)
    truth = smf.wls("y ~ age + trt", trial, weights=trial.w).fit(cov_type="HC1")
    with pytest.warns(UserWarning, match="selected on these same rows"):
        np.testing.assert_allclose(fit.refit().bse, truth.bse)
    fit.save(tmp_path / "fit.json")
    assert "Sampling weights" in str(ss.load(tmp_path / "fit.json").summary())


def test_whole_weights_are_repeats_only_with_a_warning_or_when_said(trial):
    trial["w"] = trial.w % 3 + 1
    with pytest.warns(UserWarning, match="weight_type"):
        guessed = effects("y ~ trt", trial, keep="trt", weights="w")
    stated = effects("y ~ trt", trial, keep="trt", weights="w", weight_type="frequency")
    copied = effects("y ~ trt", trial.loc[trial.index.repeat(trial.w)], keep="trt")
    for found in (guessed, stated):
        np.testing.assert_allclose(found.summary_frame(), copied.summary_frame())
    with pytest.raises(ValueError, match="there are none"):
        ss.subshrink("y ~ trt", trial, weight_type="sampling")


def survival(n_strata):
    rng = np.random.default_rng(3)
    d = pd.DataFrame({"x": rng.normal(size=240), "s": np.arange(240) % n_strata, "e": 1})
    return d.assign(t=rng.exponential(np.exp(-0.3 * d.x)), g=rng.integers(0, 15, 240))


@pytest.mark.parametrize("n_strata", [1, 6, 12])
def test_a_cox_jackknife_is_that_of_refitting_without_each_cluster(n_strata):
    d, formula = survival(n_strata), "Surv(t, e) ~ x + strata(s)"
    slopes = np.array(
        [ss.subshrink(formula, d[d.g != g], family="cox").fit(1, 0).params["x"] for g in range(16)]
    )
    truth = np.sqrt(14 / 15 * np.sum((slopes[:15] - slopes[15]) ** 2))
    found = effects(formula, d, family="cox", keep="x", cluster="g").summary_frame()
    assert found["se"].item() == pytest.approx(truth, rel=0.05)


def test_matched_pairs_get_the_errors_of_a_logistic_fit_to_their_differences():
    d = survival(120).sort_values(["s", "t"])
    pairs = pd.DataFrame({"gap": d.x[::2].to_numpy() - d.x[1::2].to_numpy(), "y": 1})
    pairs[::2] *= [-1, 0]
    truth = smf.logit("y ~ 0 + gap", pairs).fit(cov_type="HC0", disp=False)
    for options in ({}, {"cluster": "s"}, {"cluster": np.arange(240)}):
        found = effects("Surv(t, e) ~ x + strata(s)", d, family="cox", keep="x", **options)
        assert found.summary_frame()["se"].item() == pytest.approx(truth.bse["gap"], rel=0.04)
