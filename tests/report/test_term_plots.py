"""The picture of a term shows what `predict` gives as its predictor moves."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pysubshrink as ss

BAD_MATH = "$a^$"  # drawing it as mathtext raises


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 300
    frame = pd.DataFrame(
        {
            "age": rng.uniform(20, 80, n),
            "dose": rng.uniform(1, 9, n),
            "noise": rng.normal(size=n),
            "site": rng.choice([BAD_MATH, "_b", "c", "d"], n),
            "sex": rng.choice(["f", "m"], n),
            "w": rng.integers(0, 3, n),
        }
    )
    signal = 4 * np.sin(frame.age / 10) + 0.3 * frame.dose + 3 * (frame.site == "c")
    frame["y"] = signal + 0.3 * rng.normal(size=n)
    frame["event"] = rng.random(n) < 1 / (1 + np.exp(1 - signal / 2))
    frame["count"] = rng.poisson(np.exp(signal / 5))
    frame["time"] = rng.exponential(np.exp(-signal / 5))
    return frame


def full(formula, data, **options):
    return ss.subshrink(formula, data, min_count=1, **options).fit(k=60, lam=0.01)


def drawn(fit, term):
    ax = Figure().subplots()
    assert fit.plot("terms", term=term, ax=ax) is ax
    ax.figure.draw_without_rendering()
    return ax


def curves(ax):
    return [line.get_data() for line in ax.lines if line.get_linewidth() == 2]


def points(ax):
    return [line.get_ydata() for line in ax.lines if line.get_markersize() == 5.5]


def ticks(ax):
    return [" ".join(label.get_text().split()) for label in ax.get_xticklabels()]


def linear(fit, data, **moved):
    """The linear predictor of the first row, with some of its values changed."""
    rows = data.iloc[[0] * max(np.size(values) for values in moved.values())]
    return fit.predict(rows.assign(**moved), which="linear").to_numpy()


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("y ~ bs(age, df=6)", "gaussian"),
        ("y ~ age + I(age**2) + np.log(age) + I(age > 50)", "gaussian"),
        ("event ~ poly(age, 3)", "binomial"),
        ("count ~ cr(age, df=4) + offset(noise)", "poisson"),
        ("Surv(time, event) ~ bs(age, df=4)", "cox"),
    ],
)
def test_a_variables_terms_make_one_curve_that_averages_zero(data, formula, family):
    fit = full(f"{formula} + dose + site", data, family=family, weights="w")
    ax, used = drawn(fit, "age"), data[data.w > 0]
    ((x, effect),) = curves(ax)
    mean = np.average(linear(fit, data, age=used.age.to_numpy()), weights=used.w)
    assert (x[0], x[-1]) == (used.age.min(), used.age.max())
    assert effect == pytest.approx(linear(fit, data, age=x) - mean)
    (rug,) = (line for line in ax.lines if line.get_marker() == "|")
    assert rug.get_xdata().tolist() == sorted(used.age)
    assert ax.get_xlabel() == "age"
    assert bool(ax.collections) == (family == "gaussian")


def test_partial_residuals_are_the_curve_plus_the_residuals_of_the_rows_used(data):
    gappy = data.assign(dose=data.dose.mask(data.index < 7))
    fit = full("y ~ bs(age, df=6) + dose", gappy)
    ages = data.age[7:].to_numpy()
    effect = linear(fit, data, age=ages)
    expected = np.c_[ages, effect - effect.mean() + fit.resid]
    assert np.asarray(drawn(fit, "age").collections[0].get_offsets()) == pytest.approx(expected)


def test_a_factor_has_every_level_with_its_rows_and_the_unselected_at_zero(data):
    fit = ss.subshrink("y ~ bs(age, df=6) + site", data, keep="age").fit(k=1, lam=0)
    ax, rows = drawn(fit, "site"), data.site.value_counts()
    assert points(ax)[0].tolist() == [0, 0, fit.params["site[T.c]"], 0]
    others = [f"{level} ({rows[level]})" for level in ("_b", "c", "d")]
    assert ticks(ax) == [f"{BAD_MATH} ({rows[BAD_MATH]}, ref.)", *others]


@pytest.mark.parametrize(("coding", "reference"), [("Sum", []), ("Treatment('c')", ["c"])])
def test_other_contrasts_give_the_differences_between_levels(data, coding, reference):
    fit = full(f"y ~ age + C(site, {coding})", data)
    ax, expected = drawn(fit, "site"), linear(fit, data, site=sorted(set(data.site)))
    assert np.diff(points(ax)[0]) == pytest.approx(np.diff(expected))
    assert [text.split()[0] for text in ticks(ax) if "ref." in text] == reference


def test_of_many_levels_the_selected_ones_are_shown():
    level = np.repeat(np.arange(50), 4)
    frame = pd.DataFrame({"g": level, "y": 5.0 * (level == 49)})
    ax = drawn(ss.subshrink("y ~ C(g)", frame, min_count=1).fit(k=1, lam=0), "g")
    assert dict(zip(ticks(ax), points(ax)[0], strict=True))["49 (4)"] == pytest.approx(5)
    assert ax.get_title() == "30 of 50 levels"


def test_an_interaction_has_a_line_per_level_over_that_levels_rows(data):
    data = data[(data.site != "d") | (data.age < 50)]
    fit = full("y ~ site * bs(age, df=4) + dose", data)
    ax, levels = drawn(fit, "age"), sorted(set(data.site))
    assert [text.get_text() for text in ax.get_legend().get_texts()] == levels
    gaps = [y - linear(fit, data, age=x, site=s) for (x, y), s in zip(curves(ax), levels)]  # noqa: B905
    assert np.nanstd(gaps) < 1e-9
    x, y = curves(ax)[-1]
    assert np.isnan(y[x > 51]).all()


def test_two_numbers_interact_at_quantiles_with_a_third_predictor_held(data):
    fit = full("y ~ age * dose + age * sex", data)
    ax, sex = drawn(fit, "age:dose"), data.sex.mode()[0]
    doses = np.quantile(data.dose, [0.1, 0.5, 0.9], method="inverted_cdf")
    lines = zip(curves(ax), doses, strict=True)
    assert np.std([y - linear(fit, data, age=x, dose=d, sex=sex) for (x, y), d in lines]) < 1e-9
    assert ax.get_xlabel() == f"age\nat sex = {sex}"


def test_two_factors_have_a_point_for_each_pair(data):
    fit = full("y ~ sex * site", data)
    cells = np.array([linear(fit, data, site=sorted(set(data.site)), sex=s) for s in "fm"])
    assert np.array(points(drawn(fit, "sex"))) == pytest.approx(cells - cells[0, 0])


@pytest.mark.parametrize("term", ["np.log(age / dose)", "age.rank()", "gappy.fillna(0)"])
def test_what_is_no_function_of_one_number_is_drawn_against_its_own_value(data, term):
    fit = full(f"y ~ {term}", data.assign(gappy=data.age.mask(data.w == 0)))
    ax = drawn(fit, term)
    ((x, effect),) = curves(ax)
    assert np.diff(effect) / np.diff(x) == pytest.approx(fit.params[term])
    assert ax.get_xlabel() == term


@pytest.mark.parametrize("sparse", [False, True])
def test_a_matrix_has_its_nine_largest_effects_in_order(sparse):
    from scipy.sparse import csc_array

    X = np.random.default_rng(0).normal(size=(400, 12))
    y, X = X @ 1.5 ** np.arange(12), X * 10.0 ** -np.arange(12) * 1e5
    fit = ss.SubsetShrinkage(y, csc_array(X) if sparse else X).fit(k=12, lam=0)
    figure = fit.plot("terms").figure
    assert [ax.get_xlabel() for ax in figure.axes] == [f"x{j}" for j in range(12, 3, -1)]
    assert figure.get_suptitle() == "The 9 largest of 12 effects"
    ((x, effect),) = curves(figure.axes[0])
    assert effect == pytest.approx(fit.params["x12"] * (x - X[:, -1].mean()))
    assert [ax.get_xlabel() for ax in fit.plot(term=["x1", "x2"]).figure.axes] == ["x1", "x2"]


def test_a_pickle_plots_alike_and_one_without_predictors_says_so(data):
    fit = full("y ~ bs(age, df=4)", data)
    copy = pickle.loads(pickle.dumps(fit))
    assert np.array_equal(curves(drawn(copy, "age")), curves(drawn(fit, "age")))
    training = copy._state.training
    copy._state.training = replace(training, design=replace(training.design, predictors=None))
    with pytest.warns(UserWarning, match="Fit it again"):
        figure = copy.plot("terms").figure
    assert sorted(ax.get_xlabel() for ax in figure.axes) == fit.selected


def test_what_cannot_be_drawn_is_refused_by_name(data, tmp_path):
    model = ss.subshrink("y ~ age + dose + noise", data)
    fit = model.fit(k=2, lam=0)
    fit.save(tmp_path / "fit.json")
    for call, message in [
        (lambda: fit.plot("terms", term="noise"), "'noise' is not in this fit"),
        (lambda: fit.plot("terms", term="agee"), "Did you mean 'age'"),
        (lambda: fit.plot("residuals", term="age"), "term is for kind='terms'"),
        (lambda: fit.plot("terms", ax=Figure().subplots()), "One ax holds one term"),
        (lambda: model.fit(k=0, lam=0).plot("terms"), "No column is selected"),
        (lambda: ss.load(tmp_path / "fit.json").plot("terms"), "needs the training data"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
