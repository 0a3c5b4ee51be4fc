"""Messages that the command can trigger speak of its flags and files, never of Python."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from pysubshrink.cli import main

PYTHON = re.compile(
    r"\w=|pd\.|DataFrame|Series|Fit\.|import|[Pp]ickle|None|fillna|k_max|n_jobs|NaN"
)
FIT = "fit data.csv 'y ~ a + site' "


@pytest.fixture
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["a", "y"])
    frame = frame.assign(site=["north", "south"] * 15, w=0.01, empty=np.nan, huge=np.inf)
    frame["who"] = [f"{x}{y}" for x in "abcde" for y in "uvwxyz"]
    frame.to_csv(folder / "data.csv", index=False)
    frame.assign(site="east").to_csv(folder / "new.csv", index=False)
    fit = ["fit", str(folder / "data.csv"), "y ~ site", "--k", "1", "--lam", "0"]
    assert main([*fit, "--save", str(folder / "model.json")]) == 0
    return folder


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        (FIT + "--k 2 --k-max 1", "--k 2 is above --k-max 1. Leave --k-max out when giving --k."),
        (FIT + "--k -1", "--k must be"),
        (FIT + "--lam -1", "--lam must be"),
        (FIT + "--seed -1", "--seed must be"),
        (FIT + "--cv 1", "--cv"),
        (FIT + "--cv 99", "Pass --cv 30 for"),
        (FIT + "--n-jobs 0", "--n-jobs cannot be 0"),
        (FIT + "--penalty none --lam 1", "--penalty none has no λ, but --lam is 1"),
        (FIT + "--select bic --cv 5", "no use for --cv. Leave it out, or use --select cv"),
        (FIT + "--select bic --weights w", "--select bic takes"),
        (FIT + "--select theory --penalty ridge", "Use --penalty l2"),
        ("fit data.csv 'y ~ poly(a, 2)' --select theory --groups terms", "Use --select cv"),
        (FIT + "--keep b", "--keep names 'b'"),
        (FIT + "--weights a", "negative"),
        ("fit data.csv 'y ~ a + offset(w)' --offset w", "Leave --offset out"),
        ("fit data.csv 'y ~ nonesuch(a)'", "built-in transform"),
        ("fit data.csv 'y ~ a + empty'", "No rows are left"),
        ("fit data.csv 'y ~ a + huge'", "empty those cells"),
        ("fit data.csv 'y ~ . - empty - huge'", "write '. - who'"),
        ("fit data.csv 'C(site) ~ a'", "must be numeric"),
        ("fit data.csv 'y ~ I(a.rank())' --k 1 --lam 0 --save m.json", "column"),
        ("predict model.json new.csv", "--unseen nan"),
        ("predict data.csv new.csv", "fit --save"),
        ("compare nonesuch", "'nonesuch' is unknown"),
        ("compare --example 1 --p 5 --k 9", "--k 9"),
    ],
)
def test_advice_is_for_the_shell(folder, monkeypatch, capsys, command, advice):
    monkeypatch.chdir(folder)
    assert main(shlex.split(command)) == 2
    message = capsys.readouterr().err
    assert advice in message
    assert not PYTHON.search(message), message


def test_the_users_own_text_is_never_reworded(folder, capsys):
    assert main(["fit", str(folder / "data.csv"), "y ~ a", "--keep", "k_max=3"]) == 2
    assert "--keep names 'k_max=3'" in capsys.readouterr().err


def test_a_summarys_advice_names_flags_and_its_columns_stay(tmp_path, capsys):
    frame = pd.DataFrame({"y": [0, 1] * 15, "min_count": range(30), "rare": [1] + [0] * 29})
    frame.to_csv(file := tmp_path / "data.csv", index=False)
    assert main(["fit", str(file), "y ~ .", "--k", "1", "--lam", "0", "--min-count", "5"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "use --family binomial" in text
    assert "Left out by --min-count 5: 1 indicator" in text
    assert " min_count " in text


@pytest.mark.parametrize(
    ("arguments", "note"),
    [(["y ~ a**2"], "I(a**2)"), (["y ~ a + w", "--groups", "terms"], "--groups terms has no")],
)
def test_a_note_is_given_once_and_for_the_shell(folder, capsys, arguments, note):
    assert main(["fit", str(folder / "data.csv"), *arguments, "--k", "1", "--lam", "0"]) == 0
    message = capsys.readouterr().err
    assert message.count(note) == 1
    assert not PYTHON.search(message), message
