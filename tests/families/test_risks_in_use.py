"""Start–stop times and competing risks in tuning, in assessments and in the other methods."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pysubshrink as ss
from pysubshrink.families import family_of
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.problem import Data
from pysubshrink.tuning import folds_among
from pysubshrink.validation.estimates import mean_of
from pysubshrink.validation.events import by_horizon, observed_curve
from risk_cases import COLUMNS, RESPONSES, cohort, model, risk_sets, study

FAMILIES = pytest.mark.parametrize("family", list(RESPONSES))


def cut(data):
    """Subjects with a high `a` get a row for each unit of time, and so come to have most rows."""
    pieces = np.where(data.a > 0, np.ceil(data.time - data.start), 1).astype(int)
    rows = data.loc[data.index.repeat(pieces)].reset_index(drop=True)
    rows["start"] += rows.groupby("id").cumcount()
    goes_on = rows.id.duplicated(keep="last")
    return rows.assign(time=rows.time.mask(goes_on, rows.start + 1), cause=rows.cause * ~goes_on)


def encoded(family, data):
    fitted = family_of(family)
    values = (
        [data.start, data.time, data.cause == 1] if family == "cox" else [data.time, data.cause]
    )
    return fitted, fitted.encode(np.column_stack(values), "y")


@pytest.mark.parametrize("penalty", ["l2", "ridge"])
def test_cutting_intervals_changes_no_tuned_fit(penalty):
    data = cohort(0, 150).assign(start=0.0)
    data["e"] = 1.0 * (data.id == data.time.where(data.a > 0).idxmax())  # too rare, until it is cut
    options = {"family": "cox", "penalty": penalty, "cluster": "id", "strata": "site"}
    whole, pieces = (
        ss.subshrink(f"{response} ~ a + b + c + d + e", rows, **options).fit(cv=4, n_lambda=5)
        for response, rows in [("Surv(time, cause == 1)", data), (RESPONSES["cox"], cut(data))]
    )
    assert pieces.nobs > 400
    assert pieces.params.to_numpy() == pytest.approx(whole.params.to_numpy(), rel=1e-6)
    assert pieces.tuning.to_numpy() == pytest.approx(whole.tuning.to_numpy(), rel=1e-4)


def test_cutting_intervals_changes_no_shrinkage_of_a_sparse_matrix_without_subjects():
    def fit(rows):
        y, X = np.c_[rows.start, rows.time, rows.cause == 1], sparse.csr_array(rows[COLUMNS])
        return ss.SubsetShrinkage(y, X, family="cox", weights=rows.w).fit(k=3, lam=0.2).params

    data = cohort(1).assign(start=0.0)
    with pytest.warns(UserWarning, match="pieces of subjects' follow-up"):
        assert fit(cut(data)).to_numpy() == pytest.approx(fit(data).to_numpy())


def test_folds_share_out_events_and_competing_events():
    data = cohort(2)
    family, y = encoded("fine_gray", data)
    folds = folds_among(Data(data[COLUMNS].to_numpy(), y, family=family), 8, seed=0)
    counts = [np.bincount(data.cause[fold.test], minlength=3) for fold in folds]
    assert np.ptp(counts, axis=0).max() <= 1


@FAMILIES
def test_concordance_pairs_each_event_with_its_risk_set(family):
    data = cohort(3)
    events, (fitted, y) = data[data.cause == 1], encoded(family, data)
    is_tied = (events.time.to_numpy()[:, None] == data.time.to_numpy()) & (y[:, 1] > 0)
    pairs = risk_sets(family, data) * ~is_tied
    right = np.sum(pairs * (events.a.to_numpy()[:, None] > data.a.to_numpy()))
    found = fitted.ranking(y, data.a.to_numpy(), np.ones(80), np.zeros(80, dtype=int))
    assert found == pytest.approx(right / pairs.sum())


@FAMILIES
def test_the_risk_by_a_horizon_is_the_product_limit_and_has_its_influence(family):
    data = cohort(4)
    fitted, y = encoded(family, data)
    rows, weights, a = fitted.follow_up(y), data.w.to_numpy(float), data.a.to_numpy()

    def estimate(weights, values):
        happened, known, completed = by_horizon(rows, weights, 6.0)
        return completed(mean_of(happened * values + (1 - values), known))

    times, first, counts = np.unique(data.time[data.cause == 1], True, return_counts=True)
    spared = 1 - counts / risk_sets(family, data).sum(axis=1)[first]
    assert estimate(np.ones(80), 1).value == pytest.approx(1 - spared[times <= 6].prod())
    found = estimate(weights, a)
    moved = [estimate(weights * (1 + 1e-7 * one), a).value for one in np.eye(80)]
    assert found.influence == pytest.approx((np.array(moved) - found.value) / 1e-7, abs=1e-7)


def test_the_observed_curve_of_mgus2_is_that_of_survfit(shared):
    data = study(shared, "mgus2")
    family, y = encoded("fine_gray", data.assign(cause=data.code))
    ones = np.ones(len(y))
    curve = observed_curve(family, Predictions("", y, ones, ones, ones, ones), ones > 0)
    at = np.searchsorted(curve.time, 238)
    assert (curve.time[at], 1 - curve.survival[at]) == pytest.approx((238, 0.0998137))
    assert (curve.upper - curve.lower)[at] == pytest.approx(2 * 1.96 * 0.00978, rel=0.02)


def test_a_true_model_is_calibrated_though_late_entry_hides_the_frail():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"a": rng.normal(size=6000), "start": rng.uniform(-1, 4, 6000).clip(0)})
    data = data.assign(time=4 * rng.exponential(np.exp(-data.a)), cause=1).query("time > start")
    assessed = model("cox", data, "a", penalty="none").fit(k=1).assess(data=data, horizon=3)
    found = assessed.measures().estimate
    assert found[["observed_expected", "calibration_slope"]].tolist() == pytest.approx([1, 1], 0.08)


def test_a_horizon_is_refused_for_subjects_with_several_rows():
    fit = model("cox", cut(cohort(5)), cluster="id").fit(k=2, lam=0.1)
    with pytest.raises(ValueError, match="horizon is not available where a subject has several"):
        fit.assess(cv=3, horizon=4)


@pytest.mark.filterwarnings("ignore:Rows with cause")
@FAMILIES
def test_every_method_finds_the_true_columns_among_the_options(family):
    data = cohort(6, 240).assign(b=lambda d: d.b + 1e4, e=lambda d: d.e.mask(d.id < 4))
    options = {"cluster": "id", "strata": "site", "missing": "impute", "exclusive": [["c", "d"]]}
    fit = model(family, data, bounds={"a": (0, None)}, **options).fit(k=2, lam=0.05)
    assert list(fit.selected) == ["a", "b"]
    assert fit.assess(cv=3, horizon=5).measures().ci_lower["auc"] > 0.6
    assert fit.stability(n_subsamples=4).frequency[["a", "b"]].min() > 0.7
    assert set(fit.points().to_frame().term) == {"a", "b"}
    copied = pickle.loads(pickle.dumps(fit))
    assert str(copied.summary()) == str(fit.summary())
    assert copied.predict_risk(data, [4]).equals(fit.predict_risk(data, [4]))


@pytest.mark.parametrize(
    ("censored", "cause"),
    [("Censored", "cause"), ("well", "C(cause, levels=['well', 'death', 'relapse'])")],
)
def test_causes_as_text_equal_their_codes_also_in_a_saved_model(tmp_path, censored, cause):
    data = cohort(8)
    named = data.assign(cause=np.array([censored, "relapse", "death"])[data.cause])
    options = {"family": "fine_gray", "event": "relapse"}
    fit = ss.subshrink(f"Surv(time, {cause}) ~ a + b", named, **options).fit(k=2, lam=0)
    fit.save(tmp_path / "m")
    expected = model("fine_gray", data, "a + b").fit(k=2, lam=0).assess(data=data[9:], horizon=4)
    found = ss.load(tmp_path / "m").assess(data=named[9:], horizon=4)
    pd.testing.assert_frame_equal(found.measures(), expected.measures())


def test_the_estimator_takes_a_field_named_start():
    data = cohort(7)
    y = np.rec.fromarrays([data.cause == 1, data.time, data.start], names="event,stop,start")
    estimator = ss.SubsetShrinkageCox(k=2, lam=0.1).fit(data[COLUMNS], y)
    fit = model("cox", data).fit(k=2, lam=0.1)
    assert estimator.coef_ == pytest.approx(fit.params.to_numpy())
    expected = fit.assess(data=data).measures().estimate["concordance"]
    assert estimator.score(data[COLUMNS], y) == pytest.approx(expected)
