"""A refit has the unshrunk fit's coefficients and predictions, on data that are hard to fit."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss

FAMILIES = ["gaussian", "binomial", "poisson", "negative_binomial", "gamma", "cox"]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_refit_is_the_unshrunk_fit(family, seed):
    rng = np.random.default_rng(seed)
    d = pd.DataFrame({"a": rng.normal(size=120), "skewed": rng.lognormal(0, 1.5, 120)})
    d = d.assign(year=rng.integers(2000, 2009, 120), arm=rng.choice(list("pqr"), 120))
    d = d.assign(site=np.arange(120) % 4, days=rng.uniform(1, 2, 120), e=1, id=np.arange(120) // 3)
    eta = 1.2 * d.a + 0.6 * d.a * (d.year - 2004) / 3 + 0.1 * np.minimum(d.skewed, 20)
    mean = np.exp(eta) * rng.gamma(2, 0.5, 120)
    counts = rng.poisson(mean)
    d["y"] = {"binomial": counts > 0, "cox": 1 / mean, "gamma": mean}.get(family, counts)
    formula = "y ~ bs(a, df=3) + skewed + year + arm"
    if family == "cox":
        formula = formula.replace("y ~", "Surv(y, e) ~") + " + strata(site)"
    if family != "gaussian":
        formula += " + offset(log(days))"
    model = ss.subshrink(formula, d, family=family, cluster="id" if seed % 2 else None)
    truth, again = model.fit(k=7, lam=0), model.fit(k=7, lam=0.05).refit()
    np.testing.assert_allclose(again.params, truth.params, rtol=1e-4, atol=1e-5)
    assert np.isfinite(again.bse).all()
    if family == "cox":
        found = again.predict(exog=d[:5], pred_type="lhr").predicted_values
        np.testing.assert_allclose(found, truth.predict(d[:5], which="linear"), rtol=1e-4)
    else:
        np.testing.assert_allclose(again.predict(d[:5]), truth.predict(d[:5]), rtol=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("family", ["gaussian", "cox", "ordinal", "multinomial"])
def test_a_refit_reads_plain_columns_of_new_rows_by_name(family):
    rng = np.random.default_rng(0)
    d = pd.DataFrame(rng.normal(size=(120, 3)), columns=["a", "far", "y"])
    d = d.assign(y=np.digitize(d.a - d.far + d.y, [-1, 1]) + 1, far=d.far + 1e6, e=1)
    formula = {"gaussian": "y ~ a + far - 1", "cox": "Surv(y, e) ~ a + far"}
    fit = ss.subshrink(formula.get(family, "y ~ a + far"), d, family=family).fit(k=2, lam=0)
    again, which = fit.refit(), "linear" if family == "cox" else "mean"
    assert getattr(again, "mle_retvals", {"converged": True})["converged"]
    for new in (d[:5], d.loc[:4, ["far", "a"]], fit.design_matrix(d[:5], selected=True)):
        found = again.predict(new)
        found = found.predicted_values if family == "cox" else found
        np.testing.assert_allclose(found, fit.predict(d[:5], which=which), rtol=1e-5)
