"""Choosing without held-out rows: BIC, extended BIC, the paper's rule, and σ."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.linear_model import Lasso

import pysubshrink as ss
from brute_force import awkward_problem, best_objectives, standardised
from pysubshrink.datasets import example1
from pysubshrink.search import PENALTIES, Data, SearchOptions, refit, search, standardize
from pysubshrink.tuning import CONSTANTS, estimate_sigma
from pysubshrink.tuning.criteria import degrees_of_freedom
from pysubshrink.tuning.noise import _quantile_level

CRITERIA = ["bic", "ebic", "theory"]


def model_of(data, **options):
    return ss.SubsetShrinkage(data.y, data.X, **options)


@pytest.mark.parametrize("scaled", [True, False])
@pytest.mark.parametrize("name", PENALTIES)
def test_degrees_of_freedom_are_the_divergence_of_the_fitted_values(name, scaled):
    data, penalty = example1(n=12, p=20, k=3, seed=1), PENALTIES[name]
    X = data.X * np.linspace(0.5, 3, 20)
    problem = standardize(Data(X, data.y, standardize=scaled))
    lams = np.zeros(1) if name == "none" else np.array([50, 0.9, 0.2, 0])
    surface = search(problem, penalty, lams, 6, SearchOptions())
    df = degrees_of_freedom(problem, penalty, surface)

    def fitted(y, i_lam, k):
        moved = standardize(Data(X, y, standardize=scaled))
        solution = refit(moved, penalty, lams[i_lam], surface.support(i_lam, k))
        return moved.columns(solution.support) @ solution.beta

    for cell in np.ndindex(df.shape):
        steps = 1e-5 * np.eye(12)
        slopes = [(fitted(data.y + h, *cell) - fitted(data.y - h, *cell)) / 2e-5 for h in steps]
        assert df[cell] == pytest.approx(np.trace(slopes), abs=1e-5)


@pytest.mark.parametrize("intercept", [True, False])
def test_bic_without_shrinkage_is_that_of_statsmodels(intercept):
    data = example1(n=60, p=12, k=3)
    model = model_of(data, penalty="none", intercept=intercept)
    bic, ebic = model.fit(select="bic"), model.fit(select="ebic")
    for k in range(1, 7):
        X = data.X[:, [int(name[1:]) - 1 for name in model.fit(k=k).selected]]
        truth = sm.OLS(data.y, sm.add_constant(X) if intercept else X).fit().bic
        assert bic.tuning.error[k] == pytest.approx(truth)
        assert ebic.tuning.error[k] == pytest.approx(truth + 2 * math.log(math.comb(12, k)))
    assert bic.k == bic.tuning.error.idxmin()
    assert bic.tuning.se.isna().all()


@pytest.mark.parametrize("penalty", CONSTANTS)
@pytest.mark.parametrize("seed", range(5))
def test_theory_minimises_the_criterion_as_the_paper_writes_it(penalty, seed):
    data, (a, b) = example1(n=20, p=6, k=2, snr=2, seed=seed), CONSTANTS[penalty]
    Z, y = standardised(data.X, data.y)
    values, lams = [y @ y], [None]
    for k in range(1, 7):
        size = k if penalty == "l2" else 1
        lams.append((a or 0) * data.sigma * math.sqrt(size * math.log(math.e * 6 / size)) / 2)
        price = b * data.sigma**2 * k * math.log(math.e * 6 / k)
        values.append(2 * best_objectives(Z, y, penalty, lams[k], k)[k] + price)
    model = model_of(data, penalty=penalty)
    fit = model.fit(select="theory", sigma=data.sigma)
    assert fit.tuning.error.tolist() == pytest.approx(values)
    assert fit.k == np.argmin(values)
    assert fit.lam == pytest.approx(lams[max(fit.k, 1)])
    assert model.fit(k=4, select="theory", sigma=data.sigma).lam == pytest.approx(lams[4])


@pytest.mark.parametrize("select", CRITERIA)
@pytest.mark.parametrize("penalty", CONSTANTS)
def test_pure_noise_on_wide_data_is_far_from_interpolated(select, penalty):
    rng = np.random.default_rng(0)
    for _ in range(3):
        model = ss.SubsetShrinkage(rng.normal(size=30), rng.normal(size=(30, 200)), penalty=penalty)
        fit = model.fit(select=select)
        assert len(fit.selected) <= (1 if select == "ebic" else 12)
        assert fit.rsquared < 0.9


@pytest.mark.parametrize("select", CRITERIA)
def test_k_grows_past_its_start_to_reach_a_large_true_model(select):
    data = example1(n=300, p=50, k=22, snr=50)
    fit = model_of(data).fit(select=select)
    assert {f"x{j + 1}" for j in np.flatnonzero(data.beta)} <= set(fit.selected)
    assert model_of(data).fit(select=select, k_max=5).tuning.k.max() == 5


@pytest.mark.parametrize("select", CRITERIA)
def test_a_given_k_or_lam_is_kept(select):
    model = model_of(example1())
    assert set(model.fit(k=3, select=select).tuning.k) == {3}
    assert set(model.fit(lam=0.25, select=select).tuning.lam) == {0.25}
    assert model.fit(k=0, select=select).selected == []


@pytest.mark.parametrize("select", CRITERIA)
def test_the_choice_does_not_depend_on_the_units_of_y(select):
    data = example1(snr=3)
    rescaled = ss.SubsetShrinkage(1e-6 * data.y, data.X)
    assert rescaled.fit(select=select).selected == model_of(data).fit(select=select).selected


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("select", CRITERIA)
@pytest.mark.parametrize("penalty", CONSTANTS)
def test_awkward_and_perfect_data_give_finite_criteria(select, penalty):
    for X, y in map(awkward_problem, range(12)):
        for response in (y, X[:, 0], np.ones(len(y))):
            fit = ss.SubsetShrinkage(response, X, penalty=penalty).fit(select=select)
            assert np.isfinite(fit.tuning.error).all()
        assert fit.selected == []


def test_sigma_with_many_spare_rows_is_that_of_least_squares():
    data = example1(n=60, p=30)
    truth = sm.OLS(data.y, sm.add_constant(data.X)).fit().scale
    X = np.column_stack([data.X, data.X[:, 0]])
    assert estimate_sigma(standardize(Data(X, data.y))) ** 2 == pytest.approx(truth)


def test_sigma_on_wide_data_is_that_of_its_own_lasso_and_near_the_truth():
    data = example1(n=200, p=500, snr=2)
    sigma = estimate_sigma(standardize(Data(data.X, data.y)))
    lasso = Lasso(alpha=_quantile_level(500) * sigma / 200, tol=1e-10).fit(data.X, data.y)
    rss = np.sum((data.y - lasso.predict(data.X)) ** 2)
    assert sigma == pytest.approx(np.sqrt(rss / (199 - np.count_nonzero(lasso.coef_))), rel=0.01)
    assert sigma == pytest.approx(data.sigma, rel=0.15)


@pytest.mark.parametrize(
    ("options", "fit_options", "message"),
    [
        ({}, {"sigma": 1}, "no use for sigma"),
        ({}, {"select": "bic", "cv": 5}, "no use for cv"),
        ({}, {"select": "ebic", "rule": "1se"}, "no use for rule"),
        ({}, {"select": "theory", "validation": ([1], [[1]])}, "no use for validation"),
        ({}, {"select": "theory", "lams": [1, 2]}, "no use for lams"),
        ({}, {"select": "bic", "sigma": 0}, "sigma must be one finite number above 0"),
        ({"penalty": "ridge"}, {"select": "theory"}, "no rule for penalty='ridge'"),
        ({"standardize": False}, {"select": "theory"}, "unit norm"),
    ],
)
def test_options_without_a_meaning_are_refused(options, fit_options, message):
    data = example1()
    with pytest.raises(ValueError, match=message):
        ss.SubsetShrinkage(data.y, 2 * data.X, **options).fit(**fit_options)


def test_the_summary_names_the_criterion_and_the_source_of_sigma():
    model = model_of(example1())
    text = model.fit(select="ebic").summary().as_text()
    assert "Extended BIC:" in text
    assert "Noise σ (estimated):" in text
    assert "standard error" not in text
    assert "Noise σ (given):" in model.fit(select="theory", sigma=0.4).summary().as_text()
