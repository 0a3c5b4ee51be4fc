"""Rows and responses are read as they are meant, or the user is told that they may not be."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.model_selection import GroupKFold, StratifiedKFold

import pysubshrink as ss

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def study():
    rng = np.random.default_rng(1)
    d = pd.DataFrame({"x": rng.normal(size=90), "cause": rng.integers(0, 3, 90), "n": 10})
    d = d.assign(
        days=rng.integers(1, 400, 90), dead=1 * (d.cause > 0), hits=rng.integers(0, 11, 90)
    )
    return d.assign(to_death=d.days.where(d.dead == 1))


def cox(formula, d):
    return ss.subshrink(formula, d, family="cox").fit(k=1, lam=0)


@pytest.mark.parametrize(
    "time",
    [
        "np.where(dead == 1, to_death, days)",
        "np.where(to_death.isna(), days, to_death)",
        "np.select([dead == 1], [to_death], days)",
        "np.fmax(to_death, days)",
        "to_death.combine_first(days)",
        "to_death.where(dead == 1, days)",
        "pd.to_timedelta(days, unit='D')",
    ],
)
def test_a_row_is_used_if_its_term_has_a_value(study, time):
    fit = ss.subshrink(f"Surv({time}, dead) ~ x", study, family="cox").fit(k=1, lam=0)
    truth = cox("Surv(days, dead) ~ x", study)
    assert fit.nobs == 90
    np.testing.assert_allclose(
        fit.predict_survival(times=pd.Timedelta(days=30)), truth.predict_survival(times=30)
    )


@pytest.mark.parametrize(
    "term",
    [
        "np.where(to_death > 9, x, 0)",
        "np.where(x < 9, to_death > 9, 0)",
        "np.where(x < 9, to_death, 0)",
        "I(np.fmax(to_death, to_death) > 9)",
    ],
)
def test_a_choice_hides_no_gap_that_matters(study, term):
    with pytest.warns(UserWarning, match="33 of 90 rows"):
        assert ss.subshrink(f"hits ~ {term}", study).fit(k=1, lam=0).nobs == study.dead.sum()


def test_a_saved_choice_predicts_rows_with_gaps(study, tmp_path):
    fit = ss.subshrink("x ~ to_death.combine_first(days) + np.fmin(to_death, 9)", study).fit(2, 0)
    fit.save(tmp_path / "fit.json")
    np.testing.assert_allclose(ss.load(tmp_path / "fit.json").predict(study), fit.fittedvalues)


def test_a_time_and_a_status_may_come_as_a_pair(study):
    fit = ss.SubsetShrinkage((study.days, study.dead), study[["x"]], family="cox").fit(k=1, lam=0)
    assert fit.params["x"] == pytest.approx(cox("Surv(days, dead) ~ x", study).params["x"])


def test_competing_events_are_named_also_by_a_saved_model(study, tmp_path):
    cox("Surv(days, cause == 1) ~ x", study).save(tmp_path / "fit.json")
    fit = ss.load(tmp_path / "fit.json")
    assert "cause = 0 or 2 count as censored" in str(fit.summary())
    with pytest.warns(UserWarning, match="competing"):
        fit.predict_survival(study, times=30)
    for status in ("cause > 0", "dead == 1", "dead + 1 == 2"):
        assert "competing" not in str(cox(f"Surv(days, {status}) ~ x", study).summary())


def test_a_term_made_from_the_response_warns(study):
    with pytest.warns(UserWarning, match="response is used to compute"):
        ss.subshrink("x ~ I(cause.map(x.groupby(cause).mean()))", study)
    with pytest.warns(UserWarning, match="response is used to compute"):
        ss.subshrink("Surv(days, dead) ~ x:log(days)", study, family="cox")
    ss.subshrink("x ~ lag(x).fillna(0)", study)
    ss.subshrink("I(hits - x) ~ x", study)
    ss.subshrink("cbind(hits, n - hits) ~ x:n", study, family="binomial")


def test_a_comparison_names_the_spellings_that_it_misses(study):
    study["ill"] = np.array(["no", "yes", "Yes "])[study.cause]
    with pytest.warns(UserWarning, match="does not match 'Yes '"):
        ss.subshrink("I(ill == 'yes') ~ x", study, family="binomial")
    ss.subshrink("ill.isin(['yes', 'Yes ']) ~ x", study, family="binomial")


def test_two_proportions_are_no_labels(study):
    with pytest.raises(ValueError, match=r"proportions, such as 0\.2"):
        ss.SubsetShrinkage(0.2 + 0.3 * study.dead, study[["x"]], family="binomial")


def test_counts_name_their_event_and_can_be_stratified(study):
    model = ss.subshrink("cbind(hits, n - hits) ~ x", study, family="binomial")
    assert "counted by hits" in str(model.fit(cv=StratifiedKFold(3), n_jobs=1).summary())


def test_no_exposure_predicts_no_events(study):
    fit = ss.subshrink("hits ~ x + offset(log(days))", study, family="poisson").fit(k=1, lam=0)
    new = study[:2].assign(days=[0, study.days[1]])
    assert fit.predict(new).tolist() == pytest.approx([0, fit.fittedvalues[1]])
    assert fit.get_prediction(new).summary_frame().iloc[0].tolist() == [0, 0, 0]


@pytest.mark.parametrize("count", [3, 10**5, 10**12])
@pytest.mark.parametrize("alpha", [1e-8, 1.0, 1e6])
def test_a_negative_binomial_deviance_is_accurate_at_any_size(count, alpha):
    from decimal import Decimal

    offset, family = np.array([-20, 0.01, 20]) + np.log(count), sm.families.NegativeBinomial
    model = ss.SubsetShrinkage(
        [count] * 3, [1, 2, 4], family=family(alpha=alpha), offset=offset, intercept=False
    )
    y, size, means = Decimal(count), 1 / Decimal(alpha), [Decimal(eta).exp() for eta in offset]
    exact = [2 * (y * (y / m).ln() - (y + size) * ((y + size) / (m + size)).ln()) for m in means]
    fit = model.fit(k=0, lam=0)
    assert fit.deviance == pytest.approx(float(sum(exact)), rel=1e-7)


def test_an_estimator_gives_its_splitter_the_clusters(study):
    X, clinic = study[["x", "days"]], study.index // 9
    plain = ss.SubsetShrinkage(study.hits, X, cluster=clinic).fit(cv=GroupKFold(4), n_jobs=1)
    found = ss.SubsetShrinkageCV(cv=GroupKFold(4)).fit(X, study.hits, cluster=clinic)
    pd.testing.assert_frame_equal(found.result_.tuning, plain.tuning)


def test_a_csv_of_alternatives_has_one_record_for_each():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(80, 7))).add_prefix("systolic_pressure_at_visit_")
    best = ss.SubsetShrinkage(rng.normal(size=80), X, penalty="none").fit(k=3).alternatives(6)
    assert [len(row) for row in csv.reader(io.StringIO(best.summary().as_csv()))].count(6) == 7
