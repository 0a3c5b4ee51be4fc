"""Two public tables as they come: De Cock's Ames house sales, and MASS's birth weights."""

import re

import numpy as np
import pandas as pd
import pytest

import pysubshrink as ss

PRICES = "np.log(SalePrice) ~ . - Order - PID - `Lot Frontage` - `Garage Yr Blt`"


@pytest.fixture
def ames(shared):
    return pd.read_csv(shared / "data" / "ames_raw.csv")


@pytest.fixture
def past_and_new(ames):
    filled = ames.fillna(dict.fromkeys(ames.select_dtypes(exclude="number"), "none"))
    return filled[filled["Yr Sold"] < 2010], filled[filled["Yr Sold"] == 2010]


@pytest.fixture
def births(shared):
    return pd.read_csv(shared / "data" / "birthwt.csv")


@pytest.fixture
def smoking(births):
    formula = """bwt ~ smoke + poly(age, 3) + poly(lwt, 3) + C(race) + ht + ui
                 + C(ptl.clip(upper=2)) + C(ftv.clip(upper=2))"""
    return ss.subshrink(formula, births, groups="terms", keep="smoke").fit(select="bic")


def test_ames_has_no_complete_row_and_the_first_try_says_why(ames):
    cause = f"'Pool QC' ({ames['Pool QC'].isna().sum()} of 2930 rows)"
    with pytest.raises(ValueError, match=re.escape(cause)):
        ss.subshrink("SalePrice ~ .", ames)


def test_a_tuned_fit_of_ames_takes_factors_whole_counts_its_gaps_and_predicts(past_and_new):
    past, new = past_and_new
    fit = ss.subshrink(PRICES, past, groups="terms").fit(rule="1se")

    terms = pd.Series([name.partition("[")[0] for name in fit.selected]).value_counts()
    assert len(terms) <= fit.k < len(fit.selected)
    houses = past.loc[fit.resid.index, "Neighborhood"].value_counts()
    assert houses.min() < 5
    assert terms["Neighborhood"] == (houses >= 5).sum() - 1

    gaps, summary = past.drop(columns=["Lot Frontage", "Garage Yr Blt"]).isna(), str(fit.summary())
    dropped = gaps.any(axis=1).sum()
    assert fit.nobs == len(gaps) - dropped
    assert re.search(rf"Rows dropped: +{dropped}\b", summary)
    assert f"{gaps.sum().idxmax()} ({gaps.sum().max()})" in summary

    errors = np.log(new["SalePrice"]) - fit.predict(new, unseen="nan")
    assert "Gr Liv Area" in fit.selected
    assert np.sqrt(np.mean(errors**2)) < 0.2
    assert errors[new["Kitchen Qual"] != "Po"].notna().all()
    assert np.mean(errors**2) < 0.25 * np.log(new["SalePrice"]).var()


def test_options_alone_predict_every_house_of_the_last_year(ames):
    past, new = ames[ames["Yr Sold"] < 2010], ames[ames["Yr Sold"] == 2010]
    model = ss.subshrink("np.log(SalePrice) ~ . - Order - PID", past, missing="impute")
    fit = model.fit(k_max=20, lam=0.1, cv=3)
    errors = (np.log(new["SalePrice"]) - fit.predict(new, unseen="reference")).to_numpy()
    assert fit.nobs == len(past)
    assert np.sqrt(np.mean(errors**2)) < 0.2


def test_one_new_house_has_an_unseen_kitchen_which_is_refused(past_and_new):
    past, new = past_and_new
    fit = ss.subshrink(PRICES, past, keep="Kitchen Qual").fit(k=3, lam=0)
    with pytest.raises(ValueError, match="unseen level 'Po'"):
        fit.predict(new)
    assert fit.predict(new.replace({"Kitchen Qual": {"Po": "Fa"}})).notna().all()


def test_smoking_is_not_shrunk_and_the_proof_bounds_the_fit(smoking, births):
    proof = smoking.certify()
    assert proof.optimal
    assert {"C(race)[T.2]", "C(race)[T.3]"} <= set(smoking.selected)
    # Only a coefficient without a penalty leaves residuals orthogonal to its column.
    assert smoking.resid[births["smoke"] == 1].mean() == pytest.approx(0, abs=1e-6)
    assert proof.lower_bound == pytest.approx(smoking.objective, rel=1e-6)


def test_the_effect_of_smoking_is_adjusted_for_race_which_predicts_smoking(smoking):
    effects = smoking.effects()
    assert effects.summary_frame().loc["smoke", "ci_upper"] < 0
    assert effects.adjustment.loc[["C(race)[T.2]", "C(race)[T.3]"], "for_kept"].any()
    assert "C(race)" in str(effects).partition("Selected for a kept column:")[2]
