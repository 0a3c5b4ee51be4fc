import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

RICH = "log(y) ~ scale(x) * g + poly(z, 2) + bs(x, df=4) + cr(z, df=3) + C(n, Sum):h + numpy.sin(z)"

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("rows", [[7], [9, 3, 3, 40], []])
def test_any_rows_get_their_training_values_after_pickling(design, data, rows):
    built = design(RICH, data, numpy=np)
    encoder = pickle.loads(pickle.dumps(built.encoder))
    columns = np.random.default_rng(0).permutation(len(built.names))
    X, index = encoder.encode(data.iloc[rows, ::-1], columns)
    assert_allclose(X, built.X[rows][:, columns], atol=1e-12)
    assert index.tolist() == rows


def test_the_encoder_does_not_grow_with_the_rows_or_the_context(design, data):
    many = pd.concat([data] * 50)
    small = design(RICH, data, numpy=np).encoder
    large = design(RICH, many, numpy=np, unrelated=many).encoder
    assert len(pickle.dumps(large)) < len(pickle.dumps(small)) + 200


def test_only_the_needed_variables_matter(design, data):
    encoder = design("y ~ x + z + g + h", data).encoder
    new = pd.DataFrame({"x": [1, None, 3], "g": ["b", "b", None], "h": "new"}, index=list("ppq"))
    X, index = encoder.encode(new, [2, 0])
    assert_array_equal(X, [[1, 1], [1, np.nan], [np.nan, 3]])
    assert index.equals(new.index)
    assert encoder.encode(new, [])[0].shape == (3, 0)
    with pytest.raises(ValueError, match="'h' has the unseen level 'new'"):
        encoder.encode(new, [4])
    with pytest.raises(ValueError, match="no column 'z'"):
        encoder.encode(new, [1])
    with pytest.raises(ValueError, match="infinite values in 'x'"):
        encoder.encode({"x": np.inf}, [0])
    with pytest.raises(ValueError, match="'x' must be numeric"):
        encoder.encode({"x": "1"}, [0])


@pytest.mark.parametrize("gap", [np.nan, None, pd.NA])
def test_a_row_of_gaps_gives_nan(design, data, gap):
    built = design(RICH + " + I(x > 2) + z", data, numpy=np)
    X, _ = built.encoder.encode(dict.fromkeys(data, gap), range(len(built.names)))
    assert np.isnan(X).all()


def test_integer_levels_match_their_floats(design, data):
    X, _ = design("y ~ C(n)", data).encoder.encode({"n": [3.0, np.nan]}, [0, 1])
    assert_array_equal(X, [[0, 1], [np.nan, np.nan]])


def test_a_series_is_a_row_or_a_column(design, data):
    built = design("y ~ x + g", data)
    assert_array_equal(built.encoder.encode(data.iloc[4], [0, 1, 2])[0], built.X[[4]])
    assert_array_equal(built.encoder.encode(data.x, [0])[0], built.X[:, [0]])


def test_arrays_match_by_position_and_frames_by_name(arrays, data):
    X = data[["x", "z"]]
    for encoder in [arrays(data.y, X).encoder, arrays(data.y, X.to_numpy()).encoder]:
        assert_array_equal(encoder.encode(X, [1])[0], X[["z"]])
        assert_array_equal(encoder.encode([5, 6], [1])[0], [[6]])
        with pytest.raises(ValueError, match="3 columns"):
            encoder.encode(np.ones((4, 3)), [0])
    assert_array_equal(arrays(data.y, X).encoder.encode(X[["z", "x"]], [0, 1])[0], X)
    assert_array_equal(arrays(data.y, data.x).encoder.encode([5, 6], [0])[0], [[5], [6]])


def test_an_expression_over_all_rows_warns_on_new_ones(design, data):
    with pytest.warns(UserWarning, match="depends on other rows"):
        design("y ~ I(x.rank())", data).encoder.encode(data[:3], [0])


def test_validation_rows_are_encoded_like_training_rows(design, arrays, data):
    built = design("scale(y) ~ center(x) + g", data)
    held = data[:10].copy()
    held.loc[0, ["y", "g"]] = [np.nan, "new"]
    held.loc[1, "x"] = np.nan
    y, X, *_ = built.encoder.encode_labelled(held)
    assert_allclose(y, built.y[2:10])
    assert_allclose(X, built.X[2:10])
    with pytest.raises(ValueError, match="missing in 'y'"):
        design("y ~ z", data, missing="raise").encoder.encode_labelled(held)
    y, X, *_ = arrays(data.y, data[["x"]]).encoder.encode_labelled((held.y, held))
    assert_array_equal([y, X[:, 0]], [data.y[2:10], data.x[2:10]])


def test_a_validation_pair_is_refused_when_the_response_is_transformed(design, data):
    with pytest.raises(ValueError, match="one DataFrame"):
        design("log(y) ~ x", data).encoder.encode_labelled((data.y, data[["x"]]))
