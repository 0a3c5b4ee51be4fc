"""Multiple imputations in the long format of R's mice."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss
from pysubshrink.cli import main

FIT = ["fit", "long.csv", "y ~ .", "--k", "2", "--lam", "0.1"]


@pytest.fixture
def frames(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(40, 3)), range(101, 141), ["a", "b", "y"])
    gaps = frame.index % 3 == 0
    return [frame.assign(a=frame.a.mask(gaps, fill)) for fill in (np.nan, -1.0, 2.0)]


def write(frames):
    pd.concat(dict(enumerate(frames)), names=[".imp", ".id"]).to_csv("long.csv")


def test_the_shell_fits_and_predicts_as_python_does_on_the_list(frames):
    write([frames[0], frames[1], frames[2][::-1]])
    assert main([*FIT, "--save", "fit.json"]) == 0
    assert main(["predict", "fit.json", "long.csv", "--output", "out.csv"]) == 0
    fit, found = ss.subshrink("y ~ .", frames[1:]).fit(2, 0.1), pd.read_csv("out.csv")
    pd.testing.assert_series_equal(ss.load("fit.json").params, fit.params)
    assert found[".id"].tolist() == list(range(101, 141))
    assert_allclose(found["prediction"], fit.fittedvalues)


def test_an_imputation_that_lacks_a_row_is_named(frames, capsys):
    write([frames[0], frames[1], frames[2][1:]])
    assert main(FIT) != 0
    assert "Imputation 2 has 39 rows" in capsys.readouterr().err


def test_comparisons_refuse_imputations(frames, capsys):
    write(frames)
    assert main(["compare", "y ~ .", "--data", "long.csv"]) != 0
    assert "imputations" in capsys.readouterr().err
    with pytest.raises(ValueError, match="not available with imputations"):
        ss.compare.run(ss.subshrink("y ~ .", frames[1:]))
