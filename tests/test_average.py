"""The average of the near-best models."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression, Ridge

import pysubshrink as ss
from pysubshrink.cli import main
from pysubshrink.fitting.refitting import fit_rows
from pysubshrink.model.holder import state_of
from pysubshrink.search import pose
from pysubshrink.search.ridge import STRENGTHS, ridge_path
from pysubshrink.uncertainty.averaging import average_rows

FAMILIES = ["gaussian", "binomial", "poisson", "negative_binomial", "gamma", "cox"]


def draw(family="gaussian", n=120, p=8, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + 1
    eta = X[:, 0] - X[:, 1]
    y = {
        "gaussian": eta + rng.normal(size=n) / 2,
        "binomial": rng.binomial(1, 1 / (1 + np.exp(-2 * eta))),
        "poisson": rng.poisson(np.exp(eta)),
        "negative_binomial": rng.poisson(np.exp(eta) * rng.gamma(4, 1 / 4, n)),
        "gamma": np.exp(eta) * rng.gamma(4, 1 / 4, n),
        "cox": np.c_[rng.exponential(np.exp(-eta)), rng.random(n) < 0.8],
    }[family]
    return y, X


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("p", [8, 70])
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_the_ridge_path_is_scikit_learns(family, p, is_large):
    y, X = draw(family, n=40, p=p)
    w = np.random.default_rng(1).integers(1, 4, 40)
    data = state_of(ss.SubsetShrinkage(y, X, weights=w, family=family)).data
    norms = np.sqrt(w @ (X - np.average(X, axis=0, weights=w)) ** 2)
    alpha, share = STRENGTHS[4] * p / min(p, 40), np.average(y, weights=w)
    peer = Ridge(alpha)
    if family == "binomial":
        peer = LogisticRegression(C=1 / (alpha * share * (1 - share)), tol=1e-10, max_iter=1000)
    peer.fit(X / norms, y, sample_weight=w)
    expected = np.r_[peer.intercept_, peer.coef_.ravel() / norms]
    assert ridge_path(pose(data), is_large)[4] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "cox"])
def test_ridge_leaves_kept_columns_unshrunk(family):
    y, X = draw(family)
    offset = X[:, 2] / 5
    data = state_of(ss.SubsetShrinkage(y, X, family=family, keep=["x1"], offset=offset)).data
    model = ridge_path(pose(data), False)[5]
    rest = offset + X[:, 1:] @ model[2:]
    alone = ss.SubsetShrinkage(y, X[:, :1], family=family, offset=rest, penalty="none").fit(k=1)
    assert model[int(family == "cox") : 2] == pytest.approx(alone.params.to_numpy(), abs=2e-3)


def test_one_run_on_some_rows_gives_the_single_model_and_sees_no_other_rows():
    y, X = draw()
    result, rows = state_of(ss.SubsetShrinkage(y, X).fit()), np.arange(80)
    data, plan = result.training.data, result.record.plan
    single, averaged = average_rows(data, "l2", plan, rows)
    assert single.values == pytest.approx(fit_rows(data, "l2", plan, rows).values)
    changed = replace(data, y=np.r_[y[:80], 9 * y[80:]])
    assert average_rows(changed, "l2", plan, rows)[1].values == pytest.approx(averaged.values)
    assert averaged.values[:2] == pytest.approx([1, -1], abs=0.2)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_finds_the_true_columns(family):
    y, X = draw(family)
    average = ss.SubsetShrinkage(y, X, family=family).fit(k_max=4).average()
    size = 2 if family == "binomial" else 1
    assert average.params[["x1", "x2"]].to_numpy() == pytest.approx([size, -size], rel=0.4)
    assert average.inclusion[["x1", "x2"]].to_numpy() == pytest.approx(1, abs=0.01)
    eta = X @ average.params.iloc[-8:] + average.params.get("Intercept", 0)
    assert average.predict(X, which="linear").to_numpy() == pytest.approx(eta)


@pytest.mark.parametrize("n", [120, 6000])
@pytest.mark.parametrize(
    "how", [{}, {"select": "bic"}, {"select": "theory"}, {"k": 2, "lam": 0.1}, {"k": 20}, "rows"]
)
def test_any_way_of_tuning_can_be_averaged(how, n):
    y, X = draw(n=n)
    how = {"validation": draw(seed=1)} if how == "rows" else how
    average = ss.SubsetShrinkage(y + 3 + X[:, 4], X).fit(**how).average()
    truth = [3, 1, -1, 0, 0, 1, 0, 0, 0]
    if how.get("k") != 2:
        assert average.params.to_numpy() == pytest.approx(truth, abs=0.4)
    assert average.inclusion.sum() >= 2 - 1e-9


def test_many_small_effects_go_to_ridge_and_are_predicted_better():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1060, 100)) + rng.normal(size=(1060, 5)) @ rng.normal(size=(5, 100))
    y = X @ rng.normal(size=100) + 5 * rng.normal(size=1060)
    fit = ss.SubsetShrinkage(y[:60], X[:60]).fit(k_max=5)
    average = fit.average()
    errors = [np.mean((y[60:] - model.predict(X[60:])) ** 2) for model in (fit, average)]
    assert average.ridge_share > 0.4
    assert errors[1] < 0.9 * errors[0]


def test_groups_share_a_weight_kept_columns_have_1_and_rare_indicators_stay_out():
    y, X = draw()
    X[:, 7] = np.arange(120) == 0
    y[0] += 9
    model = ss.SubsetShrinkage(y, X, groups=[1, 2, 2, 3, 4, 4, 5, 6], keep=["x4"], min_count=3)
    average = model.fit().average()
    assert average.inclusion["x5"] == pytest.approx(average.inclusion["x6"])
    assert average.inclusion["x4"] == pytest.approx(1)
    assert average.params["x8"] == average.inclusion["x8"] == 0


def test_sparse_columns_and_an_offset_give_the_dense_answer():
    y, X = draw()
    X[np.abs(X) < 0.7] = 0
    dense = ss.SubsetShrinkage(y - X[:, 3], X).fit(k_max=3).average()
    thin = sparse.csc_array(X)
    other = ss.SubsetShrinkage(y, thin, offset=X[:, 3]).fit(k_max=3).average()
    assert other.params.to_numpy() == pytest.approx(dense.params.to_numpy(), abs=1e-6)
    assert (other.predict(thin, offset=X[:, 3]) - X[:, 3]).tolist() == pytest.approx(
        dense.predict(X).tolist(), abs=1e-5
    )


def test_a_constant_response_is_predicted():
    _, X = draw()
    average = ss.SubsetShrinkage(np.full(120, 2.0), X).fit(k=1, lam=0.1).average()
    assert average.predict(X).to_numpy() == pytest.approx(2)


@pytest.mark.parametrize(
    ("formula", "family"),
    [("y ~ a + b + g", "gaussian"), ("Surv(t, e) ~ a + b + strata(g)", "cox")],
)
def test_a_saved_or_pickled_average_predicts_and_prints_the_same(formula, family, tmp_path):
    (y, X), (times, _) = draw(), draw("cox")
    frame = pd.DataFrame({"y": y, "a": X[:, 0], "b": X[:, 1], "t": times[:, 0], "e": times[:, 1]})
    frame["g"] = list("uvw") * 40
    average = ss.subshrink(formula, frame, family=family).fit().average()
    average.save(tmp_path / "average.json")
    for back in ss.load(tmp_path / "average.json"), pickle.loads(pickle.dumps(average)):
        assert type(back) is type(average)
        assert back.predict(frame).tolist() == average.predict(frame).tolist()
        assert str(back.summary()) == str(average.summary())


def test_the_plot_has_a_bar_for_each_inclusion_weight():
    from matplotlib.figure import Figure

    average = ss.SubsetShrinkage(*draw()).fit().average()
    ax = average.plot(ax=Figure().subplots())
    assert sorted(bar.get_width() for bar in ax.patches) == sorted(average.inclusion)


def test_the_command_predicts_from_a_saved_average_but_gives_no_interval(tmp_path, capsys):
    y, X = draw()
    frame = pd.DataFrame(X).add_prefix("v")
    average = ss.SubsetShrinkage(y, frame).fit().average()
    average.save(tmp_path / "a.json")
    frame.to_csv(tmp_path / "new.csv", index=False)
    words = ["predict", str(tmp_path / "a.json"), str(tmp_path / "new.csv")]
    assert main([*words, "--output", str(tmp_path / "out.csv")]) == 0
    found = pd.read_csv(tmp_path / "out.csv")["prediction"]
    assert found.tolist() == pytest.approx(average.predict(frame).tolist())
    assert main([*words, "--interval", "0.9"]) != 0
    assert "this is an average" in capsys.readouterr().err


def test_fold_labels_get_a_warning_and_clusters_are_kept_whole():
    (y, X), labels = draw(), np.arange(120) % 6
    with pytest.warns(UserWarning, match=r"average\(\)"):
        ss.SubsetShrinkage(y, X).fit(cv=labels).average()
    assert state_of(ss.SubsetShrinkage(y, X, cluster=labels).fit().average()).n_folds == 6


def test_an_average_of_negative_binomial_models_can_be_assessed():
    fit = ss.SubsetShrinkage(*draw("negative_binomial"), family="negative_binomial").fit(k=2, lam=0)
    errors = fit.assess(cv=3, average=True).summary_frame()["error"]
    assert errors["average"] == pytest.approx(errors["model"], rel=0.2)
    assert errors["average"] < errors["null"] / 2
