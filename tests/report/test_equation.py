"""A reader who has only the printed equation gets the model's predictions."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import pysubshrink as ss
from pysubshrink.cli import main
from tests import risk_cases

ODD = "dose (mg) <b>\n$x"
QUOTED = r'`(?:\\.|[^`\\])*`|"(?:\\.|[^"\\])*"|\{[^}]*\}'
KNOWN = {"ln": math.log, "exp": math.exp, "sqrt": math.sqrt, "mod": lambda a, b: a % b}
KNOWN |= {
    "true": True,
    "false": False,
    "floor": math.floor,
    "choose": lambda c, a, b: a if c else b,
}


def calculate(text, values, gaps=()):
    """Evaluate a line as a reader would. This knows nothing of the package."""
    held = {}

    def hold(match):
        word, key = match[0], f"held{len(held)}"
        if word[0] == '"':
            held[key] = json.loads(word)
        else:
            held[key] = values[word if word[0] == "{" else unquoted(word)]
        return key

    text = re.sub(rf"({QUOTED}|\w+) is missing", lambda m: str(unquoted(m[1]) in gaps), text)
    text = re.sub(QUOTED, hold, text).replace("[", "(").replace("]", ")").replace("^", "**")
    return eval(text.replace(" = ", " == ").replace("if(", "choose("), KNOWN | values | held)


def unquoted(name):
    if name[0] != "`":
        return name
    return re.sub(r"\\(.)", lambda m: "\n" if m[1] == "n" else m[1], name[1:-1])


def cells(lines):
    return [re.split(r"\s{2,}", line.strip()) for line in lines]


def curve(lines):
    def value(x):
        for condition, origin, *c in cells(lines[3:]):
            if condition == "any x" or eval(condition, {"x": x}):
                if origin == "undefined":
                    return math.nan
                return sum(float(v) * (x - float(origin)) ** power for power, v in enumerate(c))
        raise AssertionError(f"no row applies to {x}")

    return value


def by_hand(text, row):
    """The means, and then the survival or incidence at each time, from `text` alone."""
    blocks = [block.splitlines() for block in text.split("\n\n")]
    values, gaps = dict(row), [name for name, value in row.items() if pd.isna(value)]
    for first, *rest in blocks:
        if called := re.match(r"(f\d+)\(x\) =", first):
            values[called[1]] = curve([first, *rest])
        for line in rest if first.startswith("Fills") else ():
            name, fill = re.fullmatch(rf"  ({QUOTED}|\w+) = (.*)", line).groups()
            if unquoted(name) in gaps:
                values[unquoted(name)] = calculate(fill, {})
    etas = [" ".join(block) for block in blocks[2:] if re.match(r"eta\d* = ", block[0])]
    means = "\n".join(blocks[1]).replace("\n ", " ").splitlines()
    steps = [line for line in means if re.match(r"above\d+ = |denominator = ", line)]
    for lines in (etas, steps):
        pairs = (line.split(" = ", 1) for line in lines)
        values |= {called: calculate(formula, values, gaps) for called, formula in pairs}
    found = [calculate(line.rsplit(" = ", 1)[1], values) for line in means if line not in steps]
    for first, *rest in (
        block for block in blocks if " by time" in block[0] or " to time" in block[0]
    ):
        formula, _, centre = first.split(" = ", 1)[1].partition(", with centre = ")
        for line in cells(rest[1:]):
            stratum, own, _, chance = ["true", centre, *line] if centre else line
            if calculate(stratum, values):
                known = values | {"centre": float(own)}
                found.append(calculate(formula.replace("S0(t)", chance), known))
    return found


def recomputed(text, rows):
    return np.array([by_hand(text, row) for row in rows.to_dict("records")])


def table(n=150, seed=0, spread=1.0):
    rng = np.random.default_rng(seed)
    x, z, odd = rng.normal(size=(3, n)) * spread
    data = pd.DataFrame({"x": x, "z": np.exp(z / 2), ODD: odd, "eta": rng.normal(size=n)})
    data["g"] = rng.choice(["a", 'say "b"', "c = [1]"], n)
    data["site"], data["smokes"] = rng.choice([1, 2], n), rng.random(n) < 0.4
    data["far"], data["w"] = 1e7 + rng.normal(size=n), rng.integers(1, 4, n)
    signal = np.sin(x) + 0.3 * odd + 0.4 * (data["g"] == "a") + 0.5 * (data["far"] - 1e7)
    data["y"] = np.exp(signal / 2 + rng.normal(size=n) / 2)
    data["count"], data["time"] = rng.poisson(data["y"]), 10 * rng.exponential(1 / data["y"])
    data["status"] = (rng.random(n) < 0.7).astype(int)
    return data


def whole(formula, data=None, **options):
    """A fit with every column in it."""
    model = ss.subshrink(formula, table() if data is None else data, min_count=1, **options)
    return model.fit(k=len(model.fit(k=0, lam=0.1).params) - 1, lam=0.1)


pytestmark = pytest.mark.filterwarnings("ignore:.*is extended beyond")


@pytest.mark.parametrize(
    "terms",
    [
        "bs(x, df=5) + ns(log(z), df=3) + poly(eta, 4)",
        "cr(x, df=4, constraints='center') + cc(z, df=4, extrapolation='extend')",
        "bs(x, df=3, degree=0, extrapolation='zero') + bs(z, df=4, extrapolation='clip')",
        "bs(x, df=4, extrapolation='na') + poly(z, 3, raw=True)",
        "ns(x, df=2) * g + ns(x, df=2):poly(z, 2) + I(2 * ns(eta, df=2))",
        "C(g, Sum) * scale(x) + C(site) + smokes + I(center(z)**2) + I(eta - eta.mean())",
        "I((x > x.median()) & ~(z < 1)) + np.where(g == 'a', -x, x / (z * 2)) + x.clip(upper=1)",
        "I(-x**2 - (z - eta)) + log1p(z) + I(x // 2 + x % 2) + g.isin(['a', 'b']) + C(z > 1)",
        "far + x",
        "bs(far, df=4) + scale(far):x",
        "0 + g + g:x",
    ],
)
def test_the_text_alone_gives_predictions_within_and_beyond_the_training_range(terms):
    fit, new = whole(f"y ~ {terms}"), table(40, seed=1, spread=2.0)
    assert_allclose(recomputed(fit.equation(), new)[:, 0], fit.predict(new), rtol=2e-5, atol=2e-5)


def with_gaps(data):
    for j, name in enumerate(["x", "g", ODD]):
        data.loc[j::7, name] = np.nan
    return data


@pytest.mark.parametrize(
    ("response", "family"),
    [("status", "binomial"), ("count", "poisson"), ("count", "negative_binomial"), ("y", "gamma")],
)
def test_links_fills_offsets_and_odd_names_are_written_also_after_loading(
    response, family, tmp_path
):
    data, new = with_gaps(table()), with_gaps(table(30, seed=1))
    new.loc[3, "eta"] = np.nan  # it had no gap in fitting
    formula = f"{response} ~ ns(x, df=3) + g + Q({ODD!r}) + eta + offset(log(z))"
    fit = whole(formula, data, family=family, missing="impute", weights="w", cluster="time")
    assert "[x is missing]" in fit.equation()
    assert_allclose(recomputed(fit.equation(), new)[:, 0], fit.predict(new), rtol=1e-5)
    if family == "binomial":
        fit.save(tmp_path / "model.json")
        assert ss.load(tmp_path / "model.json").equation() == fit.equation()


@pytest.mark.parametrize("strata", ["", " + strata(site, g)"])
def test_survival_comes_from_the_text_even_with_a_column_far_from_zero(strata, tmp_path, capsys):
    fit = whole(f"Surv(time, status) ~ bs(x, df=4) + far + smokes{strata}", family="cox")
    new, times = table(30, seed=1), [0.5, 2, 7.25]
    text = fit.equation(times)
    found = recomputed(text.replace("relative risk = exp(eta)", "log = eta"), new)
    assert_allclose(found[:, 0], fit.predict(new, which="linear"), rtol=0, atol=1e-5)
    assert_allclose(found[:, 1:], fit.predict_survival(new, times), atol=1e-5)
    fit.save(path := str(tmp_path / "model.json"))
    assert main(["show", path, "--equation", "--times", "0.5", "2", "7.25"]) == 0
    assert capsys.readouterr().out == f"{text}\n"
    assert main(["show", path, "--times", "2"]) == 2
    assert "belong to --equation" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("response", "family"),
    [
        ("count", "tweedie"),
        ("grade", "ordinal"),
        ("kind", "multinomial"),
        ("cbind(y, time)", "mgaussian"),
    ],
)
def test_the_text_gives_the_mean_of_every_class_or_response(response, family):
    data, new = (
        with_gaps(rows).assign(eta1=rows["eta"], above1=rows["z"], denominator=rows["smokes"])
        for rows in (table(), table(20, seed=1))
    )
    data["grade"], data["kind"] = data["count"].clip(upper=3), [*"abcde", 'f = "1"'] * 25
    offset = " + offset(log(z))" * (family in ("tweedie", "ordinal"))
    formula = f"{response} ~ ns(x, df=2) + g + far + eta1 + above1 + denominator{offset}"
    model = ss.subshrink(formula, data, family=family, missing="impute", weights="w")
    fit = model.fit(k=10, lam=0.1)
    expected = pd.DataFrame(fit.predict(new))
    assert_allclose(recomputed(fit.equation(), new), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.filterwarnings("ignore:.*count as censored")
@pytest.mark.parametrize("family", ["cox", "fine_gray"])
def test_the_text_gives_survival_after_late_entry_and_cumulative_incidence(family):
    data = risk_cases.cohort(0)
    fit = risk_cases.model(family, data, "a + b + strata(site)").fit(k=2, lam=0.1)
    predict = fit.predict_survival if family == "cox" else fit.predict_risk
    found = recomputed(fit.equation([3, 6]), data)
    assert_allclose(found[:, 1:], predict(data, [3, 6]), atol=1e-5)


def test_default_times_are_round_and_within_the_follow_up():
    data = table().assign(time=lambda d: d["time"].clip(upper=27.3))
    text = whole("Surv(time, status) ~ x + z", data, family="cox").equation()
    assert re.findall(r"^  (\d+) +0\.\d+$", text, re.MULTILINE) == ["5", "10", "15", "20", "25"]


def test_a_released_cox_model_has_an_equation():
    folder = Path(__file__).parents[1] / "released/529a4aa/json"
    fit, rows = ss.load(folder / "fit_cox.json"), pd.read_csv(folder / "rows.csv")
    found = recomputed(fit.equation([0.5]), rows)
    assert_allclose(found[:, 1:], fit.predict_survival(rows, [0.5]), atol=1e-5)


def test_a_users_function_stands_as_it_is_and_its_spline_keeps_its_knots():
    def own(x):
        return np.tanh(x)

    data = table()
    fit = ss.subshrink("y ~ own(z) + ns(own(x), df=2)", data).fit(k=3, lam=0.1)
    new = data.head(20).assign(**{"{own(z)}": own(data["z"]), "{own(x)}": own(data["x"])})
    assert_allclose(recomputed(fit.equation(), new)[:, 0], fit.predict(new), rtol=1e-5)


def test_a_sparse_matrix_with_gaps_and_an_offset_from_a_vector():
    data = table()
    X = data[["x", "z"]].clip(lower=0.5).to_numpy() - 0.5
    X[::9] = np.nan
    model = ss.SubsetShrinkage(data["y"], sparse.csc_array(X), offset=data["eta"], missing="impute")
    fit = model.fit(k=3, lam=0.1)
    rows = pd.DataFrame(X, columns=["x1", "x2"]).assign(offset=data["eta"])
    assert_allclose(recomputed(fit.equation(), rows)[:, 0], fit.predict(), atol=1e-5)


def test_names_stay_text_and_bad_options_are_refused():
    fit = whole(f"y ~ Q({ODD!r}) + x")
    assert "`dose (mg) <b>\\n$x`" in repr(fit.equation())
    assert "<b>" not in fit.equation()._repr_html_()
    assert f"{abs(fit.params['x']):.3g} * x" in fit.equation(digits=3)
    with pytest.raises(ValueError, match="digits must be a whole number, 1 or more"):
        fit.equation(digits=0)
    with pytest.raises(ValueError, match="not available for family='gaussian'"):
        fit.equation([5])
