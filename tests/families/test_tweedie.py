"""What is the Tweedie family's own. The tests that run over `family_cases.KINDS` have the rest."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

import pysubshrink as ss
from family_cases import case

ROWS = case("tweedie").plain()


def model(y=ROWS.y, **options):
    return ss.SubsetShrinkage(y, ROWS.X, **{"family": "tweedie", "penalty": "none"} | options)


def log_likelihood(y, mean, dispersion, power):
    """From the definition: a Poisson number of gamma amounts."""
    rate = mean ** (2 - power) / (dispersion * (2 - power))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
    claims, some = np.arange(1, 300)[:, None], y > 0
    terms = stats.poisson.logpmf(claims, rate[some])
    terms += stats.gamma.logpdf(y[some], claims * shape, scale=scale[some])
    return special.logsumexp(terms, axis=0).sum() - rate[~some].sum()


@pytest.mark.parametrize("power", [1.02, 1.1, 1.5, 1.9])
def test_any_power_has_statsmodels_fit_and_the_likelihood_of_summed_claims(power):
    fit = model(power=power).fit(k=4)
    family = sm.families.Tweedie(var_power=power)
    truth = sm.GLM(ROWS.y, sm.add_constant(ROWS.X), family).fit(tol=1e-12, tol_criterion="params")
    np.testing.assert_allclose(fit.params, truth.params, atol=1e-7)
    assert [fit.deviance, fit.dispersion] == pytest.approx([truth.deviance, truth.scale])
    assert fit.llf == pytest.approx(log_likelihood(ROWS.y, truth.mu, truth.scale, power))


def test_bic_compares_all_sizes_at_the_dispersion_of_the_full_model():
    fits = [model().fit(k) for k in range(5)]
    means, dispersion = [fit.fittedvalues.to_numpy() for fit in fits], fits[-1].dispersion
    llfs = np.array([log_likelihood(ROWS.y, mean, dispersion, 1.5) for mean in means])
    bics = -2 * llfs + np.log(80) * np.arange(1, 6)
    np.testing.assert_allclose(model().fit(select="bic").tuning["error"], bics, rtol=1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
@pytest.mark.parametrize("how", [{"select": "bic"}, {"cv": 3, "n_lambda": 4}], ids=str)
def test_the_unit_of_the_amounts_moves_only_the_intercept(unit, how):
    one, other = (model(ROWS.y * each, penalty="ridge").fit(**how) for each in (1, unit))
    assert one.selected
    np.testing.assert_allclose(other.params - one.params, [np.log(unit), 0, 0, 0, 0], atol=1e-4)


def test_a_column_that_marks_only_zeros_warns_and_stays_finite():
    X = np.c_[ROWS.X, (ROWS.y == 0) & (np.arange(80) < 60)]
    with pytest.warns(UserWarning, match="x5"):
        fit = ss.SubsetShrinkage(ROWS.y, X, family="tweedie", penalty="none").fit(k=5)
    assert np.isfinite([*fit.params, fit.llf]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": ROWS.y - 0.5}, "a negative amount"),
        ({"y": 0 * ROWS.y}, "no amount above 0"),
        ({"power": 1}, "between 1 and 2.*poisson"),
        ({"power": 2}, "between 1 and 2.*gamma"),
        ({"power": np.nan}, "power"),
        ({"power": "high"}, "power"),
        ({"family": "poisson", "power": 1.5}, "power is not available for family='poisson'"),
        ({"family": sm.families.Tweedie(var_power=3)}, "between 1 and 2"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        model(**options).fit(k=1)
