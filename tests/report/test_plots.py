"""Pictures show the fit's own numbers, on the axes given, with names as plain text."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pysubshrink as ss

BAD_MATH = "$a^$"  # drawing it as mathtext raises


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(40, 4)), columns=[BAD_MATH, "_b", "c" * 90, "d"])
    y = (3 * X[BAD_MATH] + X["_b"] + rng.normal(size=40)).rename("$y^$")
    return ss.SubsetShrinkage(y, X).fit(n_lambda=5, cv=3)


@pytest.mark.parametrize("kind", ["error", "surface", "path_k", "path_lam", "residuals"])
def test_each_kind_draws_on_the_axes_given(fit, kind):
    ax = Figure().subplots()
    assert fit.plot(kind, ax=ax) is ax
    ax.figure.draw_without_rendering()


def test_the_error_curve_is_the_least_error_of_each_k(fit):
    curve = fit.plot(ax=Figure().subplots()).lines[0]
    assert curve.get_ydata() == pytest.approx(fit.tuning.groupby("k")["error"].min().to_numpy())


def test_a_legend_keeps_odd_names(fit):
    legend = fit.plot("path_k", ax=Figure().subplots()).get_legend()
    assert {BAD_MATH, "_b"} <= {text.get_text() for text in legend.get_texts()}
