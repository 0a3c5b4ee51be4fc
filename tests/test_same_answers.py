"""Pairs of data that mean the same must get the same answer from every method of a fit."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss

FAMILIES = ("gaussian", "binomial", "poisson", "negative_binomial", "gamma", "cox")
ALONE = {"seed": 1, "n_jobs": 1}


def rows(family):
    rng, n = np.random.default_rng(5), 120
    d = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    d = d.assign(id=np.arange(n), site=np.arange(n) % 3, arm=rng.choice(["p", "q"], n))
    mean = np.exp(0.8 * d.a - 0.5 * d.b + 0.6 * (d.arm == "q"))
    d["y"] = {
        "gaussian": rng.normal(np.log(mean)),
        "binomial": rng.binomial(1, mean / (1 + mean)),
        "poisson": rng.poisson(mean),
        "negative_binomial": rng.poisson(mean * rng.gamma(2, 1, n)),
        "gamma": rng.gamma(3, mean),
        "cox": np.ceil(rng.exponential(8 / mean)) / 10,
    }[family]
    return d.assign(died=rng.binomial(1, 0.8, n), entry=rng.uniform(40, 80, n).round(1))


def fitted(family, d, **options):
    response, more = ("Surv(y, died)", " + strata(site)") if family == "cox" else ("y", "")
    # A standardised penalty goes by a column's spread over all rows, which a shift of strata moves.
    options["standardize"] = family != "cox"
    if family == "cox":  # without clusters, that shift would also draw other folds
        options["cluster"] = "id"
    return ss.subshrink(f"{response} ~ a + b + c + arm{more}", d, family=family, **options)


def drawn(fit, kind):
    """The points of a plot's lines and of its limits."""
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = fit.plot(kind, ax=figure.subplots())
    limits = [path.vertices for one in ax.collections for path in one.get_paths()]
    return np.vstack([line.get_xydata() for line in ax.lines] + limits)


def numbers(frame):
    return frame.select_dtypes("number").to_numpy(dtype=float)


def answers(family, d):
    fit = fitted(family, d).fit(lam=0.5, k_max=3, cv=3, **ALONE)
    against = {"reference": "strata"} if family == "cox" else {}
    assessed = fit.assess(cv=3, **ALONE)
    found = {
        "params": fit.params.drop("Intercept", errors="ignore"),
        "predict": fit.predict(d, **against),
        "at": fit.at(k=1).predict(d, **against),
        "resid": fit.resid,
        "terms": numbers(fit.terms()),
        "assess": numbers(assessed.summary_frame()),
        "held out": assessed.predictions["model"],
        "average": fit.average(n_jobs=1).predict(d, **against),
        "stability": fit.stability(n_subsamples=4, **ALONE).summary_frame()["frequency"],
        "inference": numbers(fit.inference(n_splits=2, **ALONE).summary_frame()),
        "effects": numbers(
            fitted(family, d, keep="a").fit(k=2, lam=0.5).effects(**ALONE).summary_frame()
        ),
        "refit": np.asarray(fit.refit().bse)[-fit.k :],
        "substitutes": numbers(fit.substitutes().to_frame()),
    }
    if family == "cox":
        found["survival"] = fit.predict_survival(d, times=[0.1, 0.3, 0.7])
    elif family != "binomial":
        found["intervals"] = fit.get_prediction(d).summary_frame()
    if family != "gaussian":
        found["plot"] = drawn(fit, "survival" if family == "cox" else "calibration")
    return found


def twins(family, d):
    yield "shifted", d.assign(a=d.a + 2000)
    yield "renamed", d.assign(arm=d.arm.map({"p": "control", "q": "new drug"}))
    if family == "cox":
        yield "shifted within strata", d.assign(a=d.a + 7 * d.site)
        yield "rounded", d.assign(y=(d.entry + d.y).round(1) - d.entry)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_data_that_mean_the_same_get_the_same_answers(family):
    d = rows(family)
    expected = answers(family, d)
    differing = [
        (change, method)
        for change, twin in twins(family, d)
        for method, found in answers(family, twin).items()
        if np.shape(found) != np.shape(expected[method])
        or not np.allclose(found, expected[method], rtol=1e-4, atol=1e-6, equal_nan=True)
    ]
    assert not differing


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_copies_within_a_cluster_add_nothing(family):
    def found(d):
        ties = {"ties": "breslow"} if family == "cox" else {}  # Efron's rule tells copies apart
        fit = fitted(family, d, cluster="id", **ties).fit(k=3, lam=0, **ALONE)
        table = fit.assess(cv=3, **ALONE).summary_frame()
        table = table[["concordance"]] if family == "cox" else table
        kind = "survival" if family == "cox" else "calibration"
        curve = [] if family == "gaussian" else drawn(fit, kind).ravel()
        return np.r_[fit.params, fit.terms()["share"], numbers(table).ravel(), curve]

    d = rows(family)
    # A dispersion allows for the number of rows, a little.
    close = 0.05 if family in ("negative_binomial", "gamma") else 1e-5
    copied = d.loc[d.index.repeat(3)].reset_index(drop=True)
    np.testing.assert_allclose(found(copied), found(d), rtol=close, atol=close / 10)
