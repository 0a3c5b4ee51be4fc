"""What `stability` and `inference` print, and the threshold of stability."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pysubshrink as ss
from pysubshrink.report.resampling import stability_page


def noise(seed, n=40, p=30):
    rng = np.random.default_rng(seed)
    return rng.normal(size=n), rng.normal(size=(n, p))


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_the_threshold_solves_the_bound_among_the_columns_that_can_be_selected(form):
    y, X = noise(0)
    X = np.c_[X, np.zeros((40, 10))]
    fit = ss.SubsetShrinkage(y + 4 * X[:, 1], form(X), penalty="none", keep="x1").fit(k=3)
    found = fit.stability(n_subsamples=10)
    for most in (0.5, 2):
        threshold = found.threshold(false_selections=most)
        assert 3**2 / (29 * (2 * threshold - 1)) == pytest.approx(most)
    assert found.stable(false_selections=0.32) == ["x2"]
    assert found.stable(false_selections=0.1) == []
    assert pickle.loads(pickle.dumps(found)).threshold() == found.threshold()


def test_on_pure_noise_false_selections_keep_within_the_bound():
    fits = [ss.SubsetShrinkage(*noise(seed), penalty="none").fit(k=3) for seed in range(20)]
    found = [fit.stability(n_subsamples=10, n_jobs=1) for fit in fits]
    assert np.mean([len(one.stable(false_selections=0.5)) for one in found]) <= 0.5


def test_a_threshold_that_is_out_of_reach_or_lacks_pairs_is_explained():
    fit = ss.SubsetShrinkage(*noise(0, p=5), penalty="none").fit(k=4)
    assert "smaller k" in " ".join(repr(fit.stability(n_subsamples=4)).split())
    odd = fit.stability(n_subsamples=3)
    assert "stable" not in repr(odd)
    with pytest.raises(ValueError, match="even n_subsamples"):
        odd.threshold()


def test_stability_prints_a_selected_column_however_seldom_halves_select_it():
    table = pd.DataFrame({"frequency": np.linspace(0.9, 0, 30), "selected": False, "kept": False})
    table = table.rename(index="v{}".format)
    table.loc["v29", "selected"] = True
    text = stability_page(table, "halves", []).as_text()
    assert "v29" in text
    assert "v25" not in text


def test_inference_prints_one_row_for_a_factor():
    y, X = noise(1, n=200, p=2)
    rows = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "g": list("pqrst") * 40})
    rows["y"] = y + 2 * rows["a"] + 3 * (rows["g"] == "t")
    tests = ss.subshrink("y ~ .", rows, groups="terms").fit(k=2, lam=0.1).inference(n_splits=4)
    (line,) = [line for line in repr(tests).splitlines() if line.startswith(("g ", "g["))]
    assert "columns)" in line
    assert f"{tests.pvalues['g']:.3g}" in line
    assert "No p-value" not in repr(tests)


def test_an_empty_inference_shows_the_selected_columns_and_says_why():
    fit = ss.SubsetShrinkage(*noise(2, p=100), penalty="none").fit(k=2)
    text = repr(pickle.loads(pickle.dumps(fit.inference(n_splits=20))))
    assert set(fit.selected) <= {line.split(" ")[0] for line in text.splitlines()}
    assert "none was selected that often" in " ".join(text.split())


def test_an_interval_that_the_splits_contradict_is_explained():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 1))
    y = X[:, 0] + 0.1 * rng.normal(size=200)
    X[0], y[0] = 1000, -1000  # the slope is −1 in the halves with this row, and 1 in the others
    tests = ss.SubsetShrinkage(y, X, penalty="none").fit(k=1).inference(n_splits=20)
    assert tests.conf_int().isna().any(axis=None)
    assert "splits contradict each other" in " ".join(str(tests).split())
