"""Unshrunk fits of every column are those of statsmodels."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from family_cases import GLMS, KINDS, TIES, case, glm_family

OPTIONS = [{}, {"keep": "x2"}, {"intercept": False}, {"standardize": False}, {"is_sparse": True}]


def close(found, expected):
    assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("is_plain", [True, False])
@pytest.mark.parametrize("kind", GLMS)
def test_a_glm_equals_statsmodels(kind, is_plain, options):
    rows = case(kind).plain() if is_plain else case(kind)
    fit = rows.model(penalty="none", **options).fit(k=4)
    X = sm.add_constant(rows.X) if options.get("intercept", True) else rows.X
    glm = sm.GLM(rows.y, X, glm_family(kind), offset=rows.offset, freq_weights=rows.weights)
    truth = glm.fit(tol=1e-12, tol_criterion="params")
    close(fit.params, truth.params)
    close([fit.deviance, fit.llf, fit.aic], [truth.deviance, truth.llf, truth.aic])
    close(fit.fittedvalues, truth.fittedvalues)
    close(fit.resid, glm.endog - truth.fittedvalues)
    close(fit.resid_deviance, truth.resid_deviance)
    offset = None if is_plain else rows.offset
    close(fit.predict(rows.X, which="linear", offset=offset), X @ truth.params + rows.offset)
    if kind != "trials":  # for which our n counts the trials
        close(fit.bic, truth.bic_llf)
    if kind in ("gamma", "tweedie"):
        close(fit.dispersion, truth.scale)


@pytest.mark.parametrize("kind", GLMS)
def test_k_of_0_is_the_intercept_and_sets_the_null_deviance(kind):
    rows = case(kind)
    model = rows.model(penalty="none")
    family = glm_family(kind)
    glm = sm.GLM(rows.y, np.ones(80), family, offset=rows.offset, freq_weights=rows.weights)
    truth, full = glm.fit(tol=1e-12, tol_criterion="params"), model.fit(k=4)
    close(model.fit(k=0).params, [*truth.params, 0, 0, 0, 0])
    close(full.rsquared, 1 - full.deviance / truth.deviance)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_an_estimated_dispersion_is_the_joint_maximum_likelihood(options):
    rows = case("negative_binomial")
    fit = rows.model(penalty="none", family="negative_binomial", **options).fit(k=4)
    rows = rows[np.repeat(np.arange(80), rows.weights.astype(int))]
    X = sm.add_constant(rows.X) if options.get("intercept", True) else rows.X
    model = sm.NegativeBinomial(rows.y, X, offset=rows.offset)
    truth = model.fit(model.fit(disp=0, maxiter=200).params, method="newton", tol=1e-12, disp=0)
    close([*fit.params, fit.dispersion], truth.params)
    close(fit.llf, truth.llf)
    if "intercept" not in options:  # without a constant, statsmodels counts one parameter too few
        close([fit.aic, fit.bic], [truth.aic, truth.bic])


def test_counts_that_vary_less_than_poissons_get_poissons_fit():
    rows = case("binomial")
    fit = rows.model(penalty="none", family="negative_binomial").fit(k=4)
    close(fit.params, rows.model(penalty="none", family="poisson").fit(k=4).params)
    close(fit.llf, rows.weights @ stats.poisson.logpmf(rows.y, fit.fittedvalues))


def phreg(rows):
    time, status = rows.y.T
    model = sm.PHReg(time, rows.X, status, strata=rows.strata, offset=rows.offset, ties=rows.kind)
    return model.fit(tol=1e-12)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("is_plain", [True, False])
@pytest.mark.parametrize("ties", TIES)
def test_a_cox_fit_equals_statsmodels(ties, is_plain, options):
    rows = case(ties).plain() if is_plain else replace(case(ties), weights=np.ones(80))
    fit, truth = rows.model(penalty="none", **options).fit(k=4), phreg(rows)
    close(fit.params, truth.params)
    close([fit.llf, fit.deviance, fit.aic], [truth.llf, -2 * truth.llf, 8 - 2 * truth.llf])
    close(fit.bic, 4 * np.log(rows.y[:, 1].sum()) - 2 * truth.llf)
    close(fit.fittedvalues, np.exp(rows.X @ truth.params + rows.offset))


def test_breslows_curves_and_residuals_equal_statsmodels():
    rows = replace(case("breslow"), weights=np.ones(80), offset=np.zeros(80))
    fit, truth = rows.model(penalty="none").fit(k=4), phreg(rows)
    for stratum, (times, before, _) in enumerate(truth.baseline_cumulative_hazard):
        own = rows[rows.strata == stratum]  # statsmodels gives the hazard just before each time
        curves = fit.predict_survival(own.X, times - 0.5, strata=own.strata)
        close(curves, np.exp(-np.outer(np.exp(own.X @ truth.params), before)))


@pytest.mark.filterwarnings("ignore:Follow-up ended")
@pytest.mark.parametrize("ties", TIES)
def test_weighted_curves_and_residuals_follow_their_definitions(ties):
    rows = case(ties)
    fit = rows.model(penalty="none").fit(k=4)
    (time, status), risk = rows.y.T, np.exp(rows.eta(fit))
    times = np.unique(time[status == 1])
    steps, expected = np.zeros((80, len(times))), np.zeros(80)
    for stratum in range(3):
        own = rows.strata == stratum
        for place, now in enumerate(times):
            tied, at_risk = own & (time == now) & (status == 1), own & (time >= now)
            for rank in range(tied.sum()):
                present = at_risk - tied * (ties == "efron") * rank / tied.sum()
                step = rows.weights[tied].mean() / (present * rows.weights @ risk)
                steps[own, place] += step
                expected += present * risk * step
    close(fit.predict_survival(), np.exp(-risk[:, None] * steps.cumsum(axis=1)))
    martingale = status - expected
    close(fit.resid, martingale)
    sizes = np.sqrt(-2 * (martingale + status * np.log(np.where(status, expected, 1))))
    close(fit.resid_deviance, np.sign(martingale) * sizes)
    close(fit.llf, -rows.loss(rows.eta(fit)))


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "efron"])
def test_whole_weights_are_repeated_rows_and_0_is_no_row(kind):
    rows = case(kind)
    rows.weights[:9] = 0
    repeated = rows[np.repeat(np.arange(80), rows.weights.astype(int))]
    repeated.weights[:] = 1
    one, other = (each.model().fit(k=2, lam=0.3) for each in (rows, repeated))
    close([*one.params, one.llf, one.bic], [*other.params, other.llf, other.bic])
