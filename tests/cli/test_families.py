"""`subshrink fit --family`, and `predict` from such models."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import pysubshrink as ss
from pysubshrink.cli import fit as fit_command
from pysubshrink.cli import main
from pysubshrink.families import FAMILIES

EXACT = "--k 2 --penalty none --save model.json"
LOG = sm.families.links.Log()


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(90, 2)), columns=["a", "b"])
    risk = np.exp(frame["a"] - frame["b"] / 2)
    frame["event"] = (rng.uniform(size=90) < risk / (1 + risk)).astype(int)
    frame["ill"] = frame["event"].map({0: "no", 1: "yes"})
    frame["s"], frame["f"] = rng.poisson(risk), 1 + rng.poisson(1, 90)
    frame["time"] = np.ceil(rng.exponential(10 / risk))
    frame["site"], frame["arm"] = ["01", "02", "east"] * 30, [1, 2] * 45
    frame.to_csv("data.csv", index=False)
    return frame


@pytest.fixture
def run(capsys):
    def run(command, status=0):
        assert main(shlex.split(command)) == status
        return capsys.readouterr()

    return run


def table(output):
    return pd.read_csv(io.StringIO(output.out))


def test_the_flag_offers_every_family():
    assert list(FAMILIES) == fit_command.FAMILIES


@pytest.mark.parametrize(
    ("response", "family", "columns", "theirs"),
    [
        ("ill", "binomial", "event", sm.families.Binomial()),
        ("event", "binomial", "event", sm.families.Binomial()),
        ('I(ill == "yes")', "binomial", "event", sm.families.Binomial()),
        ("cbind(s, f)", "binomial", ["s", "f"], sm.families.Binomial()),
        ("S + f", "binomial", ["s", "f"], sm.families.Binomial()),
        ("s", "poisson", "s", sm.families.Poisson()),
        ("time", "gamma", "time", sm.families.Gamma(LOG)),
    ],
)
def test_predictions_on_both_scales_are_statsmodels(response, family, columns, theirs, data, run):
    X = sm.add_constant(data[["a", "b"]])
    truth = sm.GLM(data[columns], X, theirs).fit(tol=1e-13)
    run(f"fit data.csv '{response} ~ a + b' --family {family} {EXACT}")
    data[["b", "a"]].to_csv("new.csv", index=False)
    for which in ("mean", "linear"):
        found = table(run(f"predict model.json new.csv --which {which}"))
        assert_allclose(found["prediction"], truth.predict(X, which=which), rtol=1e-5, atol=1e-6)


def test_the_event_of_a_stata_response_is_its_higher_code(data, run):
    labels = {"event": {0: "well", 1: "ill"}}
    data.to_stata("data.dta", write_index=False, value_labels=labels)
    run(f"fit data.dta 'event ~ a + b' --family binomial {EXACT}")
    assert ss.load("model.json").params["a"] > 0


@pytest.mark.parametrize(
    ("arguments", "strata"),
    [
        ("'Surv(time, event) ~ a + b'", []),
        ("'Surv(time, event) ~ . - ill - s - f - arm' --strata SITE", ["site"]),
        ("""'Surv(time, ill == "yes") ~ a + b + strata(site, arm)'""", ["site", "arm"]),
    ],
)
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cox_coefficients_are_statsmodels_and_curves_are_pythons(
    arguments, strata, ties, data, run
):
    run(f"fit data.csv {arguments} --family cox --ties {ties} {EXACT}")
    labels = data.groupby(strata).ngroup() if strata else None
    X = data[["a", "b"]]
    truth = sm.PHReg(data["time"], X, data["event"], strata=labels, ties=ties).fit()
    assert_allclose(ss.load("model.json").params, truth.params, rtol=1e-6)
    model = ss.SubsetShrinkage(data[["time", "event"]], X, family="cox", ties=ties, strata=labels)
    rows = data["site"] != "east"  # what is left looks like numbers
    data.loc[rows, ["a", "b", *strata]].to_csv("new.csv", index=False)
    found = table(run("predict model.json new.csv --times 5 2.5"))
    assert list(found) == ["row", "prediction", "survival_2.5", "survival_5"]
    assert_allclose(found.iloc[:, 2:], model.fit(2, 0).predict_survival(times=[2.5, 5])[rows], 1e-6)


def test_only_the_curves_need_the_strata(data, run):
    run(f"fit data.csv 'Surv(time, event) ~ a + b' --family cox --strata site {EXACT}")
    data[["a", "b"]].to_csv("new.csv", index=False)
    assert table(run("predict model.json new.csv"))["prediction"].notna().all()
    assert "no column 'site'" in run("predict model.json new.csv --times 1", 2).err
    data.head(3).assign(site=["west", None, "east"]).to_csv("new.csv", index=False)
    assert "--unseen nan" in run("predict model.json new.csv --times 1", 2).err
    output = run("predict model.json new.csv --times 1 --unseen nan")
    assert table(output)["survival_1"].isna().tolist() == [True, True, False]
    assert "2 of 3 rows" in output.err


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "gamma"])
def test_intervals_are_pythons(family, data, run):
    run(f"fit data.csv 'time ~ a + b' --family {family} {EXACT}")
    fit = ss.subshrink("time ~ a + b", data, family=family, penalty="none").fit(2)
    expected = fit.get_prediction(data).summary_frame(0.2)[["obs_ci_lower", "obs_ci_upper"]]
    found = table(run("predict model.json data.csv --interval 0.8"))
    assert_allclose(found[["lower", "upper"]], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("command", "advice"),
    [
        ("fit data.csv 'ill ~ a'", "For two classes, use --family binomial."),
        ("fit data.csv 'C(site) ~ a' --family binomial", "--family multinomial"),
        ("fit data.csv 'Surv(time, event) ~ a'", "use --family cox"),
        ("fit data.csv 'time ~ a' --family cox", "Write Surv(time, status) in a formula."),
        ("fit data.csv 'Surv(time, ill) ~ a' --family cox", "Name the event"),
        ("fit data.csv 'a ~ b' --family poisson", "empty those cells"),
        ("fit data.csv 's ~ a' --family gamma", "change --family"),
        ("fit data.csv 's ~ a' --ties efron", "--ties is not available for --family gaussian"),
        ("fit data.csv 's ~ a' --strata site", "Stratification is not available"),
        ("fit data.csv 's ~ a' --strata site --strata arm", "strata(a, b)"),
        ("fit data.csv 's ~ a' --family poisson --select theory", "--select theory is not"),
        ("predict model.json data.csv --interval 0.9", "--interval is not available for --family"),
        ("predict model.json data.csv --times 1", "--times is not available for --family binomial"),
        ("predict model.json data.csv --interval 0.9 --which linear", "Leave --which linear out"),
    ],
)
def test_refusals_are_in_the_shells_words(command, advice, run):
    run(f"fit data.csv 'ill ~ a + b' --family binomial {EXACT}")
    message = run(command, 2).err
    assert advice in message
    assert not re.search(r"\w=|\w\(\)|arrays|then X", message), message


def test_least_squares_on_two_values_names_the_flag(run):
    summary = run(f"fit data.csv 'event ~ a + b' {EXACT}").out
    assert "--family binomial" in summary


@pytest.mark.parametrize("time", ["-1", "nan", "30,60"])
def test_a_wrong_time_is_refused_before_any_file_is_read(time, capsys):
    with pytest.raises(SystemExit):
        main(["predict", "none.json", "none.csv", "--times", time])
    assert "--times: give times from 0 up" in capsys.readouterr().err
