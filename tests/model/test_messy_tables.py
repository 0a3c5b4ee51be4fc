"""What the page on messy tables says of its data files."""

import contextlib
import io
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

PAGE = Path(__file__).resolve().parents[2] / "docs" / "messy-table.md"


@pytest.fixture(scope="module")
def blocks(shared):
    """The variables after each block, and what it `printed`."""
    code = re.findall(r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    names, after = {}, {}
    titles = ["first try", "houses", "kitchen", "births", "effects"]
    for title, block in zip(titles, code, strict=True):
        with contextlib.chdir(shared / "data"), contextlib.redirect_stdout(io.StringIO()) as out:
            exec(compile(block, str(PAGE), "exec"), names)
        after[title] = SimpleNamespace(**names, printed=out.getvalue())
    return after


def test_ames_has_no_complete_row_and_the_first_try_says_why(blocks, shared):
    ames = pd.read_csv(shared / "data" / "ames_raw.csv")
    assert ames.shape == (2930, 82)
    assert ames.dropna().empty
    assert ames["Pool QC"].isna().equals(ames["Pool Area"] == 0)
    assert f"'Pool QC' ({ames['Pool QC'].isna().sum()} of 2930 rows)" in blocks["first try"].printed


def test_a_factor_of_ames_costs_one_place_and_enters_with_all_but_its_rare_levels(blocks):
    fit, past = blocks["houses"].fit, blocks["houses"].past
    terms = pd.Series([name.partition("[")[0] for name in fit.selected]).value_counts()
    assert len(terms) <= fit.k < len(fit.selected)
    houses = past.loc[fit.resid.index, "Neighborhood"].value_counts()
    assert houses.min() < 5
    assert terms["Neighborhood"] == (houses >= 5).sum() - 1


def test_the_summary_of_ames_counts_the_dropped_rows_and_names_their_columns(blocks):
    houses = blocks["houses"]
    gaps = houses.past.drop(columns=["Lot Frontage", "Garage Yr Blt"]).isna()
    dropped = gaps.any(axis=1).sum()
    assert houses.fit.nobs == len(gaps) - dropped
    assert re.search(rf"Rows dropped: +{dropped}\b", houses.printed)
    assert f"{gaps.sum().idxmax()} ({gaps.sum().max()})" in houses.printed


def test_the_model_of_ames_predicts_the_houses_of_2010_far_better_than_their_mean(blocks):
    houses = blocks["houses"]
    assert "Gr Liv Area" in houses.fit.selected
    assert np.sqrt(np.mean(houses.errors**2)) < 0.2
    assert houses.errors[houses.new["Kitchen Qual"] != "Po"].notna().all()
    assert np.mean(houses.errors**2) < 0.25 * np.log(houses.new["SalePrice"]).var()


def test_one_new_house_has_an_unseen_kitchen_which_is_refused(blocks):
    after = blocks["kitchen"]
    assert (after.new["Kitchen Qual"] == "Po").sum() == 1
    assert "Po" not in set(after.past["Kitchen Qual"])
    assert "unseen level 'Po'" in after.printed
    assert after.prices.notna().all()


def test_smoking_is_not_shrunk_and_the_proof_bounds_the_fit(blocks):
    after = blocks["births"]
    assert after.proof.optimal
    assert {"C(race)[T.2]", "C(race)[T.3]"} <= set(after.fit.selected)
    # Only a coefficient without a penalty leaves residuals orthogonal to its column.
    assert after.fit.resid[after.births["smoke"] == 1].mean() == pytest.approx(0, abs=1e-6)
    assert after.proof.lower_bound == pytest.approx(after.fit.objective, rel=1e-6)


def test_the_effect_of_smoking_is_adjusted_for_race_which_predicts_smoking(blocks):
    assert blocks["effects"].effects.summary_frame().loc["smoke", "ci_upper"] < 0
    adjustment = blocks["effects"].effects.adjustment
    assert adjustment.loc[["C(race)[T.2]", "C(race)[T.3]"], "for_kept"].any()
    assert "C(race)" in blocks["effects"].printed.partition("Selected for a kept column:")[2]
