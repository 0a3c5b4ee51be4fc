"""Every method is called in a way that lets it work: on noisy data, it finds an easy signal."""

import json

import numpy as np
import pytest

from optional import require
from pysubshrink import compare
from pysubshrink.compare.catalogue import PYTHON_METHODS
from pysubshrink.compare.r import R_METHODS

METHODS = PYTHON_METHODS | R_METHODS


def available(name):
    if name == "abess":
        require("abess")
    if lack := METHODS[name].missing():
        pytest.skip(f"{name} needs {lack}")
    return METHODS[name]


def tuned(name, X, signal, noise, rng):
    """The fit, tuned on a second response, and its error relative to the empty model's."""
    y, second = signal + noise * rng.normal(size=(2, len(X)))
    estimate = available(name).fit(compare.Task(X, y, validation=(X, second), seed=1))
    error = np.mean((estimate.intercept + X @ estimate.coef - signal) ** 2)
    return estimate, error / signal.var()


@pytest.mark.parametrize("name", METHODS)
def test_each_method_finds_three_strong_columns_among_as_many_as_there_are_rows(name):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 50))
    estimate, error = tuned(name, X, X[:, :3].sum(axis=1), 0.6, rng)
    assert set(np.argsort(-np.abs(estimate.coef))[:3]) == {0, 1, 2}
    # Fitting all the noise would give 0.12. Ridge and the horseshoe predict with every column.
    assert error < {"ridge": 0.15, "horseshoe": 0.09}.get(name, 0.06)


@pytest.mark.parametrize("units", [1e-6, 1, 1e6])
def test_abess_swaps_its_way_to_the_true_columns_in_any_units(units):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 200)) + 0.7 * rng.normal(size=(100, 1))
    y = units * (X[:, :7].sum(axis=1) + rng.normal(size=100))
    seven = available("abess").path(X, y, range(8), 0).estimate(7)
    assert np.flatnonzero(seven.coef).tolist() == list(range(7))


def test_ebreg_finds_the_signal_of_example_1_with_as_many_columns_as_rows():
    scenario = compare.Simulated(1, n=100, p=100, rho=0.2, snr=2)
    result = compare.run(scenario, methods=[available("ebreg")], replications=1, n_jobs=1)
    assert result.table["relative_error"].item() < 0.25


def test_saved_cells_of_a_corrected_method_run_again_and_the_others_are_kept(tmp_path):
    available("abess")

    def errors():
        scenario = compare.Simulated(1, n=20, p=10, k=2, snr=3)
        options = {"methods": ["abess", "ridge"], "replications": 1, "n_jobs": 1}
        return compare.run(scenario, out=tmp_path, **options).table["error"].tolist()

    def overwrite_errors(*, as_released):
        for file in (tmp_path / "cells").iterdir():
            row = json.loads(file.read_text()) | {"error": 99.0}
            if as_released:
                del row["revision"]
            file.write_text(json.dumps(row))

    fresh = errors()
    overwrite_errors(as_released=True)
    assert errors() == [fresh[0], 99]
    overwrite_errors(as_released=False)
    assert errors() == [99, 99]
