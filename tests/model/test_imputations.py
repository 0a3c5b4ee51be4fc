"""Multiple imputations as `data`."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from pysubshrink import SubsetShrinkage, load, subshrink
from pysubshrink.model.holder import state_of

pytestmark = pytest.mark.filterwarnings("ignore:The columns were selected")

TERMS = "a + b + c + rare + g"
MODELS = {
    "gaussian": ("y", {}),
    "weighted": ("y", {"weights": "w", "weight_type": "frequency"}),
    "sampled": ("y", {"weights": "w", "weight_type": "sampling"}),
    "clustered": ("y", {"cluster": "clinic"}),
    "binomial": ("event", {"family": "binomial"}),
    "poisson": ("time", {"family": "poisson", "offset": "b"}),
    "negative_binomial": ("time", {"family": "negative_binomial"}),
    "gamma": ("time", {"family": "gamma"}),
    "cox": ("Surv(time, event)", {"family": "cox", "strata": "site"}),
}


def table(n=150):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(n, 3)), 10 + np.arange(n), list("abc"))
    frame["rare"] = (np.arange(n) == 3) * 1.0
    frame["g"] = rng.choice(list("pqr"), n)
    frame["y"] = frame.a - frame.b + 9 * frame.rare + rng.normal(size=n)
    frame["event"] = (frame.a + rng.logistic(size=n) > 0) * 1
    frame["time"] = np.ceil(rng.exponential(3 * np.exp(-frame.b / 2)))  # with many ties
    return frame.assign(w=rng.integers(1, 4, n), clinic=np.arange(n) // 5, site=np.arange(n) % 2)


def imputed(count=3):
    frame, rng = table(), np.random.default_rng(1)
    gaps = rng.random(len(frame)) < 0.3
    return [frame.assign(a=frame.a + gaps * rng.normal(size=len(frame))) for _ in range(count)]


def model(name, data, terms=TERMS, **more):
    response, options = MODELS[name]
    return subshrink(f"{response} ~ {terms}", data, **options, **more)


@pytest.mark.parametrize("name", MODELS)
def test_identical_copies_give_the_single_fit_and_its_errors(name):
    frame, terms = table(), TERMS.replace("b + ", "") if name == "poisson" else TERMS
    one, three = (
        model(name, data, terms, keep="a").fit(cv=3, repeats=1, lams=[0.3, 0.03])
        for data in (frame, [frame] * 3)
    )
    assert "rare" not in three.selected
    assert three.nobs == pytest.approx(one.nobs, rel=1e-12)
    assert_allclose(three.params, one.params, atol=1e-5)
    assert_allclose(three.tuning, one.tuning, rtol=1e-4)
    assert_allclose([three.llf, three.rsquared], [one.llf, one.rsquared], rtol=1e-5)
    pd.testing.assert_series_equal(three.resid, one.resid, atol=1e-4)
    effects = [fit.effects().summary_frame()[["coef", "se"]] for fit in (three, one)]
    assert_allclose(*effects, rtol=1e-5)
    assert_allclose((pooled := three.refit()).bse, one.refit().bse, rtol=1e-5)
    assert "fmi" in str(pooled.summary())
    if name == "cox":
        assert_allclose(*(fit.predict_survival(times=[1, 5]) for fit in (three, one)), atol=1e-5)


def test_identical_copies_are_resampled_as_the_single_table_is():
    one, three = (model("gaussian", d, min_count=2).fit(2, 0.1) for d in (table(), [table()] * 3))
    assert_allclose(three.assess(cv=3).summary_frame(), one.assess(cv=3).summary_frame())
    pd.testing.assert_series_equal(*(f.stability(n_subsamples=6).frequency for f in (three, one)))
    assert_allclose(*(fit.get_prediction().summary_frame() for fit in (three, one)), atol=0.2)
    assert_allclose(three.average().params, one.average().params, atol=1e-6)
    assert three.certify().fit.selected == one.selected


def test_knots_and_rare_indicators_of_tall_copies_are_those_of_the_single_table():
    frame = table(3000)
    one, two = (
        model("gaussian", data, "bs(a, df=4) + b + rare", min_count=2).fit(lam=0.01, cv=3)
        for data in (frame, [frame] * 2)
    )
    assert two.params["rare"] == 0
    assert_allclose(two.params, one.params, atol=1e-6)


def test_the_first_imputation_gives_the_reference_level_and_the_fills():
    first = table().assign(g=["q"] * 80 + ["p"] * 70, c=lambda f: f.c.mask(f.b > 1))
    frames = [first, first.assign(g=["q"] * 70 + ["p"] * 80)]
    fit = model("gaussian", frames, "g + c", levels="common", missing="impute").fit(3, 0.0)
    assert fit.nobs == 150
    assert_allclose(fit.design_matrix().loc[1], fit.design_matrix(frames[1]))


def test_the_fit_is_least_squares_on_the_stacked_rows():
    frames = imputed()
    fit, stack = model("gaussian", frames, "a + b", penalty="none").fit(2), pd.concat(frames)
    assert_allclose(fit.params, sm.OLS(stack.y, sm.add_constant(stack[["a", "b"]])).fit().params)
    assert fit.nobs == 150
    assert fit.design_matrix().loc[2, "a"].equals(frames[2].a)


def test_a_cox_fit_compares_rows_only_within_an_imputation():
    frames = imputed()
    fit = model("cox", frames, "a + b", penalty="none").fit(2)
    stack = pd.concat(frame.assign(site=frame.site + 2 * m) for m, frame in enumerate(frames))
    own = sm.PHReg(stack.time, stack[["a", "b"]], stack.event, strata=stack.site, ties="efron")
    assert_allclose(fit.params, own.fit().params, rtol=1e-5)
    assert_allclose(fit.llf, own.fit().llf / 3)


@pytest.mark.parametrize("name", ["binomial", "clustered"])
def test_a_fold_holds_every_copy_of_its_rows_and_clusters(name):
    training = state_of(model(name, imputed()))
    units = np.tile(np.arange(150) // (5 if name == "clustered" else 1), 3)
    for fold in training.split(5, 0)[1].folds:
        assert len(fold.train) + len(fold.test) == 450
        assert not set(units[fold.train]) & set(units[fold.test])


@pytest.mark.parametrize("method", ["refit", "effects"])
def test_estimates_are_pooled_by_rubins_rules(method):
    frames, errors = imputed(), "HC3" if method == "effects" else "nonrobust"
    fit = subshrink("y ~ a + b", frames, keep=["a", "b"]).fit(0, 0.0)
    each = [sm.OLS(f.y, sm.add_constant(f[["a", "b"]])).fit(cov_type=errors) for f in frames]
    slopes = [one.params["a"] for one in each]
    between = 4 / 3 * np.var(slopes, ddof=1)
    total = np.mean([one.bse["a"] ** 2 for one in each]) + between
    old, observed = 2 * (total / between) ** 2, 148 / 150 * 147 * (1 - between / total)
    upper = np.mean(slopes) + stats.t.isf(0.025, old * observed / (old + observed)) * total**0.5
    pooled = getattr(fit, method)()
    found = pooled.summary_frame().loc["a", ["coef", "se", "ci_upper"]]
    assert_allclose(found, [np.mean(slopes), total**0.5, upper])
    assert "3 imputations are pooled" in " ".join(str(pooled).split())


def test_predictions_are_the_mean_over_imputations_also_when_saved(tmp_path):
    frames = imputed()
    fit = model("binomial", frames).fit(2, 0.1)
    mean = sum(map(fit.predict, frames)) / 3
    fit.save(tmp_path / "fit.json")
    loaded, unpickled = load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))
    for found in (
        fit.predict(frames),
        fit.fittedvalues,
        loaded.predict(frames),
        unpickled.predict(),
    ):
        pd.testing.assert_series_equal(found, mean)
    average = fit.average()
    assert_allclose(average.predict(frames), sum(map(average.predict, frames)) / 3)
    assert "Imputations: 3" in " ".join(str(loaded.summary()).split())


@pytest.mark.parametrize("kind", ["residuals", "terms", "path_k"])
def test_plots_draw(kind):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    ax = model("gaussian", imputed()).fit(2, 0.1).plot(kind)
    assert ax.has_data()
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.iloc[1:], "has 149 rows, but the first has 150"),
        (lambda f: f.iloc[::-1], "has the row 159 where the first has 10"),
        (lambda f: f.drop(columns="c"), "lacks 'c'"),
        (lambda f: f.assign(z=1), "has 'z', which the first lacks"),
        (lambda f: f.assign(a=f.a.mask(f.index == 12)), "whether 1 of the rows .* 'a'"),
        (lambda f: f.assign(g=f.g.replace("r", "s")), "does not fit the columns of the first.*'s'"),
        (lambda f: f.assign(clinic=f.clinic % 7), "different clusters"),
    ],
)
def test_an_error_names_what_differs(change, message):
    with pytest.raises(ValueError, match=f"Imputation 2 .*{message}"):
        model("clustered", [table(), change(table())])


def test_what_cannot_use_imputations_is_refused_by_name():
    frames = imputed()
    with pytest.raises(ValueError, match=r"inference\(\) is not available with imputations"):
        model("gaussian", frames).fit(2, 0.1).inference()
    with pytest.raises(ValueError, match="validation is not available with imputations"):
        model("gaussian", frames).fit(validation=frames[0])
    with pytest.raises(TypeError, match="Imputations need a formula"):
        SubsetShrinkage(frames[0].y, frames)
