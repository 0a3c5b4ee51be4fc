import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=30), "g": list("abc") * 10})
    data["y"] = data.x + 3 * (data.g == "b") + rng.normal(size=30) / 10
    fit = ss.subshrink("y ~ x + g", data).fit(k=2, lam=0)
    new = data[:4].assign(g=["a", "b", "new", "a"])
    return fit, new, fit.fittedvalues[:4].mask(new.g == "new")


def test_an_unseen_level_costs_only_its_own_row(case):
    fit, new, expected = case
    assert_allclose(fit.predict(new, unseen="nan"), expected)
    intervals = fit.get_prediction(new, unseen="nan").summary_frame()
    assert intervals.isna().any(axis=1).tolist() == [False, False, True, False]
    assert fit.predict(new[:0], unseen="nan").empty


def test_an_unseen_level_costs_only_its_own_row_on_dask(case):
    fit, new, expected = case
    lazy = pytest.importorskip("dask.dataframe").from_pandas(new, npartitions=2)
    assert_allclose(fit.predict(lazy, unseen="nan").compute(), expected)


def test_the_default_refuses_and_names_the_option(case):
    fit, new, _ = case
    with pytest.raises(ValueError, match=r"unseen level 'new'.*unseen='nan'"):
        fit.predict(new)
    with pytest.raises(ValueError, match="Use 'raise' or 'nan'"):
        fit.predict(new, unseen="skip")
