"""Grades, classes and several responses, against statsmodels, published fits and brute force."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from statsmodels.miscmodels.ordinal_model import OrderedModel

import pysubshrink as ss
from several_cases import GRADES, SEVERAL, least_objective, ranked_subsets, table

each_family = pytest.mark.parametrize("family", SEVERAL)
SHRINKAGE = [("none", 0.0), ("ridge", 0.05), ("l2", 0.4), ("l1", 0.25)]


def unshrunk(family, y, X, **options):
    return ss.SubsetShrinkage(y, X, family=family, penalty="none", **options).fit(k=X.shape[1])


def test_grades_equal_statsmodels():
    y, X = table("ordinal")
    X, offset = X.assign(a=X.a + 1000), np.linspace(-1, 1, len(X))
    fit = unshrunk("ordinal", y, X, offset=offset)
    model = OrderedModel(y, X - X.mean(), offset=offset, distr="logit")
    truth = model.fit(method="newton", disp=False)
    cuts = model.transform_threshold_params(truth.params)[1:-1] + X.mean() @ fit.params
    np.testing.assert_allclose(fit.params, truth.params[:6], atol=1e-5)
    np.testing.assert_allclose(fit.thresholds, cuts, atol=1e-5)
    assert list(fit.thresholds.index) == ["none|mild", "mild|bad", "bad|worst"]
    np.testing.assert_allclose([fit.llf, fit.aic, fit.bic], [truth.llf, truth.aic, truth.bic])
    np.testing.assert_allclose(fit.predict(X, offset=offset), truth.predict(), atol=1e-5)
    np.testing.assert_allclose(fit.predict(which="linear"), X @ fit.params + offset)


def test_classes_equal_statsmodels():
    y, X = table("multinomial")
    fit, truth = unshrunk("multinomial", y, X), sm.MNLogit(y, sm.add_constant(X)).fit(disp=False)
    params = fit.params.to_numpy()
    assert list(fit.params.columns) == sorted(GRADES)
    np.testing.assert_allclose(params[:, 1:] - params[:, :1], truth.params, atol=1e-7)
    np.testing.assert_allclose(params.sum(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose([fit.llf, fit.aic, fit.bic], [truth.llf, truth.aic, truth.bic])
    np.testing.assert_allclose(fit.predict(X), truth.predict(), atol=1e-8)
    likeliest = fit.predict(X.assign(a=X.a.mask(X.index == 0)), which="class")
    assert likeliest.isna().tolist() == [True] + [False] * 79
    assert likeliest[1:].tolist() == fit.fittedvalues.idxmax(axis=1)[1:].tolist()


@pytest.mark.parametrize("intercept", [True, False])
def test_several_responses_equal_one_regression_each(intercept):
    y, X = table("mgaussian")
    model = ss.subshrink(
        "cbind(u, v, np.exp(w)) ~ .", X.join(y), family="mgaussian", intercept=intercept
    )
    fit, y = model.fit(k=6, lam=0), y.assign(w=np.exp(y.w))
    truth = [sm.OLS(y[name], sm.add_constant(X) if intercept else X).fit() for name in y]
    assert list(fit.params.columns) == ["u", "v", "np.exp(w)"]
    np.testing.assert_allclose(fit.params.T, [one.params for one in truth], atol=1e-10)
    np.testing.assert_allclose(fit.resid.T, [one.resid for one in truth], atol=1e-10)
    assert fit.ssr == pytest.approx(sum(one.ssr for one in truth))


@each_family
@pytest.mark.parametrize(("penalty", "lam"), SHRINKAGE)
def test_fits_proofs_and_lists_equal_brute_force(family, penalty, lam):
    y, X = table(family, seed=1)
    weights = np.random.default_rng(0).integers(1, 4, len(X))
    model = ss.SubsetShrinkage(y, X, family=family, penalty=penalty, weights=weights, keep="f")
    truth = ranked_subsets(family, y, X, 2, penalty, lam, weights, keep=["f"])
    fit = model.fit(k=2, lam=lam)
    assert fit.objective == pytest.approx(truth[0][0], rel=1e-7)
    listed = model.fit_path(2, lams=[lam]).alternatives(3).to_frame().query("size == 2")
    assert listed.proven.all()
    np.testing.assert_allclose(listed.objective, [value for value, _ in truth[:3]], rtol=1e-7)
    proof = fit.alternatives(4)[3].certify(gap=1e-7)
    assert proof.optimal
    assert proof.fit.selected == fit.selected
    assert proof.lower_bound == pytest.approx(truth[0][0], rel=1e-6)


@pytest.mark.parametrize("family", ["multinomial", "mgaussian"])
@pytest.mark.parametrize("lam", [0.02, 0.2, 0.6, 2.0])
def test_l1_drops_whole_rows_as_the_group_lasso_does(family, lam):
    y, X = table(family, n=60, p=9)
    fit = ss.SubsetShrinkage(y, X, family=family, penalty="l1").fit(k=9, lam=lam)
    truth = least_objective(family, y, X, list(X), "l1", lam)
    assert fit.objective == pytest.approx(truth, rel=1e-8)
    assert (fit.params[1:] != 0).sum(axis=1).isin([0, fit.params.shape[1]]).all()
    assert len(fit.selected) < 9 or lam < 2


@each_family
@pytest.mark.parametrize(("penalty", "lam"), SHRINKAGE[1:])
def test_a_proof_among_many_columns_finds_the_best_pair(family, penalty, lam):
    y, X = table(family, n=50, p=70 if family == "ordinal" else 26)
    fit = ss.SubsetShrinkage(y, X, family=family, penalty=penalty).fit(k=2, lam=lam)
    proof = fit.alternatives(3)[2].certify(gap=1e-6)
    assert proof.optimal
    assert proof.lower_bound == pytest.approx(fit.objective, rel=2e-6)


@each_family
def test_groups_hierarchy_and_exclusion_equal_brute_force(family):
    y, X = table(family, seed=2)
    rules = {"hierarchy": {"a": ["e"]}, "exclusive": [["b", "c"]]}
    fit = ss.SubsetShrinkage(y, X, family=family, **rules).fit(k=3, lam=0.3)

    def allows(one):
        return ("a" not in one or "e" in one) and not {"b", "c"} <= set(one)

    value, columns = ranked_subsets(family, y, X, 3, "l2", 0.3, allows=allows)[0]
    assert (fit.objective, fit.selected) == (pytest.approx(value), list(columns))
    assert fit.certify().optimal
    fit = ss.SubsetShrinkage(y, X, family=family, groups=list("pqqrrr")).fit(k=1, lam=0.3)
    truth = min(least_objective(family, y, X, list(one), "l2", 0.3) for one in ("a", "bc", "def"))
    assert fit.certify().lower_bound == pytest.approx(truth, rel=2e-4)


@each_family
@pytest.mark.parametrize("select", ["cv", "bic"])
def test_tuning_finds_the_signal_in_dense_and_sparse_columns(family, select):
    y, X = table(family, n=200, p=12)
    tune = {"select": select, "k_max": 6, "n_lambda": 4} | ({"cv": 4} if select == "cv" else {})
    fit = ss.SubsetShrinkage(y, X, family=family).fit(**tune)
    assert {"a", "b"} <= set(fit.selected)
    other = ss.SubsetShrinkage(y, sparse.csr_array(X), family=family).fit(**tune)
    np.testing.assert_allclose(other.params, fit.params, atol=1e-7)
    np.testing.assert_allclose(other.predict(sparse.csr_array(X)), fit.predict(X), atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_names_and_order_of_classes_change_nothing(seed):
    y, X = table("multinomial", n=60, p=30, seed=seed)
    names = dict(zip(GRADES, [3, 0, 7, 1], strict=True))
    first, second = (
        ss.SubsetShrinkage(one, X, family="multinomial").fit(k_max=4, cv=3, repeats=1)
        for one in (y, y.map(names))
    )
    np.testing.assert_allclose(first.tuning, second.tuning, rtol=1e-9)
    np.testing.assert_allclose(first.params[GRADES], second.params[[3, 0, 7, 1]], atol=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_reversed_grades_change_only_the_signs(seed):
    y, X = table("ordinal", n=60, p=30, seed=seed)
    first, second = (
        ss.SubsetShrinkage(one, X, family="ordinal").fit(k_max=4, cv=3, repeats=1)
        for one in (y, -y.cat.codes)
    )
    np.testing.assert_allclose(first.params, -second.params, atol=1e-7)
    np.testing.assert_allclose(first.thresholds, -second.thresholds[::-1], atol=1e-7)


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_two_classes_are_logistic_regression(family):
    y, X = table("ordinal")
    fit, truth = (unshrunk(name, y > "mild", X) for name in (family, "binomial"))
    np.testing.assert_allclose(fit.predict()[True], truth.predict())
    assert fit.certify().optimal


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_separation_warns_stays_finite_and_is_proven(family):
    y, X = table(family)
    X = X.assign(f=1.0 * (y == "worst"))
    with pytest.warns(UserWarning, match="separation by 'f'"):
        fit = ss.SubsetShrinkage(y, X, family=family, penalty="none").fit(k=2)
    assert np.isfinite(fit.params).all(axis=None)
    truth = ranked_subsets(family, y, X, 2, "none", 0.0)[0][0]
    assert fit.certify(gap=1e-6).lower_bound == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_a_class_too_rare_for_the_folds_is_named(family):
    y, X = table(family)
    y = y.mask((y == "mild") & ((y == "mild").cumsum() > 1), "none")
    with pytest.raises(ValueError, match=r"nothing of the class 'mild' left.*Merge that class"):
        ss.SubsetShrinkage(y, X, family=family).fit()
    assert ss.SubsetShrinkage(y, X, family=family).fit(select="bic", k_max=2, n_lambda=2).k <= 2


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ .", {"family": "ordinal"}, "text with no order.*multinomial"),
        ("y ~ .", {"family": "binomial"}, "4 values.*multinomial.*ordinal"),
        ("y ~ .", {}, "multinomial.*ordinal"),
        ("cbind(a, b) ~ c", {}, "mgaussian"),
        ("a ~ b", {"family": "mgaussian"}, "from 2 to 50 responses"),
        ("a ~ b", {"family": "multinomial"}, "80 values.*at most 50"),
        ("I(a > 99) ~ b", {"family": "multinomial"}, "only one class"),
        ("I(a > 0) ~ b - 1", {"family": "ordinal"}, "needs its intercepts"),
        ("y ~ .", {"family": "multinomial", "bounds": (0, None)}, "bounds is not available"),
        ("y ~ a + offset(b)", {"family": "multinomial"}, "An offset is not available"),
        ("y ~ .", {"family": "multinomial", "power": 1.5}, "power is not available"),
    ],
)
def test_bad_input_names_its_cause(formula, options, message):
    y, X = table("multinomial")
    with pytest.raises(ValueError, match=message):
        ss.subshrink(formula, X.assign(y=y), **options)


def test_housing_equals_the_published_fits(shared):
    data = pd.read_csv(shared / "data/studies/housing.csv.xz")
    listed = {"Sat": ["Low", "Medium", "High"], "Infl": ["Low", "Medium", "High"]}
    listed |= {"Type": ["Tower", "Apartment", "Atrium", "Terrace"], "Cont": ["Low", "High"]}
    X = pd.DataFrame({name: pd.Categorical(data[name], one) for name, one in listed.items()})
    y, how = X.pop("Sat").cat.as_ordered(), {"weights": data.Freq, "penalty": "none"}
    classes = ss.SubsetShrinkage(y, X, family="multinomial", **how).fit(k=6)
    assert classes.deviance == pytest.approx(3470.08387, abs=1e-5)
    high = classes.params.loc["Infl[T.High]"]
    np.testing.assert_allclose(high[1:] - high["Low"], [0.664935, 1.612631], atol=1e-6)
    grades = ss.SubsetShrinkage(y, X, family="ordinal", **how).fit(k=6)
    assert grades.deviance == pytest.approx(3479.1493, abs=1e-4)
    slopes = [0.566394, 1.288819, -0.572350, -0.366187, -1.091015, 0.360284]
    np.testing.assert_allclose(grades.params, slopes, atol=1e-6)
    np.testing.assert_allclose(grades.thresholds, [-0.496135, 0.690708], atol=1e-6)


def test_responses_far_from_0_keep_their_subset():
    y, X = table("mgaussian", p=12)
    near, far = (
        ss.SubsetShrinkage(one, X, family="mgaussian", keep="f").fit_path(4, n_lambda=3)
        for one in (y, y + 1e8)
    )
    np.testing.assert_allclose(far.objective, near.objective, rtol=1e-7)


def test_separation_is_found_when_one_step_passes_all_its_slope(shared):
    data = pd.read_csv(shared / "data/studies/hpc.csv.xz")
    y = pd.Categorical(data.pop("class"), ["VF", "F", "M", "L"], ordered=True)
    rows = (data.protocol != "D") | (y == "VF")
    with pytest.warns(UserWarning, match=r"separation by 'protocol\[T.D\]'"):
        ss.SubsetShrinkage(y[rows], data[rows], family="ordinal", penalty="none").fit(k=24)


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
def test_a_table_of_counts_is_tuned_like_its_rows(family):
    y, X = table("ordinal", n=1500, p=4)
    counts = (X > 0).assign(y=y).value_counts().reset_index()
    fit = ss.subshrink("y ~ .", counts, family=family, weights="count").fit(cv=4, n_lambda=4)
    assert len(fit.selected) >= 3
