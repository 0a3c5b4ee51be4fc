"""A value is read by what it means, and a formula by what it seems to say."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

from pysubshrink.design import ModelOptions, from_arrays, from_formula

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def again(built, new):
    return built.encoder.encode(new, range(len(built.names)))[0]


@pytest.fixture
def data(data):
    day = pd.date_range("2021-01-01", periods=60, freq="31h", unit="us", tz="Europe/Paris")
    plain = pd.date_range("2021-01-01", periods=60, unit="s")
    return data.assign(p=data.x > 2, q=data.z > 2, day=day, date=plain, wait=day - day[0])


@pytest.mark.parametrize(
    ("term", "truth"),
    [
        ("I(p + q)", lambda p, q: p + q),
        ("I(p - q)", lambda p, q: p - q),
        ("I(-p)", lambda p, q: -p),
        ("I((x > 2) + (z > 2))", lambda p, q: p + q),
        ("np.add(p, q)", lambda p, q: p + q),
        ("p.add(q)", lambda p, q: p + q),
        ("np.exp(p)", lambda p, q: np.exp(p)),
        ("I(p & ~q)", lambda p, q: p * (1 - q)),
        ("I(p ^ q)", lambda p, q: abs(p - q)),
        ("(p | q)", np.maximum),
    ],
)
def test_booleans_count_however_they_are_stored(design, data, term, truth):
    expected = truth(data.p.astype(float), data.q.astype(float))
    built = design(f"y ~ {term}", data)
    assert_allclose(built.X[:, 0], expected)
    for dtype in (float, int, object, "boolean"):
        new = data.astype({"p": dtype, "q": dtype})
        if dtype is not int:
            new.loc[0, "p"] = np.nan
        assert_allclose(again(built, new)[1:, 0], expected[1:])


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("I(n.astype(str) == '2')", [0, 1, 0]),
        ("I((n // 2).astype(str) == '1')", [0, 1, 1]),
        ("I(n.map(str) == '2')", [0, 1, 0]),
        ("I(n & 1)", [1, 0, 1]),
        ("I(rates[n])", [10, 20, 30]),
        ("is_two(n)", [0, 1, 0]),
        ("I(n ** -1)", [1, 1 / 2, 1 / 3]),
        ("huge(n)", [1, 2.0**50, 3.0**50]),
    ],
)
def test_integers_are_whole_and_never_overflow(design, data, term, values):
    own = {"is_two": lambda n: n.astype(str) == "2", "huge": lambda n: n**50}
    built = design(f"y ~ {term}", data, rates=np.array([0, 10, 20, 30]), **own)
    assert_allclose(built.X[:, 0], np.array(values)[data.n - 1])
    assert_allclose(again(built, {"n": [1, 2, 3, np.nan]})[:, 0], [*values, np.nan])


TIMES = (
    "y ~ scale(day) + day.astype('int64') + day.dt.hour + poly(date, 2) + center(wait)"
    " + I((date - date.min()).dt.days)"
)


@pytest.mark.parametrize(
    "change",
    [
        lambda d: {name: d[name].dt.as_unit("ns") for name in ("day", "date", "wait")},
        lambda d: {name: d[name].dt.as_unit("s") for name in ("day", "date", "wait")},
        lambda d: {name: d[name].astype(object) for name in ("day", "date", "wait")},
        lambda d: {name: d[name].astype(str) for name in ("day", "date", "wait")},
        lambda d: {"day": d.day.dt.tz_convert("Asia/Tokyo"), "date": d.date.dt.date},
    ],
)
def test_times_mean_the_same_in_any_unit_zone_or_class(design, data, change):
    built = design(TIMES, data)
    assert_allclose(again(built, data.assign(**change(data))[5:9]), built.X[5:9])


def test_times_that_cannot_be_matched_are_refused(design, data):
    built = design("y ~ scale(day) + scale(x)", data)
    for change, message in [
        ({"day": data.day.dt.tz_localize(None)}, "no time zone"),
        ({"day": 18_000}, "plain numbers"),
        ({"day": "03/04/2021"}, "2024-01-31"),
        ({"x": data.date}, "held numbers"),
    ]:
        with pytest.raises(ValueError, match=message):
            again(built, data.assign(**change))
    assert np.isnan(again(built, data.assign(day=None))[:, 0]).all()


def test_arrow_columns_equal_pandas_own(design, data):
    pytest.importorskip("pyarrow")
    data = data.assign(
        g=pd.Categorical(data.g, list("cab")), z=[Decimal(f"{z:.2f}") for z in data.z]
    )
    data.loc[4, ["g", "z"]] = None
    arrow = pd.read_parquet(io.BytesIO(data.to_parquet()), dtype_backend="pyarrow")
    for formula in ("y ~ g + z + h + p", "y ~ C(g) + log(z) + I(p + q)", TIMES):
        built, truth = design(formula, arrow), design(formula, data)
        assert built.names == truth.names
        assert_allclose(built.X, truth.X)
        assert_allclose(again(truth, arrow[5:]), truth.X[-55:])


@pytest.mark.parametrize(
    "term",
    [
        "x.fillna(x.median())",
        "x.clip(upper=x.quantile(0.9))",
        "I((x - x.mean()) / np.nanstd(x)) + I(x - x.min())",
        "np.clip(x, *np.nanpercentile(x, [5, 95]))",
        "g.map(g.value_counts())",
        "I(g == g.mode()[0])",
        "I(z / len(z))",
    ],
)
def test_summaries_of_the_training_rows_are_reused(design, data, term):
    data.loc[7, "x"] = np.nan
    built = design(f"y ~ {term}", data)
    assert_allclose(again(built, data.loc[built.index[5:9]]), built.X[5:9])


@pytest.mark.parametrize(
    "term",
    ["z.rank()", "z.groupby(g).transform('mean')", "cap(z)", "fill(x).fillna(0)", "z.cummax()"],
)
def test_other_terms_that_look_across_rows_warn(design, data, term):
    data.loc[7, "x"] = np.nan
    own = {"cap": lambda z: z.clip(upper=z.quantile(0.99)), "fill": lambda x: x.fillna(x.mean())}
    with pytest.warns(UserWarning, match="depends on other rows"):
        again(design(f"y ~ {term}", data, **own), data[:3])


def test_a_spline_extends_its_end_pieces_with_a_warning(design, data):
    built, new = design("y ~ bs(x, knots=[2])", data), data[:3].assign(x=[0.5, 2.2, 4])
    knots = [data.x.min()] * 4 + [2] + [data.x.max()] * 4
    truth = BSpline(knots, np.eye(5), 3)(new.x)[:, 1:]
    with pytest.warns(UserWarning, match="beyond the range.*2 of 3 rows"):
        assert_allclose(again(built, new), truth, atol=1e-12)
    with pytest.warns(UserWarning, match="beyond the range"):
        assert_allclose(built.encoder.encode_labelled(new).X, truth, atol=1e-12)
    asked = design("y ~ bs(x, knots=[2], extrapolation='extend')", data)
    assert_allclose(again(asked, new), truth, atol=1e-12)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (["1", "2.5", "3", "?"], r"numbers and also '\?'"),
        (list(map(str, range(12))), "numbers as text"),
        (["Small", "small", "big"], "'Small' / 'small'"),
        (["Small", "Small.", "big"], "'Small' / 'Small.'"),
        (["A", "\uff21", "b"], "differ only"),
    ],
)
def test_doubtful_levels_warn_unless_asked_for(design, data, values, message):
    data["f"] = np.resize(values, 60)
    with pytest.warns(UserWarning, match=message):
        design("y ~ f", data)
    assert len(design("y ~ C(f)", data).names) == len(values) - 1


@pytest.mark.parametrize("term", ["x**2", "x^2", "x:x", "x*x"])
def test_a_bare_power_warns(design, data, term):
    with pytest.warns(UserWarning, match=r"I\(x\*\*2\)"):
        assert design(f"y ~ x + {term}", data).names == ["x"]


@pytest.mark.parametrize(
    ("term", "message"),
    [
        *((term, r"written \*\*") for term in ("I(x^2)", "I(n^2)", "I(log(x)^0.5)", "I(2^x)")),
        *((term, "random effect") for term in ("(1|g)", "(1 + x | n)", "(x || g)", "(1|p)")),
        ("PM-10", "backticks: `PM-10`"),
    ],
)
def test_the_syntax_of_r_is_explained(design, data, term, message):
    with pytest.raises(ValueError, match=message):
        design(f"y ~ {term}", data.assign(**{"PM-10": 1.0}))


def test_a_name_with_brackets_is_found(design, data):
    frame = data.rename(columns={"y": "CO(GT)", "x": "PT08.S1(CO)", "z": "T [K]"})
    built = design("CO(GT) ~ PT08.S1(CO) + log(T [K])", frame)
    assert_allclose(built.X.T, [data.x, np.log(data.z)])
    assert_array_equal(built.y, data.y)


def test_the_response_among_the_predictors_warns(design, arrays, data):
    frame = data[["y", "x"]]
    for formula in ("v ~ .", "log(v) ~ ."):
        with pytest.warns(UserWarning, match="among the predictors, as 'y'"):
            design(formula, frame, v=data.y.to_numpy())
    with pytest.warns(UserWarning, match="among the predictors, as 'y'"):
        arrays(frame.y, frame)


def test_grouping_by_terms_says_when_it_cannot_help(data):
    encoded = pd.get_dummies(data[["x", "g", "h"]], columns=["g"])
    options = ModelOptions(groups="terms")
    numbers = encoded.drop(columns="h")
    for X in (numbers, numbers.to_numpy(float)):
        with pytest.warns(UserWarning, match="has no effect"):
            from_arrays(data.y, X, options)
    with pytest.warns(UserWarning, match="'g_a', 'g_b', 'g_c' look like one factor"):
        from_formula("y ~ .", encoded.assign(y=data.y), {}, options)
    with pytest.raises(ValueError, match=r"one label for each\.$"):
        from_arrays(data.y, numbers, ModelOptions(groups=[1, 2]))
