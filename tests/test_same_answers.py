"""Pairs of data that mean the same must get the same answer from every method of a fit."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss

SURVIVAL = {
    "cox": "Surv(y, died)",
    "start_stop": "Surv(start, y, died)",
    "fine_gray": "Surv(y, cause)",
}
AMOUNTS = ("gaussian", "poisson", "negative_binomial", "gamma", "tweedie")
MATRICES = ("multinomial", "mgaussian")
FAMILIES = (*AMOUNTS, "binomial", "ordinal", *MATRICES, *SURVIVAL)
UNUSUAL = ("ordinal", *MATRICES, "start_stop", "fine_gray")  # those that family_cases.py lacks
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
    }.get("cox" if family in SURVIVAL else family, np.log(mean))
    d = d.assign(died=rng.binomial(1, 0.8, n), entry=rng.uniform(40, 80, n).round(1))
    if family == "tweedie":
        d["y"] = rng.gamma(rng.poisson(np.sqrt(mean)), np.sqrt(mean))
    elif family in ("ordinal", "multinomial"):
        d["y"] = np.digitize(d.y + rng.logistic(size=n), [-0.5, 1])
    elif family == "mgaussian":
        d = d.assign(y=rng.normal(d.y), z=rng.normal(d.c))
    start = np.floor(10 * d.y * rng.random(n) * rng.integers(0, 2, n)) / 10
    return d.assign(start=start, cause=d.died * rng.choice([1, 1, 1, 1, 2], n))


def fitted(family, d, **options):
    response = (SURVIVAL | {"mgaussian": "cbind(y, z)"}).get(family, "y")
    more = " + strata(site)" * (family in SURVIVAL)
    # A standardised penalty goes by a column's spread over all rows, which a shift of strata moves.
    options["standardize"] = family not in SURVIVAL
    if family in SURVIVAL:  # without clusters, that shift would also draw other folds
        options["cluster"] = "id"
    options |= {"event": 1} if family == "fine_gray" else {}
    options["family"] = "cox" if family == "start_stop" else family
    return ss.subshrink(f"{response} ~ a + b + c + arm{more}", d, **options)


def drawn(fit, family):
    """The points of the lines and limits in the family's plot of held-out rows, if it has one."""
    if family in ("gaussian", "mgaussian"):
        return np.zeros(0)
    kind = "survival" if family in SURVIVAL else "calibration"
    figure = pytest.importorskip("matplotlib.figure").Figure()
    ax = fit.plot(kind, ax=figure.subplots())
    limits = [path.vertices for one in ax.collections for path in one.get_paths()]
    return np.vstack([line.get_xydata() for line in ax.lines] + limits)


def numbers(frame):
    return frame.select_dtypes("number").to_numpy(dtype=float)


def answers(family, d):
    fit = fitted(family, d).fit(lam=0.5, k_max=3, cv=3, **ALONE)
    assert fit.selected
    against = {"reference": "strata"} if family in SURVIVAL else {}
    assessed = fit.assess(cv=3, **ALONE)
    found = {
        "params": fit.params.drop("Intercept", errors="ignore"),
        "predict": fit.predict(d, **against),
        "at": fit.at(k=1).predict(d, **against),
        "resid": fit.resid,
        "terms": numbers(fit.terms()),
        "assess": numbers(assessed.summary_frame()),
        "held out": assessed.predictions.filter(like="model"),
        "measures": assessed.measures(),
        "stability": fit.stability(n_subsamples=4, **ALONE).summary_frame()["frequency"],
        "substitutes": numbers(fit.substitutes().to_frame()),
    }
    if family not in MATRICES:
        kept = fitted(family, d, keep="a").fit(k=2, lam=0.5)
        found["average"] = fit.average(n_jobs=1).predict(d, **against)
        found["inference"] = numbers(fit.inference(n_splits=2, **ALONE).summary_frame())
        found["effects"] = numbers(kept.effects(**ALONE).summary_frame())
    if family not in (*MATRICES, "fine_gray"):  # statsmodels has no Fine–Gray model
        first = int(family in (*AMOUNTS, "binomial"))  # thresholds come last
        found["refit"] = np.asarray(fit.refit().bse)[first : first + len(fit.selected)]
    if family in SURVIVAL:
        found["risk"] = fit.predict_risk(d, times=[0.1, 0.3, 0.7])
    elif family in AMOUNTS:
        found["intervals"] = fit.get_prediction(d).summary_frame()
    return found | {"plot": drawn(fit, family)}


def twins(family, d):
    yield "shifted", d.assign(a=d.a + 2000)
    yield "renamed", d.assign(arm=d.arm.map({"p": "control", "q": "new drug"}))
    if family in SURVIVAL:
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
        ties = {"ties": "breslow"} if family in SURVIVAL else {}  # Efron's rule tells copies apart
        fit = fitted(family, d, cluster="id", **ties).fit(k=3, lam=0, **ALONE)
        table = fit.assess(cv=3, **ALONE).summary_frame()
        table = table[["concordance"]] if family in SURVIVAL else table
        parts = fit.params, fit.terms()["share"], numbers(table), drawn(fit, family)
        return np.concatenate(list(map(np.ravel, parts)))

    d = rows(family)
    # A dispersion allows for the number of rows, a little.
    close = 0.05 if family in ("negative_binomial", "gamma", "tweedie") else 1e-5
    copied = d.loc[d.index.repeat(3)].reset_index(drop=True)
    np.testing.assert_allclose(found(copied), found(d), rtol=close, atol=close / 10)


def unshrunk(family, d, k=2, **options):
    options |= {"ties": "breslow"} if family in SURVIVAL else {}
    return fitted(family, d, penalty="none", **options).fit(k=k)


@pytest.mark.parametrize("family", UNUSUAL)
def test_whole_weights_are_repeated_rows(family):
    d = rows(family).assign(w=lambda d: d.id % 4)
    copied = d.loc[d.index.repeat(d.w)].reset_index(drop=True).assign(w=1)
    # Copies of a subject would overlap in time, so each is a subject of its own.
    fits = (unshrunk(family, one, weights="w") for one in (d, copied.assign(id=copied.index)))
    one, other = (np.r_[np.ravel(fit.params), fit.llf, fit.bic] for fit in fits)
    np.testing.assert_allclose(one, other, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("family", [name for name in UNUSUAL if name not in MATRICES])
def test_a_coefficient_held_at_its_bound_is_an_offset(family):
    d = rows(family)
    held = unshrunk(family, d, k=4, bounds={"a": (None, 0.2)})
    moved = unshrunk(family, d.assign(a=0.0, o=0.2 * d.a), k=3, offset="o")
    assert held.params["a"] == pytest.approx(0.2)
    np.testing.assert_allclose(held.params.drop("a"), moved.params.drop("a"), atol=1e-5)
    assert held.certify().optimal


@pytest.mark.parametrize("family", UNUSUAL)
def test_a_loaded_model_is_assessed_as_the_fit_is(family, tmp_path):
    d = rows(family)
    fit = unshrunk(family, d[:70])
    fit.save(tmp_path / "fit.json")
    loaded = ss.load(tmp_path / "fit.json")
    assert str(loaded.assess(d[70:])) == str(fit.assess(d[70:]))


@pytest.mark.parametrize("family", ["tweedie", "ordinal", *MATRICES])
def test_validation_rows_with_gaps_are_scored_as_a_cohort_is(family):
    d = rows(family).assign(b=lambda d: d.b.mask(d.id % 9 == 0), pair=lambda d: d.id // 2)
    new = d[80:][d.y[80:] != 1]  # so they lack a class
    model = fitted(family, d[:80], missing="impute", cluster="pair")
    errors = [model.fit(k, 0.1).assess(new).summary_frame()["error"]["model"] for k in range(3)]
    found = model.fit(k_max=2, lam=0.1, validation=new).tuning["error"]
    np.testing.assert_allclose(found, errors, rtol=1e-4)
