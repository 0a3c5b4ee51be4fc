"""`bounds`, `hierarchy` and `exclusive`, from names to columns."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import pysubshrink as ss
from pysubshrink.model.holder import state_of

INF = np.inf


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 5)), columns=["y", "a", "b", "c", "d e"])
    return frame.assign(f=list("uvw") * 20, g=list("ppqq") * 15)


def constraints_of(model):
    return state_of(model).template.constraints


def parents_of(model):
    names = state_of(model).design.names
    parents = constraints_of(model).parents
    return {names[j]: {names[i] for i in own} for j, own in parents.items()}


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("a * b + c", {"a:b": {"a", "b"}}),
        ("b + a:b + a", {"a:b": {"a", "b"}}),
        ("a + a:b", {"a:b": {"a"}}),
        ("a + b + c + a:b + a:b:c", {"a:b": {"a", "b"}, "a:b:c": {"a:b", "c"}}),
        ("a * f", {"a:f[T.v]": {"a", "f[T.v]"}, "a:f[T.w]": {"a", "f[T.w]"}}),
        ("f + f:a", {"f[v]:a": {"f[T.v]"}, "f[w]:a": {"f[T.w]"}}),
        ("f * g", {f"f[T.{x}]:g[T.q]": {f"f[T.{x}]", "g[T.q]"} for x in "vw"}),
        ("C(g, Sum) * a", {"C(g, Sum)[S.p]:a": {"C(g, Sum)[S.p]", "a"}}),
        (
            "C(g, Treatment('q')) / a",
            {"C(g, Treatment('q'))[p]:a": {"C(g, Treatment('q'))[T.p]"}},
        ),
        (
            "bs(a, df=3) * b",
            {f"bs(a, df=3)[{j}]:b": {f"bs(a, df=3)[{j}]", "b"} for j in (1, 2, 3)},
        ),
        ("a + I(a**2) + I(a**3)", {"I(a ** 2)": {"a"}, "I(a ** 3)": {"I(a ** 2)"}}),
        ("a + np.square(a) + np.power(a, 500)", None),
        ("`d e` + I(`d e`**2) + np.exp(`d e`)", {"I(`d e` ** 2)": {"d e"}}),
        ("a + b + I(a * b)", {"I(a * b)": {"a", "b"}}),
        ("np.exp(a) + I(np.exp(a)**2)", {"I(np.exp(a) ** 2)": {"np.exp(a)"}}),
        ("poly(a, 3)", {f"poly(a, 3)[{j}]": {f"poly(a, 3)[{j - 1}]"} for j in (2, 3)}),
    ],
)
def test_parents_are_the_nearest_lower_order_columns(table, terms, expected):
    expected = expected or {"np.square(a)": {"a"}, "np.power(a, 500)": {"np.square(a)"}}
    data = table.assign(a=np.tanh(table["a"]))
    assert parents_of(ss.subshrink(f"y ~ {terms}", data, hierarchy="weak")) == expected


@pytest.mark.parametrize("seed", range(5))
def test_in_any_set_of_products_no_term_lies_between_a_parent_and_its_child(seed):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.normal(size=(20, 6)), columns=list("yabcde"))
    products = [set(c) for size in range(1, 6) for c in combinations("abcde", size)]
    terms = [term for term in products if rng.random() < 0.5]

    def name(term):
        return ":".join(sorted(term))

    expected = {
        name(child): {name(t) for t in terms if t < child and not any(t < u < child for u in terms)}
        for child in terms
    }
    model = ss.subshrink("y ~ " + " + ".join(map(name, terms)), data, hierarchy="strong")
    assert parents_of(model) == {child: own for child, own in expected.items() if own}


def test_a_pair_bounds_every_column_and_a_dict_those_that_it_names(table):
    found = constraints_of(ss.subshrink("y ~ a + f", table, keep="a", bounds=(0, None)))
    assert_array_equal([found.lower, found.upper], [[0] * 3, [INF] * 3])
    bounds = {"f": (-1, None), "f[T.w]": [-2, 3], "b:a": (None, 0)}
    found = constraints_of(ss.subshrink("y ~ a + f + a:b", table, bounds=bounds))
    assert_array_equal([found.lower, found.upper], [[-INF, -1, -1, -INF], [INF, INF, 3, 0]])


@pytest.mark.parametrize(
    ("exclusive", "expected"),
    [
        (["a", "f"], [[(0,), (2, 3)]]),
        ([["a", "b"], ("b", "f[T.w]")], [[(0,), (1,)], [(1,), (3,)]]),
        ([[["a", "b"], "f"]], [[(0, 1), (2, 3)]]),
    ],
)
def test_a_term_or_an_inner_list_is_one_rival(table, exclusive, expected):
    found = constraints_of(ss.subshrink("y ~ a + b + f", table, exclusive=exclusive))
    assert list(map(list, found.exclusive)) == expected


@pytest.mark.parametrize("kind", ["dense", "sparse", "dask"])
def test_every_kind_of_matrix_takes_constraints(table, kind):
    y, X = table["y"].to_numpy(), table[["a", "b", "c"]].to_numpy()
    if kind == "dask":
        da = pytest.importorskip("dask.array")
        y, X = da.from_array(y, 25), da.from_array(X, (25, 3))
    model = ss.SubsetShrinkage(
        y,
        sparse.csr_array(X) if kind == "sparse" else X,
        bounds={"x2": (0, 1)},
        hierarchy=("weak", {"x3": ["x1", "x2"]}),
        exclusive=[["x1", "x2"]],
    )
    found = state_of(model).problem.data.constraints
    assert_array_equal(found.upper, [INF, 1, INF])
    assert (found.hierarchy, found.parents) == ("weak", {2: (0, 1)})
    assert found.exclusive == (((0,), (1,)),)


def test_options_that_constrain_nothing_leave_the_model_free(table):
    free = {"bounds": (None, INF), "hierarchy": {"a": []}, "exclusive": []}
    assert constraints_of(ss.subshrink("y ~ a + b", table, **free)) is None
    with pytest.warns(UserWarning, match="hierarchy='strong' has no effect"):
        assert constraints_of(ss.subshrink("y ~ a + f:g", table, hierarchy="strong")) is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": (1, -1)}, "bounds cross: the lower, 1, is above the upper, -1"),
        ({"bounds": {"a": (0, np.nan)}}, "bounds for 'a' have a NaN"),
        ({"bounds": {"a": (INF, None)}, "keep": "a"}, "allow no finite value"),
        ({"bounds": {"f": (1, 2), "f[T.v]": (3, 4)}, "keep": "f"}, r"'f\[T.v\]' cross"),
        ({"bounds": {"a": (1, 2), "b": (1, 2)}, "keep": "a"}, "for 'b' do not allow 0"),
        ({"bounds": {"aa": (0, 1)}}, "bounds names 'aa'.*Did you mean 'a'"),
        ({"bounds": {"Intercept": (0, 1)}}, "bounds names 'Intercept'"),
        ({"bounds": {0: (0, 1)}}, "bounds takes names"),
        ({"bounds": 0}, "must be a pair"),
        ({"bounds": {0, 1}}, "must be a pair"),
        ({"bounds": [(0, 1), (0, 1)]}, "must be a pair"),
        ({"bounds": {"a": ("0", None)}}, "bounds for 'a' must be a pair"),
        ({"hierarchy": "Strong"}, "Use 'strong' or 'weak'"),
        ({"hierarchy": True}, "hierarchy must be"),
        ({"hierarchy": ("soft", {"a": "b"})}, "Use 'strong' or 'weak'"),
        ({"hierarchy": {"a": "z"}}, "hierarchy names 'z'"),
        ({"hierarchy": {"a": "a"}}, "circle: 'a' needs 'a'"),
        ({"hierarchy": {"a": "b", "b": "c", "c": "a"}}, "circle.*'a' needs 'b'"),
        ({"hierarchy": "strong", "keep": ["a:b", "a"]}, "'a:b' is kept.*needs 'b'"),
        ({"hierarchy": "weak", "keep": "a:b"}, "needs one of 'a', 'b'"),
        ({"exclusive": [["a", "z"]]}, "exclusive names 'z'"),
        ({"exclusive": "a"}, "two or more rivals"),
        ({"exclusive": [["a"], ["b"]]}, "two or more rivals"),
        ({"exclusive": ["a", ["b", "c"]]}, "list of lists"),
        ({"exclusive": {"a": "b"}}, "list of lists"),
        ({"exclusive": [["f", "f[T.v]"]]}, "share a column"),
        ({"exclusive": [["a", "b", "c"]], "keep": ["a", "c"]}, "'a' and 'c' are both kept"),
        ({"exclusive": ["f[T.v]", "f[T.w]"], "groups": "terms"}, "in one group"),
        ({"exclusive": ["a", "a:b"], "hierarchy": "strong"}, "'a:b' excludes 'a'"),
        ({"exclusive": ["a", "c"], "hierarchy": {"c": "b", "b": "a"}}, "'c' excludes 'a'"),
        ({"exclusive": ["a", "b", "a:b"], "hierarchy": "weak"}, "'a:b' excludes 'a', 'b'"),
    ],
)
def test_a_contradiction_is_named(table, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.subshrink("y ~ a * b + c + f", table, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"hierarchy": "strong", "exclusive": ["a", "b"]},
        {"hierarchy": "weak", "exclusive": ["a", "a:b"]},
        {"hierarchy": "weak", "keep": ["a", "a:b"]},
        {"exclusive": ["a", "f"], "keep": "f", "groups": "terms"},
    ],
)
def test_what_only_looks_like_a_contradiction_is_taken(table, options):
    assert constraints_of(ss.subshrink("y ~ a * b + f", table, **options)) is not None


def test_what_cannot_obey_is_refused_with_the_remedy(table):
    with pytest.raises(ValueError, match=r"has none.*hierarchy=\('weak', \{"):
        ss.SubsetShrinkage(table["y"], table[["a", "f"]], hierarchy="weak")
    model = ss.subshrink("y ~ a + b", table, bounds=(0, None))
    for fit in (model.fit, model.fit_path):
        with pytest.raises(ValueError, match="method='dfo' cannot obey"):
            fit(method="dfo")
