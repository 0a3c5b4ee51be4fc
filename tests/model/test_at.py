"""`Fit.at` gives what `fit` would have given, without tuning again."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from family_cases import case
from optional import require


def table(seed=0, n=90, p=8):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(n, p))).add_prefix("x")
    frame["g"] = rng.choice(list("abc"), n)
    signal = frame.iloc[:, :4] @ [1, 0.5, 0.3, 0.2] + 0.6 * (frame["g"] == "b")
    return frame.assign(y=signal + rng.normal(size=n))


@pytest.fixture
def model():
    return ss.subshrink("y ~ .", table())


@pytest.fixture
def fit(model):
    return model.fit()


def assert_same(one, other):
    pd.testing.assert_series_equal(one.params, other.params)
    assert str(one.summary()) == str(other.summary())


@pytest.mark.parametrize(
    ("of_model", "of_fit"),
    [
        ({}, {}),
        ({"penalty": "none"}, {}),
        ({"penalty": "l1"}, {"lams": [3.0, 1.0, 0.1]}),
        ({"penalty": "ridge", "groups": "terms", "keep": "x1"}, {"cv": 5}),
        ({"bounds": (0, None), "cluster": np.arange(90) // 3}, {"cv": 4}),
        ({}, {"validation": table(1), "n_lambda": 10}),
        ({}, {"lam": 0.5}),
        ({}, {"k": 3}),
    ],
)
def test_a_rule_gives_the_fit_of_that_rule(of_model, of_fit):
    model = ss.subshrink("y ~ .", table(), **of_model)
    least, sparser = model.fit(**of_fit), model.fit(rule="1se", **of_fit)
    assert_same(least.at(rule="1se"), sparser)
    assert_same(sparser.at(rule="min"), least)
    pd.testing.assert_frame_equal(least.at(rule="1se").tuning, least.tuning)


@pytest.mark.parametrize("kind", ["binomial", "poisson", "efron"])
def test_other_families(kind):
    model = case(kind).model()
    found, wanted = model.fit(cv=3).at(rule="1se"), model.fit(cv=3, rule="1se")
    pd.testing.assert_series_equal(found.params, wanted.params)
    assert (found.k, found.lam) == (wanted.k, wanted.lam)
    assert "Held-out" not in str(found.summary())  # the first fit's AUC is not this one's


def test_data_on_dask():
    dd = require("dask.dataframe")
    model = ss.subshrink("y ~ .", dd.from_pandas(table().drop(columns="g"), npartitions=2))
    assert_same(model.fit().at(rule="1se"), model.fit(rule="1se"))


@pytest.mark.parametrize("select", ["cv", "bic", "ebic", "theory"])
def test_a_k_is_at_its_best_lam(model, select):
    fit = model.fit(select=select)
    for k in (1, 3, 7):
        errors, other = fit.tuning.query("k == @k").set_index("lam")["error"], fit.at(k=k)
        assert errors[other.lam] == pytest.approx(errors.min(), rel=1e-9)
        assert other.objective == pytest.approx(model.fit(k=k, lam=other.lam).objective)
        assert f"{k} (given)" in str(other.summary())
        assert f"{errors.min():.5g}" in str(other.summary())
    assert_same(fit.at(k=1).at(rule="min"), fit)


def test_a_lam_is_at_its_best_k_and_may_be_rounded(fit):
    lam = fit.tuning["lam"].iloc[3]
    row = fit.tuning[fit.tuning["lam"] == lam]
    other = fit.at(lam=float(f"{lam:.5g}"))
    assert (other.k, other.lam) == (row["k"][row["error"].idxmin()], lam)


def test_a_cell_picked_by_hand_says_so_and_is_saved(fit, tmp_path):
    other = fit.at(k=2, lam=fit.lam)
    assert "picked by hand" in str(other.summary())
    assert_same(other.at(rule="min"), fit)
    assert_same(pickle.loads(pickle.dumps(other)).at(rule="1se"), fit.at(rule="1se"))
    other.save(tmp_path / "fit.json")
    loaded = ss.load(tmp_path / "fit.json")
    assert_same(loaded, other)
    with pytest.raises(ValueError, match=r"at\(\) needs the training data"):
        loaded.at(k=1)


def test_resampling_repeats_the_new_choice(model, fit):
    for other, wanted in [
        (fit.at(rule="1se"), model.fit(rule="1se")),
        (fit.at(k=2), model.fit(k=2)),
        (fit.at(k=2, lam=fit.lam), model.fit(k=2, lam=fit.lam)),
    ]:
        assert str(other.assess(cv=3)) == str(wanted.assess(cv=3))
        assert str(other.inference(n_splits=2)) == str(wanted.inference(n_splits=2))
        pd.testing.assert_series_equal(other.average().params, wanted.average().params)


def test_cells_that_were_never_scored(model, fit):
    assert_same(fit.at(k=2, lam=0.123), model.fit(k=2, lam=0.123))
    assert fit.at(k=2, lam=0.123).tuning is None
    assert_same(model.fit(k=2, lam=0.5).at(k=4), model.fit(k=4, lam=0.5))
    assert_same(model.fit(k_max=2, lam=0.5).at(k=4), model.fit(k=4, lam=0.5))
    pd.testing.assert_series_equal(fit.at(k=99).params, fit.at(k=10).params)  # all the columns


@pytest.mark.parametrize(
    ("of_fit", "asked", "message"),
    [
        ({}, {}, "give k, lam or rule"),
        ({}, {"k": 2, "rule": "1se"}, "not both"),
        ({}, {"rule": "2se"}, "rule"),
        ({}, {"k": -1}, "k"),
        ({}, {"lam": 0.123}, "did not try lam=0.123"),
        ({"k_max": 3}, {"k": 5}, "tried k from 0 to 3"),
        ({"k": 3}, {"k": 2}, "tried only k=3"),
        ({"k": 3, "lam": 1}, {"rule": "min"}, "not tuned"),
        ({"select": "bic"}, {"rule": "1se"}, "needs standard errors"),
    ],
)
def test_refusals(model, of_fit, asked, message):
    with pytest.raises(ValueError, match=message):
        model.fit(**of_fit).at(**asked)
