"""`subshrink fit --alternatives` and `--substitutes`."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink.cli import main

FIT = ["fit", "data.csv", "y ~ .", "--k", "2", "--lam", "0"]


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 6)), columns=list("abcdey"))
    frame["y"] = (frame["y"] + frame["a"] > 0).astype(int)
    frame.to_csv("data.csv", index=False)
    return frame


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_pythons_lists_follow_the_summary(data, capsys, family):
    flags = ["--family", family, "--alternatives", "4", "--substitutes", "2", "--n-jobs", "2"]
    assert main([*FIT, *flags]) == 0
    fit = ss.subshrink("y ~ .", data, family=family).fit(k=2, lam=0)
    assert capsys.readouterr().out.endswith(f"\n{fit.alternatives(4)}\n\n{fit.substitutes(2)}\n")


def test_a_list_that_is_cut_short_names_the_flag(capsys):
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 80))).add_prefix("x")
    wide.rename(columns={"x0": "y"}).to_csv("data.csv", index=False)
    assert main([*FIT, "--k", "12", "--alternatives", "2", "--time-limit", "0.01"]) == 0
    printed = capsys.readouterr().out
    assert "--time-limit" in printed
    assert "time_limit" not in printed


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--alternatives 0", "--alternatives takes how many"),
        ("--substitutes -1", "--substitutes takes how many"),
        ("--time-limit 5", "--time-limit goes with --alternatives"),
        ("--alternatives 2 --time-limit nan", "--time-limit takes a positive"),
    ],
)
def test_a_mistake_is_refused_before_the_fit(capsys, flags, message):
    assert main([*FIT, *flags.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
