"""Absurd requests are refused before memory is taken, and large harmless ones still work."""

import tracemalloc

import numpy as np
import pytest
from sklearn.model_selection import LeavePOut

import pysubshrink as ss
from pysubshrink.tuning import limits, streamed_labels


def model(n, p, **options):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, p))
    return ss.SubsetShrinkage(X.sum(axis=1) + 0.01 * rng.normal(size=n), X, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.fit(n_lambda=10**8), "n_lambda is 100,000,000, but the limit is 100,000"),
        (lambda m: m.fit_path(n_lambda=10**8), "n_lambda is"),
        (lambda m: m.fit(lams=range(10**9)), "length of lams"),
        (lambda m: m.fit_path(lams=range(10**9)), "length of lams"),
        (lambda m: m.fit(effort=1e300), "effort is"),
        (
            lambda m: m.fit(k_max=10**9, n_lambda=100),
            "up to 16,000 at 100 values.* to 1,580 or less",
        ),
        (lambda m: m.fit(k=16_000, lam=1), "at one λ.* to 15,810 or less"),
        (lambda m: m.fit(k_max=1000, select="theory", sigma=1), "1,001 values of λ"),
        (lambda m: m.fit_path(5000, n_lambda=10), "to 4,999 or less"),
        (lambda m: m.fit_path(0, [1]).at(10**9), "to 15,810 or less"),
        (lambda m: m.fit(cv=LeavePOut(10)), "more than 100,000 folds"),
    ],
)
def test_an_absurd_request_is_refused_at_once(call, message):
    wide = model(30, 16_000)
    wide.fit_path(0, [1])
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            call(wide)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_leave_one_out_is_refused_where_its_lists_of_rows_would_not_fit():
    with pytest.raises(ValueError, match="limit for 30,000 rows"):
        model(30_000, 2).fit(cv=30_000)


def test_streamed_rows_refuse_an_absurd_number_of_folds():
    with pytest.raises(ValueError, match="cv is 10,000,000,000, but the limit"):
        streamed_labels(0, 10, 10**10, seed=0)


def test_groups_count_by_their_columns(monkeypatch):
    monkeypatch.setattr(limits, "GRID_NUMBERS", 3 * 8)
    grouped = model(30, 9, groups=[0, 1, 1, 1, 2, 2, 2, 2, 2])
    assert len(grouped.fit(k=2, lam=0.01).selected) == 8
    with pytest.raises(ValueError, match="to 2 or less"):
        grouped.fit(k=3, lam=0.01)


def test_a_huge_k_max_means_every_column():
    small = model(30, 4)
    assert small.fit(k_max=10**30, n_lambda=3).tuning["k"].max() == 4
    assert small.fit_path(1000, [1]).ks[-1] == 1000
    path = small.fit_path(10**12, [1])
    assert list(path.to_frame()["k"]) == [0, 1, 2, 3, 4]
    assert len(path.at(10**12).selected) == 4


@pytest.mark.parametrize("most", [6, 20])
def test_k_stops_growing_at_the_limit_and_says_so(most, monkeypatch):
    monkeypatch.setattr(limits, "GRID_NUMBERS", (most + 1) * most)
    with pytest.warns(UserWarning, match=f"stopped growing at {most}"):
        assert model(400, 25).fit(lam=0, select="bic").k == most
