import numpy as np
import pytest
from scipy import sparse

from pysubshrink.problem import PENALTIES, Data, SearchOptions, moments
from pysubshrink.search import search, standardize


@pytest.mark.parametrize("layout", [np.array, np.asfortranarray, sparse.csc_array])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weighted", [True, False])
def test_moments_give_the_fits_and_errors_of_the_rows(layout, intercept, weighted, monkeypatch):
    monkeypatch.setattr(moments, "CHUNK", 500)
    rng = np.random.default_rng(0)
    X, labels = rng.normal(size=(400, 7)), rng.integers(3, size=400)
    X[:, 5], X[:, 6] = X[:, 0], 0.1 * (labels == 2) + 0.3  # a duplicate, and constant in training
    y = X[:, :3].sum(axis=1) + rng.normal(size=400)
    X[:, 1] += 1e8 * intercept
    weights = rng.integers(3, size=400) * 1.0 if weighted else None
    data = Data(layout(X), y, intercept, weights=weights, keep=np.array([2]))
    first, second, third = moments.moments_by_label(data, labels, 3)

    results = []
    for train, test in [
        ((first + second).as_data(data), third.as_data(data)),
        (data.rows(np.flatnonzero(labels < 2)), data.rows(np.flatnonzero(labels == 2))),
    ]:
        problem = standardize(train)
        surface = search(problem, PENALTIES["ridge"], np.array([1.0, 0.01]), 6, SearchOptions())
        intercept_fitted, coefficients = problem.to_original(surface.solution(1, 6))
        errors = problem.squared_errors(surface, test)
        sizes = [train.nobs, test.nobs, intercept_fitted]
        results.append(np.r_[surface.objective.ravel(), errors.ravel(), coefficients, sizes])
    np.testing.assert_allclose(*results, rtol=1e-7, atol=1e-10)
