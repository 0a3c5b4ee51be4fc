"""Sparse matrices, Polars, pandas' own types, and the traps in messy tables."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pysubshrink as ss
from pysubshrink.fitting.inputs import preparing
from pysubshrink.model.holder import state_of


@pytest.fixture
def arrays():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(90, 12)) * (rng.random((90, 12)) < 0.3)
    return X[:, :3] @ [3, -2, 2] + rng.normal(size=90), X


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"x": rng.normal(size=40), "n": rng.integers(0, 9, 40)})
    frame["flag"], frame["g"] = rng.random(40) < 0.5, rng.choice(list("abc"), 40)
    return frame.assign(y=frame.x + frame.n + frame.flag + (frame.g == "b") + rng.normal(size=40))


def sparse_frame(X):
    names = [f"x{j + 1}" for j in range(X.shape[1])]
    return pd.DataFrame(X, columns=names).astype(pd.SparseDtype(float, 0))


@pytest.mark.parametrize(
    ("kind", "how"),
    [
        (sparse.csr_matrix, "cv"),
        (sparse.coo_array, "validation"),
        (sparse_frame, "validation"),
        (sparse.csc_array, "theory"),
        (sparse.lil_matrix, "ebic"),
    ],
)
def test_sparse_gives_the_answer_of_dense(arrays, kind, how):
    y, X = arrays
    X[3, 0] = y[5] = np.nan

    def fit(convert):
        options = {"weights": np.arange(70) % 3, "keep": "x9"}
        tuning = {"select": how} if how != "validation" else {how: (y[70:], convert(X[70:]))}
        return ss.SubsetShrinkage(y[:70], convert(X[:70]), **options).fit(**tuning)

    found, truth = fit(kind), fit(np.asarray)
    pd.testing.assert_series_equal(found.params, truth.params)
    assert_allclose(found.tuning, truth.tuning, rtol=1e-6)
    assert_allclose(found.fittedvalues, truth.fittedvalues)
    for fitted, new in [(found, kind(X)), (found, X), (truth, kind(X))]:
        assert_allclose(fitted.predict(new), truth.predict(X))
    assert found.certify().optimal


def test_a_very_wide_sparse_matrix_stays_sparse_and_unnamed():
    rng, n, p = np.random.default_rng(0), 2000, 300_000
    noise = sparse.coo_array(
        (np.ones(9000), (rng.integers(n, size=9000), rng.integers(p, size=9000))), (n, p)
    )
    y = 5.0 * (rng.random(n) < 0.2)
    X = sparse.hstack([noise, sparse.coo_array(y[:, None])]).tocsr()
    tracemalloc.start()
    model = ss.SubsetShrinkage(y, X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * p  # a list of names alone takes 60 bytes each
    fit = model.fit(k_max=1, lams=[0.01], validation=(y, X))
    assert fit.selected == [f"x{p + 1}"]
    assert_allclose(fit.predict(X), y, atol=0.01)
    assert len(pickle.dumps(state_of(fit).record)) < 2000
    with pytest.raises(ValueError, match="would make a sparse X dense"):
        model.fit(method="dfo")
    with pytest.raises(ValueError, match=r"'scip' needs a dense copy .* 4\.8 GB"):
        fit.certify(solver="scip")


def test_only_a_large_array_is_shared_with_the_user(arrays, monkeypatch):
    y, X = arrays
    assert not np.shares_memory(state_of(ss.SubsetShrinkage(y, X)).data.X, X)
    monkeypatch.setattr(preparing, "COPIED_BYTES", X.nbytes - 1)
    assert np.shares_memory(state_of(ss.SubsetShrinkage(y, X)).data.X, X)


@pytest.mark.parametrize("kind", ["nullable", "pyarrow", "categorical", "polars", "lazy"])
def test_every_kind_of_frame_gives_the_same_fit(data, kind):
    gappy = data.astype({"n": object, "flag": object, "g": object})
    gappy.loc[0, "n"] = gappy.loc[1, "flag"] = gappy.loc[2, "g"] = None
    if kind in ("polars", "lazy"):
        polars = pytest.importorskip("polars", reason="needs the optional package polars")
        frame = polars.DataFrame(gappy.to_dict("list")).cast({"g": polars.Categorical})
        frame = frame.lazy() if kind == "lazy" else frame
    elif kind == "pyarrow":
        pytest.importorskip("pyarrow", reason="needs the optional package pyarrow")
        frame = gappy.convert_dtypes(dtype_backend="pyarrow")
    else:
        frame = gappy.convert_dtypes().astype({"g": "category"} if kind == "categorical" else {})
    fit = ss.subshrink("y ~ .", frame).fit(k=5, lam=0.1)
    truth = ss.subshrink("y ~ .", data[3:]).fit(k=5, lam=0.1)
    pd.testing.assert_series_equal(fit.params.sort_index(), truth.params.sort_index())
    assert_allclose(fit.predict(frame), np.r_[[np.nan] * 3, truth.fittedvalues])


def test_an_identifier_is_named_unless_it_is_asked_for(data):
    data["case id"] = [f"p{i}" for i in data.index]
    with pytest.raises(ValueError, match=r"'case id' \(40 values\).*\. - `case id`"):
        ss.subshrink("y ~ .", data)
    with pytest.raises(ValueError, match="identifier"):
        ss.SubsetShrinkage(data.y, data.drop(columns="y"))
    assert "5 columns" in repr(ss.subshrink("y ~ . - `case id`", data))
    assert "44 columns" in repr(ss.subshrink("y ~ . + `case id`", data))


def test_the_columns_that_cost_many_rows_are_named(data):
    data.loc[:19, "x"] = np.nan
    with pytest.warns(UserWarning, match=r"remove 20 of 40 rows \(50%\).*'x' \(20\)") as caught:
        ss.subshrink("y ~ .", data)
    assert caught[0].filename == __file__
    data.loc[20:, "g"] = None
    with pytest.raises(ValueError, match=r"No rows are left.*'x' \(20.*'g' \(20"):
        ss.subshrink("y ~ .", data)


def test_duplicate_names_are_refused(data):
    with pytest.raises(ValueError, match="More than one column is named 'x'"):
        ss.subshrink("y ~ .", data.rename(columns={"n": "x"}))


@pytest.mark.parametrize("right", [".**5", "C(x0):C(x1):C(x2):C(x3):C(x4)"])
def test_a_design_beyond_any_memory_is_refused_with_its_size(right):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 500))).add_prefix("x")
    with pytest.raises(ValueError, match=r"300 rows by about [\d,]+ columns need [\d,.]+ GB"):
        ss.subshrink(f"x499 ~ {right}", frame)


def test_validation_rows_with_an_unseen_level_are_left_out_aloud(data):
    train, held = data[:30], data[30:].copy()
    held.loc[30, "g"] = "new"
    with pytest.warns(UserWarning, match=r"leaves out 1 of 10 validation rows.*'g' \(1\)"):
        fit = ss.subshrink("y ~ .", train).fit(validation=held)
    assert_allclose(fit.tuning, ss.subshrink("y ~ .", train).fit(validation=held[1:]).tuning)
    with pytest.raises(ValueError, match="unseen level 'new'"):
        ss.subshrink("y ~ .", train, missing="raise").fit(validation=held)
