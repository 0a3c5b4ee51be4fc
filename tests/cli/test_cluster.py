"""`subshrink fit --cluster` and `--assess`."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink.cli import main


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(80, 3)), columns=["a", "b", "y"])
    frame = frame.assign(y=frame["y"] + frame["a"], Clinic=[f"{i % 8:02}" for i in range(80)])
    frame.to_csv("data.csv", index=False)
    return frame


def test_the_command_fits_the_model_that_python_does(data, capsys):
    assert main(["fit", "data.csv", "y ~ .", "--cluster", "clinic", "--save", "fit.json"]) == 0
    printed = capsys.readouterr().out
    assert "Clusters: Clinic." in printed
    assert "--assess" in printed
    expected = ss.subshrink("y ~ .", data, cluster="Clinic").fit()
    pd.testing.assert_series_equal(ss.load("fit.json").params, expected.params)


def test_a_second_cluster_column_is_refused(capsys):
    assert main(["fit", "data.csv", "y ~ a", "--cluster", "Clinic", "--cluster", "b"]) != 0
    assert "--cluster takes one column" in capsys.readouterr().err


def test_assess_prints_pythons_assessment_after_the_summary(data, capsys):
    assert main(["fit", "data.csv", "y ~ .", "--cluster", "Clinic", "--lam", "0", "--assess"]) == 0
    expected = ss.subshrink("y ~ .", data, cluster="Clinic").fit(lam=0).assess()
    assert capsys.readouterr().out.endswith(f"\n{expected}\n")
