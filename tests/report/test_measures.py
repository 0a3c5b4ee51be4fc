"""AUC, concordance, calibration bins and Kaplan–Meier curves equal independent ones."""

import numpy as np
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import roc_auc_score
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.stats.proportion import proportion_confint

from pysubshrink.families import FAMILIES, measures


def concordance(risk, time, event, weights, strata):
    y = np.column_stack([time, event, strata])
    return FAMILIES["cox"].ranking(y, risk, weights, np.zeros(len(y), dtype=int))


def tied_rows(seed, n=60):
    """Risk, time, event, weights and strata, with many ties."""
    rng = np.random.default_rng(seed)
    return [rng.integers(low, high, n) for low, high in [(0, 11), (1, 9), (0, 2), (1, 4), (0, 3)]]


@pytest.mark.parametrize("seed", range(5))
def test_the_auc_is_that_of_scikit_learn(seed):
    score, _, y, weights, _ = tied_rows(seed)
    expected = roc_auc_score(y, score, sample_weight=weights / 3)
    assert measures.roc(score, y, weights / 3).area == pytest.approx(expected)


def test_a_row_of_trials_counts_as_its_successes_and_failures():
    area = measures.roc(np.array([1.0, 2.0]), np.array([0.25, 0.5]), np.array([4.0, 2.0])).area
    assert area == pytest.approx(roc_auc_score([1, 0, 0, 0, 1, 0], [1, 1, 1, 1, 2, 2]))


@pytest.mark.parametrize("seed", range(10))
def test_concordance_is_the_share_of_pairs_in_order(seed):
    risk, time, event, weights, strata = rows = tied_rows(seed)
    outlives = (time > time[:, None]) | ((time == time[:, None]) & (event == 0))
    pairs = np.outer(weights * event, weights) * outlives * (strata == strata[:, None])
    credit = (np.sign(risk[:, None] - risk) + 1) / 2
    assert concordance(*rows) == pytest.approx((pairs * credit).sum() / pairs.sum())


def test_concordance_and_survival_limits_are_those_of_r():
    # survival::concordance(Surv(t, e) ~ r + strata(s), weights = w, reverse = TRUE), and survfit
    i = np.arange(1, 41)
    risk, time, event, weights = i * 7 % 11, i * 5 % 9 + 1, (i % 3 > 0) * 1, i % 4 + 1
    assert concordance(risk, time, event, weights, i % 2) == pytest.approx(0.327187274)
    curve = measures.kaplan_meier(time, event, weights)
    assert [curve.survival[5], curve.lower[5], curve.upper[5]] == pytest.approx(
        [0.602380952, 0.505950045, 0.717190986]
    )


def test_rows_that_make_no_pair_have_no_concordance():
    ones = np.ones(3)
    assert np.isnan(concordance(ones, ones, 0 * ones, ones, np.zeros(3, dtype=int)))
    assert np.isnan(concordance(ones, np.arange(3), ones, ones, np.arange(3)))


def test_the_survival_curve_is_that_of_statsmodels_on_repeated_rows():
    _, time, event, weights, _ = tied_rows(0)
    curve = measures.kaplan_meier(time, event, weights)
    expected = SurvfuncRight(time.repeat(weights), event.repeat(weights))
    assert curve.survival[np.isin(curve.time, expected.surv_times)] == pytest.approx(
        expected.surv_prob
    )


def test_calibration_bins_are_those_of_scikit_learn_with_wilsons_limits():
    rng = np.random.default_rng(0)
    chance = rng.uniform(size=100)
    y = rng.binomial(1, chance)
    bins = measures.calibration_bins(chance, y, np.ones(100), 5)
    expected = calibration_curve(y, chance, n_bins=5, strategy="quantile")
    np.testing.assert_allclose([bins.observed, bins.predicted], expected)
    limits = proportion_confint(20 * bins.observed, 20, method="wilson")
    np.testing.assert_allclose(FAMILIES["binomial"].limits_of_means(bins), limits, atol=1e-12)
