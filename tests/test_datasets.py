"""The real data against their sources, and the simulations against their definitions."""

import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn.datasets
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal

from pysubshrink import datasets
from pysubshrink.datasets import example1, example2, load_diabetes

both_examples = pytest.mark.parametrize("example", [example1, example2])


def sklearn_diabetes():
    frame = sklearn.datasets.load_diabetes(as_frame=True, scaled=False).frame
    return frame.rename(columns={"target": "y"})


def test_diabetes_is_scikit_learns_in_original_units():
    pd.testing.assert_frame_equal(load_diabetes(), sklearn_diabetes())


def test_diabetes_loads_when_scikit_learn_keeps_its_files_elsewhere(monkeypatch):
    monkeypatch.setattr(datasets.real, "find_spec", lambda name: pytest.__spec__)
    pd.testing.assert_frame_equal(load_diabetes(), sklearn_diabetes())


def test_diabetes_loads_without_the_slow_import_of_scikit_learn():
    code = (
        "import sys; from pysubshrink.datasets import load_diabetes; load_diabetes();"
        "print('sklearn' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("rho", [-0.5, 0, 0.8])
def test_example1_correlation_falls_geometrically(rho):
    X = example1(n=50_000, p=8, rho=rho).X
    lag = np.abs(np.subtract.outer(np.arange(8), np.arange(8)))
    assert_allclose(np.corrcoef(X.T), rho**lag, atol=0.02)


@pytest.mark.parametrize("rho", [0, 0.2, 0.8])
def test_example2_correlation_is_constant(rho):
    X = example2(n=50_000, p=8, rho=rho).X
    assert_allclose(np.corrcoef(X.T), rho + (1 - rho) * np.eye(8), atol=0.02)


def test_example1_coefficients_are_equally_spaced():
    assert_array_equal(example1(p=10, k=4).beta, [1, 0, 0, 1, 0, 0, 1, 0, 0, 1])


def test_example2_coefficients_come_first():
    assert_array_equal(example2(p=10, k=4).beta, [1, 1, 1, 1, 0, 0, 0, 0, 0, 0])


@both_examples
def test_there_are_exactly_k_nonzero_coefficients(example):
    for p in range(1, 15):
        for k in range(1, p + 1):
            assert np.count_nonzero(example(n=5, p=p, k=k).beta) == k


@both_examples
def test_columns_are_centred_with_unit_norm_at_100_000_columns(example):
    X = example(n=10, p=100_000).X
    assert X.shape == (10, 100_000)
    assert_allclose(X.sum(axis=0), 0, atol=1e-12)
    assert_allclose(np.linalg.norm(X, axis=0), 1)


@both_examples
def test_both_responses_have_the_asked_snr_and_independent_noise(example):
    data = example(n=50_000, p=10, snr=3)
    signal = data.X @ data.beta
    noises = [data.y - signal, data.y_validation - signal]
    for noise in noises:
        assert signal @ signal / (noise @ noise) == pytest.approx(3, rel=0.03)
        assert noise.std() == pytest.approx(data.sigma, rel=0.02)
    assert abs(np.corrcoef(noises)[0, 1]) < 0.02


@both_examples
def test_the_seed_fixes_the_data(example):
    assert_array_equal(example(seed=1).y, example(seed=1).y)
    assert not np.allclose(example(seed=1).X, example(seed=2).X)


def test_a_simulation_is_frozen_and_prints_briefly():
    data = example1()
    assert repr(data).startswith("Simulation(n=50, p=100, k=7, sigma=")
    with pytest.raises(dataclasses.FrozenInstanceError):
        data.sigma = 1


@both_examples
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("n", 1), ("n", 10.5), ("p", 0), ("k", 0), ("k", 101), ("k", True), ("seed", -1)],
        *[("rho", 1), ("rho", -1), ("rho", np.nan), ("snr", 0), ("snr", np.nan), ("snr", "2")],
    ],
)
def test_a_bad_option_is_named(example, name, value):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        example(**{name: value})


def test_example2_refuses_a_negative_correlation():
    with pytest.raises(ValueError, match="rho must be"):
        example2(rho=-0.1)


def test_breast_cancer_has_the_published_counts_and_scikit_learns_values():
    data = datasets.load_breast_cancer()
    assert data["diagnosis"].value_counts().to_dict() == {"benign": 357, "malignant": 212}
    assert_array_equal(data.drop(columns="diagnosis"), sklearn.datasets.load_breast_cancer().data)
    assert all(name.isidentifier() for name in data)


def test_doctor_visits_are_statsmodels_with_health_as_one_factor():
    data, source = datasets.load_doctor_visits(), sm.datasets.randhie.load_pandas()
    assert_array_equal(data["visits"], source.endog)
    assert_array_equal(pd.get_dummies(data.drop(columns="visits"), drop_first=True), source.exog)


def assert_effects(fit, names, effects):
    """Every coefficient is within four standard errors of the documented one, or else of 0."""
    truth = pd.Series(effects).reindex(names, fill_value=0)
    assert set(effects) <= set(names)
    assert np.abs((np.asarray(fit.params) - truth) / np.asarray(fit.bse)).max() < 4


def everything_but(data, *names):
    return " + ".join(data.columns.drop(list(names)))


def test_claims_have_the_documented_effects():
    data = datasets.simulate_claims(n=20_000)
    formula = "claims ~ " + everything_but(data, "claims", "exposure")
    fit = smf.glm(formula, data, family=sm.families.Poisson(), exposure=data["exposure"]).fit()
    effects = {"Intercept": -1 + 0.02 * 45 - 0.04 * 12, "age": -0.02, "mileage": 0.04}
    effects |= {"past_claims": 0.3, "area[T.town]": 0.3, "area[T.city]": 0.6}
    assert_effects(fit, fit.params.index, effects)


def test_costs_have_the_documented_effects():
    data = datasets.simulate_costs(n=20_000)
    family = sm.families.Gamma(sm.families.links.Log())
    fit = smf.glm("cost ~ " + everything_but(data, "cost"), data, family=family).fit()
    effects = {"Intercept": 8 - 0.015 * 60, "age": 0.015, "diagnoses": 0.2, "emergency": 0.4}
    assert_effects(
        fit, fit.params.index, effects | {"ward[T.surgical]": 0.5, "ward[T.intensive]": 1}
    )
    assert fit.scale == pytest.approx(1 / 3, rel=0.05)


def test_survival_has_the_documented_effects():
    data = datasets.simulate_survival(n=3000)
    X = pd.get_dummies(data.drop(columns=["time", "status"]), drop_first=True).astype(float)
    fit = sm.PHReg(data["time"], X, status=data["status"]).fit()
    effects = {"age": 0.03, "treated": -0.6, "marker1": 0.5, "marker2": -0.4}
    assert_effects(fit, X.columns, effects | {"stage_II": 0.5, "stage_III": 1})


def test_the_wide_table_has_the_documented_columns_and_noise():
    data = datasets.simulate_wide(n=2000)
    assert data.shape == (2000, 1001)
    signal = data[["x1", "x251", "x501", "x750", "x1000"]].sum(axis=1)
    assert (data["y"] - signal).var() / signal.var() == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize("name", [name for name in datasets.__all__ if "simulate" in name])
def test_a_simulated_table_is_seeded_by_default(name):
    simulate = getattr(datasets, name)
    assert simulate().equals(simulate())
    assert not simulate().equals(simulate(seed=1))
    with pytest.raises(ValueError, match=r"^n must be an integer"):
        simulate(n=1.5)
