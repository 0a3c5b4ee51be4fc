"""Choosing without held-out rows: BIC, extended BIC, the paper's rule, and σ."""

import math

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize, stats
from sklearn.linear_model import Lasso

import pysubshrink as ss
from brute_force import awkward_problem
from pysubshrink.datasets import example1

CRITERIA = ["bic", "ebic", "theory"]

# R's stackloss with σ = 3: the paper's criterion at k = 0, ..., 3, and λ at k = 1, 2, 3. R found
# them with nlminb on every subset, from the formulas and constants of docs/reference/tuning.md.
STACKLOSS = {
    "l2": ([2069.2381, 471.7062, 336.3309, 337.3544], [1.629741, 1.886156, 1.948557]),
    "l1": ([2069.2381, 427.7289, 312.3542, 312.4311], [1.086494, 1.086494, 1.086494]),
    "none": ([2069.2381, 356.8911, 239.3921, 232.8300], [0, 0, 0]),
}
WITH_A_RULE = list(STACKLOSS)


def model_of(data, **options):
    return ss.SubsetShrinkage(data.y, data.X, **options)


def estimated_sigma(y, X):
    """The σ that "theory" assumes. Its λ is in proportion to σ."""
    model = ss.SubsetShrinkage(y, X)
    return model.fit(k=1, select="theory").lam / model.fit(k=1, select="theory", sigma=1).lam


@pytest.mark.parametrize("scaled", [True, False])
@pytest.mark.parametrize("penalty", ["l2", "l1", "ridge", "none"])
def test_bic_charges_log_n_for_the_divergence_of_the_fitted_values(penalty, scaled):
    n, sigma = 12, 0.7
    data = example1(n=n, p=14, k=3, seed=1)
    X = data.X * np.linspace(0.5, 3, 14)
    grid = {"k_max": 4} | ({} if penalty == "none" else {"lams": [50, 0.9, 0.2, 0]})

    def model(y):
        return ss.SubsetShrinkage(y, X, penalty=penalty, standardize=scaled)

    cells = model(data.y).fit(select="bic", sigma=sigma, **grid).tuning

    def fitted(y):
        path = model(y).fit_path(**grid)
        return np.array([path.at(cell.k, cell.lam).fittedvalues for cell in cells.itertuples()])

    divergence = sum(
        (fitted(data.y + step) - fitted(data.y - step))[:, row] / 2e-5
        for row, step in enumerate(1e-5 * np.eye(n))
    )
    log_likelihood = stats.norm.logpdf(data.y, fitted(data.y), sigma).sum(axis=1)
    charged = (cells["error"].to_numpy() + 2 * log_likelihood) / np.log(n)
    assert len(cells) >= 5
    assert charged == pytest.approx(divergence, abs=1e-4)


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


def test_extended_bic_never_rewards_a_model_for_passing_half_of_the_columns():
    model = model_of(example1(n=60, p=8, k=3), penalty="none")
    ebic, bic = (model.fit(select=select, k_max=8).tuning.error for select in ("ebic", "bic"))
    assert np.exp((ebic - bic) / 2).tolist() == pytest.approx([1, 8, 28, 56, 70, 70, 70, 70, 70])


@pytest.mark.parametrize("penalty", WITH_A_RULE)
def test_theory_gives_the_criterion_that_r_finds_on_stackloss(penalty):
    values, lams = STACKLOSS[penalty]
    model = ss.subshrink("STACKLOSS ~ .", sm.datasets.stackloss.load().data, penalty=penalty)
    fit = model.fit(select="theory", sigma=3)
    assert fit.tuning.error.tolist() == pytest.approx(values, abs=1e-4)
    assert fit.k == np.argmin(values)
    assert fit.lam == pytest.approx(lams[fit.k - 1], abs=1e-6)
    given_k = [model.fit(k=k, select="theory", sigma=3).lam for k in (1, 2, 3)]
    assert given_k == pytest.approx(lams, abs=1e-6)


@pytest.mark.parametrize("select", CRITERIA)
@pytest.mark.parametrize("penalty", WITH_A_RULE)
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
@pytest.mark.parametrize("penalty", WITH_A_RULE)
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
    assert estimated_sigma(data.y, X) ** 2 == pytest.approx(truth)


def test_sigma_on_wide_data_is_that_of_its_own_lasso_and_near_the_truth():
    data = example1(n=200, p=500, snr=2)
    sigma = estimated_sigma(data.y, data.X)
    # Sun and Zhang (2013) define the level of the scaled lasso by this equation.
    level = optimize.brentq(lambda L: 500 * stats.norm.sf(L) - L**4 - 2 * L**2, 0, 10)
    lasso = Lasso(alpha=level * sigma / 200, tol=1e-10).fit(data.X, data.y)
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
