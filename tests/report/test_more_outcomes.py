"""What is printed and drawn for grades, classes, several responses and amounts with zeros."""

import csv
import re

import numpy as np
import pandas as pd
import pytest

from pysubshrink import SubsetShrinkage
from tests.several_cases import table


def fit_of(family, **options):
    y, X = table("mgaussian" if family == "tweedie" else family)
    y = y.u.clip(lower=0) if family == "tweedie" else y
    return SubsetShrinkage(y, X, family=family, **options).fit(k=3, lam=0.1)


def cells(summary):
    """The cells of each row of the tables, by the first one."""
    return {row[0]: row[1:] for row in csv.reader(summary.as_csv().splitlines()) if row}


def test_a_summary_of_grades_has_thresholds_and_odds_ratios():
    fit = fit_of("ordinal")
    rows = cells(fit.summary(per={"a": 2}))
    assert "Intercept" not in rows
    assert float(rows["a"][1]) == pytest.approx(np.exp(2 * fit.params["a"]), rel=1e-4)
    for cut, value in fit.thresholds.items():
        assert float(rows[cut][0]) == pytest.approx(value, rel=1e-4)


@pytest.mark.parametrize("family", ["multinomial", "mgaussian"])
def test_a_summary_has_a_column_for_each_class_or_response(family):
    fit = fit_of(family, penalty="l1", keep=["f"])
    rows, width = cells(fit.summary()), fit.params.shape[1]
    assert rows["term"][:width] == list(fit.params.columns)
    for name in ["Intercept", *fit.selected]:
        np.testing.assert_allclose(np.float64(rows[name][:width]), fit.params.loc[name], rtol=1e-4)
    assert rows["f"][-1] == "(kept)"
    assert "λΣ‖b‖₂ (l1)" in str(fit.summary())
    assert fit.summary().as_latex().isascii()
    with pytest.raises(ValueError, match="per is not available"):
        fit.summary(per="sd")


def test_twenty_classes_keep_to_the_width_of_the_page():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 2)), columns=["a", "b"])
    labels = [f"<kind {i}>" for i in range(20)]
    summary = SubsetShrinkage(labels * 5, X, family="multinomial").fit(k=1, lam=0.1).summary()
    assert max(map(len, str(summary).splitlines())) == 78
    assert sorted(re.findall(r"<kind \d+>", str(summary))) == sorted(labels)
    assert "<kind" not in summary.as_html()
