"""`Fit.refit` beside statsmodels, called by hand."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import pysubshrink as ss
from family_cases import GLMS, TIES, case, glm_family

CLUSTERS = np.arange(80) // 4


def refitted(model, k=2):
    """The refit, and the positions of its columns."""
    fit = model.fit(k=k, lam=0.5)
    with pytest.warns(UserWarning, match="p-values are too small"):
        results = fit.refit()
    assert "Warning: The columns were selected" in str(results.summary())
    return results, [int(name[1:]) - 1 for name in fit.selected]


def assert_same(results, wanted):
    assert type(results) is type(wanted)
    np.testing.assert_allclose(results.params, wanted.params, rtol=1e-6)
    np.testing.assert_allclose(results.bse, wanted.bse, rtol=1e-6)
    assert np.isfinite(results.bse).all()


@pytest.mark.parametrize("cluster", [None, CLUSTERS])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_least_squares(is_weighted, cluster):
    rows = case("gamma")
    rows.weights[:3] = 0
    used, weights = (rows.weights > 0, rows.weights) if is_weighted else (slice(None), None)
    model = ss.SubsetShrinkage(rows.y, rows.X, weights=weights, offset=rows.offset, cluster=cluster)
    results, columns = refitted(model)
    y, X = (rows.y - rows.offset)[used], sm.add_constant(rows.X[used][:, columns])
    wanted = sm.WLS(y, X, weights[used]) if is_weighted else sm.OLS(y, X)
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": CLUSTERS[used]}}
    assert_same(results, wanted.fit(**({} if cluster is None else robust)))
    assert list(results.params.index) == ["Intercept", *(f"x{j + 1}" for j in columns)]
    assert "were selected" in str(pickle.loads(pickle.dumps(results)).summary2())


@pytest.mark.parametrize("kind", GLMS)
def test_weights_of_a_glm_count_rows(kind):
    rows = case(kind)
    results, columns = refitted(rows.model(is_sparse=True))
    long = rows[np.repeat(np.arange(80), rows.weights.astype(int))]
    wanted = sm.GLM(
        long.y, sm.add_constant(long.X[:, columns]), glm_family(kind), offset=long.offset
    )
    assert_same(results, wanted.fit(tol=1e-13))


@pytest.mark.parametrize("kind", GLMS)
def test_a_glm_with_weights_and_clusters(kind):
    rows = case(kind)
    results, columns = refitted(rows.model(cluster=CLUSTERS))
    at = np.repeat(np.arange(80), rows.weights.astype(int))
    X = sm.add_constant(rows.X[at][:, columns])
    wanted = sm.GLM(rows.y[at], X, glm_family(kind), offset=rows.offset[at]).fit(
        cov_type="cluster", cov_kwds={"groups": CLUSTERS[at]}
    )
    np.testing.assert_allclose(results.bse, wanted.bse, rtol=0.01)  # the factor (n − 1) / (n − p)


@pytest.mark.parametrize("k", [0, 2])
def test_the_negative_binomial_has_the_refits_own_dispersion(k):
    rows = case("negative_binomial").plain()
    results, columns = refitted(rows.model(family="negative_binomial"), k)
    wanted = sm.NegativeBinomial(rows.y, np.c_[np.ones(80), rows.X[:, columns]]).fit(disp=0)
    found = [*results.params, results.family.alpha]
    np.testing.assert_allclose(found, wanted.params, rtol=1e-3)


@pytest.mark.parametrize("ties", TIES)
def test_cox(ties):
    rows = replace(case(ties), weights=np.ones(80))
    results, columns = refitted(rows.model())
    wanted = sm.PHReg(
        rows.y[:, 0], rows.X[:, columns], rows.y[:, 1], None, rows.strata, rows.offset, ties
    )
    assert_same(results, wanted.fit())
    assert_same(refitted(rows.model(cluster=CLUSTERS))[0], wanted.fit(groups=CLUSTERS))


def test_a_row_censored_before_any_event_does_not_spoil_the_sandwich():
    rows = case("efron").plain()
    rows.y[0] = 0.1, 0
    results, without = (
        refitted(rows[at].model(cluster=CLUSTERS[at]))[0] for at in (slice(None), slice(1, None))
    )
    assert_same(results, without)


def test_what_phreg_cannot_do_is_refused():
    with pytest.raises(ValueError, match="Cox fit with weights"):
        case("efron").model().fit(k=2, lam=0.5).refit()
    with pytest.raises(ValueError, match="nothing to fit"):
        case("efron").plain().model().fit(k=0, lam=0.5).refit()


def test_bounds_are_ignored_aloud():
    rows = case("gamma")
    fit = ss.SubsetShrinkage(rows.y, rows.X, bounds=(0, 0.01)).fit(k=1, lam=0)
    with pytest.warns(UserWarning, match="ignores the bounds"):
        results = fit.refit()
    assert results.params.iloc[1] > 0.01
    assert "ignores the bounds" in str(results.summary())


@pytest.mark.filterwarnings("ignore:The columns were selected")
def test_a_column_that_others_determine_is_left_out():
    rows = case("gamma")
    X = np.c_[rows.X[:, :2], rows.X[:, 0] - rows.X[:, 1]]
    fit = ss.SubsetShrinkage(rows.y, X, penalty="ridge").fit(k=3, lam=1)
    with pytest.warns(UserWarning, match="leaves out 'x3'"):
        results = fit.refit()
    assert_same(results, sm.OLS(rows.y, sm.add_constant(X[:, :2])).fit())


@pytest.mark.filterwarnings("ignore:The columns were selected")
@pytest.mark.parametrize("family", ["gaussian", "poisson", "cox"])
def test_the_refits_summaries_escape_the_users_names(family):
    rng, name = np.random.default_rng(0), "<b>5% & up"
    X = pd.DataFrame({name: rng.normal(size=50)})
    y = 1.0 + rng.poisson(np.exp(X[name]))
    y = np.column_stack([y, np.ones(50)]) if family == "cox" else y
    results = ss.SubsetShrinkage(y, X, family=family).fit(k=1, lam=0).refit()
    for summary in (getattr(results, kind, results.summary)() for kind in ("summary", "summary2")):
        assert name in str(summary)
        assert "&lt;b&gt;5% &amp; up" in summary._repr_html_()
        assert "<b>" not in summary.as_html()
        assert r"5\% \& up" in summary.as_latex()
        assert "p-values are too small" in summary.as_html()
