"""What is printed and drawn for grades, classes, several responses amounts and competing risks."""

import csv
import re

import numpy as np
import pandas as pd
import pytest

from pysubshrink import SubsetShrinkage, subshrink
from tests import risk_cases
from tests.several_cases import SEVERAL, table

pytestmark = pytest.mark.filterwarnings("ignore:The columns were selected")


@pytest.fixture
def pyplot():
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")


def fit_of(family, **options):
    y, X = table("mgaussian" if family == "tweedie" else family)
    y = y.u.clip(lower=0) if family == "tweedie" else y
    return SubsetShrinkage(y, X, family=family, **options).fit(k=3, lam=0.1)


def cells(summary):
    """The cells of each row of the tables, by the first one."""
    return {row[0]: row[1:] for row in csv.reader(summary.as_csv().splitlines()) if row}


def test_a_summary_of_grades_has_thresholds_and_odds_ratios():
    fit = fit_of("ordinal")
    rows = cells(fit.summary(per={"a": 2}))
    assert "Intercept" not in rows
    assert float(rows["a"][1]) == pytest.approx(np.exp(2 * fit.params["a"]), rel=1e-4)
    for cut, value in fit.thresholds.items():
        assert float(rows[cut][0]) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("family", ["multinomial", "mgaussian"])
def test_a_summary_has_a_column_for_each_class_or_response(family):
    fit = fit_of(family, penalty="l1", keep=["f"])
    rows, width = cells(fit.summary()), fit.params.shape[1]
    assert rows["term"][:width] == list(fit.params.columns)
    for name in ["Intercept", *fit.selected]:
        np.testing.assert_allclose(np.float64(rows[name][:width]), fit.params.loc[name], rtol=1e-4)
    assert rows["f"][-1] == "(kept)"
    assert "λΣ‖b‖₂ (l1)" in str(fit.summary())
    assert fit.summary().as_latex().isascii()
    with pytest.raises(ValueError, match="per is not available"):
        fit.summary(per="sd")


def test_twenty_classes_keep_to_the_width_of_the_page():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)), columns=["a", "b"])
    labels = [f"<kind {i}>" for i in range(20)]
    summary = SubsetShrinkage(labels * 5, X, family="multinomial").fit(k=1, lam=0.1).summary()
    assert max(map(len, str(summary).splitlines())) == 78
    assert sorted(re.findall(r"<kind \d+>", str(summary))) == sorted(labels)
    assert "<kind" not in summary.as_html()


def test_a_long_name_of_a_ratio_is_shortened_and_explained():
    fit = risk_cases.model("fine_gray", risk_cases.cohort(0)).fit(k=2, lam=0.1)
    assert cells(fit.summary())["term"][1] == "SHR"
    assert "SHR, the subdistribution hazard ratio: exp(coef)" in str(fit.summary())


@pytest.mark.parametrize("family", SEVERAL)
def test_the_design_matrix_and_the_shares_of_terms_match_the_linear_predictors(family):
    fit = fit_of(family)
    X, params = fit.design_matrix(), pd.DataFrame(fit.params)
    eta = X @ params
    np.testing.assert_allclose(eta, pd.DataFrame(fit.predict(which="linear")), atol=1e-10)
    shares = [eta.apply(X[name].cov) @ params.loc[name] / eta.var().sum() for name in fit.selected]
    np.testing.assert_allclose(fit.terms()["share"], shares)


@pytest.mark.parametrize("family", ["multinomial", "mgaussian"])
def test_plots_show_the_whole_matrix_of_coefficients(family, pyplot):
    fit, (y, X) = fit_of(family), table(family)
    scaled = fit.params.loc[fit.selected].mul(X.std(ddof=0)[fit.selected], axis=0)
    scaled /= y.std(ddof=0) if family == "mgaussian" else 1
    sizes = np.sqrt((scaled**2).sum(axis=1))
    ax = fit.plot("coefficients")
    np.testing.assert_allclose(ax.images[0].get_array(), scaled.loc[sizes.nlargest(3).index])
    assert [text.get_text() for text in ax.get_xticklabels()] == list(scaled.columns)
    heights = [
        line.get_ydata()[3] for line in fit.plot("path_k").lines if len(line.get_ydata()) > 3
    ]
    np.testing.assert_allclose(sorted(heights)[-3:], sorted(sizes), rtol=1e-4)
    ax = fit.plot("terms", term=fit.selected[0])
    slopes = [np.polyfit(*line.get_data(), 1)[0] for line in ax.lines[-scaled.shape[1] :]]
    np.testing.assert_allclose(slopes, fit.params.loc[fit.selected[0]])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == list(scaled.columns)


def test_an_interaction_has_a_panel_for_each_class(pyplot):
    y, X = table("multinomial")
    fit = subshrink("y ~ a * b", X.assign(y=y), family="multinomial").fit(k=3, lam=0.1)
    assert [ax.get_title("left") for ax in fit.plot("terms").figure.axes] == list(fit.params)
    with pytest.raises(ValueError, match="a panel for each class"):
        fit.plot("terms", ax=pyplot.subplots()[1])


def test_residuals_are_drawn_by_response_or_by_class(pyplot):
    fit = fit_of("mgaussian")
    for name, ax in zip("uvw", fit.plot("residuals").figure.axes, strict=True):
        expected = np.c_[fit.fittedvalues[name], fit.resid[name]]
        np.testing.assert_allclose(ax.collections[0].get_offsets(), expected)
    fit, y = fit_of("multinomial"), table("multinomial")[0]
    x, resid = np.asarray(fit.plot("residuals").collections[0].get_offsets()).T
    assert list(fit.params.columns[x.round().astype(int)]) == list(y)
    assert resid @ resid == pytest.approx(fit.deviance)


@pytest.mark.parametrize("family", ["tweedie", "ordinal", "multinomial"])
def test_a_refit_is_the_unshrunk_fit(family):
    y, X = table("mgaussian" if family == "tweedie" else family)
    y = y.u.clip(lower=0) if family == "tweedie" else y
    options = {} if family == "multinomial" else {"offset": X["f"] / 3}
    options |= {"power": 1.3} if family == "tweedie" else {}
    fit = SubsetShrinkage(y, X, family=family, penalty="none", **options).fit(k=3)
    found = fit.refit()
    np.testing.assert_allclose(found.model.predict(found.params), fit.predict(), atol=1e-6)
    assert "Warning: The columns were selected" in found.summary().as_html()


@pytest.mark.parametrize("clustered", [False, True])
def test_the_errors_of_a_refit_of_grades_do_not_depend_on_units(clustered):
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    (y, X), groups = table("ordinal"), np.arange(80) // 2
    how = {"cov_type": "cluster", "cov_kwds": {"groups": groups}} if clustered else {}
    plain = OrderedModel(y, X[["a", "b"]], distr="logit").fit(method="newton", disp=False, **how)
    X = X[["a", "b"]] * [1e6, 1] + [0, 1000]
    model = SubsetShrinkage(y, X, family="ordinal", cluster=groups if clustered else None)
    found = model.fit(k=2, lam=0.1).refit()
    but_first_threshold = [0, 1, 3, 4]
    for own, theirs in ((found.params, plain.params), (found.bse, plain.bse)):
        own = own.iloc[but_first_threshold] * [1e6, 1, 1, 1]
        np.testing.assert_allclose(own, theirs.iloc[but_first_threshold], rtol=1e-4)


def test_a_refit_of_classes_has_the_sandwich_of_its_clusters():
    (y, X), groups = table("multinomial"), np.arange(80) // 2
    fit = SubsetShrinkage(y, X, family="multinomial", cluster=groups).fit(k=2, lam=0.1)
    found, Z = fit.refit(), fit.design_matrix(selected=True).to_numpy()
    chances = found.predict(X).to_numpy()[:, 1:]
    scores = (pd.get_dummies(y).to_numpy()[:, 1:] - chances)[:, :, None] * Z[:, None]
    sums = scores.reshape(40, 2, -1).sum(axis=1)
    blocks = (
        np.kron(np.diag(p) - np.outer(p, p), np.outer(z, z))
        for p, z in zip(chances, Z, strict=True)
    )
    errors = np.linalg.norm(np.linalg.solve(sum(blocks), sums.T), axis=1)
    corrected = errors * np.sqrt(40 / 39 * 79 / (80 - 9))
    np.testing.assert_allclose(np.ravel(found.bse, "F"), corrected, rtol=1e-6)


@pytest.mark.parametrize(("family", "name"), [("ordinal", "a"), ("multinomial", "none: a")])
def test_refits_of_imputations_are_pooled_by_name(family, name):
    y, X = table(family)
    frames = [X.assign(y=y, a=X["a"].mask(X.index < 9, fill)) for fill in (-0.5, 0.5)]
    pooled = subshrink("y ~ a + b", frames, family=family).fit(k=2, lam=0.1).refit()
    each = [pd.DataFrame(one.params).loc["a"].iloc[int(":" in name)] for one in pooled.fits]
    assert each[0] != each[1]
    assert pooled.params[name] == pytest.approx(np.mean(each))


def test_a_refit_of_intervals_has_the_sandwich_of_its_risk_sets():
    data = risk_cases.cohort(0)
    data["start"] = (data["start"] + 0.25).where(data.index % 5 > 0, data["time"] - 0.1)
    model = risk_cases.model("cox", data, "a + b", penalty="none", ties="breslow", cluster="id")
    fit = model.fit(k=2)
    found, Z = fit.refit(), data[["a", "b"]].to_numpy()
    np.testing.assert_allclose(found.params, fit.params, rtol=1e-6)
    shares = risk_cases.risk_sets("cox", data) * np.exp(Z @ found.params)
    shares /= shares.sum(axis=1, keepdims=True)
    about = Z - (shares @ Z)[:, None]
    scores = np.einsum("er,erj->rj", np.eye(len(Z))[data["cause"] == 1] - shares, about)
    information = np.einsum("er,eri,erj->ij", shares, about, about)
    errors = np.linalg.norm(np.linalg.solve(information, scores.T), axis=1)
    np.testing.assert_allclose(found.bse, errors, rtol=1e-6)


def test_a_refit_that_statsmodels_lacks_is_refused():
    for fit, cause in (
        (fit_of("mgaussian"), "'mgaussian', since"),
        (fit_of("ordinal", weights=1 + np.arange(80) % 2), "'ordinal' with weights"),
        (risk_cases.model("fine_gray", risk_cases.cohort(0)).fit(k=1, lam=0.1), "'fine_gray'"),
    ):
        with pytest.raises(ValueError, match=rf"refit\(\) is not available for family={cause}"):
            fit.refit()


def test_a_refit_of_separated_classes_names_the_column():
    y, X = table("multinomial")
    fit = SubsetShrinkage(y, X.assign(b=1.0 * (y == "bad")), family="multinomial").fit(k=1, lam=0.5)
    with pytest.raises(ValueError, match="separation by 'b'"):
        fit.refit()
