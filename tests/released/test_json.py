"""Files of format version 1 load for good. Never write the JSON or CSV files again.

They come from simulated data. Each CSV and text file is what the fit gave before it was saved.
"""

import re
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pysubshrink as ss
from pysubshrink.saving import functions

FOLDER = Path(__file__).with_name("json")
MODELS = ["transforms", "certified", "sparse"]


@pytest.mark.parametrize("name", MODELS)
def test_predictions_and_intervals_are_those_of_the_fit_that_was_saved(name):
    prediction = ss.load(FOLDER / f"{name}.json").get_prediction(pd.read_csv(FOLDER / "rows.csv"))
    expected = pd.read_csv(FOLDER / f"{name}.csv")
    assert_frame_equal(prediction.summary_frame(0.1), expected, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_the_summary_has_the_figures_and_status_of_the_fit_that_was_saved(name):
    def facts(summary):
        return set(re.findall(r"-?\d+\.\d+|proven optimal|not certified", summary))

    expected = facts((FOLDER / f"{name}.txt").read_text(encoding="utf-8"))
    assert len(expected) > 5
    assert expected <= facts(str(ss.load(FOLDER / f"{name}.json").summary()))


def test_the_manual_lists_every_function_that_a_file_may_call():
    manual = (Path(__file__).parents[2] / "docs" / "saving.md").read_text(encoding="utf-8")
    assert [f for f in functions.FUNCTIONS if f.isalnum() and f"`{f}`" not in manual] == []
