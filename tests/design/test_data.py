import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pysubshrink as ss


def test_a_clean_array_is_not_copied(arrays):
    X = np.random.default_rng(0).random((5, 2))
    built = arrays([1, 2, 3, 4, 5], X)
    assert built.X is X
    assert (built.names, built.response, built.y.dtype) == (["x1", "x2"], "y", np.float64)


def test_a_frame_of_predictors_equals_the_dot_formula(arrays, design, data):
    built, truth = arrays(data.y, data.drop(columns="y")), design("y ~ .", data)
    assert built.names == truth.names
    assert_array_equal(built.X, truth.X)


def test_lists_and_masks_can_hold_gaps(arrays):
    assert_array_equal(arrays([1, None, 3, 4], [[1], [2], [None], [4]]).X, [[1], [4]])
    assert_array_equal(arrays([1, 2, 3], np.ma.array([1, 2, 3], mask=[0, 1, 0])).y, [1, 3])


def test_incomplete_rows_are_dropped_by_position_and_counted(design, data):
    data.loc[[0, 1], "x"] = data.loc[[1, 5], "y"] = data.loc[9, "z"] = np.nan
    data.loc[7, "g"] = None
    data.index = np.arange(60) // 2
    before = data.copy()
    built = design("y ~ I(x > 2) + g", data)
    assert_array_equal(np.flatnonzero(~built.used), [0, 1, 5, 7])
    assert built.missing_counts == {"y": 2, "x": 2, "g": 1}
    assert_array_equal(built.index, data.index[built.used])
    assert_array_equal(built.X[:, 0], data.x[built.used] > 2)
    pd.testing.assert_frame_equal(data, before)
    with pytest.raises(ValueError, match=r"'x' \(2 of 60 rows\).*missing='drop'"):
        design("y ~ x", data, missing="raise")


def test_a_formula_may_fill_gaps(design, data):
    data.loc[0, "x"] = np.nan
    assert_array_equal(design("y ~ x.fillna(0) + x.isna()", data).X[0], [0, 1])


def test_state_and_levels_come_from_the_rows_used(design, data):
    data.loc[0, ["y", "x", "g"]] = [np.nan, 1000, "rare"]
    data.loc[1, "z"] = -1
    with pytest.warns(UserWarning, match="undefined in 1 of 60"):
        built = design("y ~ scale(x) + center(log(z)) + g + bs(x, df=3)", data)
    truth = design("y ~ scale(x) + center(log(z)) + g + bs(x, df=3)", data.iloc[2:])
    assert built.names == truth.names
    assert_allclose(built.X, truth.X)
    assert_allclose(built.X[:, :2].mean(axis=0), 0, atol=1e-12)


def test_a_lag_reaches_into_dropped_rows(design, data):
    with pytest.warns(UserWarning, match="undefined"):
        built = design("y ~ lag(center(x))", data)
    assert_allclose(built.X[:, 0], data.x[:-1] - data.x[1:].mean())


def test_pandas_dtypes_are_read(design):
    frame = pd.DataFrame(
        {
            "y": pd.array([1, 2, 3, 4], dtype="Float64"),
            "i": pd.array([5, None, 7, 8], dtype="Int64"),
            "b": pd.array([True, None, False, True], dtype="boolean"),
            "s": pd.array(["p", None, "q", "p"], dtype="string"),
            "c": pd.Categorical(["lo", "hi", "hi", "lo"], ["unused", "lo", "hi"], ordered=True),
            "o": [1, pd.NA, 2.5, 3],
            "single": "same",
        }
    )
    built = design("y ~ . + log(i) + I(b * 2)", frame)
    assert built.names == ["i", "b", "s[T.q]", "c[T.hi]", "o", "log(i)", "I(b * 2)"]
    assert_array_equal(built.X[:, :5], [[5, 1, 0, 0, 1], [7, 0, 1, 1, 2.5], [8, 1, 0, 0, 3]])
    assert_allclose(built.X[:, 5:].T, [np.log([5, 7, 8]), [2, 0, 2]])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.inf, "infinite values in 'bad'"),
        (np.nan, r"No rows are left.*'bad' \(60 of 60"),
        (None, r"No rows are left.*'bad' \(60 of 60"),
        (1j, "'bad' holds complex"),
        (pd.Timestamp("2020-01-01"), "'bad' holds dates"),
        (pd.Timedelta(days=1), "'bad' holds dates"),
        ([1.5, "?"] * 30, "'bad' holds a mix"),
    ],
)
def test_a_bad_column_is_named_unless_it_is_left_out(design, arrays, data, values, message):
    data["bad"] = values
    for formula in ["y ~ .", "bad ~ x", "y ~ bad:g"]:
        with pytest.raises(ValueError, match=message):
            design(formula, data)
    with pytest.raises(ValueError, match=message):
        arrays(data.y, data[["x", "bad"]])
    assert design("y ~ . - bad", data).used.all()


@pytest.mark.parametrize("formula", ["y ~ log(x)", "log(x) ~ z", "y ~ scale(log(x))", "y ~ z:big"])
def test_an_infinity_made_by_the_formula_is_refused(design, data, formula):
    data.loc[3, "x"] = 0
    with pytest.raises(ValueError, match=r"infinite.*(log\(x\)|z:big)|log\(x\).*infinite"):
        design(formula, data.assign(big=1e308))


def test_dates_can_be_converted_in_the_formula(design, data):
    data["day"] = pd.date_range("2021-01-01", periods=60)
    assert_array_equal(design("y ~ day.dt.day_of_year", data).X[:, 0], np.arange(1, 61))


def test_a_repeated_name_is_refused_only_where_it_is_used(design, data):
    frame = pd.concat([data, data.z], axis=1)
    with pytest.raises(ValueError, match="More than one column is named 'z'"):
        design("y ~ .", frame)
    assert design("y ~ x", frame).names == ["x"]


def test_arrays_that_do_not_match_are_refused(arrays, data):
    X = data[["x", "z"]]
    for y, predictors, message in [
        (data.y[::-1], X, "different indexes"),
        (data.y[:5], X, "y has 5 rows and X has 60"),
        (X, data.y, "y first"),
        (data.y[:0], X[:0], "no rows"),
        ([1, 2], [[1, 2], [3]], "differ in length"),
        ([1, 2], [[1, "a"], [3, "b"]], "text in column 'x2'"),
        ([1, 2], np.zeros((2, 2, 2)), "3 dimensions"),
        (["a", "b"], [1, 2], "must be numeric"),
    ]:
        with pytest.raises(ValueError, match=message):
            arrays(y, predictors)
    with pytest.raises(ValueError, match="'drop' or 'raise'"):
        ss.SubsetShrinkage(data.y, X, missing="skip")
