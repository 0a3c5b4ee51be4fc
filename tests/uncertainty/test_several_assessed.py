"""assess() and stability() for classes, grades and several responses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import somersd
from sklearn import metrics
from statsmodels.miscmodels.ordinal_model import OrderedModel

from pysubshrink import SubsetShrinkage, subshrink
from tests.several_cases import GRADES, SEVERAL, table

CLASSES = SEVERAL[:2]


def fitted(family, n=120, **options):
    y, X = table(family, n=2 * n)
    fit = SubsetShrinkage(y[:n], X[:n], family=family, **options).fit(k=2, lam=0.05)
    return fit, y[n:], X[n:]


def codes_of(y, fit, X):
    return pd.Categorical(y, fit.predict(X).columns).codes


@pytest.mark.parametrize("family", CLASSES)
def test_a_weighted_cohort_of_classes_has_the_measures_of_scikit_learn(family):
    fit, y, X = fitted(family)
    w = np.random.default_rng(0).uniform(0.5, 2, len(y))
    found, chances, codes = fit.assess((y, X), weights=w), fit.predict(X), codes_of(y, fit, X)
    error, measures = found.summary_frame()["error"], found.measures()
    shares = np.bincount(codes, w) / w.sum()
    assert error["model"] == pytest.approx(2 * metrics.log_loss(codes, chances, sample_weight=w))
    assert error["null"] == pytest.approx(-2 * shares @ np.log(shares))
    expected = {
        "accuracy": metrics.accuracy_score(codes, chances.to_numpy().argmax(1), sample_weight=w),
        "brier": np.average(((np.eye(4)[codes] - chances) ** 2).sum(axis=1), weights=w),
    }
    if family == "multinomial":
        expected["auc"] = metrics.roc_auc_score(codes, chances, multi_class="ovr", sample_weight=w)
        name, happened, risk = "bad", y == "bad", chances["bad"]
    else:
        name, happened, risk = "> mild", y > "mild", chances["bad"] + chances["worst"]
    expected[f"auc[{name}]"] = metrics.roc_auc_score(happened, risk, sample_weight=w)
    assert measures["estimate"][list(expected)].to_dict() == pytest.approx(expected)
    assert (measures["ci_lower"] < measures["estimate"]).all()
    assert (measures["estimate"] < measures["ci_upper"]).all()
    recall = metrics.recall_score(happened, risk >= 0.3, sample_weight=w)
    assert found.at_threshold(0.3)["estimate"][f"sensitivity[{name}]"] == pytest.approx(recall)
    assert list(found.predictions["observed"]) == list(y)
    np.testing.assert_allclose(found.predictions["model[bad]"], chances["bad"])


@pytest.mark.parametrize("absent", [None, "none", "mild"])
def test_grades_have_somers_concordance_and_the_slope_of_an_ordinal_fit(absent):
    fit, y, X = fitted("ordinal")
    y, X = y[y != absent].cat.remove_unused_categories(), X[y != absent]
    found, eta = fit.assess((y, X)), fit.predict(X, which="linear")
    measures = found.measures()["estimate"]
    assert measures["concordance"] == pytest.approx((somersd(y.cat.codes, eta).statistic + 1) / 2)
    theirs = OrderedModel(y, eta.to_frame("eta"), distr="logit").fit(method="newton", disp=0)
    assert measures["calibration_slope"] == pytest.approx(theirs.params["eta"], rel=1e-5)
    assert found.summary_frame()["error"]["null"] == pytest.approx(-2 * theirs.llnull / len(y))


def test_a_cohort_may_lack_a_class_but_not_all_but_one():
    fit, y, X = fitted("multinomial")
    found = fit.assess((y[y != "bad"], X[y != "bad"]))
    measures, shares = found.measures()["estimate"], y[y != "bad"].value_counts(normalize=True)
    assert np.isnan(measures["auc[bad]"])
    assert measures["auc"] == pytest.approx(measures.filter(like="auc[").mean())
    assert found.summary_frame()["error"]["null"] == pytest.approx(-2 * shares @ np.log(shares))
    assert len(found.plot("roc", ax=Figure().subplots()).get_legend().get_texts()) == 3
    with pytest.raises(ValueError, match="only one class"):
        fit.assess((y[y == "bad"], X[y == "bad"]))


def test_each_response_has_its_own_rmse_and_r_squared():
    fit, y, X = fitted("mgaussian")
    y = y.mask((y.index == y.index[0])[:, None] & (y.columns == "v"))
    found = fit.assess((y, X))
    pair, measures = (y[1:], fit.predict(X[1:])), found.measures()["estimate"]
    mse = metrics.mean_squared_error(*pair, multioutput="raw_values")
    np.testing.assert_allclose(measures[["rmse[u]", "rmse[v]", "rmse[w]"]], np.sqrt(mse))
    r2 = metrics.r2_score(*pair, multioutput="raw_values")
    np.testing.assert_allclose(measures.filter(like="rsquared"), r2)
    assert found.summary_frame()["error"].tolist() == pytest.approx(
        [mse.sum(), y[1:].var(ddof=0).sum()]
    )
    assert found.predictions["fold"].iloc[0] == -1
    np.testing.assert_array_equal(found.predictions["observed[w]"][1:], y["w"][1:])


@pytest.mark.parametrize("family", SEVERAL)
def test_outer_folds_predict_as_fits_of_the_other_rows_do(family):
    y, X = table(family)
    X["b"] += 1e4
    cluster = np.arange(len(y)) // 2

    def fit(rows):
        options = {"family": family, "keep": ["a"], "penalty": "none", "cluster": cluster[rows]}
        return SubsetShrinkage(y[rows], X[rows], **options).fit(k=1)

    whole = fit(cluster >= 0)
    found = pickle.loads(pickle.dumps(whole.assess(cv=3, kept=True)))
    rows = found.predictions
    assert (rows.groupby(cluster)["fold"].nunique() == 1).all()
    held = (rows["fold"] == 1).to_numpy()
    np.testing.assert_allclose(
        rows[held].filter(like="model["), fit(~held).predict(X[held]), atol=1e-6
    )
    assert found.measures().notna().all(axis=None)
    assert "95% interval" in str(found)
    alone = SubsetShrinkage(y, X[["a"]], family=family, penalty="none").fit(k=1)
    kept = whole.assess((y, X), kept=True).summary_frame()["error"]["kept"]
    assert kept == pytest.approx(alone.deviance / len(y))


@pytest.mark.parametrize("family", SEVERAL)
def test_equal_imputations_are_assessed_as_one_table(family):
    frame = pd.concat(table(family), axis=1)
    formula = "cbind(u, v, w) ~ ." if family == "mgaussian" else "y ~ ."
    one, two = (
        subshrink(formula, given, family=family, penalty="none").fit(k=2)
        for given in (frame, [frame, frame])
    )
    for ours, theirs in [
        (two.assess(cv=3), one.assess(cv=3)),
        (two.assess([frame, frame]), one.assess(frame)),
    ]:
        pd.testing.assert_frame_equal(ours.predictions, theirs.predictions, atol=1e-6)
        pd.testing.assert_frame_equal(ours.measures(), theirs.measures(), atol=1e-6)


@pytest.mark.parametrize("family", SEVERAL)
def test_stability_finds_the_columns_that_matter_with_gaps_filled(family):
    y, X = table(family, n=300)
    X.loc[:5, "b"] = np.nan
    fit = SubsetShrinkage(y, X, family=family, missing="impute").fit(k=2, lam=0.05)
    frequency = fit.stability(n_subsamples=6).frequency
    assert frequency.sum() == pytest.approx(2)
    assert frequency[["a", "b", "c"]].sum() > 1.6
    assert fit.assess(cv=2).summary_frame()["rsquared"]["model"] > 0


@pytest.mark.parametrize("family", CLASSES)
def test_plots_of_a_fit_show_its_validation_rows_for_each_class_or_threshold(family):
    y, X = table(family, n=200)
    new = y[120:], X[120:]
    fit = SubsetShrinkage(y[:120], X[:120], family=family).fit(k_max=3, lam=0.05, validation=new)
    aucs = fit.assess(new).measures()["estimate"].filter(like="auc[")
    texts = fit.plot("roc", ax=Figure().subplots()).get_legend().get_texts()
    assert [t.get_text() for t in texts] == [f"{n[4:-1]}: {v:.3f}" for n, v in aucs.items()]
    titles = [ax.get_title() for ax in fit.plot("calibration").figure.axes]
    assert titles == (sorted(GRADES) if family == "multinomial" else ["> none", "> mild", "> bad"])


@pytest.mark.parametrize(
    ("family", "call"),
    [
        ("multinomial", lambda fit, new: fit.assess(average=True)),
        ("mgaussian", lambda fit, new: fit.assess(new, average=True)),
        ("mgaussian", lambda fit, new: fit.assess(new).plot("roc")),
        ("mgaussian", lambda fit, new: fit.assess(new).at_threshold(0.5)),
        ("mgaussian", lambda fit, new: fit.get_prediction()),
        ("ordinal", lambda fit, new: fit.assess(new).plot("net_benefit")),
        ("ordinal", lambda fit, new: fit.get_prediction()),
        *((family, lambda fit, new: fit.points()) for family in SEVERAL),
    ],
)
def test_what_cannot_work_is_refused_by_name(family, call):
    fit, *new = fitted(family, n=60)
    with pytest.raises(ValueError, match=f"is not available for family='{family}'"):
        call(fit, tuple(new))
