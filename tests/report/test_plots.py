"""Pictures show the fit's own numbers, on the axes given, with names as plain text."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pysubshrink as ss

BAD_MATH = "$a^$"  # drawing it as mathtext raises
LONG, LONG_CUT = "c" * 90, "c" * 13 + "…" + "c" * 14
LAMS = [8, 2, 0.5, 0]


@pytest.fixture
def X():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(80, 4)) * [1, 10, 0.1, 1]
    return pd.DataFrame(values, [f"row {i}" for i in range(80)], [BAD_MATH, "_b", LONG, "d"])


@pytest.fixture
def y(X):
    noise = np.random.default_rng(1).normal(size=len(X))
    return (3 * X[BAD_MATH] - 0.1 * X["_b"] + noise).rename("$y^$")


@pytest.fixture
def model(y, X):
    return ss.SubsetShrinkage(y, X)


@pytest.fixture
def fit(model):
    return model.fit(lams=LAMS, cv=3)


def drawn(subject, *arguments, **options):
    ax = Figure().subplots()
    assert subject.plot(*arguments, ax=ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line_named(ax, name):
    """The line that a reader finds from the legend, by its colour and dashes."""
    key = ax.get_legend().legend_handles[legend_of(ax).index(name)]
    style = key.get_color(), key.get_linestyle()
    (line,) = (line for line in ax.lines if (line.get_color(), line.get_linestyle()) == style)
    return line


def star_of(ax):
    (star,) = (line for line in ax.lines if line.get_marker() == "*")
    return star.get_xydata()[0].tolist()


def assert_coefficients(ax, places, fits, y, X):
    """Each column in use has a line through its coefficients, in units of sd(y) / sd(x)."""
    table = pd.DataFrame([fit.params[X.columns] * X.std() / y.std() for fit in fits])
    table = table.loc[:, table.any()].rename(columns={LONG: LONG_CUT})
    assert set(legend_of(ax)) - {"this fit"} == set(table)
    for name, values in table.items():
        line = line_named(ax, name)
        assert line.get_xdata() == pytest.approx(places)
        assert line.get_ydata() == pytest.approx(values.to_numpy(), abs=1e-7)
    assert ax.get_ylabel() == "standardised coefficient"


def test_the_error_curve_has_the_least_error_of_each_k_with_its_standard_error(fit):
    ax = drawn(fit, "error")
    best = fit.tuning.sort_values("error").drop_duplicates("k").sort_values("k")
    assert ax.lines[0].get_xydata() == pytest.approx(best[["k", "error"]].to_numpy())
    band = pd.DataFrame(ax.collections[0].get_paths()[0].vertices).groupby(0)[1]
    assert band.min().tolist() == pytest.approx((best.error - best.se).tolist())
    assert band.max().tolist() == pytest.approx((best.error + best.se).tolist())
    assert star_of(ax) == pytest.approx([fit.k, best.error.min()])
    assert f"chosen: k={fit.k}, λ={fit.lam:g}" in legend_of(ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("k", "cross-validated mean squared error")


def test_with_k_given_the_error_curve_runs_along_lam(model):
    fit = model.fit(k=2, lams=LAMS, select="bic")
    ax = drawn(fit, "error")
    cells = fit.tuning.sort_values("lam")[["lam", "error"]]
    assert ax.lines[0].get_xydata() == pytest.approx(cells.to_numpy())
    assert star_of(ax) == pytest.approx([fit.lam, cells.error.min()])
    assert not ax.collections  # BIC has no standard error
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("λ", "BIC")


def test_the_surface_has_each_error_in_the_tile_at_its_k_and_lam(fit):
    ax = drawn(fit, "surface")
    (mesh,) = ax.collections
    corners, tiles = mesh.get_coordinates(), mesh.get_array()
    assert tiles.count() == len(fit.tuning)
    for cell in fit.tuning.itertuples():
        column = np.searchsorted(corners[0, :, 0], cell.k, side="right") - 1
        row = np.searchsorted(corners[:, 0, 1], cell.lam, side="right") - 1
        assert tiles[row, column] == cell.error
    assert star_of(ax) == [fit.k, fit.lam]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("k", "λ")
    assert mesh.colorbar.ax.get_ylabel() == "cross-validated mean squared error"


def test_the_path_of_a_fit_along_k_has_the_fits_at_its_lam(model, y, X):
    ax = drawn(model.fit(k=2, lam=0.5), "path_k")
    assert_coefficients(ax, range(5), [model.fit(k=k, lam=0.5) for k in range(5)], y, X)
    assert line_named(ax, "this fit").get_xdata() == [2, 2]
    assert (ax.get_xlabel(), ax.get_title()) == ("k", "Coefficients at λ=0.5")


def test_the_path_of_a_fit_along_lam_has_the_fits_at_its_k(model, y, X):
    ax = drawn(model.fit(k=2, lam=0.5), "path_lam")
    lams = line_named(ax, BAD_MATH).get_xdata()
    assert 0.5 in lams
    assert_coefficients(ax, lams, [model.fit(k=2, lam=lam) for lam in lams], y, X)
    assert line_named(ax, "this fit").get_xdata() == [0.5, 0.5]
    assert (ax.get_xlabel(), ax.get_title()) == ("λ", "Coefficients at k=2")


@pytest.mark.parametrize("lam", [2, 1.25], ids=["on the grid", "off the grid"])
def test_a_path_is_drawn_along_k_at_the_lam_given(model, y, X, lam):
    ax = drawn(model.fit_path(k_max=3, lams=LAMS), lam=lam)
    assert_coefficients(ax, range(4), [model.fit(k=k, lam=lam) for k in range(4)], y, X)
    assert "this fit" not in legend_of(ax)


@pytest.mark.parametrize(("options", "k"), [({"k": 1}, 1), ({}, 3)])
def test_a_path_is_drawn_along_lam_at_the_k_given_or_its_largest(model, y, X, options, k):
    ax = drawn(model.fit_path(k_max=3, lams=LAMS), **options)
    assert_coefficients(ax, LAMS, [model.fit(k=k, lam=lam) for lam in LAMS], y, X)
    assert ax.get_xscale() == "symlog"  # a log scale would lose λ = 0


def test_the_sixteen_largest_coefficients_are_named_and_the_rest_are_counted():
    X = np.random.default_rng(0).normal(size=(400, 20))
    fit = ss.SubsetShrinkage(X @ np.arange(20, 0, -1) ** 2, X, penalty="none").fit(k=20)
    names = legend_of(drawn(fit, "path_k"))
    assert names == [*(f"x{j}" for j in range(1, 17)), "4 more", "this fit"]


def test_the_residual_plot_has_every_row_and_labels_the_three_largest(fit, y, X):
    ax = drawn(fit, "residuals")
    points = pd.DataFrame({"fitted": fit.predict(X), "resid": y - fit.predict(X)})
    assert np.asarray(ax.collections[0].get_offsets()) == pytest.approx(points.to_numpy())
    largest = points.loc[points.resid.abs().nlargest(3).index]
    assert [text.get_text() for text in ax.texts] == list(largest.index)
    assert np.array([text.xy for text in ax.texts]) == pytest.approx(largest.to_numpy())
    quarters = points.groupby(pd.qcut(points.fitted, 4), observed=True).mean()
    assert line_named(ax, "local mean").get_xydata() == pytest.approx(quarters.to_numpy())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("fitted $y^$", "residual")


def test_a_residuals_area_follows_its_weight_and_weight_zero_is_left_out(y, X):
    weights = np.arange(len(y)) % 3
    fit = ss.SubsetShrinkage(y, X, weights=weights).fit(k=2, lam=0)
    (points,) = drawn(fit, "residuals").collections
    assert points.get_offsets()[:, 1].tolist() == pytest.approx(fit.resid[weights > 0].tolist())
    assert points.get_sizes() / points.get_sizes().min() == pytest.approx(weights[weights > 0])


def test_the_default_is_the_error_or_the_residuals_if_nothing_was_tuned(model, fit):
    assert drawn(fit).get_ylabel() == "cross-validated mean squared error"
    assert drawn(model.fit(k=2, lam=0)).get_ylabel() == "residual"


@pytest.mark.parametrize("top", [3, 4])
def test_each_bar_has_the_frequency_and_the_role_of_the_name_beside_it(y, X, top):
    fit = ss.SubsetShrinkage(y, X, keep="d").fit(k=2, lam=0)
    stability = fit.stability(n_subsamples=10, n_jobs=1)
    ax = drawn(stability, top=top)
    name_at = {label.get_position()[1]: label.get_text() for label in ax.get_yticklabels()}
    bars = {
        name_at[round(bar.get_center()[1])]: (bar.get_width(), group.get_label())
        for group in ax.containers
        for bar in group
    }
    roles = {"d": "kept", BAD_MATH: "in the fit", "_b": "in the fit", LONG_CUT: "not in the fit"}
    shown = stability.frequency.rename({LONG: LONG_CUT}).head(top)
    assert bars == {name: (frequency, roles[name]) for name, frequency in shown.items()}
    assert ("the top 3 of 4" in ax.get_title()) == (top == 3)


def labelled(ax, start):
    (line,) = (line for line in ax.lines if line.get_label().startswith(start))
    return line


def test_the_error_curve_marks_the_cells_that_each_rule_chooses():
    model = ss.subshrink("y ~ .", ss.datasets.load_diabetes())
    least, simple = (model.fit(lams=LAMS, cv=5, rule=rule) for rule in ("min", "1se"))
    ax, best = drawn(simple, "error"), least.tuning.sort_values("error").iloc[0]
    assert simple.k < least.k
    assert labelled(ax, "minimum:").get_xydata()[0] == pytest.approx([least.k, best.error])
    assert labelled(ax, "minimum + 1").get_ydata()[0] == pytest.approx(best.error + best.se)
    assert labelled(ax, "one-standard-error").get_xydata()[0].tolist() == star_of(ax)
    assert star_of(ax)[0] == simple.k


def test_the_null_error_is_stated_but_does_not_set_the_scale(fit):
    ax, errors = drawn(fit, "error"), fit.tuning.groupby("k")["error"].min()
    bottom, top = ax.get_ylim()
    assert bottom < errors[2:].min() < errors[2:].max() < top < errors[0] / 2
    arrows = labelled(ax, f"off the scale: {errors[0]:.4g} at k=0")
    assert arrows.get_xdata().tolist() == errors.index[errors > top].tolist()


@pytest.mark.parametrize("case", ["plain", "weights", "sparse", "binomial", "dask"])
def test_a_group_has_one_line_at_the_spread_of_its_effect(y, X, case):
    X = X.assign(_b=X["_b"] + 9 * X[BAD_MATH] + 50).set_axis(list("abcd"), axis=1)
    weights = 1 + np.arange(len(y)) % 3 * (case == "weights")
    options = {"groups": ["pair", "pair", "c", "d"]}
    if case == "dask":
        lazy = pytest.importorskip("dask.dataframe").from_pandas(X.assign(y=y), 2)
        model = ss.subshrink("y ~ .", lazy, **options)
    elif case == "binomial":
        model = ss.SubsetShrinkage(y > y.median(), X, family="binomial", **options)
    else:
        given = X.astype(pd.SparseDtype(float, 0)) if case == "sparse" else X
        model = ss.SubsetShrinkage(y, given, weights=weights, **options)
    ax = drawn(model.fit_path(k_max=3, lams=[0.1]))
    unit = 1 if case == "binomial" else np.repeat(y, weights).std(ddof=0)
    assert {"pair", "d"} <= set(legend_of(ax)) <= {"pair", "c", "d"}
    for name, own in {"pair": ["a", "b"], "d": ["d"]}.items():
        effects = [X[own] @ model.fit(k=k, lam=0.1).params[own] for k in range(4)]
        spreads = [np.repeat(effect, weights).std(ddof=0) / unit for effect in effects]
        assert line_named(ax, name).get_ydata() == pytest.approx(spreads, abs=1e-5)
    assert ax.get_ylabel().startswith("sd of the group's effect")


def test_inference_has_each_interval_and_an_arrow_for_an_infinite_bound(model):
    tests = model.fit(k=3, lam=0).inference(n_splits=9, n_jobs=1)
    ax, table = drawn(tests, alpha=0.01), tests.summary_frame(0.01).rename({LONG: LONG_CUT})
    table = table.loc[[label.get_text() for label in ax.get_yticklabels()]]
    assert len(table) == 4
    assert table.pvalue.is_monotonic_increasing
    bounds = table[["ci_lower", "ci_upper"]].to_numpy()
    ends = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert ends == pytest.approx(np.where(np.isinf(bounds), ax.get_xlim(), bounds))
    marks = {line.get_marker(): line for line in ax.lines}
    assert marks["s"].get_xdata().tolist() == table.coef.tolist()
    assert marks[">"].get_ydata().tolist() == np.flatnonzero(np.isinf(table.ci_upper)).tolist()
    assert len(drawn(tests, top=1).get_yticklabels()) == 1


def test_a_large_group_does_not_crowd_the_others_out_of_the_inference_plot(y, X):
    fit = ss.SubsetShrinkage(y, X, groups=["big", "small", "big", "big"]).fit(k=2, lam=0)
    ax = drawn(fit.inference(n_splits=3, n_jobs=1), top=2)
    assert [label.get_text() for label in ax.get_yticklabels()] == [BAD_MATH, "_b"]
    assert all("group's p=" in label.get_text() for label in ax.child_axes[0].get_yticklabels())
