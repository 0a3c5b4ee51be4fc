"""What must fit again says so by name when the rows are not at hand."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from optional import require

CALLS = {
    "effects": lambda fit: fit.effects(),
    "assess": lambda fit: fit.assess(),
    "average": lambda fit: fit.average(),
    "compare.run": lambda fit: ss.compare.run(fit),
}


@pytest.fixture
def frame():
    return pd.DataFrame(np.random.default_rng(0).normal(size=(60, 4)), columns=[*"abcy"])


@pytest.mark.parametrize("name", CALLS)
def test_a_fit_on_dask_is_refused(frame, name):
    lazy = require("dask.dataframe").from_pandas(frame, 2)
    fit = ss.subshrink("y ~ .", lazy, keep="a").fit(k=1, lam=0.1)
    with pytest.raises(ValueError, match=f"{name}.*Dask"):
        CALLS[name](fit)


@pytest.mark.parametrize("name", CALLS)
def test_a_fit_loaded_from_json_is_refused(frame, name, tmp_path):
    ss.subshrink("y ~ .", frame, keep="a").fit(k=1, lam=0.1).save(tmp_path / "fit.json")
    with pytest.raises(ValueError, match=name):
        CALLS[name](ss.load(tmp_path / "fit.json"))
