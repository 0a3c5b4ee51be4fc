import csv
import re

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

import pysubshrink as ss


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(50, 3)) * [10, 1, 1], columns=["dose", "age", "junk"])
    return data.assign(y=0.3 * data.dose - data.age + 0.2 * rng.normal(size=50))


def fact(text, label):
    return re.search(re.escape(label) + r": +(\S+(?: \S+)*)", text).group(1)


def summary_with(frame, names, response="y"):
    X = frame[["dose", "age"]].set_axis(names, axis=1)
    return ss.SubsetShrinkage(frame.y.rename(response), X).fit(2, 0.1).summary()


def test_the_summary_states_the_choice_its_error_and_the_rows(frame):
    frame.loc[[3, 4], "age"] = np.nan
    fit = ss.subshrink("y ~ .", frame).fit(cv=5, rule="1se", n_lambda=20)
    assert isinstance(fit.summary(), Summary)
    text = str(fit.summary())
    cell = fit.tuning.set_index(["k", "lam"]).loc[fit.k, fit.lam]
    assert float(fact(text, "CV error (MSE)")) == pytest.approx(cell.error, rel=1e-3)
    assert float(fact(text, "Its standard error")) == pytest.approx(cell.se, rel=1e-3)
    assert fact(text, "Budget k") == "2 (tuned)"
    assert (fact(text, "Rows used"), fact(text, "Rows dropped")) == ("48", "2")
    assert fact(text, "Optimality") == "not certified"
    for words in ["one-standard-error rule", "5-fold", "age (2)"]:
        assert words in text
    assert "junk" not in text
    assert max(map(len, text.splitlines())) <= 80


def test_coefficients_come_in_original_and_standardised_units(frame):
    fit = ss.subshrink("y ~ .", frame).fit(2, 0.1)
    row = next(line for line in str(fit.summary()).splitlines() if line.startswith("dose"))
    expected = fit.params["dose"] * np.array([1, frame.dose.std() / frame.y.std()])
    assert [float(value) for value in row.split()[1:]] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("penalty", "formula"), [("l2", "λ‖β‖₂"), ("l1", "λ‖β‖₁"), ("ridge", "λ‖β‖₂²")]
)
def test_the_penalty_is_printed_as_a_formula(frame, penalty, formula):
    summary = ss.subshrink("y ~ .", frame, penalty=penalty).fit(2, 0.1).summary()
    assert fact(str(summary), "Penalty") == f"{formula} ({penalty})"
    assert fact(str(summary), "Shrinkage λ") == "0.1 (given)"
    assert summary.as_latex().isascii()


def test_long_names_are_printed_whole(frame):
    names = ["concentration_" * 6 + end for end in "ab"]
    summary = summary_with(frame, names)
    assert all(name in summary.as_text() and name in summary.as_html() for name in names)


def test_names_stay_text_in_html(frame):
    frame.loc[0, "dose"] = np.nan  # puts the name in the notes too
    page = summary_with(frame, ["<b>a</b>", "R&D"], response="<i>y").as_html()
    assert "<b>" not in page
    assert "<i>" not in page
    assert page.count("&lt;b&gt;a&lt;/b&gt;") == 2
    assert "R&amp;D" in page


def test_names_stay_text_in_latex(frame):
    frame.loc[0, "dose"] = np.nan
    source = summary_with(frame, [r"\bf{a}", "50%_$&#^~"], response="a_b").as_latex()
    assert source.count(r"\textbackslash{}bf\{a\}") == 2
    assert r"50\%\_\$\&\#\textasciicircum{}\textasciitilde{}" in source
    assert r"a\_b" in source
    assert source.count(r"\begin{tabular}") == 2


def test_names_stay_text_in_csv(frame):
    rows = list(csv.reader(summary_with(frame, ["=1+1", 'a,"b"']).as_csv().splitlines()))
    cells = {row[0]: row[1:] for row in rows if row}
    assert float(cells["'=1+1"][0]) > 0 > float(cells['a,"b"'][0])
