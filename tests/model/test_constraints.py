"""Constraints from end to end: in fits and paths, in the summary, and after saving."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import lsq_linear

import pysubshrink as ss
from pysubshrink.model.holder import state_of
from pysubshrink.saving import checksum


@pytest.fixture
def table():
    """b matters only through a:b, and its own slope is a little below 0."""
    rng = np.random.default_rng(0)
    rows = pd.DataFrame(rng.normal(size=(120, 4)), columns=list("abcd"))
    a, b, c, d = rows.T.to_numpy()
    y = 3 * a - 0.4 * b + 4 * a * b - 2 * c + d + 0.3 * rng.normal(size=120)
    return rows.assign(f=list("uvw") * 40, y=y)


@pytest.fixture
def fit(table):
    bounds = {"a": (0, 0.7), "b": (0, None), "c": (0.1, 1)}
    rules = {"hierarchy": "strong", "exclusive": ["d", "f"], "keep": "c"}
    return ss.subshrink("y ~ a * b + c + d + f", table, bounds=bounds, **rules).fit(k=4, lam=0)


def text_of(fit):
    return " ".join(str(fit.summary()).split())


def test_the_summary_states_the_constraints(fit):
    text = text_of(fit)
    assert "Bounds: from 0 to 0.7 for a; at least 0 for b; from 0.1 to 1 for c." in text
    assert "Hierarchy: strong, so a:b enters only with all of its parents" in text
    assert "Exclusive: at most one of d, (f[T.v], f[T.w])." in text


def test_the_summary_marks_what_a_constraint_holds_in_place(fit):
    rows = fit.summary().tables[1].data[2:]
    marks = {"a": "(at bound)", "b": "(parent)", "c": "(kept, at bound)", "d": "", "a:b": ""}
    assert {row[0]: row[-1] for row in rows} == marks
    assert list(fit.params[["a", "b", "c"]]) == [0.7, 0, 0.1]
    assert "At bound:" in text_of(fit)
    assert "Parent:" in text_of(fit)


def test_a_bound_that_is_not_reached_is_stated_but_not_marked(table):
    text = text_of(ss.subshrink("y ~ a + c", table, bounds=(None, 50)).fit(k=2, lam=0))
    assert "Bounds: at most 50 for every column." in text
    assert "at bound" not in text.lower()


def test_json_and_pickles_keep_the_constraints(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for again in (ss.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert state_of(again).record.constraints == state_of(fit).record.constraints
        assert text_of(again) == text_of(fit)


def test_a_pickled_model_still_obeys(table):
    model = pickle.loads(pickle.dumps(ss.subshrink("y ~ a + c", table, bounds=(0, None))))
    assert model.fit(k=2, lam=0).selected == ["a"]


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda saved: saved["bounds"][0].update(stop=99), "bounds must be on columns"),
        (lambda saved: saved["bounds"][0].update(lower="nan"), "must not cross"),
        (lambda saved: saved.update(hierarchy=None), "go together"),
        (lambda saved: saved["parents"][0].update(column=99), "positions in names"),
        (lambda saved: saved["exclusive"][0].append([]), "positions in names"),
        (lambda saved: saved.pop("exclusive"), "'exclusive' is missing"),
    ],
)
def test_damaged_constraints_in_a_file_are_refused(fit, tmp_path, edit, message):
    fit.save(path := tmp_path / "fit.json")
    document = json.loads(path.read_text())
    edit(document["model"]["fit"]["constraints"])
    path.write_text(json.dumps(document | {"sha256": checksum(document["model"])}))
    with pytest.raises(ValueError, match=f"is damaged.*{message}"):
        ss.load(path)


def test_a_bound_on_very_many_columns_takes_little_room(tmp_path):
    rng = np.random.default_rng(0)
    X = sparse.random_array((40, 50_000), density=0.01, rng=rng)
    fit = ss.SubsetShrinkage(rng.normal(size=40), X, bounds=(0, None)).fit(k=1, lam=0)
    fit.save(tmp_path / "fit.json")
    assert (tmp_path / "fit.json").stat().st_size < 5000
    assert "at least 0 for every column" in text_of(ss.load(tmp_path / "fit.json"))


@pytest.mark.parametrize("kind", ["frame", "sparse", "dask"])
def test_with_room_for_all_columns_the_fit_is_scipys_bounded_least_squares(table, kind):
    X, y = table[list("abcd")].to_numpy() * [1, 10, 0.1, 1] + 2, table["y"].to_numpy().copy()
    limits = [-np.inf, *[-5] * 4], [np.inf, *[0.9] * 4]
    y[3] = np.nan
    known = np.isfinite(y)
    truth = lsq_linear(np.c_[np.ones(120), X][known], y[known], limits, method="bvls").x
    if kind == "dask":
        da = pytest.importorskip("dask.array")
        y, X = da.from_array(y, 50), da.from_array(X, (50, 4))
    else:
        X = pd.DataFrame(X) if kind == "frame" else sparse.csc_array(X)
    assert_allclose(ss.SubsetShrinkage(y, X, bounds=(-5, 0.9)).fit(k=4, lam=0).params, truth, 1e-7)


def lacking_parents(selected):
    return [part for name in selected for part in name.split(":") if part not in selected]


def test_on_the_diabetes_data_no_interaction_comes_without_its_main_effects():
    data = ss.datasets.load_diabetes()
    assert lacking_parents(ss.subshrink("y ~ .**2", data).fit(k=4, lam=0).selected)
    fit = ss.subshrink("y ~ .**2", data, hierarchy="strong").fit(k_max=8, cv=3, n_lambda=3)
    assert len(fit.selected) > 2
    assert not lacking_parents(fit.selected)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("penalty", ["l2", "l1"])
def test_every_cell_of_a_path_obeys(table, penalty, family):
    data = table.drop(columns="f")
    data = data.assign(y=data["y"] > 0) if family == "binomial" else data
    rules = {"bounds": (-1, 2), "hierarchy": "strong", "exclusive": ["c", "d"]}
    model = ss.subshrink("y ~ .**2", data, penalty=penalty, family=family, **rules)
    path = model.fit_path(k_max=5, n_lambda=4)
    cells = [path.at(k, lam) for k in range(6) for lam in path.lams]
    for cell in cells:
        assert cell.params[1:].between(-1, 2).all()
        assert not lacking_parents(cell.selected)
        assert not {"c", "d"} <= set(cell.selected)
    assert "a:b" in cells[-1].selected


def test_tuning_on_validation_rows_obeys(table):
    model = ss.subshrink("y ~ a * b + c", table[:80], bounds=(0, None), hierarchy="strong")
    assert model.fit(validation=table[80:], n_lambda=3).selected == ["a", "b", "a:b"]
