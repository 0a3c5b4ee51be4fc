"""`subshrink show`, and the coefficients and plots that it and `fit` write."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pysubshrink as ss
from pysubshrink.cli import compare, exports, main
from pysubshrink.compare.catalogue import PYTHON_METHODS
from pysubshrink.compare.r import R_METHODS

FIT = ["fit", "data.csv", "y ~ .", "--k", "2", "--lam", "0"]
NAMES = ["=1+1", "$a^$", "c", "d"]


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 4)), columns=NAMES)
    frame["y"] = 1 + frame["=1+1"] - 2 * frame["$a^$"] + 0.3 * rng.normal(size=60)
    frame.to_csv("data.csv", index=False)
    return frame


def test_show_prints_and_writes_what_fit_did(capsys):
    files = ["--coefficients", "{}.csv", "--plot", "{}.png", "--kind", "coefficients"]
    assert main([*FIT, "--save", "m.json", *(word.format("a") for word in files)]) == 0
    printed = capsys.readouterr().out
    assert main(["show", "m.json", *(word.format("b") for word in files)]) == 0
    assert capsys.readouterr().out == printed
    for ending in ("csv", "png"):
        assert Path(f"a.{ending}").read_bytes() == Path(f"b.{ending}").read_bytes()


def test_the_coefficients_are_least_squares_and_no_name_is_a_formula(data):
    assert main([*FIT, "--coefficients", "c.csv"]) == 0
    table = pd.read_csv("c.csv")
    assert table["term"].tolist() == ["Intercept", "'=1+1", "$a^$"]
    truth = np.linalg.lstsq(np.c_[np.ones(60), data[NAMES[:2]]], data["y"])[0]
    assert table["coef"].tolist() == pytest.approx(truth, rel=1e-10)


def test_a_model_of_no_columns_has_only_its_intercept(data):
    assert main([*FIT, "--k", "0", "--coefficients", "c.csv"]) == 0
    assert pd.read_csv("c.csv", index_col="term")["coef"].to_dict() == {
        "Intercept": pytest.approx(data["y"].mean())
    }


def test_show_takes_an_average(data, capsys):
    average = ss.subshrink("y ~ .", data).fit(cv=3, n_lambda=3).average()
    average.save("m.json")
    assert main(["show", "m.json", "--coefficients", "c.csv", "--plot", "p.svg"]) == 0
    assert capsys.readouterr().out == f"{average.summary()}\n"
    table = pd.read_csv("c.csv")
    assert table["coef"].tolist() == pytest.approx(average.params.tolist())
    assert table["inclusion"][1:].tolist() == pytest.approx(average.inclusion.tolist())
    assert "Inclusion weight" in Path("p.svg").read_text(encoding="utf-8")


def test_show_takes_a_released_file():
    saved = Path(__file__).parents[1] / "released" / "3177e55" / "json" / "transforms.json"
    assert main(["show", str(saved), "--coefficients", "c.csv", "--plot", "p.PDF"]) == 0
    assert pd.read_csv("c.csv")["term"][1:].tolist() == ss.load(saved).selected
    assert Path("p.PDF").read_bytes().startswith(b"%PDF")


def test_the_bars_are_the_standardised_coefficients_largest_first(data):
    fit = ss.subshrink("y ~ .", data).fit(k=2, lam=0)
    ax = fit.plot("coefficients")
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["$a^$", "=1+1"]
    truth = fit.params[names] * data[names].std() / data["y"].std()
    assert [bar.get_width() for bar in ax.patches] == pytest.approx(truth.tolist())
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        ([], "esidual"),
        (["--kind", "terms"], "=1+1"),
        (["--term", "C", "--keep", "c"], "effect on y"),
    ],
)
def test_fit_saves_the_plot_that_is_asked_for(flags, text):
    before = pyplot.get_fignums()
    assert main([*FIT, "--plot", "p.svg", *flags]) == 0
    assert text in Path("p.svg").read_text(encoding="utf-8")
    assert pyplot.get_fignums() == before


def test_a_plot_needs_no_display_whatever_the_backend():
    command = [sys.executable, "-m", "pysubshrink", *FIT, "--plot", "p.png"]
    subprocess.run(command, env=os.environ | {"MPLBACKEND": "tkagg", "DISPLAY": ""}, check=True)
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--coefficients data.csv", "would overwrite an input"),
        ("--coefficients c.xlsx", "writes CSV, not .xlsx"),
        ("--coefficients m --save x/../m", "both name m"),
        ("--plot gone/p.png", "cannot be written"),
        ("--plot x", "is a folder"),
        ("--plot p.doc", "End the name in .png"),
        ("--kind error", "Give --plot FILE too"),
        ("--plot p.png --kind pie", "'pie' is unknown. Use one of error"),
        ("--plot p.png --kind roc", "not available for --family gaussian"),
        ("--plot p.png --kind survival", "--kind survival needs --family cox"),
        ("--plot p.png --kind surface", "nothing is tuned"),
        ("--plot p.png --kind path_lam --penalty none", "no path along λ"),
        ("--plot p.png --kind residuals --term c", "--term goes with"),
        ("--plot p.png --term height", "--term names 'height'"),
    ],
)
def test_a_mistake_is_refused_before_the_fit(flags, message, capsys, monkeypatch):
    Path("x").mkdir()
    monkeypatch.setattr(ss.SubsetShrinkage, "fit", lambda *_, **__: pytest.fail("It was fitted."))
    assert main([*FIT, *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert {path.name for path in Path().iterdir()} == {"data.csv", "x"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("m.json --coefficients m.json", "would overwrite an input"),
        ("m.json --plot p.png --kind residuals", "only --kind coefficients"),
        ("data.csv", "fit --save"),
        ("gone.json", "gone.json"),
    ],
)
def test_show_names_a_mistake(words, message, data, capsys):
    ss.subshrink("y ~ .", data).fit(k=2, lam=0).save("m.json")
    assert main(["show", *words.split()]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out


def test_compare_does_not_overwrite_its_data(capsys):
    Path("data.csv").rename("table.csv")
    assert main(["compare", "y ~ .", "--data", "table.csv", "--out", "."]) == 2
    assert "would overwrite an input" in capsys.readouterr().err


def test_the_written_out_lists_are_the_librarys(data):
    assert list(compare.METHODS) == [*PYTHON_METHODS, *R_METHODS]
    with pytest.raises(ValueError, match="is unknown") as refusal:
        ss.subshrink("y ~ .", data).fit(k=2, lam=0).plot("pie")
    assert set(re.findall(r"'(\w+)'", str(refusal.value))) == {*exports.KINDS, "pie"}


def test_help_lists_the_methods_without_loading_the_library():
    command = [sys.executable, "-X", "importtime", "-m", "pysubshrink", "compare", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"\n  {name} " in run.stdout for name in compare.METHODS)
    assert "numpy" not in run.stderr
