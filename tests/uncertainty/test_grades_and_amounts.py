"""effects(), inference(), average() and intervals for the ordinal and Tweedie families."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pysubshrink as ss
from pysubshrink.model.holder import state_of
from pysubshrink.search import pose
from pysubshrink.search.ridge import ridge_path
from pysubshrink.search.unshrunk import unshrunk

BOTH = pytest.mark.parametrize("family", ["ordinal", "tweedie"])
COLUMNS = ["a", "b", "c"]


def rows(family, n=150, seed=0):
    """The effect of a is 0.6, that of b is −0.5, and c, which resembles a, has none."""
    rng = np.random.default_rng(seed)
    d = pd.DataFrame(rng.normal(size=(n, 4)) * [1, 1, 1, 0.3], columns=[*COLUMNS, "o"])
    d["c"] += d.a / 2
    eta = 0.6 * d.a - 0.5 * d.b + d.o
    if family == "ordinal":
        d["y"] = np.digitize(eta + rng.logistic(size=n), [-1, 0, 1.5])
    else:
        d["y"] = rng.gamma(rng.poisson(np.exp(eta / 2) * 0.7), np.exp(eta / 2))
    return d.assign(w=rng.integers(1, 4, n), site=np.arange(n) % 15)


def model(family, d, **options):
    return ss.subshrink("y ~ a + b + c + offset(o)", d, family=family, **options)


def theirs(family, d):
    """The slopes by statsmodels, their covariance if the model holds, and their sandwich."""
    if family == "ordinal":
        fit = OrderedModel(d.y, d[COLUMNS], offset=d.o, distr="logit").fit(method="newton", disp=0)
    else:
        tweedie = sm.families.Tweedie(var_power=1.5)
        fit = sm.GLM(d.y, d[COLUMNS].assign(one=1), tweedie, d.o).fit(tol=1e-12)
    values = fit.params.to_numpy()
    inverse = np.linalg.inv(-fit.model.hessian(values))
    influence = (fit.model.score_obs(values) @ inverse)[:, :3]
    return values[:3], inverse[:3, :3], influence.T @ influence


@BOTH
def test_an_unshrunk_fit_has_the_errors_of_statsmodels_on_repeated_rows(family):
    d = rows(family)
    found = unshrunk(state_of(model(family, d.assign(a=d.a + 2000), weights="w")).data)
    slopes, covariance, sandwich = theirs(family, d.loc[d.index.repeat(d.w)])
    influence = found.scores() @ found.inverse_hessian
    np.testing.assert_allclose(found.estimate, slopes, atol=1e-6)
    np.testing.assert_allclose(found.se**2, np.diag(covariance), rtol=1e-4)
    np.testing.assert_allclose(influence.T / d.w.to_numpy() @ influence, sandwich, rtol=1e-3)


def effects(family, d, **options):
    return model(family, d, keep=COLUMNS, **options).fit(k=0, lam=0).effects().summary_frame()


@BOTH
def test_effects_have_errors_a_little_above_the_sandwich(family):
    d = rows(family)
    found, (slopes, _, sandwich) = effects(family, d), theirs(family, d)
    np.testing.assert_allclose(found["ratio"], np.exp(slopes), rtol=1e-5)
    assert (found["se"] / np.sqrt(np.diag(sandwich))).between(1, 1.1).all()


@BOTH
def test_errors_of_clusters_are_near_those_of_refitting_without_each(family):
    d = rows(family)

    def slopes(part):
        return model(family, part, weights="w", penalty="none").fit(k=3).params[COLUMNS]

    changes = np.array([slopes(d[d.site != site]) for site in range(15)]) - slopes(d).to_numpy()
    found = effects(family, d, cluster="site", weights="w")
    np.testing.assert_allclose(found["se"], np.sqrt(14 * np.mean(changes**2, axis=0)), rtol=0.06)


@BOTH
def test_effects_of_imputations_follow_rubins_rules(family):
    d = rows(family)
    versions = [d, d.assign(a=d.a.where(d.index > 20, 0.0))]
    each = pd.concat([effects(family, one) for one in versions]).groupby(level=0)
    found, within = effects(family, versions), each["se"].apply(lambda se: np.mean(se**2))
    np.testing.assert_allclose(found["coef"], each["coef"].mean(), atol=1e-6)
    np.testing.assert_allclose(found["se"] ** 2, within + 1.5 * each["coef"].var(), rtol=1e-5)


@BOTH
@pytest.mark.parametrize("cluster", [None, "site"])
def test_tests_find_the_true_effects_and_adjust_for_a_confounder(family, cluster):
    d = rows(family, n=900)
    fit = model(family, d, keep="c", cluster=cluster).fit(k=2, lam=0.01)
    found = fit.inference(n_splits=3).summary_frame()
    assert (found["pvalue"] < 0.05).tolist() == [True, True, False]
    assert (found["ci_lower"] < [0.6, -0.5, 0]).all()
    assert (found["ci_upper"] > [0.6, -0.5, 0]).all()
    adjusted = fit.effects().summary_frame()["coef"]["c"]
    assert adjusted == pytest.approx(theirs(family, d)[0][2], abs=1e-5)


def test_the_ridge_path_of_grades_is_stationary_for_the_likelihood_of_statsmodels():
    d = rows("ordinal")
    data = state_of(model("ordinal", d, keep="b")).data
    likelihood = OrderedModel(d.y, d[COLUMNS], offset=d.o, distr="logit")
    one = ridge_path(pose(data), is_large=False)[4]
    score = likelihood.score(np.r_[one[3:], -one[0], np.log(np.diff(-one[:3]))])
    np.testing.assert_allclose(score[[1, 3, 4, 5]], 0, atol=0.05)  # these are not shrunk
    strengths = score[[0, 2]] / one[[3, 5]] / d[["a", "c"]].var()
    assert strengths["a"] == pytest.approx(strengths["c"], rel=0.02)
    assert strengths["a"] > 1


@BOTH
def test_an_average_is_near_the_truth_and_predicts_by_its_parameters(family):
    d, new = rows(family, n=600), rows(family, seed=1)
    fit = model(family, d, weights="w", bounds={"c": (0, None)}).fit(lam=0.01, cv=3)
    average = fit.average()
    assert average.params[COLUMNS].tolist() == pytest.approx([0.6, -0.5, 0], abs=0.15)
    assert average.params["c"] >= 0
    eta = new[COLUMNS] @ average.params[COLUMNS] + new.o
    if family == "ordinal":
        assert average.thresholds.tolist() == pytest.approx([-1, 0, 1.5], abs=0.25)
        expected = 1 / (1 + np.exp(eta - average.thresholds["0|1"]))
        assert "Threshold 0|1" in str(average.summary())
    else:
        expected = np.exp(eta + average.params["Intercept"])
    np.testing.assert_allclose(pd.DataFrame(average.predict(new)).iloc[:, 0], expected)
    errors = fit.assess(new, average=True).summary_frame()["error"]
    assert errors["average"] == pytest.approx(average.assess(new).summary_frame()["error"]["model"])
    folds = fit.assess(cv=2, average=True).summary_frame()["error"]
    assert folds["average"] == pytest.approx(folds["model"], rel=0.03)


def test_intervals_cover_amounts_of_which_half_are_zero():
    """Coverage is promised on average over training sets."""
    new = rows("tweedie", n=4000, seed=9)
    assert 0.45 < (new.y == 0).mean() < 0.55
    fits = (model("tweedie", rows("tweedie", 600, seed)).fit(k=2, lam=0) for seed in range(4))
    predictions = [fit.get_prediction(new) for fit in fits]
    for alpha in (0.05, 0.2, 0.5):
        ends = (one.summary_frame(alpha).to_numpy().T[1:] for one in predictions)
        covered = np.mean([new.y.between(*pair) for pair in ends])
        assert covered == pytest.approx(1 - alpha, abs=0.025)


def test_amounts_are_assessed_as_statsmodels_would():
    fit, new = model("tweedie", rows("tweedie")).fit(k=2, lam=0), rows("tweedie", seed=1)
    found, eta = fit.assess(new), fit.predict(new, which="linear")
    tweedie = sm.families.Tweedie(var_power=1.5)
    null = sm.GLM(new.y, np.ones(len(new)), tweedie, new.o).fit()
    deviances = np.array([tweedie.deviance(new.y, np.exp(eta)), null.deviance])
    np.testing.assert_allclose(found.summary_frame()["error"], deviances / len(new))
    slope = sm.GLM(new.y, sm.add_constant(eta), tweedie).fit().params.iloc[1]
    assert found.measures()["estimate"]["calibration_slope"] == pytest.approx(slope, rel=1e-5)
