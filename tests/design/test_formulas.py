import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pysubshrink.design import caller_context


@pytest.mark.parametrize(
    "right",
    [
        "x + z",
        "g + h + x",
        "g + h - 1",
        "0 + x + g",
        "g * h",
        "g:h",
        "g:h - 1",
        "g * h * x",
        "x:g",
        "x + x:g",
        "g / x",
        "(g + h) / x",
        "(x + z + g) ** 2 - x:z",
        "C(n) * h",
        "C(g, Sum) + x",
        "C(g, Treatment('b'))",
        "C(g, levels=['c', 'a', 'b'])",
        "np.log(x + 1) + I(z ** 2):h",
        "center(x) + standardize(z)",
    ],
)
def test_columns_and_names_equal_patsys(design, data, right):
    truth = pytest.importorskip("patsy").dmatrix(right, data, return_type="dataframe")
    built = design(f"y ~ {right}", data)
    assert built.intercept == ("Intercept" in truth)
    assert sorted(built.names) == sorted(set(truth) - {"Intercept"})
    assert_allclose(built.X, truth[built.names], atol=1e-12)


@pytest.mark.parametrize("right", ["bs(x, df=5)", "cr(x, df=4)", "cc(x, df=4)"])
def test_splines_equal_patsys(design, data, right):
    truth = pytest.importorskip("patsy").dmatrix(right, data)
    built = design(f"y ~ {right}", data)
    assert_allclose(built.X, truth[:, 1:], atol=1e-10)
    assert set(built.terms) == {right}


def test_poly_is_the_orthonormal_basis_of_the_powers(design, data):
    basis = np.linalg.qr(np.vander(data.x, 4, increasing=True))[0][:, 1:]
    assert_allclose(np.abs(design("y ~ poly(x, 3)", data).X), np.abs(basis), atol=1e-9)


@pytest.mark.parametrize("response", ["y", "np.log(y)", "scale(y)", "Q('y')", "log(`y`)"])
def test_dot_leaves_out_the_response(design, data, response):
    built = design(f"{response} ~ . - n", data)
    assert built.names == ["x", "z", "g[T.b]", "g[T.c]", "h[T.v]"]
    assert built.terms == ["x", "z", "g", "g", "h"]


def test_dot_takes_part_in_interactions(design, data):
    built = design("log(y) ~ .^2", data[["y", "x", "z"]])
    assert built.names == ["x", "z", "x:z"]
    assert_allclose(built.X[:, 2], data.x * data.z)
    assert_allclose(built.y, np.log(data.y))


def test_the_intercept_option_gives_a_factor_all_its_levels(design, data):
    assert design("y ~ h", data, intercept=False).names == ["h[u]", "h[v]"]


def test_awkward_names_stay_text(design):
    labels = ["y", "1", "Intercept", "a b", "1/0", "raise_error()", "a`b", "it's", 7, ".", "class"]
    frame = pd.DataFrame(np.random.default_rng(1).random((9, len(labels))), columns=labels)
    built = design("y ~ .", frame)
    assert built.names == ["1", "Intercept.1", *map(str, labels[3:])]
    assert_array_equal(built.X, frame.iloc[:, 1:])
    assert_array_equal(built.encoder.encode(frame, range(10))[0], built.X)
    built = design("y ~ `1` + Q('a`b') + class + log(`it's`) + I(Q(7) * `1/0`) + `.`", frame)
    expected = [frame["1"], frame["a`b"], frame["class"], np.log(frame["it's"])]
    assert_allclose(built.X.T, [*expected, frame[7] * frame["1/0"], frame["."]])


def test_dotted_names_and_names_of_functions_are_columns(design, data):
    frame = data.rename(columns={"x": "Sepal.Length", "z": "scale", "n": "C"})
    built = design("y ~ Sepal.Length + log(Sepal.Length) + scale(scale) + C(C)", frame)
    assert_allclose(built.X[:, 1], np.log(data.x))
    assert_allclose(built.X[:, 2], (data.z - data.z.mean()) / data.z.std())
    assert built.names[3:] == ["C(C)[T.2]", "C(C)[T.3]"]


def test_a_column_keeps_its_name_when_a_derived_one_clashes(design, data):
    built = design("y ~ h + `h[T.v]`", data.assign(**{"h[T.v]": data.x}))
    assert built.names == ["h[T.v].1", "h[T.v]"]


def test_the_callers_functions_constants_and_vectors_are_found(design, data):
    w = np.arange(60.0)
    built = design("y ~ f(x, power) + w", data, f=np.power, power=3, w=w, x=0)
    assert_allclose(built.X.T, [data.x**3, w])
    with pytest.raises(ValueError, match="no column 'w'"):
        built.encoder.encode(data, [1])


def test_caller_context_counts_frames_from_the_function_that_asks():
    marker = object()
    assert caller_context(0)["marker"] is marker
    assert (lambda: caller_context(1))()["marker"] is marker


def test_small_integers_do_not_overflow(design, data):
    built = design("y ~ I(m ** 2)", data.assign(m=np.int8(100)))
    assert_array_equal(built.X, 10_000)


def test_thousands_of_terms_can_be_written_out(design):
    frame = pd.DataFrame(np.random.default_rng(2).random((3, 3000))).add_prefix("v")
    assert_array_equal(design("v0 ~ " + " + ".join(frame.columns[1:]), frame).X, frame.iloc[:, 1:])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("x + z", "one response"),
        ("y + x ~ z", "one response"),
        ("y ~ x +", "no term"),
        ("y ~ (x + z", "not closed"),
        ("y ~ x z", "backticks"),
        ("y ~ log(x", "close every bracket"),
        ("y ~ 2 * x", "inside I"),
        ("y ~ x ** z", "whole number"),
        ("y ~ x ~ z", "out of place"),
        ("y ~ y + x", "also a predictor"),
        ("y ~ 1", "no predictors"),
        ("y ~ xx", "no column 'xx'. Did you mean 'x'"),
        ("y ~ . - xx", "no column 'xx'"),
        ("y ~ log(xx)", "no column 'xx'"),
        ("yy ~ .", "no column 'yy'"),
        ("y ~ lg(x)", "calls 'lg'"),
        ("y ~ log(g)", r"Cannot evaluate 'log\(g\)'"),
        ("y ~ np.mean(x)", "one value for each"),
        ("y ~ C(g, Treatment('q'))", "contrasts of"),
        ("g ~ x", "response: 'g' must be numeric"),
        ("poly(y, 2) ~ x", "one column"),
    ],
)
def test_a_bad_formula_is_explained(design, data, formula, message):
    with pytest.raises(ValueError, match=message):
        design(formula, data)
