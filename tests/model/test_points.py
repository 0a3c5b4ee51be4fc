"""A card of points, against brute force, statsmodels, and a reader who has only its text."""

import pickle
import re
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import sparse
from scipy.special import expit

from pysubshrink import SubsetShrinkage, load, subshrink
from pysubshrink.cli import main
from pysubshrink.fitting.points.cuts import best_starts, roundest

SURVIVAL = "Surv(time, event) ~ "


def patients(n=400, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(
        {
            "age": rng.uniform(30, 90, n).round(),
            "year": 1e6 + rng.normal(size=n),
            "marker": rng.lognormal(size=n),
            "smoker": rng.integers(2, size=n),
            "stage": rng.choice(["I", "II", "III"], n),
            "site": rng.choice(["a", "b"], n),
            "w": rng.integers(1, 4, n),
        }
    )
    eta = 0.05 * (data.age - 60) + data.smoker + 1.2 * (data.stage == "III") - 1
    eta += 0.7 * (data.year - 1e6) - 0.6 * np.log(data.marker)
    time = rng.exponential(np.exp(-eta))
    return data.assign(
        y=1 * (rng.random(n) < expit(eta)), time=time.clip(0, 5), event=1 * (time < 5)
    )


def card_for(formula, data, k=4, **options):
    family = "cox" if formula.startswith("Surv") else "binomial"
    return subshrink(formula, data, family=family, **options).fit(k=k, lam=0.1).points()


def meets(value, condition):
    """As a reader would take the words."""
    if pd.isna(value) or condition == "missing":
        return pd.isna(value) and condition.endswith("missing")
    condition = condition.removesuffix(", or missing")
    if isinstance(value, str):
        return value in condition.split(", ")
    if found := re.fullmatch(r"(?:(?:>= )?([-\d.e+]+))?(?: to )?(?:< (\S+))?", condition):
        return float(found[1] or "-inf") <= value < float(found[2] or "inf")
    return {"yes": value == 1, "any": True}[condition]


def by_hand(score, data):
    totals = np.zeros(len(data))
    for term, condition, points in score.to_frame().itertuples(index=False):
        parts = re.findall(r"(\w+) \((.*?)\)", condition) if ":" in term else [(term, condition)]
        totals += points * np.all([[meets(v, c) for v in data[name]] for name, c in parts], axis=0)
    return totals


@pytest.mark.parametrize(
    "terms",
    [
        "cr(age, df=3) + np.log(marker) + year + smoker + stage",
        "age + C(stage, Poly) + site:year + smoker:site",
    ],
)
def test_the_text_alone_gives_the_predictions_with_gaps_and_after_loading(terms, tmp_path):
    data, new = patients(), patients(60, seed=1)
    data.loc[data.index[data.y == 1][:40], "age"] = np.nan
    new.loc[:9, "age"], new.loc[5:14, "stage"] = np.nan, None
    score = card_for(f"y ~ {terms}", data, k=6, missing="impute")
    card = score.to_frame()
    assert {"age", "stage"} <= set(card.term)
    assert "missing" in set(card.condition)
    assert card.points.abs().max() <= 5
    assert card.query("term == 'age' and condition != 'missing'").shape[0] <= 4
    score.save(tmp_path / "card.json")
    for one in (score, load(tmp_path / "card.json"), pickle.loads(pickle.dumps(score))):
        assert str(one) == str(score)
        np.testing.assert_array_equal(one.totals(new), by_hand(score, new))
        np.testing.assert_allclose(one.predict(new), score.risks.risk[by_hand(score, new)])
    np.testing.assert_allclose(score.predict(), score.predict(data))


def test_the_risks_and_the_cost_are_those_of_a_weighted_glm_on_the_total():
    data = patients()
    score = card_for("y ~ age + year + smoker + stage", data, weights="w")
    X = sm.add_constant(by_hand(score, data))
    glm = sm.GLM(data.y, X, sm.families.Binomial(), freq_weights=data.w).fit()
    np.testing.assert_allclose(score.predict(data), glm.fittedvalues, atol=1e-5)
    assert f"to {glm.deviance:,.1f}." in " ".join(str(score).split())
    repeated = card_for("y ~ age + year + smoker + stage", data.loc[data.index.repeat(data.w)])
    pd.testing.assert_frame_equal(repeated.to_frame(), score.to_frame())


def test_a_stratified_cox_card_has_the_slope_and_the_risks_of_phreg(tmp_path):
    data = patients().query("time < 5")
    fit = subshrink(SURVIVAL + "age + smoker + stage + strata(site)", data, family="cox")
    score = fit.fit(k=3, lam=0.1).points(times=[0.5, 1])
    totals = by_hand(score, data)
    cox = sm.PHReg(data.time, totals[:, None], data.event, strata=data.site).fit()
    np.testing.assert_allclose(score.predict(data, which="linear"), cox.params * totals, atol=1e-3)
    in_b, risks = data.site == "b", np.exp(cox.params * totals)
    hazard = sum(1 / risks[in_b & (data.time >= t)].sum() for t in data.time[in_b] if t <= 1)
    assert score.risks.loc[("b", 0), 1] == pytest.approx(1 - np.exp(-hazard), rel=1e-3)
    score.save(tmp_path / "card.json")
    found = load(tmp_path / "card.json").predict_risk(data, [0.5, 1])
    np.testing.assert_allclose(found, score.risks.loc[list(zip(data.site, totals, strict=True))])
    assert len(score.plot("risks").lines) == 4


def test_the_card_is_the_best_of_all_subsets_and_all_points():
    rng = np.random.default_rng(3)
    X = (rng.random((300, 4)) < 0.4) * 1.0
    y = 1 * (rng.random(300) < expit(X @ [1.4, -0.9, 0.8, 0.7] - 1))
    cards = [
        p for p in product(range(-2, 3), repeat=4) if np.count_nonzero(p) == 2 and p > (0,) * 4
    ]
    best = max(sm.Logit(y, sm.add_constant(X @ p)).fit(disp=0).llf for p in cards)
    for given in (X, sparse.csr_array(X)):
        score = SubsetShrinkage(y, given, family="binomial", penalty="none").fit(k=2).points(2)
        risk = score.predict(given)
        assert np.log(np.where(y, risk, 1 - risk)).sum() == pytest.approx(best)


def test_the_ranges_are_the_best_of_all_ways_to_join_cells():
    rng = np.random.default_rng(0)
    sums, weights = rng.normal(size=8), rng.uniform(1, 2, 8)

    def gain(starts):
        return (
            np.add.reduceat(sums, [0, *starts]) ** 2 / np.add.reduceat(weights, [0, *starts])
        ).sum()

    assert tuple(best_starts(sums, weights, 3, 0)) == max(combinations(range(1, 8), 2), key=gain)
    ends = [(44, 47, 46), (0.012, 0.031, 0.017), (-3, 2, 1), (1e6, 1e6 + 0.7, 1e6 + 0.4)]
    assert [roundest(*one) for one in ends] == [45, 0.02, 0, 1000000.5]


def test_a_step_at_a_round_value_is_found_behind_a_logarithm():
    data = patients()
    data["y"] = 1 * (np.random.default_rng(1).random(400) < np.where(data.age >= 60, 0.9, 0.1))
    score = subshrink("y ~ np.log(age)", data, family="binomial").fit(k=1, lam=0.1).points(bins=2)
    assert score.to_frame().to_numpy().tolist() == [["age", "< 60", 0], ["age", ">= 60", 1]]


def test_bounds_kept_columns_exclusion_and_hierarchy_hold():
    data = patients()
    bounds = {"marker": (0, None), "smoker": (0, 0.4), "age": (0, None)}
    options = {"bounds": bounds, "keep": ["marker", "smoker"], "exclusive": [["age", "year"]]}
    score = card_for("y ~ age + year + marker + smoker + stage", data, **options)
    points = score.to_frame().groupby("term").points
    assert points.is_monotonic_increasing["marker"]
    assert len({"age", "year"} & set(points.groups)) == 1
    etas = [score.predict(data.assign(smoker=value), which="linear") for value in (0, 1)]
    assert 0 < (etas[1] - etas[0]).max() <= 0.4 + 1e-9
    forced = card_for("y ~ age + marker", data, keep=["marker"], bounds={"marker": (0.1, 0.3)})
    assert forced.to_frame().query("term == 'marker'").points.iloc[-1] > 0
    data["y"] = 1 * (
        np.random.default_rng(1).random(400) < 0.1 + 0.8 * data.smoker * (data.site == "b")
    )
    score = card_for("y ~ smoker * site + age", data, k=3, hierarchy="strong")
    assert set(score.to_frame().term) == {"smoker", "site", "smoker:site"}


@pytest.mark.parametrize("left", ["y ~ ", SURVIVAL])
def test_each_fold_is_predicted_by_the_card_of_the_other_rows(left):
    data, formula = patients(200), left + "np.log(age) + smoker + stage"
    options = {"family": "binomial" if left[0] == "y" else "cox", "penalty": "none"}
    score = subshrink(formula, data, cluster=np.arange(200) // 2, **options).fit(k=2).points()
    horizon, column = (None, "model") if left[0] == "y" else (1, "risk")
    found = score.assess(cv=2, horizon=horizon, n_jobs=1).predictions
    new = data[found.fold == 0]
    own = subshrink(formula, data[found.fold != 0], **options).fit(k=2).points()
    expected = own.predict_risk(new, 1)[1] if horizon else own.predict(new)
    np.testing.assert_allclose(found[column][new.index], expected, atol=1e-4)
    np.testing.assert_allclose(own.assess(new, horizon=horizon).predictions[column], expected)


def test_imputations_that_are_all_alike_give_the_card_of_one():
    data, formula = patients(200), SURVIVAL + "np.log(age) + stage"
    one, two = card_for(formula, data, k=2), card_for(formula, [data, data], k=2)
    pd.testing.assert_frame_equal(one.risks, two.risks, atol=1e-4)
    np.testing.assert_allclose(two.totals(), one.totals(data))


def test_a_card_without_lines_gives_every_row_the_share_of_events():
    data = patients(100)
    score = card_for("y ~ age", data, k=0)
    np.testing.assert_allclose(score.predict(data), data.y.mean())
    assert "No variable earns a point" in str(score)
    assert not score.plot().patches


def test_what_can_have_no_card_or_no_total_is_refused_or_left_out():
    data = patients(100)
    fit = subshrink("y ~ age + smoker", data, family="binomial", keep=["smoker"]).fit(k=1, lam=0.1)
    refused = {
        "family='gaussian'": subshrink("y ~ age", data).fit(k=1, lam=0.1).points,
        "with an offset": lambda: card_for("y ~ age", data, offset="w"),
        "with an intercept": lambda: card_for("y ~ age - 1", data),
        "times needs": lambda: fit.points(times=1),
        "bins must be": lambda: fit.points(bins=1),
        "max_points must be": lambda: fit.points(max_points=0),
        "yes or no": lambda: fit.points().predict(data.assign(smoker=2)),
    }
    for words, call in refused.items():
        with pytest.raises(ValueError, match=words):
            call()
    with pytest.warns(UserWarning, match="separate the outcomes"):
        card_for("y ~ age", data.assign(y=data.age >= 60), k=1)
    assert fit.points().predict(data.assign(age=np.nan)).isna().all()


def test_the_shell_makes_saves_shows_and_applies_a_card(tmp_path, capsys):
    data, table, saved = patients(200), str(tmp_path / "data.csv"), str(tmp_path / "card.json")
    data.to_csv(table, index=False)
    formula, flags = "y ~ log(age) + stage", "--family binomial --k 2 --lam 0.1 --points"
    assert main(["fit", table, formula, *flags.split(), "--save", saved]) == 0
    score = card_for(formula, data, k=2)
    assert str(score) in capsys.readouterr().out
    assert main(["show", saved, "--coefficients", str(tmp_path / "card.csv")]) == 0
    assert str(score) in capsys.readouterr().out
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "card.csv"), score.to_frame())
    assert main(["predict", saved, table, "--output", str(tmp_path / "out.csv")]) == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out.csv").prediction, score.predict(data))
    assert main(["assess", saved, table, "--measures", str(tmp_path / "measures.csv")]) == 0
    measures = pd.read_csv(tmp_path / "measures.csv", index_col=0).estimate
    assert measures["calibration_slope"] == pytest.approx(1, abs=1e-3)
