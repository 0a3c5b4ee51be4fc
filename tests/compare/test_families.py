"""Comparisons on responses that are not Gaussian."""

import json
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from optional import require
from pysubshrink import compare
from pysubshrink.compare.baselines import Ridge
from pysubshrink.compare.catalogue import PYTHON_METHODS, obstacle
from pysubshrink.compare.cell import score
from pysubshrink.compare.method import training_rows
from pysubshrink.compare.r import R_METHODS

METHODS = PYTHON_METHODS | R_METHODS
N, SLOPE = 400, 0.8
KINDS = [
    "binomial",
    "binomial offset trials",
    "poisson",
    "poisson offset",
    "negative_binomial offset",
    "gamma offset",
    "cox",
    "cox offset strata",
]
RELEASED = [
    {"seed": 0},
    {"shape": [8, 3], "data": "ae25e2dee08a4239", "beta": None, "n_train": 4, "cv": 2},
    {"class": "Lasso"},
    {"name": "glmnet", "package": "glmnet", "timeout": 1800.0, "class": "_RGrid"},
]
QUICK = {"replications": 1, "n_jobs": 1}


def available(name):
    if name == "abess":
        require("abess")
    if lack := METHODS[name].missing():
        pytest.skip(f"{name} needs {lack}")
    return METHODS[name]


def simulated(kind):
    """Three columns of eight matter. The offset and the strata would mislead if ignored."""
    family, rng = kind.split()[0], np.random.default_rng(0)
    X = rng.normal(size=(N, 8)) + 1
    offset = X[:, 3].copy() if "offset" in kind else None
    strata = X[:, 4] > 1 if "strata" in kind else None
    eta = SLOPE * (X[:, :3] - 1).sum(axis=1) + (0 if offset is None else offset - 1)
    if family == "binomial":
        trials = rng.integers(1, 6, N) if "trials" in kind else 1
        y = rng.binomial(trials, expit(eta))
        y = np.c_[y, trials - y] if "trials" in kind else y
    elif family == "cox":
        times = rng.exponential(np.exp(-eta)) * (1 if strata is None else 1 + 20 * strata)
        y = np.c_[times.round(2), rng.random(N) < 0.8]
    else:
        mean = np.exp(eta + 3) * (1 if family == "poisson" else rng.gamma(4, 1 / 4, N))
        y = mean if family == "gamma" else rng.poisson(mean)
    return {"y": y, "X": X, "family": family, "offset": offset, "strata": strata}


def scenario(kind, **options):
    return compare.Observed(**simulated(kind), **{"cv": 3} | options)


class Fixed(compare.Method):
    name, takes = "fixed", ("offsets", "strata", "trials")
    families = ("binomial", "poisson", "negative_binomial", "gamma", "cox")

    def fit(self, task):
        return compare.Estimate(0.5, np.linspace(0.3, -0.1, 8))


@pytest.mark.parametrize(
    ("name", "kind"),
    [(n, kind) for kind in KINDS for n in METHODS if not obstacle(METHODS[n], [scenario(kind)])],
)
def test_each_method_recovers_an_easy_signal_in_all_that_it_takes(name, kind):
    method = available(name)
    if isinstance(method, compare.Subset):
        method = compare.Subset(method.penalty, k_max=4)
    estimate = method.fit(scenario(kind, n_train=350).draw(1).task)
    assert estimate.coef == pytest.approx([SLOPE] * 3 + [0] * 5, abs=0.3)  # the lasso shrinks


@pytest.mark.parametrize("kind", KINDS)
def test_the_lasso_path_is_that_of_glmnet(kind):
    glmnet, rows = available("glmnet"), training_rows(scenario(kind).draw(1).task)
    lams = METHODS["lasso"].family_grid(rows)[:40]
    ours, theirs = METHODS["lasso"].family_path(rows, lams), glmnet.family_path(rows, lams)
    assert ours.coefs == pytest.approx(theirs.coefs.toarray(), abs=0.01)
    assert ours.intercepts == pytest.approx(theirs.intercepts, abs=0.02)


@pytest.mark.parametrize("kind", ["binomial offset trials", "cox offset strata"])
@pytest.mark.parametrize("name", ["l0", "lasso"])
def test_tuning_on_the_test_rows_heeds_their_offsets_strata_and_trials(name, kind):
    estimate = METHODS[name].fit(scenario(kind, protocol="test").draw(1).task)
    assert estimate.coef == pytest.approx([SLOPE] * 3 + [0] * 5, abs=0.25)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "offset" in kind])
def test_the_errors_are_the_deviances_of_statsmodels(kind):
    data, fixed = scenario(kind).draw(1), Fixed().fit(None)
    task, y, found = data.task, data.target, score(fixed, data)
    if kind.startswith("cox"):
        options = {"strata": y[:, 2], "offset": data.offset, "ties": "efron"}
        model = sm.PHReg(y[:, 0], data.X_test, y[:, 1], **options)
        error, empty = (-2 * model.loglike(b) / len(y) for b in (fixed.coef, np.zeros(8)))
    else:
        family = {
            "binomial": sm.families.Binomial(),
            "poisson": sm.families.Poisson(),
            "gamma": sm.families.Gamma(sm.families.links.Log()),
        }.get(task.family.name) or sm.families.NegativeBinomial(alpha=task.family.dispersion)
        (seen, w_seen), (y, w) = (v.T if v.ndim == 2 else (v, v * 0 + 1) for v in (task.y, y))
        null = sm.GLM(seen, np.ones(len(seen)), family, task.offset, var_weights=w_seen).fit()
        error, empty = (
            family.deviance(y, family.fitted(eta + data.offset), w) / w.sum()
            for eta in (fixed.intercept + data.X_test @ fixed.coef, null.params[0])
        )
    assert [found["error"], found["relative_error"]] == pytest.approx([error, error / empty], 1e-5)


@pytest.mark.parametrize("kind", ["binomial", "poisson offset", "cox offset strata"])
def test_glmnet_gives_the_model_of_cv_glmnet_at_lambda_min(kind, tmp_path):
    task = scenario(kind).draw(1).task
    estimate, y = available("glmnet").fit(task), task.y.reshape(len(task.y), -1)
    offset = np.zeros(len(y)) if task.offset is None else task.offset
    np.savetxt(tmp_path / "d", np.c_[task.folds + 1, offset, task.X, y])
    code = """d <- as.matrix(read.table("d")); family <- commandArgs(TRUE); y <- d[, 11]
    if (family == "cox") y <- glmnet::stratifySurv(survival::Surv(y + 1, d[, 12]), d[, 13])
    fit <- glmnet::cv.glmnet(
      d[, 3:10], y, family = family, offset = d[, 2], foldid = d[, 1], cox.ties = "efron")
    cat(tail(as.numeric(coef(fit, s = "lambda.min")), 8))"""
    (tmp_path / "direct.R").write_text(code)
    printed = subprocess.check_output(["Rscript", "direct.R", task.family.name], cwd=tmp_path)
    assert estimate.coef == pytest.approx(np.array(printed.split(), dtype=float), abs=1e-4)


def test_a_grid_method_of_squared_errors_fails_in_another_family():
    class Claims(Ridge):
        families = ("poisson",)

    result = compare.run(scenario("poisson"), methods=[Claims()], **QUICK)
    assert "tunes by squared error" in result.table["failure"].item()


def test_settings_are_saved_as_the_first_release_saved_them(tmp_path):
    X = np.arange(24.0).reshape(8, 3) % 5
    observed = compare.Observed(np.arange(8.0), X, cv=2)
    compare.run(observed, methods=["lasso", available("glmnet")], out=tmp_path, **QUICK)
    saved = json.loads((tmp_path / "settings.json").read_text())
    assert [{k: v for k, v in own.items() if k != "version"} for own in saved.values()] == RELEASED


def test_one_dispersion_comes_from_the_training_rows():
    task = scenario("negative_binomial offset").draw(1).task
    assert task.family.is_given
    assert task.family.dispersion == pytest.approx(1 / 4, abs=0.07)


@pytest.mark.parametrize("seed", range(5))
def test_splits_and_folds_share_out_a_rare_class(seed):
    X = np.random.default_rng(0).normal(size=(200, 2))
    labels = np.where(np.arange(200) < 10, "yes", "no")
    data = compare.Observed(labels, X, family="binomial", cv=5).draw(seed)
    assert data.target[:, 0].sum() == 5
    assert np.bincount(data.task.folds, data.task.y[:, 0]).tolist() == [1] * 5


def test_a_class_too_rare_to_split_is_refused():
    with pytest.raises(ValueError, match="rows would have only one class"):
        compare.Observed(np.arange(40) == 0, np.eye(40), family="binomial")


@pytest.mark.parametrize(
    ("name", "kind", "what"),
    [
        ("ridge", "binomial", "family='binomial'"),
        ("relaxed_lasso", "cox", "family='cox'"),
        ("mnet", "poisson", "family='poisson'"),
        ("abess", "gamma offset", "family='gamma'"),
        ("abess", "poisson offset", "offsets"),
        ("abess", "cox strata", "strata"),
        ("abess", "binomial trials", "trials"),
    ],
)
def test_a_method_that_cannot_fit_the_data_is_refused_by_name(name, kind, what):
    with pytest.raises(ValueError, match=f"{name} cannot take {what}"):
        compare.run(scenario(kind), methods=["lasso", name])


def test_default_methods_that_cannot_fit_the_data_are_skipped_by_name():
    data = simulated("binomial")
    small = compare.Observed(data["y"][:60], data["X"][:60, :2], family="binomial", cv=2)
    result = compare.run(small, **QUICK)
    assert result.table["method"].tolist() == ["l1+l0", "l2+l0", "l0", "lasso"]
    assert not result.table["failure"].any()
    assert "Skipped: polished_lasso, ridge, elastic_net, relaxed_lasso cannot" in repr(result)


def test_a_formula_gives_what_its_arrays_give():
    data = simulated("cox offset strata")
    frame = pd.DataFrame(data["X"]).add_prefix("x")
    frame = frame.assign(t=data["y"][:, 0], s=data["y"][:, 1] + 1, o=data["offset"])
    frame["g"], options = data["strata"], {"methods": [Fixed()], **QUICK}
    inside = compare.run(
        "Surv(t, s) ~ . + offset(o) + strata(g)", data=frame, family="cox", **options
    )
    roles = {"family": "cox", "offset": "o", "strata": "g"}
    named = compare.run("Surv(t, s) ~ .", data=frame, **roles, **options)
    arrays = compare.run(compare.Observed(**data, name="Surv(t, s)"), **options)
    assert len({result.table["error"].item() for result in (inside, named, arrays)}) == 1


def test_a_gaussian_offset_is_taken_off_the_response():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 4)), columns=list("yabo"))
    options = {"methods": ["ridge"], **QUICK}
    offset = compare.run("y ~ a + b + offset(o)", data=frame, **options)
    by_hand = compare.run("y ~ a + b", data=frame.assign(y=frame.y - frame.o), **options)
    assert offset.table["error"].item() == by_hand.table["error"].item()


def test_a_family_without_a_formula_is_refused():
    with pytest.raises(ValueError, match="family goes with a formula"):
        compare.run("example1", family="binomial")


@pytest.mark.parametrize("change", [{"family": "negative_binomial"}, {"offset": np.ones(N)}])
def test_a_saved_run_refuses_another_family_or_offset(change, tmp_path):
    data, options = simulated("poisson offset"), {"methods": [Fixed()], "out": tmp_path, **QUICK}
    compare.run(compare.Observed(**data), **options)
    with pytest.raises(ValueError, match=f"{next(iter(change))} was"):
        compare.run(compare.Observed(**data | change), **options)
