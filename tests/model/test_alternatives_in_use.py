"""What users do with lists of the best subsets: read, plot, keep and interrupt them."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pysubshrink as ss
from pysubshrink.search.nearby import Subsets

DIABETES = ss.datasets.load_diabetes()


@pytest.fixture
def fit():
    return ss.subshrink("y ~ .", DIABETES).fit(k_max=5, cv=3, n_lambda=3)


@pytest.fixture
def listed(fit):
    return fit.alternatives(5)


def test_each_model_is_a_whole_fit(fit, listed, tmp_path):
    other = listed[2]
    other.save(tmp_path / "other.json")
    loaded = ss.load(tmp_path / "other.json")
    expected = DIABETES[other.selected] @ other.params[other.selected] + other.params["Intercept"]
    np.testing.assert_allclose(loaded.predict(DIABETES), expected)
    assert (other.k, other.lam, other.tuning) == (fit.k, fit.lam, None)
    assert "not certified" in str(other.summary())
    assert other.certify().fit.selected == listed[0].selected
    assert len(other.get_prediction(DIABETES[:3]).summary_frame()) == 3
    assert other.alternatives(5).to_frame()["is_fit"].idxmax() == 2
    pd.testing.assert_frame_equal(listed[0].tuning, fit.tuning)


def test_it_is_a_sequence(listed):
    assert len(listed) == len(list(listed)) == 5
    assert [one.selected for one in listed[3:]] == [
        listed[np.int64(3)].selected,
        listed[-1].selected,
    ]
    with pytest.raises(IndexError, match="rows are 0 to 4"):
        listed[5]
    with pytest.raises(TypeError, match="to_frame"):
        listed["columns"]


def test_a_fit_that_is_beaten_is_told_so(listed):
    assert "beats the fit" not in str(listed) + str(listed[0].substitutes())
    worse = listed[4].alternatives(2)
    assert "row 0 beats the fit" in str(worse)
    assert "not among these" in str(worse)
    assert "swap beats the fit" in str(listed[1].substitutes())


def test_they_pickle(fit, listed):
    path = ss.subshrink("y ~ .", DIABETES, penalty="none").fit_path(2)
    for result in (listed, fit.substitutes(), path.alternatives(2)):
        copy = pickle.loads(pickle.dumps(result))
        assert str(copy) == str(result)
        pd.testing.assert_frame_equal(copy.to_frame(), result.to_frame())
    assert copy[-1].params.equals(result[-1].params)


@pytest.mark.parametrize("method", ["alternatives", "substitutes"])
def test_refusals(fit, method, tmp_path):
    fit.save(tmp_path / "fit.json")
    with pytest.raises(ValueError, match=rf"{method}\(\) needs the training data"):
        getattr(ss.load(tmp_path / "fit.json"), method)()
    for n in (0, 2.5, "3"):
        with pytest.raises((TypeError, ValueError), match=r"^n "):
            getattr(fit, method)(n)


def test_a_path_with_several_lams_asks_for_one():
    with pytest.raises(ValueError, match="Choose one with lam="):
        ss.subshrink("y ~ .", DIABETES).fit_path(2, n_lambda=2).alternatives()


def test_no_time_leaves_the_fit(fit):
    listed = fit.alternatives(time_limit=0)
    assert not listed.proven
    assert [one.selected for one in listed] == [fit.selected]
    assert "time_limit" in str(listed)


def test_ctrl_c_returns_what_is_known(fit, monkeypatch):
    around, calls = Subsets.around, []

    def interrupted(self, model):
        if calls:
            raise KeyboardInterrupt
        calls.append(model)
        return around(self, model)

    monkeypatch.setattr(Subsets, "around", interrupted)
    listed = fit.alternatives(4)
    assert (len(listed), listed.proven) == (4, False)
    assert "interrupted" in str(listed)


@pytest.mark.parametrize("y", [DIABETES["y"], 0 * DIABETES["y"], 2 * DIABETES["bmi"] + 1])
@pytest.mark.parametrize(("k", "lam"), [(0, 0.0), (2, 1e9), (5, 0.0)])
def test_empty_and_perfect_fits(y, k, lam):
    model = ss.SubsetShrinkage(y, DIABETES[["bmi", "bp"]])
    fit = model.fit(k=k, lam=lam)
    for listed in (fit.alternatives(), model.fit_path(k, n_lambda=2).alternatives(lam=lam)):
        assert listed.proven
        assert listed.to_frame()["objective"].min() == pytest.approx(fit.objective, abs=1e-9)
        assert "nan" not in str(listed)
        assert listed.plot(ax=Figure().subplots()).get_title().startswith("The ")
    assert set(fit.substitutes().to_frame()["column"]) == set(fit.selected)
    assert "nan" not in str(fit.substitutes())


def test_the_table_shows_what_all_share_and_how_each_differs():
    text = str(ss.subshrink("y ~ .", DIABETES, penalty="none").fit(k=5).alternatives(3))
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert {"In all: bmi, bp, s5", "The best adds: sex, s3"} <= set(lines)
    assert [line for line in lines if line.startswith("0 fit")] == [
        "0 fit 5 643940.6 0 0.00 the best"
    ]
    assert any(line.startswith("1 ") and line.endswith(" + s1 − s3") for line in lines)


def test_long_and_odd_names_stay_text():
    names = ["$a_$ <b>", "=1+1\n", *(f"{'long name ' * 9}{j}" for j in range(8))]
    X = DIABETES.drop(columns="y").set_axis(names, axis=1)
    fit = ss.SubsetShrinkage(DIABETES["y"], X, keep=names[:1]).fit(k=8, lam=1.0)
    listed = fit.alternatives()
    assert max(map(len, str(listed).splitlines())) <= 84
    assert "&lt;b&gt;" in listed.summary().as_html()
    assert r"\$a\_\$" in listed.summary().as_latex()
    assert listed.summary().as_latex().count(r"\begin{tabular}") == 2
    assert "\"'=1+1" in fit.substitutes().summary().as_csv()
    figure = Figure()
    ss.SubsetShrinkage(X["=1+1\n"], X[names[:1]]).fit(1, 0).alternatives().plot(
        ax=figure.subplots()
    )
    figure.draw_without_rendering()


def test_the_plot_marks_each_model_s_columns(listed):
    ax = listed.plot(ax=Figure().subplots())
    names = np.array([label.get_text() for label in ax.get_xticklabels()])
    marks = np.asarray(ax.collections[0].get_array())
    models = [set(one.selected) for one in listed]
    assert [set(names[row > 0]) for row in marks] == models
    assert set(names[marks[0] == 2]) == set.intersection(*models)


def test_long_lists_are_cut_to_the_best_ranks():
    listed = ss.subshrink("y ~ .", DIABETES, penalty="none").fit_path(10).alternatives(10)
    assert "Not shown: 36 models" in str(listed)
    assert "Not shown" not in str(listed.summary())
    assert len(listed.plot(ax=Figure().subplots(), top=20).get_yticks()) == 20
