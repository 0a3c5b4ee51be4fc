"""The command on grades, classes, several responses, start–stop times and competing risks."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysubshrink as ss
from pysubshrink.cli import main
from risk_cases import cohort
from several_cases import GRADES, table

CELL = "--k 2 --lam 0.05 --save model.json"
RESPONSES = {"ordinal": f"C(y, levels={GRADES})", "multinomial": "y", "mgaussian": "cbind(u, v, w)"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(shlex.split(command)) == status
        output = capsys.readouterr()
        return output.err if status else output.out

    return run


def read(text):
    return pd.read_csv(io.StringIO(text))


@pytest.mark.parametrize("family", RESPONSES)
def test_the_files_hold_what_python_gives(family, run):
    y, X = table(family)
    X.join(y).to_csv("data.csv", index=False)
    fit = ss.SubsetShrinkage(y, X, family=family).fit(k=2, lam=0.05)
    summary = run(f'fit data.csv "{RESPONSES[family]} ~ ." --family {family} {CELL}')
    assert run("show model.json --coefficients coef.csv") == summary

    expected, found = fit.predict(X), read(run("predict model.json data.csv"))
    assert list(found) == ["row", *(f"prediction[{label}]" for label in expected)]
    assert_allclose(found.iloc[:, 1:], expected)

    run("assess model.json data.csv --predictions assessed.csv")
    assessed = pd.read_csv("assessed.csv")
    assert_allclose(assessed[list(found)], found)
    assert not assessed.filter(regex="fold|null|model").size

    params = fit.params
    if family == "ordinal":
        params = pd.concat([fit.thresholds.rename("Threshold {}".format), params]).to_frame()
    written = pd.read_csv("coef.csv", index_col="term").filter(like="coef")
    assert list(written.index) == list(params.index[params.any(axis=1)])
    assert_allclose(written, params.loc[written.index])


def test_no_class_becomes_a_formula_or_another_column(run):
    y, X = table("multinomial")
    y = y.map(dict(zip(GRADES, ["=1+1", "row", "3", "4"], strict=True)))
    X.assign(y=y).to_csv("data.csv", index=False)
    X.assign(a=X.a.mask(X.index == 0), b=X.b.mask(X.index == 0)).to_csv("new.csv", index=False)
    run(f"fit data.csv 'y ~ a + b' --family multinomial {CELL}")
    header = run("predict model.json new.csv").splitlines()[0]
    assert header == "row,prediction[3],prediction[4],prediction[=1+1],prediction[row]"
    likeliest = ss.load("model.json").predict(X, which="class").astype(str).replace("=1+1", "'=1+1")
    lines = run("predict model.json new.csv --which class").splitlines()
    assert "'=1+1" in set(likeliest[1:])
    assert [line.split(",")[1] for line in lines] == ["prediction", "", *likeliest[1:]]


def test_numbered_classes_stay_whole_beside_a_gap(run):
    y, X = table("ordinal")
    X.assign(y=y.cat.codes, a=X.a.mask(X.index == 0)).to_csv("data.csv", index=False)
    run(f"fit data.csv 'y ~ a + b' --family ordinal {CELL}")
    lines = run("predict model.json data.csv --which class").splitlines()[1:]
    assert {"", "0", "3"} <= {line.split(",")[1] for line in lines} <= {"", "0", "1", "2", "3"}


def test_a_files_own_order_of_grades_is_used(run):
    y, X = table("ordinal")
    X.assign(y=y).to_parquet("ordered.parquet")
    X.assign(y=y).to_stata("labelled.dta", write_index=False)
    X.assign(y=y.cat.as_unordered()).to_parquet("unordered.parquet")
    for file in "ordered.parquet", "labelled.dta":
        assert ", ".join(GRADES) in run(f"fit {file} 'Y ~ .' --family ordinal {CELL}")
    assert "text with no order" in run("fit unordered.parquet 'y ~ .' --family ordinal", 2)
    assert "--family multinomial or ordinal" in run("fit ordered.parquet 'y ~ .'", 2)


@pytest.mark.parametrize(
    ("labels", "event"),
    [
        ([0, 1, 2], "2"),
        (["censored", "death", "relapse"], "relapse"),
        (["censored", "1", "2"], "2"),
    ],
)
def test_the_event_is_a_code_or_a_label(labels, event, run):
    data = cohort(0)
    fit = ss.subshrink("Surv(time, cause) ~ a + b", data, family="fine_gray", event=2)
    fit = fit.fit(k=2, lam=0.05)
    coded = data.assign(cause=np.array(labels)[data.cause])
    coded.to_csv("data.csv", index=False)
    coded[data.cause > 0].to_csv("ended.csv", index=False)
    run(f"fit data.csv 'Surv(time, cause) ~ a + b' --family fine_gray --event {event} {CELL}")
    risks = read(run("predict model.json data.csv --times 4 --risk")).risk_4
    assert_allclose(risks, fit.predict_risk(data, [4])[4])
    assert run("assess model.json ended.csv") == f"{fit.assess(data[data.cause > 0])}\n"


def test_start_and_stop_times_are_fitted_and_assessed(run):
    data, formula = cohort(0), "Surv(start, time, cause > 0) ~ a + b + c"
    data.to_csv("data.csv", index=False)
    fit = ss.subshrink(formula, data, family="cox").fit(k=2, lam=0.05)
    run(f"fit data.csv '{formula}' --family cox {CELL}")
    assert run("assess model.json data.csv") == f"{fit.assess(data)}\n"


def test_the_power_is_used_or_refused(run):
    cohort(0).to_csv("data.csv", index=False)
    assert "φμ^1.2" in run(f"fit data.csv 'start ~ a + b' --family tweedie --power 1.2 {CELL}")
    assert "--power is not available" in run("fit data.csv 'start ~ a' --power 1.2", 2)
    assert "--event is not available" in run("fit data.csv 'start ~ a' --event 1", 2)
