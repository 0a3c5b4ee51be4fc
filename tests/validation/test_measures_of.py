"""An assessment's measures and their intervals equal independent ones."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.special import expit
from sklearn import metrics

from pysubshrink.families import FAMILIES
from pysubshrink.fitting.held_out import Predictions
from pysubshrink.validation import at_threshold, measures_of
from pysubshrink.validation.measures import SCALES

BINOMIAL, COX = FAMILIES["binomial"], FAMILIES["cox"]
GLMS = {
    "gaussian": sm.families.Gaussian(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "negative_binomial": sm.families.NegativeBinomial(alpha=0.5),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
}


def cohort(name, n=120, horizon=None, **changes):
    """A family, and predictions that are too extreme and too high, with ties."""
    rng = np.random.default_rng(3)
    truth = rng.normal(size=n).round(1) * 0.7
    time, censoring = (np.ceil(8 * rng.exponential(s, n)) for s in (np.exp(-truth), 1.5))
    y = {
        "gaussian": truth + rng.normal(size=n),
        "binomial": np.c_[rng.random(n) < expit(truth), np.ones(n)],
        "gamma": rng.gamma(3, np.exp(truth) / 3),
        "cox": np.c_[np.minimum(time, censoring), time <= censoring, np.zeros(n)],
    }.get(name, rng.poisson(np.exp(truth)).astype(float))
    eta, fold = 0.2 + 1.3 * truth, np.zeros(n, dtype=int)
    risk = horizon and 1 - np.exp(-horizon / 8 * np.exp(eta))
    found = Predictions("", y, eta, np.ones(n), fold, np.zeros(n), horizon=horizon, risk=risk)
    return FAMILIES[name].with_dispersion(0.5), found._replace(**changes)


def taken(found, rows, **changes):
    arrays = {k: v[rows] for k, v in found._asdict().items() if isinstance(v, np.ndarray)}
    return found._replace(**arrays | changes)


def errors(table, df):
    """The standard errors behind the intervals."""
    widths = [
        (SCALES[name].to(high) - SCALES[name].to(low)) / SCALES[name].slope(value)
        for name, (value, low, high) in table.iterrows()
    ]
    return np.array(widths) / (2 * stats.t.ppf(0.975, df))


@pytest.mark.parametrize("name", GLMS)
def test_weighted_measures_are_those_of_statsmodels_and_scikit_learn(name):
    w = np.arange(120) % 3 + 1.0
    family, found = cohort(name, weights=w)
    y, eta, mean = family.outcome(found.y), found.eta, family.mean(found.eta)

    def fitted(X, **options):
        return sm.GLM(y, X, GLMS[name], freq_weights=w, **options).fit(tol=1e-12).params[-1]

    expected = {
        "calibration_intercept": fitted(np.ones(120), offset=eta),
        "calibration_slope": fitted(sm.add_constant(eta)),
    }
    if name == "binomial":
        expected["auc"] = metrics.roc_auc_score(y, eta, sample_weight=w)
        expected["brier"] = metrics.brier_score_loss(y, mean, sample_weight=w)
    else:
        expected["rmse"] = metrics.mean_squared_error(y, mean, sample_weight=w) ** 0.5
    if name == "gaussian":
        expected["rsquared"] = metrics.r2_score(y, mean, sample_weight=w)
    else:
        expected["observed_expected"] = (w @ y) / (w @ mean)
    assert measures_of(family, found).estimate.to_dict() == pytest.approx(expected, rel=1e-5)


CASES = [("gaussian", None), ("binomial", None), ("gamma", None), ("cox", None), ("cox", 6.0)]


@pytest.mark.parametrize(("name", "horizon"), CASES)
def test_errors_follow_from_how_each_rows_weight_moves_the_estimate(name, horizon):
    n, w = 24, np.random.default_rng(0).uniform(0.5, 2, 24)
    family, found = cohort(name, n, horizon, weights=w, units=np.arange(n), fold=np.arange(n) % 2)
    if name == "cox":  # Efron's rule for ties has no derivative that survival's residuals give
        family = type(family)(ties="breslow")
    table = measures_of(family, found)
    nudged = [found._replace(weights=w * (1 + 1e-4 * row)) for row in np.eye(n)]
    slopes = np.array([measures_of(family, one).estimate - table.estimate for one in nudged]) / 1e-4
    changes = slopes / (1 - w / w.sum())[:, None]
    expected = np.sqrt((n - 1) / n * (changes**2).sum(axis=0))
    assert errors(table, n - 1) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("name", "horizon"), [*CASES[:3], CASES[4]])
def test_whole_weights_are_repeated_rows(name, horizon):
    counts = np.arange(120) % 3 + 1
    family, found = cohort(name, horizon=horizon)
    weighted = measures_of(family, found._replace(weights=counts * 1.0))
    repeated = measures_of(family, taken(found, np.arange(120).repeat(counts)))
    assert weighted.to_numpy() == pytest.approx(repeated.to_numpy(), rel=1e-6)


@pytest.mark.parametrize(("name", "horizon"), [*CASES[:3], CASES[4]])
def test_copies_in_one_unit_tell_nothing_new(name, horizon):
    family, found = cohort(name, horizon=horizon)
    rows = np.tile(np.arange(120), 3)
    copied = measures_of(family, taken(found, rows, units=rows * 7))
    assert copied.to_numpy() == pytest.approx(measures_of(family, found).to_numpy(), rel=1e-6)


def test_clusters_that_are_strata_give_the_error_of_leaving_each_out():
    family, found = cohort("cox", 400)
    centre = np.arange(400) % 20
    found = found._replace(y=family.with_strata(found.y, centre), units=centre)
    rest = [taken(found, centre != one) for one in range(20)]
    values = [family.ranking(one.y, one.eta, one.weights, one.fold) for one in rest]
    se = errors(measures_of(family, found), 19)[0]
    assert se == pytest.approx(np.sqrt(19 * np.var(values)), rel=0.03)


def test_a_row_of_trials_is_its_successes_and_failures():
    _, single = cohort("binomial")
    eta, group = np.unique(single.eta, return_inverse=True)
    trials = np.bincount(group) * 1.0
    y = np.c_[np.bincount(group, single.y[:, 0]) / trials, trials]
    grouped = taken(single, np.arange(len(eta)), y=y, eta=eta, weights=trials)
    for table in (measures_of, lambda *given: at_threshold(*given, 0.4)):
        assert table(BINOMIAL, grouped).to_numpy() == pytest.approx(table(BINOMIAL, single).values)


def test_without_censoring_a_horizon_makes_a_binary_outcome():
    _, found = cohort("cox", horizon=6.0)
    happened = found.y[:, 0] <= 6
    ended = np.c_[np.minimum(found.y[:, 0], 6), happened, np.zeros(120)]  # at the horizon itself
    binary = cohort("binomial", y=np.c_[happened, np.ones(120)], eta=stats.logistic.ppf(found.risk))
    table = measures_of(COX, found._replace(y=ended)).drop("concordance")
    assert table.to_numpy() == pytest.approx(measures_of(*binary).to_numpy(), rel=1e-6)


def test_an_empty_model_has_no_slope_though_its_folds_differ():
    fold = np.arange(120) % 4
    table = measures_of(*cohort("binomial", eta=fold / 10, fold=fold, relative=np.zeros(120)))
    assert table.loc["auc"].tolist() == [0.5, 0.5, 0.5]
    assert table.loc["calibration_slope"].isna().all()


def test_what_the_rows_cannot_determine_is_missing():
    family, found = cohort("binomial")
    separated = measures_of(family, found._replace(y=np.c_[found.eta > 0, np.ones(120)]))
    assert separated.estimate["auc"] == 1
    assert separated.ci_lower.isna()[["auc", "calibration_slope"]].all()
    one_class = measures_of(family, found._replace(y=np.c_[np.zeros(120), np.ones(120)]))
    assert one_class.estimate.dropna().index.tolist() == ["brier", "observed_expected"]
    one_cluster = measures_of(family, found._replace(units=np.zeros(120, dtype=int)))
    assert one_cluster.isna().sum().tolist() == [0, 5, 5]


def test_a_prediction_that_overflows_leaves_measures_missing():
    family, found = cohort("poisson")
    found.eta[0] = 5000
    assert measures_of(family, found).estimate.isna()["calibration_intercept"]


def test_calibration_follows_a_large_shift_and_ignores_the_scale_of_weights():
    family, found = cohort("binomial", units=np.arange(120))
    moved = found._replace(eta=found.eta + 90, weights=found.weights / 120)
    names = ["calibration_intercept", "calibration_slope"]
    before, after = (measures_of(family, one).loc[names].to_numpy() for one in (found, moved))
    assert after == pytest.approx(before - [[90], [0]])


def test_a_threshold_gives_the_shares_of_the_two_by_two_table():
    family, found = cohort("binomial")
    (tn, fp), (fn, tp) = metrics.confusion_matrix(found.y[:, 0], expit(found.eta) >= 0.4)
    parts = [(tp, fn), (tn, fp), (tp, fp), (tn, fn)]
    tests = [stats.binomtest(right, right + wrong) for right, wrong in parts]
    table = at_threshold(family, found, 0.4, alpha=0.1)
    assert table.estimate.tolist() == pytest.approx([one.statistic for one in tests])
    limits = np.array([one.proportion_ci(0.9, "wilson") for one in tests])
    assert table[["ci_lower", "ci_upper"]].to_numpy() == pytest.approx(limits, abs=0.002)


def test_a_threshold_below_every_risk_still_has_limits():
    family, found = cohort("binomial")
    table, events = at_threshold(family, found, 1e-6), int(found.y[:, 0].sum())
    lower = stats.binomtest(events, events).proportion_ci(method="wilson").low
    assert table.loc["sensitivity"].tolist() == pytest.approx([1, lower, 1], abs=0.002)
    assert table.loc["npv"].isna().all()


def test_a_horizon_past_the_follow_up_is_refused():
    _, found = cohort("cox", horizon=1000.0)
    found.y[found.y[:, 0].argmax(), 1] = 0
    with pytest.raises(ValueError, match=r"horizon=1000\S* is past the follow-up"):
        measures_of(COX, found)


@pytest.mark.parametrize(("name", "horizon"), [CASES[0], CASES[4]])
def test_repeats_of_rows_with_counts_still_count_them(name, horizon):
    family, found = cohort(name, horizon=horizon, weights=np.arange(120) % 3 + 1.0)
    rows = np.tile(np.arange(120), 2)
    twice = taken(found, rows, units=rows, weights=found.weights[rows] / 2, has_counts=True)
    assert measures_of(family, twice).values == pytest.approx(measures_of(family, found).values)
