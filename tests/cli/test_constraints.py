"""`subshrink fit` with constraints."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink.cli import main

FORMULA = "y ~ Dose * b + c + d + bs(e, df=3)"


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(80, 6)), columns=["Dose", "b", "c", "d", "e", "y"])
    frame["y"] += frame.eval("Dose + 3 * Dose * b - 2 * c + 2 * d")
    frame.to_csv("data.csv", index=False)
    return frame


def run(flags):
    return main(["fit", "data.csv", FORMULA, "--k", "4", "--lam", "0", *shlex.split(flags)])


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("--bounds 0:", {"bounds": (0, None)}),
        ("--bounds -1:1.5", {"bounds": (-1, 1.5)}),
        ("--bounds -inf:0", {"bounds": (None, 0)}),
        (
            "--bounds b:dose=:1 --bounds 'bs(e, df=3)=-1e-2:0'",
            {"bounds": {"Dose:b": (None, 1), "bs(e, df=3)": (-0.01, 0)}},
        ),
        ("--hierarchy strong", {"hierarchy": "strong"}),
        ("--exclusive C d --exclusive dose e", {"exclusive": [["c", "d"], ["Dose", "e"]]}),
    ],
)
def test_the_command_fits_the_model_that_python_does(data, capsys, flags, options):
    assert run(f"{flags} --save fit.json") == 0
    expected = ss.subshrink(FORMULA, data, **options).fit(k=4, lam=0)
    assert capsys.readouterr().out == f"{expected.summary()}\n"
    assert np.allclose(ss.load("fit.json").params, expected.params)
    assert not np.allclose(expected.params, ss.subshrink(FORMULA, data).fit(k=4, lam=0).params)


@pytest.mark.parametrize("text", ["0", "b", "b=0", "b=0,1", "b=0:1:2", "b=nan:"])
def test_bounds_that_cannot_be_read_show_how_to_write_them(capsys, text):
    with pytest.raises(SystemExit):
        run(f"--bounds {text}")
    assert "NAME=LOW:HIGH for one" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--bounds 1:0", "The order is LOW:HIGH."),
        ("--bounds inf:", "Leave an end empty"),
        ("--bounds b=1:2", "name the column in --keep"),
        ("--bounds z=0:", "--bounds names 'z'"),
        ("--bounds 0: --bounds b=:1", "must be the only one"),
        ("--bounds b=0: --bounds B=:1", "names 'B' twice"),
        ("--exclusive c", "--exclusive cm inches"),
        ("--exclusive c d --keep c --keep d", "out of --keep, or out of --exclusive"),
        ("--hierarchy weak --keep dose:b", "Add that to --keep"),
    ],
)
def test_advice_is_for_the_shell(capsys, flags, advice):
    assert run(flags) == 2
    message = capsys.readouterr().err
    assert advice in message
    assert not re.search(r"(keep|bounds|hierarchy|exclusive)=|None", message)
