import numpy as np
import pandas as pd
import pytest

from pysubshrink.design import ModelOptions, from_arrays, from_formula


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(1, 3, (60, 3)), columns=["y", "x", "z"])
    return frame.assign(
        g=rng.choice(["a", "b", "c"], 60), h=rng.choice(["u", "v"], 60), n=rng.integers(1, 4, 60)
    )


@pytest.fixture
def design():
    def build(formula, data, *, intercept=True, missing="drop", **context):
        return from_formula(
            formula, data, context, ModelOptions(intercept=intercept, missing=missing)
        )

    return build


@pytest.fixture
def arrays():
    def build(y, X, *, intercept=True, missing="drop"):
        return from_arrays(y, X, ModelOptions(intercept=intercept, missing=missing))

    return build
