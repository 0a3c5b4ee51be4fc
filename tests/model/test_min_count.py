"""Indicators with too few rows are never selected."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import pysubshrink as ss
from optional import require
from pysubshrink.problem import Data, indicators, moments
from pysubshrink.search import pose

QUICK = {"k_max": 4, "n_lambda": 3, "cv": 3}


def table(n=420):
    """`rare` is in three rows and `level` in twelve. Both have a large effect."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(n, 3)), columns=["a", "b", "c"])
    X["rare"], X["level"] = 1.0 * (X.index < 3), np.where(X.index >= n - 12, 2.0, 7.0)
    return X["a"] + 9 * X["rare"] - X["level"] + 0.3 * rng.normal(size=n), X


@pytest.mark.parametrize("seed", range(20))
def test_dense_sparse_and_condensed_rows_count_as_a_table_of_values_does(seed):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet([0.3] * 3, size=40)
    X = np.column_stack([rng.choice(rng.permutation([0.0, -1, 2]), 30, p=p) for p in shares])
    weights = rng.choice([0, 0.25, 1, 3], 30)
    counts = pd.Series(np.maximum(weights, 1))[weights > 0]
    tables = [counts.groupby(column[weights > 0]).sum() for column in X.T]
    expected = [found.min() if len(found) == 2 else np.inf for found in tables]
    data = Data(X, rng.normal(size=30), weights=weights)
    condensed = moments.total(moments.accurate_moments(data, rng.integers(9, size=30), 9))
    for one in data, Data(sparse.csc_array(X), data.y, weights=weights), condensed.as_data(data):
        assert indicators.indicator_rows(one, np.arange(40)).tolist() == expected


def test_a_tuned_fit_leaves_a_rare_indicator_out_and_says_so():
    fit = ss.SubsetShrinkage(*table()).fit(**QUICK)
    assert "rare" not in fit.selected
    assert "level" in fit.selected
    lines = str(fit.summary()).splitlines()
    assert next(line for line in lines if line.startswith("level")).split()[-1] == "12"
    assert "min_count=5: 1 indicator " in str(fit.summary())
    assert "rare" in ss.SubsetShrinkage(*table(), min_count=1).fit(**QUICK).selected


def test_a_given_k_and_a_path_may_select_it_and_the_fit_warns():
    model = ss.SubsetShrinkage(*table(), penalty="none")
    model.fit(select="bic")
    with pytest.warns(UserWarning, match=r"handful of rows: 'rare' \(3\)"):
        fit = model.fit(k=3)
    assert "handful of rows: rare (3)" in " ".join(str(fit.summary()).split())
    assert model.fit_path(k_max=3).at(3).selected == fit.selected == ["a", "rare", "level"]


def test_the_default_asks_less_of_a_small_table():
    assert "rare" in ss.SubsetShrinkage(*table(150)).fit(select="bic").selected
    assert [indicators.default_min_count(n) for n in (60, 150, 401, 3000)] == [1, 2, 5, 5]


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "gamma", "cox"])
def test_fit_and_proof_are_those_of_the_table_without_the_column(family):
    y, X = table()
    y = {
        "binomial": y > y.median(),
        "poisson": np.round(np.exp(y / 4 + 3)),
        "gamma": np.exp(y / 4),
        "cox": np.column_stack([np.exp(-y), np.ones(len(y))]),
    }.get(family, y)
    expected = ss.SubsetShrinkage(y, X.drop(columns="rare"), family=family).fit(3, 0.1)
    proof = ss.SubsetShrinkage(y, X, family=family, min_count=4).fit(3, 0.1).certify()
    assert proof.optimal
    assert proof.fit.selected == expected.selected
    assert proof.fit.objective == pytest.approx(expected.objective)
    kept = ss.SubsetShrinkage(y, X, family=family, min_count=4, keep="rare")
    with warnings.catch_warnings(action="ignore"):  # it separates the classes
        assert kept.fit(1, 0.1).params["rare"] != 0


def test_a_fold_counts_its_own_rows():
    y, X = table()
    data = Data(X.to_numpy(), y.to_numpy(), min_count=3)
    assert pose(data).curvature[3] > 0
    assert pose(data.only(np.arange(1, 120))).curvature[3] == 0


def test_a_group_enters_without_its_rare_level():
    model = ss.SubsetShrinkage(*table(), groups=[0, 1, 2, 3, 3], min_count=4)
    assert model.fit(2, 0.1).certify().fit.selected == ["a", "level"]


def test_tall_data_and_dask_keep_to_the_rule():
    y, X = table(420_000)
    y += 100 * X["rare"]
    frame = require("dask.dataframe").from_pandas(X.assign(y=y), npartitions=3)
    for model in ss.SubsetShrinkage(y, X), ss.subshrink("y ~ .", frame):
        fit = pickle.loads(pickle.dumps(model.fit(**QUICK)))
        assert "level" in fit.selected
        assert "rare" not in fit.certify().fit.selected
    assert "rare" in ss.subshrink("y ~ .", frame, min_count=3).fit(3, 0.0).selected


def test_the_rule_and_the_counts_are_saved(tmp_path):
    fit = ss.SubsetShrinkage(*table(), min_count=4).fit(3, 0.1)
    fit.save(tmp_path / "fit.json")
    assert str(ss.load(tmp_path / "fit.json").summary()) == str(fit.summary())


def test_estimators_take_the_rule_and_repeats():
    y, X = table()
    assert not ss.SubsetShrinkageRegressor(k=3, min_count=4).fit(X, y).support_[3]
    fitted = ss.SubsetShrinkageCV(**QUICK, min_count=1, repeats=2).fit(X, y)
    assert fitted.support_[3]
    assert "drawn 2 times" in " ".join(str(fitted.result_.summary()).split())


@pytest.mark.parametrize("value", [0, 2.5, "5", True])
def test_a_limit_that_is_no_count_is_refused(value):
    with pytest.raises((TypeError, ValueError), match="min_count"):
        ss.SubsetShrinkage(*table(), min_count=value)
