"""The `subshrink` command."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pysubshrink import __version__, compare, datasets
from pysubshrink.cli import main

QUICK = ["--methods", "ridge,lasso", "--replications", "2", "--n-jobs", "1"]


def test_the_package_runs_as_a_module_from_any_folder(tmp_path):
    command = [sys.executable, "-m", "pysubshrink", "--version"]
    assert subprocess.check_output(command, text=True, cwd=tmp_path) == f"subshrink {__version__}\n"


def test_compare_saves_the_table_that_python_returns(tmp_path, capsys):
    assert main(["compare", "--example", "2", "--p", "20", *QUICK, "--out", str(tmp_path)]) == 0
    scenario = compare.Simulated(2, p=20)
    table = compare.run(scenario, methods=["ridge", "lasso"], replications=2, n_jobs=1).table
    saved = pd.read_csv(tmp_path / "table.csv")
    assert saved["error"].tolist() == pytest.approx(table["error"].tolist())
    assert (tmp_path / "box_plots.png").read_bytes().startswith(b"\x89PNG")
    assert scenario.name in capsys.readouterr().out


def test_a_column_name_reaches_the_saved_table_as_text(tmp_path):
    datasets.load_diabetes().rename(columns={"y": "=y"}).to_csv(tmp_path / "d.csv", index=False)
    places = ["--data", str(tmp_path / "d.csv"), "--out", str(tmp_path)]
    assert main(["compare", "`=y` ~ .", *QUICK, *places]) == 0
    assert set(pd.read_csv(tmp_path / "table.csv")["scenario"]) == {"'=y"}


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("ill ~ a + b", {"family": "binomial"}),
        ("n ~ a + b", {"family": "poisson", "offset": "o"}),
        ("Surv(t, s) ~ a + b", {"family": "cox", "strata": "ill", "ties": "breslow"}),
    ],
)
def test_a_family_and_its_options_give_what_python_gives(formula, options, tmp_path, capsys):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(80, 3)), columns=list("abo"))
    frame["ill"], frame["n"] = rng.choice(["no", "yes"], 80), rng.poisson(np.exp(frame.a))
    frame["t"], frame["s"] = 1 / (1 + frame.n), rng.integers(0, 2, 80)
    frame.to_csv(tmp_path / "d.csv", index=False)
    flags = [f"--{name}={value}" for name, value in options.items()]
    quick = ["--methods=l0", "--replications=1", "--n-jobs=1", f"--out={tmp_path}"]
    assert main(["compare", formula, f"--data={tmp_path / 'd.csv'}", *flags, *quick]) == 0
    result = compare.run(formula, data=frame, methods=["l0"], replications=1, n_jobs=1, **options)
    saved = pd.read_csv(tmp_path / "table.csv")
    assert saved["error"].item() == pytest.approx(result.table["error"].item())
    assert "mean deviance" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nonesuch"], "'nonesuch' is unknown"),
        (["example1", "--snr", "2"], "--snr goes with --example"),
        (["--example", "1", "--family", "cox"], "family goes with a formula"),
        (["y ~ .", "--data", "nonesuch.csv"], "nonesuch.csv"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(arguments, message, capsys):
    assert main(["compare", *arguments]) == 2
    assert message in capsys.readouterr().err
