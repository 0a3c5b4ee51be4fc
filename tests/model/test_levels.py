"""levels=, and the summary's notes on reference levels."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import pysubshrink as ss


@pytest.fixture
def data():
    """Only the first level of g stands out."""
    rng, n = np.random.default_rng(0), 200
    frame = pd.DataFrame(rng.normal(size=(n, 2)), columns=["x", "z"])
    frame["g"] = rng.choice(list("abcde"), n, p=[0.15, 0.15, 0.4, 0.15, 0.15])
    frame["h"] = rng.choice(list("pqr"), n)
    frame["y"] = 3 * (frame.g == "a") + frame.x + rng.normal(size=n)
    return frame.assign(high=1 * (frame.y > 1), time=np.exp(-frame.y), status=1)


def said(fit):
    return " ".join(str(fit.summary()).split())


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_every_level_is_a_candidate_in_the_search_and_the_proof(data, tmp_path):
    columns = pd.get_dummies(data[["x", "g", "h"]], dtype=float)
    model = ss.subshrink("y ~ x + g + h", data, levels="all", penalty="none")
    for k in (2, 6):
        subsets = (sm.add_constant(columns[list(s)]) for s in combinations(columns, k))
        best = min(sm.OLS(data.y, X).fit().ssr for X in subsets)
        fit = model.fit(k=k).certify().fit
        assert fit.ssr == pytest.approx(best)
        assert "proven optimal" in said(fit)
    fit.save(tmp_path / "model.json")
    assert_allclose(ss.load(tmp_path / "model.json").predict(data), fit.fittedvalues)


def test_the_commonest_level_can_be_the_reference(data):
    fit = ss.subshrink("y ~ g", data, levels="common", penalty="none").fit(k=4)
    truth = smf.ols("y ~ C(g, Treatment('c'))", data).fit()
    assert list(fit.params.index[1:]) == [f"g[T.{level}]" for level in "abde"]
    assert_allclose(fit.params, truth.params)


@pytest.mark.parametrize("levels", ["common", "all"])
def test_a_coding_in_the_formula_stays(data, levels):
    fit = ss.subshrink("y ~ C(h, Treatment('q'))", data, levels=levels).fit(k=1)
    assert [name[-5:] for name in fit.params.index[1:]] == ["[T.p]", "[T.r]"]


def test_an_interaction_of_all_levels_has_a_column_for_each_cell(data):
    fit = ss.subshrink("y ~ g:h", data, levels="all", penalty="none").fit(k=15)
    assert len(fit.params) == 16
    assert_allclose(fit.fittedvalues, data.groupby(["g", "h"]).y.transform("mean"))


@pytest.mark.filterwarnings("ignore:The (refit leaves|columns were selected)")
@pytest.mark.parametrize(("response", "family"), [("y", "gaussian"), ("high", "binomial")])
def test_a_group_of_all_levels_fits_as_the_factor_does(data, response, family):
    options = {"groups": "terms", "penalty": "none", "family": family, "keep": "z"}
    first, whole = (
        ss.subshrink(f"{response} ~ x + z + g + h", data, levels=levels, **options).fit(k=2)
        for levels in ("first", "all")
    )
    proven = whole.certify().fit
    assert "proven optimal" in said(proven)
    assert_allclose(proven.fittedvalues, first.fittedvalues, atol=1e-5)
    assert_allclose(whole.refit().fittedvalues, first.fittedvalues, atol=1e-5)
    assert_allclose(whole.effects().summary_frame(), first.effects().summary_frame(), rtol=1e-4)


def test_a_kept_factor_has_a_reference(data):
    fit = ss.subshrink("y ~ x + g + h", data, levels="all", keep="g", penalty="none").fit(k=1)
    truth = smf.ols("y ~ g + x", data).fit().params
    assert_allclose(fit.params[truth.index], truth)
    assert "h[p]" in fit.params


@pytest.mark.parametrize(
    ("response", "family"), [("y", "gaussian"), ("high", "binomial"), ("Surv(time, status)", "cox")]
)
def test_the_summary_names_a_reference_that_would_have_entered(data, response, family, tmp_path):
    formula = f"{response} ~ x + g + h"
    fit = ss.subshrink(formula, data, family=family).fit(k=2, lam=0.01)
    fit.save(tmp_path / "model.json")
    for copy in (fit, ss.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert "have entered in: g (a). With levels='all'" in said(copy)
    assert ss.subshrink(formula, data, family=family, levels="all").fit(2, 0.01).params["g[a]"]
    renamed = ss.subshrink(formula, data.replace({"g": {"a": "z"}}), family=family).fit(2, 0.01)
    assert "reference" not in said(renamed)


def test_the_summary_names_a_rare_reference(data):
    data.loc[:1, "g"] = "Z"
    assert "fewer than 5 rows in: g (Z)" in said(ss.subshrink("y ~ x + g", data).fit(k=2))
    assert "reference" not in said(ss.subshrink("y ~ x + g", data, levels="common").fit(k=2))


def test_imputations_share_the_commonest_level_of_the_first(data):
    other = data.assign(g=data.g.mask(data.index < 100, "b"))
    fit = ss.subshrink("y ~ g", [data, other], levels="common", penalty="none").fit(k=4)
    truth = smf.ols("y ~ C(g, Treatment('c'))", pd.concat([data, other])).fit()
    assert_allclose(fit.params, truth.params)


def test_what_cannot_be_done_is_refused_by_name(data):
    with pytest.raises(ValueError, match="levels='last' is unknown"):
        ss.subshrink("y ~ g", data, levels="last")
    frames = pytest.importorskip("dask.dataframe")
    with pytest.raises(ValueError, match="levels='all' is not available for data on Dask"):
        ss.subshrink("y ~ x", frames.from_pandas(data, 2), levels="all")
