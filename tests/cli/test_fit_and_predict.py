"""`subshrink fit` and `subshrink predict` give what Python gives."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink.cli import main

FIXED = ["--k", "4", "--lam", "0.1"]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.standard_normal((60, 3)), columns=["a", "b", "y"])
    frame["ward"] = rng.choice(["01", "02", "east", "north", "west"], 60)
    frame["w"] = rng.integers(1, 4, 60)
    frame["y"] += 3 * frame["a"] + 5 * (frame["ward"] == "02")
    frame.to_csv("data.csv", index=False)
    return frame


@pytest.fixture
def fit(data, capsys):
    assert main(["fit", "data.csv", "y ~ .", *FIXED, "--save", "model.json"]) == 0
    capsys.readouterr()
    return ss.subshrink("y ~ .", data).fit(k=4, lam=0.1)


def predicted(capsys, *arguments):
    assert main(["predict", "model.json", *arguments]) == 0
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_the_flags_are_pythons_options(data, capsys):
    flags = [
        "--weights",
        "w",
        "--offset",
        "b",
        "--keep",
        "a",
        "--groups",
        "terms",
        "--penalty",
        "l1",
    ]
    assert main(["fit", "data.csv", "y ~ a + ward", *FIXED, *flags, "--save", "model.json"]) == 0
    options = {"weights": "w", "offset": "b", "keep": ["a"], "groups": "terms", "penalty": "l1"}
    fit = ss.subshrink("y ~ a + ward", data, **options).fit(k=4, lam=0.1)
    assert capsys.readouterr().out == f"{fit.summary()}\n"
    np.testing.assert_allclose(predicted(capsys, "data.csv")["prediction"], fit.predict(data))


def test_gaps_and_new_levels_take_flags_alone(data, capsys):
    data.loc[:9, "a"] = data.loc[5:14, "ward"] = np.nan
    data.loc[:9, "y"] += 9
    data.to_csv("data.csv", index=False)
    flags = ["--missing", "impute", "--levels", "all", "--save", "model.json"]
    assert main(["fit", "data.csv", "y ~ .", *FIXED, *flags]) == 0
    fit = ss.subshrink("y ~ .", data, missing="impute", levels="all").fit(k=4, lam=0.1)
    assert {"a[missing]", "ward[02]"} < set(fit.selected)
    assert capsys.readouterr().out == f"{fit.summary()}\n"
    data.loc[20, "ward"] = "south"
    data.to_csv("new.csv", index=False)
    found = predicted(capsys, "new.csv", "--unseen", "reference")["prediction"]
    assert found.notna().all()
    np.testing.assert_allclose(found, fit.predict(data, unseen="reference"))


def test_certify_reaches_the_summary(data, capsys):
    assert main(["fit", "data.csv", "y ~ .", *FIXED, "--certify", "60"]) == 0
    proof = ss.subshrink("y ~ .", data).fit(k=4, lam=0.1).certify()
    assert capsys.readouterr().out == f"{proof.fit.summary()}\n"


def test_predictions_and_intervals_are_pythons(data, fit, capsys):
    table = predicted(capsys, "data.csv", "--interval", "0.9")
    frame = fit.get_prediction(data).summary_frame(alpha=0.1)
    expected = frame[["mean", "obs_ci_lower", "obs_ci_upper"]]
    np.testing.assert_allclose(table[["prediction", "lower", "upper"]], expected)


def test_levels_that_look_numeric_match_and_a_row_with_a_gap_stays(fit, capsys):
    Path("new.csv").write_text("a;b;w;ward\n0,5;1;1;02\n\n;1;1;01\n0,5;1;1;2\n0,5;1;1;1\n")
    new = pd.DataFrame({"a": [0.5, None, 0.5, 0.5], "b": 1, "w": 1})
    table = predicted(capsys, "new.csv")
    assert table["row"].tolist() == [2, 4, 5, 6]
    expected = fit.predict(new.assign(ward=["02", "01", "02", "01"]))
    np.testing.assert_allclose(table["prediction"], expected)


@pytest.mark.parametrize("formula", ["y ~ C(ward)", "y ~ I(ward == '02')"])
def test_text_inside_an_expression_stays_text(data, capsys, formula):
    assert main(["fit", "data.csv", formula, *FIXED, "--save", "model.json"]) == 0
    capsys.readouterr()
    Path("new.csv").write_text("ward\n02\n01\n")
    expected = ss.subshrink(formula, data).fit(k=4, lam=0.1).predict({"ward": ["02", "01"]})
    np.testing.assert_allclose(predicted(capsys, "new.csv")["prediction"], expected)


def test_a_new_header_may_differ_in_case_and_order(data, fit, capsys):
    data.iloc[:, ::-1].rename(columns=str.upper).to_excel("new.xlsx", index=False)
    np.testing.assert_allclose(predicted(capsys, "new.xlsx")["prediction"], fit.predict(data))


def test_a_row_name_never_becomes_a_formula(data, fit):
    data[:2].set_axis(["=1+1", "Ann"]).to_csv("new.csv")
    assert main(["predict", "model.json", "new.csv", "--output", "out.csv"]) == 0
    assert pd.read_csv("out.csv")["name"].tolist() == ["'=1+1", "Ann"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "data.csv", "y ~ .", "--save", "no/model.json"], "cannot be written"),
        (["fit", "data.csv", "y ~ .", "--save", "./data.csv"], "would overwrite"),
        (["fit", "data.csv", "y ~ wart"], "Did you mean 'ward'"),
        (["fit", "none.csv", "y ~ ."], "none.csv: No such file"),
        (["predict", "model.json", "data.csv", "--output", "data.csv"], "would overwrite"),
        (["predict", "model.json", "data.csv", "--output", "model.json"], "would overwrite"),
        (["predict", "model.json", "data.csv", "--interval", "90"], "between 0 and 1"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(fit, capsys, arguments, message):
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_compare_reads_files_as_fit_does(data, capsys):
    Path("new.csv").write_text("x;y\n1,5;1\nlow;2\n2,5;3\n")
    assert main(["compare", "y ~ .", "--data", "new.csv"]) == 2
    assert "'low' in row 3" in capsys.readouterr().err


def test_the_formula_and_the_flags_may_differ_in_case_from_the_header(data, capsys):
    data.rename(columns=str.upper).to_csv("upper.csv", index=False)
    flags = ["--weights", "w", "--offset", "b", "--keep", "A", "--save", "model.json"]
    assert main(["fit", "upper.csv", "y ~ a + ward", *FIXED, *flags]) == 0
    capsys.readouterr()
    fit = ss.subshrink("y ~ a + ward", data, weights="w", offset="b", keep="a").fit(k=4, lam=0.1)
    np.testing.assert_allclose(predicted(capsys, "data.csv")["prediction"], fit.predict(data))


@pytest.fixture
def coded(data, capsys):
    """New rows whose first has the fit's missing code, and the right predictions for them."""
    data.loc[0, "a"] = -999.5
    data.to_csv("data.csv", index=False)
    assert main(["fit", "data.csv", "y ~ .", *FIXED, "--na", "-999,5", "--save", "model.json"]) == 0
    capsys.readouterr()
    clean = data.replace(-999.5, np.nan)
    return data, ss.subshrink("y ~ .", clean).fit(k=4, lam=0.1).predict(clean)


def test_predict_remembers_the_fits_missing_codes_and_adds_its_own(coded, capsys):
    new, expected = coded
    np.testing.assert_allclose(predicted(capsys, "data.csv")["prediction"], expected)
    new.loc[1, "a"], expected[1] = -1e30, np.nan
    new.to_parquet("new.parquet")
    table = predicted(capsys, "new.parquet", "--na", "-1e30")
    np.testing.assert_allclose(table["prediction"], expected)


def test_python_honours_the_missing_codes_of_a_loaded_model(coded):
    new, expected = coded
    np.testing.assert_allclose(ss.load("model.json").predict(new), expected)
    assert new.loc[0, "a"] == -999.5


@pytest.mark.parametrize("flags", [[], ["--interval", "0.9"]])
def test_an_unseen_level_can_be_left_unpredicted(data, fit, capsys, flags):
    expected = [np.nan, *fit.predict(data[1:])]
    data.loc[0, "ward"] = "south"
    data.to_csv("new.csv", index=False)
    table = predicted(capsys, "new.csv", "--unseen", "nan", *flags)
    np.testing.assert_allclose(table["prediction"], expected)


@pytest.mark.parametrize("fitted_in", ["shell", "python"])
def test_dates_that_are_levels_match_in_any_unambiguous_spelling(data, capsys, fitted_in):
    data["day"] = pd.to_datetime(np.where(data["a"] > 0, "2024-02-01", "2024-01-02"))
    fit = ss.subshrink("y ~ C(day)", data).fit(k=4, lam=0.1)
    fit.save("model.json")
    if fitted_in == "shell":
        data.to_csv("data.csv", index=False)
        assert main(["fit", "data.csv", "y ~ C(day)", *FIXED, "--save", "model.json"]) == 0
        capsys.readouterr()
    data.to_excel("new.xlsx", index=False)
    data.to_csv("new.csv", index=False, date_format="%Y/%m/%d")
    for file in ["new.xlsx", "new.csv"]:
        np.testing.assert_allclose(predicted(capsys, file)["prediction"], fit.predict(data))
    data.to_csv("new.csv", index=False, date_format="%d/%m/%Y")
    assert main(["predict", "model.json", "new.csv"]) == 2


def test_a_term_from_python_gets_its_dates_in_the_unit_of_the_fit(data, capsys):
    data["day"] = pd.to_datetime((data["y"] * 100).round(), unit="D").dt.as_unit("s")
    fit = ss.subshrink("y ~ I(day.astype(int))", data).fit(k=1, lam=0)
    fit.save("model.json")
    data.to_csv("new.csv", index=False)
    data.to_excel("new.xlsx", index=False)
    data.assign(day=data["day"].dt.as_unit("ns")).to_parquet("new.parquet")
    for file in ["new.csv", "new.xlsx", "new.parquet"]:
        np.testing.assert_allclose(predicted(capsys, file)["prediction"], fit.fittedvalues)
    data.to_csv("new.csv", index=False, date_format="%d/%m/%Y")
    assert main(["predict", "model.json", "new.csv"]) == 2
    assert "2024-01-31" in capsys.readouterr().err


def test_dates_in_place_of_the_fits_numbers_are_named(data, fit, capsys):
    data.assign(a=pd.Timestamp("2024-01-31")).to_parquet("new.parquet")
    assert main(["predict", "model.json", "new.parquet"]) == 2
    assert "'a' should hold numbers, but has dates" in capsys.readouterr().err


def test_a_failed_write_leaves_the_old_file_and_no_draft(fit, capsys, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("old")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    monkeypatch.setattr("os.fsync", full_disk)
    assert main(["predict", "model.json", "data.csv", "--output", "out.csv"]) == 2
    assert "out.csv: No space left" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before
