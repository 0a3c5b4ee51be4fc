"""A user's own model as a method."""

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss
from pysubshrink import compare
from pysubshrink.compare.yours import Yours

QUICK = {"replications": 3, "n_jobs": 1, "progress": False}


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(80, 4)), columns=list("abcd"))
    rows["g"] = rng.choice(list("uvw"), 80)
    return rows.assign(y=2 * rows["a"] + 3 * (rows["g"] == "w") + rng.normal(size=80))


@pytest.mark.parametrize("protocol", ["cv", "test"])
def test_a_fit_is_run_with_its_own_groups_kept_columns_and_rule(table, protocol):
    X = table[list("abcd")]
    options, tuning = {"keep": ["d"], "groups": [0, 0, 1, 2]}, {"k_max": 2, "n_lambda": 4}
    tuning |= {"rule": "1se"} if protocol == "cv" else {}
    fit = ss.SubsetShrinkage(table["y"], X, **options).fit(**tuning)
    task = compare.Observed(table["y"], X, cv=4, protocol=protocol).draw(1).task
    tuning |= {"cv": task.folds} if protocol == "cv" else {"validation": task.validation[::-1]}
    direct = ss.SubsetShrinkage(task.y, task.X, keep="x4", groups=options["groups"])
    found = Yours(fit).fit(task)
    assert [found.intercept, *found.coef] == pytest.approx(
        list(direct.fit(**tuning, seed=1).params)
    )
    assert found.support[[0, 1, 3]].all()


def test_a_model_uses_only_its_own_columns_wherever_they_stand(table):
    fit = ss.subshrink("y ~ c + a", table, penalty="none").fit(k=2)
    task = compare.Observed(table["y"], table[list("abcd")]).draw(0).task
    least_squares = np.linalg.lstsq(np.c_[np.ones(40), task.X[:, [0, 2]]], task.y, rcond=None)[0]
    assert Yours(fit).fit(task).coef == pytest.approx([least_squares[1], 0, least_squares[2], 0])


def test_differences_are_paired_by_replication_and_printed(table):
    model = ss.subshrink("y ~ .", table, groups="terms", penalty="none")
    result = compare.run(model, methods=["ridge"], **QUICK)
    errors = result.table.pivot(index="replication", columns="method", values="error")
    gaps, (row,) = errors["ridge"] - errors["yours"], result.differences().itertuples()
    assert (row.method, row.pairs, row.wins) == ("ridge", 3, (gaps < 0).sum())
    assert (row.difference, row.difference_se) == pytest.approx((gaps.mean(), gaps.sem()))
    assert result.differences("ridge")["difference"].item() == pytest.approx(-gaps.mean())
    assert f"{gaps.mean():+#.3g}" in repr(result)


def test_a_dict_names_models_and_a_saved_run_refuses_another_recipe(table, tmp_path):
    model = ss.subshrink("y ~ .", table, penalty="none")
    methods, options = {"one": model.fit(k=1), "two": model.fit(k=2)}, {"out": tmp_path, **QUICK}
    for _ in range(2):
        result = compare.run("y ~ .", data=table, methods=methods, **options)
        assert result.summary().set_index("method")["size"].to_dict() == {"one": 1, "two": 2}
    with pytest.raises(ValueError, match="one"):
        compare.run("y ~ .", data=table, methods={"one": methods["two"]}, **options)


def test_a_model_brings_its_family_and_offset(table):
    counts = table.assign(y=np.random.default_rng(1).poisson(np.exp(table["a"] + table["d"])))
    fit = ss.subshrink("y ~ a + b + offset(d)", counts, family="poisson").fit(k=1, lam=0.01)
    result = compare.run(fit, methods=[], **QUICK)
    assert (result.table["relative_error"] < 0.7).all()
    assert "yours" in repr(result)


def test_what_a_comparison_would_ignore_is_refused_by_name(table):
    def run(formula, **options):
        compare.run("y ~ a + b", data=table, methods=[ss.subshrink(formula, table, **options)])

    with pytest.raises(ValueError, match="lacks: 'c'"):
        run("y ~ a + c")
    with pytest.raises(ValueError, match="an offset"):
        run("y ~ a + offset(c)")
    with pytest.raises(ValueError, match="weights="):
        run("y ~ a", weights=np.arange(80) + 1)
    with pytest.raises(ValueError, match="cluster="):
        run("y ~ a", cluster=np.arange(80) // 4)


def test_fold_labels_that_resampling_ignores_get_a_warning(table):
    fit = ss.subshrink("y ~ a + b", table, penalty="none").fit(cv=np.arange(80) // 20)
    with pytest.warns(UserWarning, match=r"compare.run\(\) ignores the fold labels"):
        Yours(fit)
    with pytest.warns(UserWarning, match=r"stability\(\) ignores the fold labels"):
        fit.stability(n_subsamples=2)


def test_a_model_of_an_array_is_matched_by_position(table):
    X = table[list("bacd")]
    fit = ss.SubsetShrinkage(table["y"], X.to_numpy(), penalty="none", keep="x4").fit(k=1)
    found = Yours(fit).fit(compare.Observed(table["y"], X).draw(0).task)
    assert found.support.tolist() == [False, True, False, True]


def test_a_model_is_run_with_its_own_constraints(table):
    X = table[list("abcd")]
    y = X @ [2, 0, 3, 2.5] + 0.1 * table["y"]
    rules = {"bounds": {"a": (None, 1)}, "hierarchy": {"a": "b"}, "exclusive": ["c", "d"]}
    fit = ss.SubsetShrinkage(y, X[list("dcba")], **rules).fit(k=4, lam=0)
    found = Yours(fit).fit(compare.Observed(y, X).draw(0).task)
    assert found.coef[0] == 1
    assert found.coef[1] != 0
    assert np.count_nonzero(found.coef[2:]) == 1
