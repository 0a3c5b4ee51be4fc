"""Lists of the best subsets, and substitutes, against a fit of every subset."""

import io
import subprocess
from itertools import combinations
from shutil import which

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, sparse

import brute_force
import family_cases
import optional
import pysubshrink as ss
from pysubshrink.certify import Ranking
from pysubshrink.fitting.proofs import ranking

LAMS = {"none": 0.0, "l1": 0.6, "l2": 0.6, "ridge": 0.1}


def problem(seed, n=40, p=7):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + rng.choice([0.0, 1.5]) * rng.normal(size=(n, 1))
    return X, X[:, :4] @ [1.0, -0.8, 0.5, 0.3] + rng.normal(size=n)


def every_subset(X, y, penalty, k, allows=lambda support: True):
    """The objective of each subset whose best coefficients have no zero."""
    Z, y = brute_force.standardised(X, y)
    found = {(): y @ y / 2}
    for size in range(1, k + 1):
        for support in filter(allows, combinations(range(X.shape[1]), size)):
            part, lam = Z[:, support], LAMS[penalty]
            for beta in brute_force._candidates(part, y, penalty, lam):
                found[support] = brute_force.objective(part, y, beta, penalty, lam)
    return dict(sorted(found.items(), key=lambda item: item[1]))


def supports(listed):
    return [tuple(int(name[1:]) - 1 for name in row) for row in listed.to_frame()["columns"]]


def assert_lists(listed, truth, n=10, rel=1e-7):
    assert supports(listed) == list(truth)[:n]
    assert list(listed.to_frame()["objective"]) == pytest.approx([*truth.values()][:n], rel=rel)


@pytest.fixture
def no_tree(monkeypatch):
    """Only the first, narrow search is left."""
    monkeypatch.setattr(ranking, "WIDENINGS", 0)
    monkeypatch.setattr(ranking, "best_few", lambda *_, **__: Ranking([], False, "time limit"))


@pytest.mark.parametrize("penalty", LAMS)
@pytest.mark.parametrize("seed", range(3))
def test_the_ten_best_are_those_of_brute_force(seed, penalty):
    X, y = problem(seed)
    fit = ss.SubsetShrinkage(y, X, penalty=penalty).fit(k=3, lam=LAMS[penalty])
    listed, truth = fit.alternatives(), every_subset(X, y, penalty, 3)
    assert listed.proven
    assert_lists(listed, truth)
    frame = listed.to_frame()
    assert list(frame["excess"]) == pytest.approx(list(frame["objective"] - fit.objective))
    assert list(frame["is_fit"]) == [True] + [False] * 9
    assert [one.objective for one in listed] == pytest.approx(list(frame["objective"]))
    assert [tuple(one.selected) for one in listed] == list(frame["columns"])


@pytest.mark.parametrize("penalty", LAMS)
@pytest.mark.parametrize("seed", range(3, 6))
def test_the_search_alone_finds_them_and_claims_no_proof(seed, penalty, no_tree):
    X, y = problem(seed, p=11)
    listed = ss.SubsetShrinkage(y, X, penalty=penalty).fit(k=3, lam=LAMS[penalty]).alternatives()
    assert_lists(listed, every_subset(X, y, penalty, 3))
    assert not listed.proven
    assert "may be missing" in str(listed)


@pytest.mark.parametrize("penalty", LAMS)
def test_a_path_lists_the_best_of_each_size(penalty):
    X, y = problem(6)
    lam = LAMS[penalty]
    listed = ss.SubsetShrinkage(y, X, penalty=penalty).fit_path(4).alternatives(3, lam)
    every = every_subset(X, y, penalty, 4)
    best = [s for size in range(5) for s in [s for s in every if len(s) == size][:3]]
    assert listed.proven
    assert_lists(listed, {support: every[support] for support in best}, n=len(best))
    frame = listed.to_frame()
    assert list(frame["rss"]) == pytest.approx([one.ssr for one in listed])
    assert list(frame["size"]) == [one.k for one in listed]
    assert ("cp" in frame) == (penalty == "none")


@pytest.mark.parametrize("n_rows", [12, 40])
@pytest.mark.parametrize("options", [{}, {"intercept": False}, {"keep": ["x7"]}])
def test_the_measures_are_those_of_statsmodels(options, n_rows):
    X, y = problem(7, n=n_rows)
    frame = ss.SubsetShrinkage(y, X, penalty="none", **options).fit_path(3).alternatives(2)
    ones = np.ones((n_rows, options.get("intercept", 1) * 1))
    variance = sm.OLS(y, np.hstack([ones, X])).fit().scale
    for support, row in zip(supports(frame), frame.to_frame().itertuples(), strict=True):
        if support:
            ols = sm.OLS(y, np.hstack([ones, X[:, support]])).fit()
            cp = ols.ssr / variance - n_rows + 2 * len(ols.params)
            expected = ols.ssr, ols.rsquared_adj, cp, ols.bic
            assert (row.rss, row.rsquared_adj, row.cp, row.bic) == pytest.approx(expected)


LEAPS = """
if (!requireNamespace("leaps", quietly = TRUE)) quit(status = 3)
rows <- na.omit(read.csv(commandArgs(TRUE)[1], row.names = 1))
s <- summary(leaps::regsubsets(Salary ~ ., rows, nbest = 10, nvmax = 19))
columns <- apply(s$which[, -1], 1, function(x) paste(sort(names(x)[x]), collapse = " "))
write.csv(data.frame(columns, s[c("rss", "adjr2", "cp", "bic")], row.names = NULL))
"""


def test_the_ten_best_of_each_size_on_hitters_are_those_of_leaps(shared, tmp_path):
    if not which("Rscript"):
        pytest.skip("needs R")
    file, script = shared / "data" / "hitters.csv", tmp_path / "leaps.R"
    script.write_text(LEAPS)
    run = subprocess.run(["Rscript", script, file], capture_output=True, text=True, check=False)
    if run.returncode == 3:
        pytest.skip("needs the R package leaps")
    theirs = pd.read_csv(io.StringIO(run.stdout))
    model = ss.subshrink("Salary ~ .", pd.read_csv(file, index_col=0).dropna(), penalty="none")
    listed = model.fit_path(19).alternatives(10)
    ours = listed.to_frame()
    names = [{name.replace("[T.", "").rstrip("]") for name in row} for row in ours["columns"][1:]]
    assert listed.proven
    assert names == [set(row.split()) for row in theirs["columns"]]
    ours["bic"] -= ours["bic"][0] - np.log(263)  # leaps leaves out the null model's likelihood
    np.testing.assert_allclose(
        ours[["rss", "rsquared_adj", "cp", "bic"]][1:], theirs[["rss", "adjr2", "cp", "bic"]], 1e-8
    )


@pytest.mark.parametrize(
    ("kind", "penalty"), list(zip(family_cases.KINDS, [*LAMS, *LAMS], strict=False))
)
def test_each_family_with_weights_and_an_offset(kind, penalty):
    case, lam = family_cases.case(kind, p=5), LAMS[penalty] / 10
    fit = case.model(penalty=penalty, keep=["x5"]).fit(k=2, lam=lam)
    every = [s for size in range(3) for s in combinations(range(4), size)]
    values = {(*s, 4): case.least(penalty, lam, s, kept=[4]) for s in every}
    listed = fit.alternatives(4)
    assert listed.proven
    assert_lists(listed, dict(sorted(values.items(), key=lambda item: item[1])), 4, rel=1e-6)
    for row in fit.substitutes(1).to_frame().itertuples():
        rest = {int(name[1:]) - 1 for name in fit.selected if name != row.column}
        swaps = [v for s, v in values.items() if rest < set(s) and v > fit.objective + 1e-3]
        assert row.cost == pytest.approx(min(swaps) - fit.objective, abs=1e-3)
        assert row.drop_cost == pytest.approx(values[*sorted(rest)] - fit.objective, abs=1e-3)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial", "gamma", "cox"])
def test_a_family_s_table_has_each_fit_s_deviance_and_bic(family):
    case = family_cases.case("efron" if family == "cox" else family)
    listed = case.model(penalty="none", family=family).fit_path(2).alternatives(2)
    measures = [(one.deviance, one.bic) for one in listed]
    np.testing.assert_allclose(listed.to_frame()[["deviance", "bic"]], measures, rtol=1e-7)


def test_an_estimated_dispersion_is_held_at_the_fit_s():
    case = family_cases.case("negative_binomial")
    fit = case.model(family="negative_binomial").fit(k=2, lam=0.1)
    listed = fit.alternatives(3)
    assert [one.dispersion for one in listed] == [fit.dispersion] * 3
    assert [one.objective for one in listed] == pytest.approx(list(listed.to_frame()["objective"]))
    assert "dispersion held" in str(listed)


def test_groups_count_once_and_go_by_their_labels():
    X, y = problem(8)
    labels = ["a", "a", "b", "c", "c", "c", "d"]

    def allows(support):
        used = {labels[j] for j in support}
        return len(used) <= 2 and len(support) == sum(label in used for label in labels)

    fit = ss.SubsetShrinkage(y, X, groups=labels).fit(k=2, lam=LAMS["l2"])
    assert_lists(fit.alternatives(6), every_subset(X, y, "l2", 5, allows), 6)
    assert "a" in list(fit.substitutes().to_frame()["column"])


@pytest.mark.parametrize("form", ["sparse", "dask", "weights"])
def test_other_forms_of_the_same_rows_give_the_same_lists(form):
    X, y = problem(9)
    counts = np.arange(len(y)) % 3
    rows = pd.DataFrame(X).rename(columns=lambda j: f"x{j + 1}").assign(y=y)
    long = rows.loc[rows.index.repeat(counts)].reset_index(drop=True)
    if form == "dask":
        model = ss.subshrink("y ~ .", optional.require("dask.dataframe").from_pandas(long, 2))
    elif form == "sparse":
        model = ss.SubsetShrinkage(long["y"], sparse.csr_array(long.drop(columns="y")))
    else:
        model = ss.SubsetShrinkage(y + X[:, 0], X, weights=counts, offset=X[:, 0])
    fit, truth = model.fit(k=3, lam=0.6), every_subset(long.to_numpy()[:, :-1], long["y"], "l2", 3)
    assert_lists(fit.alternatives(), truth)
    assert fit.alternatives(2)[1].objective == pytest.approx([*truth.values()][1])
    assert fit.substitutes().to_frame()["cost"].min() > 0


def test_rare_indicators_stay_out():
    X, y = problem(10, p=4)
    X[:, 3], y[0] = np.arange(len(y)) == 0, 50.0
    fit = ss.SubsetShrinkage(y, X, min_count=3).fit(k=2, lam=0.1)
    assert len(fit.alternatives(100)) == 7
    assert "x4" not in str(fit.alternatives(100)) + str(fit.substitutes())


@pytest.mark.parametrize("tree", [True, False])
@pytest.mark.parametrize("penalty", ["none", "l2", "ridge"])
def test_hierarchy_and_exclusion_hold_in_every_model(penalty, tree, request):
    if not tree:
        request.getfixturevalue("no_tree")
    X, y = problem(11, p=8)
    y += X[:, 0] - X[:, 1]

    def allows(support):
        has = set(support)
        return (0 not in has or {5, 6} <= has) and len(has & {1, 2, 3}) <= 1

    rules = {"hierarchy": {"x1": ["x6", "x7"]}, "exclusive": [["x2", "x3", "x4"]]}
    model = ss.SubsetShrinkage(y, X, penalty=penalty, **rules)
    fit, truth = model.fit(k=4, lam=LAMS[penalty]), every_subset(X, y, penalty, 4, allows)
    assert_lists(fit.alternatives(), truth)
    sized = model.fit_path(4).alternatives(3, LAMS[penalty])
    assert supports(sized) == [s for m in range(5) for s in [s for s in truth if len(s) == m][:3]]
    found = fit.substitutes().to_frame().set_index("column")
    assert found.loc["x6"].isna().all()
    assert set(found.loc["x2", "substitute"]) <= {"x3", "x4", "x5", "x8"}


@pytest.mark.parametrize("tree", [True, False])
def test_bounds_hold_in_every_model(tree, request):
    if not tree:
        request.getfixturevalue("no_tree")
    X, y = problem(12, p=8)
    values = {(): np.sum((y - y.mean()) ** 2) / 2}
    for support in (s for size in (1, 2, 3) for s in combinations(range(8), size)):
        part = (X - X.mean(axis=0))[:, support]
        found = optimize.lsq_linear(part, y - y.mean(), (0, 0.7), method="bvls")
        if found.x.min() > 1e-9:
            values[support] = found.cost
    listed = ss.SubsetShrinkage(y, X, penalty="none", bounds=(0, 0.7)).fit(k=3).alternatives()
    assert_lists(listed, dict(sorted(values.items(), key=lambda item: item[1])))
    slopes = np.array([one.params[1:] for one in listed])
    assert 0 <= slopes.min() <= slopes.max() <= 0.7 + 1e-12


@pytest.mark.parametrize("limits", [(0.0, 5.0), (0.0, 0.2), (-1.0, 0.0)])
def test_a_kept_column_with_bounds(limits, no_tree):
    X, y = problem(16, p=9)
    values, centred = {}, X - X.mean(axis=0)
    for rest in combinations(range(1, 9), 2):
        bounds = np.transpose([limits, *[(-np.inf, np.inf)] * 2])
        found = optimize.lsq_linear(centred[:, [0, *rest]], y - y.mean(), bounds, method="bvls")
        values[0, *rest] = found.cost
    model = ss.SubsetShrinkage(y, X, penalty="none", keep=["x1"], bounds={"x1": limits})
    truth = dict(sorted(values.items(), key=lambda item: item[1]))
    assert_lists(model.fit(k=2).alternatives(5), truth, 5)
    sized = model.fit_path(2).alternatives(2)
    assert list(sized.to_frame()["bic"]) == pytest.approx([one.bic for one in sized])


def with_copies(seed=13):
    """x6 and x7 are x1 in other units, and x7 is negated."""
    X, y = problem(seed, p=5)
    return np.column_stack([X, 2.54 * X[:, 0] + 3, -X[:, 0]]), y


@pytest.mark.parametrize("penalty", LAMS)
def test_subsets_that_differ_by_duplicates_are_listed_once(penalty):
    X, y = with_copies()
    fit = ss.SubsetShrinkage(y, X, penalty=penalty).fit(k=3, lam=LAMS[penalty])
    ways = [set(), {0}] + [{0, 5}, {0, 5, 6}] * (penalty in ("l2", "ridge"))  # these share the load
    truth = every_subset(X, y, penalty, 3, lambda support: set(support) & {0, 5, 6} in ways)
    listed = fit.alternatives(12)
    assert listed.proven
    assert list(listed.to_frame()["objective"]) == pytest.approx([*truth.values()][:12])
    ((first, others),) = listed.duplicates.items()
    assert first in fit.selected
    assert {first, *others} == {"x1", "x6", "x7"}
    assert f"{first} also stands for" in str(listed)
    own = fit.substitutes().to_frame().set_index("column").loc[first]
    assert own["substitute"].iloc[0] in others
    assert list(own["cost"] == 0) == [True, False, False]


@pytest.mark.parametrize(
    ("options", "same"),
    [
        ({"penalty": "l1", "standardize": False}, {"x1", "x7"}),
        ({"standardize": False}, {"x1", "x6", "x7"}),
        ({"intercept": False}, {"x1", "x7"}),
        ({"bounds": (0, None)}, {"x1", "x6"}),
        ({"bounds": {"x1": (0, 5), "x6": (0, 5), "x7": (-5, 0)}}, {"x1", "x7"}),
        ({"groups": [1, 2, 3, 4, 5, 5, 6]}, {"x1", "x7"}),
        ({"exclusive": [["x6", "x2"]]}, {"x1", "x7"}),
        ({"exclusive": [["x1", "x6", "x7"]]}, {"x1", "x6", "x7"}),
        ({"hierarchy": {"x3": ["x7"]}}, {"x1", "x6"}),
    ],
)
def test_copies_that_the_model_treats_differently_are_not_duplicates(options, same):
    X, y = with_copies()
    model = ss.SubsetShrinkage(y, X, **{"penalty": "none"} | options)
    listed = model.fit(k=2, lam=0.1 * ("penalty" in options)).alternatives(30)
    assert [{first, *others} for first, others in listed.duplicates.items()] == [same]


@pytest.mark.parametrize("penalty", LAMS)
def test_substitutes_are_the_best_swaps(penalty):
    X, y = problem(14, p=12)
    fit = ss.SubsetShrinkage(y, X, penalty=penalty).fit(k=3, lam=LAMS[penalty])
    truth, found = every_subset(X, y, penalty, 3), fit.substitutes(2).to_frame()
    for name in fit.selected:
        rest = {int(other[1:]) - 1 for other in fit.selected if other != name}
        swaps = [(f"x{(set(s) - rest).pop() + 1}", v) for s, v in truth.items() if rest < set(s)]
        own = found[found["column"] == name].dropna()
        assert list(own["substitute"]) == [other for other, _ in swaps[1:3]]
        assert list(own["cost"] + fit.objective) == pytest.approx([v for _, v in swaps[1:3]])
        dropped = min(value for support, value in truth.items() if set(support) <= rest)
        assert found.set_index("column").loc[[name], "drop_cost"].to_numpy() == pytest.approx(
            dropped - fit.objective
        )


def test_a_parent_can_be_replaced_by_another_that_adds_nothing():
    X, y = problem(17, n=200)
    model = ss.SubsetShrinkage(
        y + 9 * X[:, 0], X, penalty="l1", hierarchy=("weak", {"x1": ["x6", "x7"]})
    )
    found = model.fit(k=2, lam=60).substitutes().to_frame().set_index("column").drop("x1")
    assert {*found.index, *found["substitute"]} == {"x6", "x7"}
    assert list(found["cost"]) == [0]
    assert found["drop_cost"].isna().all()


def test_a_hopeless_proof_is_given_up():
    X, y = problem(15, n=30, p=600)
    listed = ss.SubsetShrinkage(y, X, penalty="none").fit(k=8).alternatives(3, time_limit=9)
    assert (len(listed), listed.proven) == (3, False)
    assert "out of reach" in str(listed)
