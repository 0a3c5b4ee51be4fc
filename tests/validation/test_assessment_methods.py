"""What users get from `measures()`, `at_threshold()` and the plots of an assessment."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.special import expit
from statsmodels.duration.survfunc import SurvfuncRight

import pysubshrink as ss
from pysubshrink.model.assessment import Assessment
from pysubshrink.model.holder import state_of

RESPONSES = {"binomial": "ill", "cox": "Surv(time, died)", "gaussian": "level"}


def patients(seed, n=200):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, n))
    time, end = rng.exponential(np.exp(-x)), rng.exponential(3, n)
    columns = {"ill": rng.binomial(1, expit(x)), "level": rng.normal(x), "x": x + 1e4, "z": z}
    columns |= {"time": np.minimum(time, end), "died": 1 * (time < end), "w": np.arange(n) % 3 + 1}
    return pd.DataFrame(columns).assign(site=np.arange(n) % 2)


def fitted(family, **options):
    model = ss.SubsetShrinkage.from_formula(
        f"{RESPONSES[family]} ~ x + z", patients(0), family=family, **options
    )
    return model.fit(k=1, lam=0)


def drawn(assessed, kind):
    return assessed.plot(kind, ax=Figure().subplots())


@pytest.mark.parametrize(
    ("family", "options", "names"),
    [
        ("binomial", {"weights": "w"}, ["auc", "brier"]),
        ("cox", {"strata": "site"}, ["concordance"]),
        ("gaussian", {"offset": "w"}, ["rmse"]),
    ],
)
def test_measures_of_outer_folds_are_those_of_the_table(family, options, names):
    assessed = fitted(family, **options).assess(cv=3, repeats=2, n_jobs=1)
    expected = assessed.summary_frame().loc["model", names].to_dict()
    wide, narrow = assessed.measures(), pickle.loads(pickle.dumps(assessed)).measures(alpha=0.5)
    assert wide.estimate[names].to_dict() == pytest.approx(expected)
    assert (wide.ci_lower < narrow.ci_lower).all()
    assert (narrow.ci_upper < wide.ci_upper).all()


def test_frequency_weights_narrow_the_intervals_and_sampling_weights_do_not():
    def width(weight_type, **options):
        fit = fitted("binomial", weights=np.full(200, 4), weight_type=weight_type)
        brier = fit.assess(cv=3, n_jobs=1, **options).measures().loc["brier"]
        return brier.ci_upper - brier.ci_lower

    half = pytest.approx(width("sampling") / 2, rel=0.05)
    assert (width("frequency"), width("frequency", repeats=2)) == (half, half)


def test_plots_at_a_horizon_show_kaplan_meier_risks_and_the_auc():
    new = patients(1)
    assessed = fitted("cox").assess(new, horizon=0.3)
    bins = new.assign(risk=assessed.predictions.risk).groupby(pd.qcut(new.x, 10), observed=True)
    curves = [SurvfuncRight(rows.time, rows.died) for _, rows in bins]
    risks = [1 - one.surv_prob[one.surv_times <= 0.3].min(initial=1) for one in curves]
    predicted, observed = drawn(assessed, "calibration").lines[1].get_data()
    assert predicted == pytest.approx(bins.risk.mean().to_numpy())
    assert observed == pytest.approx(risks)
    x, y = drawn(assessed, "roc").lines[1].get_data()
    assert np.trapezoid(y, x) == pytest.approx(assessed.measures().estimate["auc"])


def test_bins_whose_follow_up_ends_before_the_horizon_are_counted():
    new = patients(1)
    new.loc[new.x.nsmallest(20).index, ["time", "died"]] = 0.1, 0
    ax = drawn(fitted("cox").assess(new, horizon=0.3), "calibration")
    assert np.isnan(ax.lines[1].get_ydata()).tolist() == [True] + [False] * 9
    assert "1 bin not followed so long" in ax.get_xlabel()


def test_net_benefit_counts_true_positives_less_false_ones_at_the_odds():
    new, fit = patients(1), fitted("binomial")
    model, everyone, _ = drawn(fit.assess(new, weights="w"), "net_benefit").lines
    p = model.get_xdata()[:, None]
    gain = np.where(new.ill, 1, -p / (1 - p))
    flagged = fit.predict(new).to_numpy() >= p
    assert model.get_ydata() == pytest.approx(np.average(gain * flagged, 1, new.w))
    assert everyone.get_ydata() == pytest.approx(np.average(gain, 1, new.w))


@pytest.mark.parametrize(
    ("family", "ask", "message"),
    [
        ("cox", lambda a: a.at_threshold(0.2), "Assess again with horizon="),
        ("cox", lambda a: drawn(a, "calibration"), "Assess again with horizon="),
        ("gaussian", lambda a: drawn(a, "roc"), "not available for family='gaussian'"),
        ("gaussian", lambda a: drawn(a, "net_benefit"), "not available for family='gaussian'"),
        ("binomial", lambda a: drawn(a, "rock"), "Use 'calibration' or 'roc' or 'net_benefit'"),
        ("binomial", lambda a: a.at_threshold(20), "such as 0.2 for 20%"),
        ("binomial", lambda a: a.measures(alpha=95), "alpha is a fraction below 1"),
    ],
)
def test_what_cannot_be_given_is_refused_with_a_remedy(family, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(fitted(family).assess(patients(1)))


def test_an_assessment_without_its_predictions_says_to_assess_again():
    old = Assessment(replace(state_of(fitted("binomial").assess(cv=2, n_jobs=1)), held_out=None))
    assert drawn(old, None).get_ylabel() == "deviance on unseen rows"
    for ask in (old.measures, lambda: old.at_threshold(0.5), lambda: drawn(old, "roc")):
        with pytest.raises(ValueError, match=r"Call assess\(\) on the fit again"):
            ask()
