"""Files of format version 1 load for good. Never write the JSON or CSV files again.

They come from simulated data. Each CSV and text file is what the fit gave before it was saved.
"""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import pysubshrink as ss
from pysubshrink.saving import checksum, functions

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
    manual = (Path(__file__).parents[2] / "docs/reference/saving.md").read_text(encoding="utf-8")
    assert [f for f in functions.FUNCTIONS if f.isalnum() and f"`{f}`" not in manual] == []


@pytest.mark.parametrize("name", MODELS)
def test_a_model_saved_again_has_todays_version_and_loses_no_field(name, tmp_path):
    ss.load(FOLDER / f"{name}.json").save(tmp_path / "again.json")
    old = json.loads((FOLDER / f"{name}.json").read_text())
    new = json.loads((tmp_path / "again.json").read_text())
    assert (old["version"], new["version"], new["model"]["fit"]["family"]["name"]) == (
        1,
        2,
        "gaussian",
    )
    assert_holds(new["model"], old["model"])


def assert_holds(new, old):
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == old


@pytest.mark.parametrize(
    ("edit", "sealed", "message"),
    [
        (lambda fit: fit.update(k=9), False, "checksum"),
        (lambda fit: fit.update(family="gaussian"), True, "'family' is an unknown field"),
        (lambda fit: fit.pop("tuning"), True, "'tuning' is missing"),
        (lambda fit: fit.update(tuning=[1]), True, "wrong kind"),
        (lambda fit: fit.update(lam="x"), True, "lam: must be finite"),
    ],
)
def test_a_damaged_file_of_version_1_is_refused(edit, sealed, message, tmp_path):
    document = json.loads((FOLDER / "certified.json").read_text())
    edit(document["model"]["fit"])
    if sealed:
        document["sha256"] = checksum(document["model"])
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"is damaged.*{message}"):
        ss.load(tmp_path / "model.json")
