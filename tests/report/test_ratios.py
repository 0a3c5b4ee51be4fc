"""Ratios are for the step that the user names, and a basis column has none."""

import re

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink.cli import main

SPLINE = ["ns(z, df=2)[1]", "ns(z, df=2)[2]"]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    age, z, bmi = rng.normal([[60], [0], [25]], [[12], [1], [4]], (3, 300))
    table = pd.DataFrame({"age": age, "z": z, "bmi": bmi, "male": rng.integers(0, 2, 300)})
    risk = (age - 60) / 12 + z**2 - 1 + (bmi - 25) / 6 + table["male"] - 0.5
    return table.assign(y=rng.logistic(risk) > 0, w=rng.integers(1, 4, 300))


def fitted(data, **options):
    model = ss.subshrink(
        "y ~ age + bmi + male + ns(z, df=2)", data, **{"family": "binomial"} | options
    )
    return model.fit(k=3 if "keep" in options else 5, lam=0.1)


def column(summary, heading):
    headings, *rows = ([cell.data for cell in row] for row in summary.tables[1])
    return {row[0]: row[headings.index(heading)] for row in rows}


def test_a_ratio_is_that_of_the_odds_of_two_rows_one_step_apart(data):
    fit, row = fitted(data, weights="w"), data.head(1)
    sd = data["bmi"].repeat(data["w"]).std(ddof=0)
    cases = [("sd", {"bmi": sd, "male": 1}), ({"age": -10, "bmi": "sd"}, {"age": -10, "bmi": sd})]
    for per, steps in cases:
        summary = fit.summary(per=per)
        for name, step in steps.items():
            p, q = (fit.predict(row.assign(**{name: row[name] + d})).item() for d in (step, 0))
            ratio = float(column(summary, "odds ratio")[name])
            assert ratio == pytest.approx(p / (1 - p) / (q / (1 - q)), rel=1e-4)
            assert float(column(summary, "per")[name]) == pytest.approx(step, rel=1e-4)


def test_no_table_has_a_ratio_for_a_column_of_a_spline(data):
    fit = fitted(data, keep="ns(z, df=2)")
    shown = column(fit.summary(), "odds ratio")
    assert [name for name, text in shown.items() if not text] == ["Intercept", *SPLINE]
    for found in (fit.effects(), fit.inference(n_splits=2)):
        frame = found.summary_frame()
        assert frame.index[frame["ratio"].isna() & frame["coef"].notna()].tolist() == SPLINE
        assert "so it has no ratio" in str(found)
        assert not re.search("nan", str(found), re.IGNORECASE)
        assert found.plot().get_xlabel().startswith("coefficient")


def test_the_shell_takes_steps_for_a_saved_model(data, tmp_path, capsys):
    fit = fitted(data)
    fit.save(path := str(tmp_path / "model.json"))
    for flags, per in [(["sd"], "sd"), (["age=10", "--per", "bmi=sd"], {"age": 10, "bmi": "sd"})]:
        assert main(["show", path, "--per", *flags]) == 0
        assert fit.summary(per=per).tables[1].as_text() in capsys.readouterr().out
    assert main(["show", path, "--per", "sd", "--per", "age=10"]) == 2


@pytest.mark.parametrize(
    ("options", "per", "message"),
    [
        ({}, "iqr", "must be 'sd' or steps by name"),
        ({}, {"z": 2}, "no column of the model. Those with a ratio are: 'age', 'bmi', 'male'"),
        ({}, {SPLINE[0]: 2}, "has no ratio"),
        ({}, {"age": 0}, "finite number other than 0"),
        ({"intercept": False}, "sd", "without an intercept"),
        ({"family": "gaussian"}, "sd", "which has no ratios"),
    ],
)
def test_a_step_that_cannot_be_taken_is_refused(data, options, per, message):
    with pytest.raises(ValueError, match=message):
        fitted(data, **options).summary(per=per)
